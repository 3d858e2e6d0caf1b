"""The gaps in a record: found in one pass over it, and filled as it is read."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thalweg.files.variables import Rows, Values

SEASON_WINDOW = 15  # Days over which the seasonal mean is smoothed.


@dataclass
class Gaps:
    """Runs of missing rows, `start` to `stop` - 1, in order of place and time.

    `before` and `after` are the values beside each, NaN at the ends of the record.
    """

    place: Rows
    start: Rows
    stop: Rows
    before: Values
    after: Values

    def fill(
        self,
        values: Values,
        rows: Rows,
        times: Values,
        hold: bool,
        seasonal: tuple[NDArray[np.bool_], Values, Rows] | None,
    ) -> None:
        """Fill the NaNs in some rows. `seasonal`: the gaps it fills, its means, each row's slot."""
        places, at = np.nonzero(np.isnan(values))
        if not len(at):
            return
        row = rows[at]
        gap = (
            np.searchsorted(
                self.place * len(times) + self.start, places * len(times) + row, "right"
            )
            - 1
        )
        left = times[np.maximum(self.start[gap] - 1, 0)]
        right = times[np.minimum(self.stop[gap], len(times) - 1)]
        # At an end of the record the one neighbour holds, for the part of a step that is allowed.
        before = np.where(np.isnan(self.before[gap]), self.after[gap], self.before[gap])
        after = np.where(np.isnan(self.after[gap]) | hold, before, self.after[gap])
        filled = before + (after - before) * ((times[row] - left) / np.maximum(right - left, 1))
        if seasonal:
            long, means, slots = seasonal
            filled = np.where(long[gap], means[places, slots[row]], filled)
        values[places, at] = filled


class GapFinder:
    """Takes a record block by block, in order of time."""

    def __init__(self, places: int) -> None:
        self._last = np.full((places, 1), np.inf)  # Not missing, yet no neighbour.
        self._seen = 0
        self._opened: list[tuple[Rows, Rows, Values]] = []
        self._closed: list[tuple[Rows, Rows, Values]] = []

    def add(self, values: Values) -> None:
        padded = np.hstack([self._last, values])
        missing = np.isnan(padded)
        places, at = np.nonzero(missing[:, 1:] != missing[:, :-1])
        opens = missing[places, at + 1]
        beside = padded[places, at + ~opens]
        for found, which in ((self._opened, opens), (self._closed, ~opens)):
            found.append((places[which], at[which] + self._seen, beside[which]))
        self._last, self._seen = padded[:, -1:].copy(), self._seen + values.shape[1]

    def finish(self) -> Gaps:
        self.add(np.full_like(self._last, np.inf))
        (place, start, before), (_, stop, after) = map(_in_order, (self._opened, self._closed))
        return Gaps(
            place, start, stop, *(np.where(np.isinf(v), np.nan, v) for v in (before, after))
        )


def _in_order(found: list[tuple[Rows, Rows, Values]]) -> tuple[Rows, Rows, Values]:
    places, rows, values = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.lexsort((rows, places))
    return places[order], rows[order], values[order]


def seasonal_means(
    read: Callable[[Rows], Values],
    blocks: list[Rows],
    slots: Rows,
    shape: tuple[int, int],
    window: int,
) -> Values:
    """Each place's mean for each slot of (day of the year, time of day), over a window of days."""
    size = shape[0] * shape[1]
    sums: list[Values] = []
    for rows in blocks:
        values = read(rows).T
        sums = sums or [np.zeros((size, values.shape[1])) for _ in range(2)]
        np.add.at(sums[0], slots[rows], np.nan_to_num(values))
        np.add.at(sums[1], slots[rows], ~np.isnan(values))
    shifts = shape[1] * np.arange(-(window // 2), window // 2 + 1)
    total, count = (sum(np.roll(part, shift, axis=0) for shift in shifts) for part in sums)
    return (total / np.where(count, count, np.nan)).T
