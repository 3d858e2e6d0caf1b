"""Cuts a window of time into pieces of straight forcing, and those into intervals.

A lane stops at the end of each interval: to pass loads down, to record, or to read new forcing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from thalweg.coupler.timing import Array, Series, ticks
from thalweg.files.clock import DAY

_TABLE_VALUES = 1_000_000
_MOST_INTERVALS = 200_000
_LONGEST_WINDOW = 3600 * DAY


class Schedule:
    """Windows lie on a fixed grid, so where a run pauses or resumes changes no result."""

    def __init__(
        self,
        series: Sequence[Series],
        duration: float,
        coupling_step: float | None,
        fixed_step: float | None,
    ) -> None:
        self.series = series
        self.duration = duration
        self.fixed_step = fixed_step
        self.coupling_step = coupling_step
        if coupling_step and fixed_step:
            self.coupling_step = fixed_step * max(1, math.floor(coupling_step / fixed_step))
        self.rows = [int(one.columns.max()) + 1 for one in series]
        piece = min([DAY, *(one.step for one in series if one.step)])
        length = min(
            piece * _TABLE_VALUES / max(1, sum(self.rows)),
            min(piece, coupling_step or piece) * _MOST_INTERVALS,
            _LONGEST_WINDOW,
        )
        unit = fixed_step * math.ceil(DAY / fixed_step) if fixed_step else DAY
        self.length = unit * max(1, math.floor(length / unit))
        self.begin = self.end = math.nan
        # The latest lone interval, kept for the next: its ends, and where its piece begins.
        self._last: tuple[float, ...] = (math.nan,) * 3
        self._one = (np.empty(2), np.empty(1, np.int64), np.empty((1, 3)))

    def open(self, time: float) -> None:
        """Read the window that `time` lies in."""
        if self.begin <= time < self.end or time == self.end == self.duration:
            return
        number = math.floor(time / self.length)
        number -= number * self.length >= self.duration
        self.begin, self.end = number * self.length, min((number + 1) * self.length, self.duration)
        knots = np.concatenate([[], *(one.knots(self.begin, self.end) for one in self.series)])
        if step := self.fixed_step:
            # Fixed steps read the forcing only where they start, and are not cut by its knots.
            knots = np.concatenate([np.floor(knots / step), np.ceil(knots / step)]) * step
        self._knots = np.union1d([self.begin, self.end], knots.clip(self.begin, self.end))
        self.table = np.empty((sum(self.rows), len(self._knots) - 1, 2))
        for one, first, count in zip(self.series, self.first_rows, self.rows, strict=True):
            for side, values in enumerate(one.sample(self._knots)):
                self.table[first : first + count, :, side] = values[:count]
        step = self.coupling_step
        couplings = ticks(0, step, self.begin, self.end) if step else np.empty(0)
        self._cut(np.union1d(self._knots, couplings))

    @property
    def first_rows(self) -> list[int]:
        return [sum(self.rows[:i]) for i in range(len(self.rows))]

    def include(self, times: Array) -> np.ndarray:
        """Make edges of these times, which lie in the window, and give their positions."""
        positions = self.edges.searchsorted(times)
        if (self.edges[positions] != times).any():
            self._cut(np.union1d(self.edges, times))
            positions = self.edges.searchsorted(times)
        return positions

    def between(self, time: float, until: float, most: int) -> tuple[Array, np.ndarray, Array]:
        """The edges, pieces and timing of up to `most` intervals from `time` towards `until`.

        Unlike `include`, this leaves the window's own edges alone, so a short step is cheap.
        """
        if not self._last[0] <= time <= until <= self._last[1] or time == self._last[1]:
            self.open(time)
            first = min(int(self.edges.searchsorted(time, "right")), len(self.pieces)) - 1
            if until > self.edges[first + 1]:
                last = min(int(self.edges.searchsorted(until)), len(self.pieces), first + most)
                edges = self.edges[first : last + 1].clip(time, until)
                return edges, *self._intervals(edges)
            piece = int(self.pieces[first])
            begin, end = self._knots[piece : piece + 2].tolist()
            self._last = (*self.edges[first : first + 2].tolist(), begin)
            self._one[1][0], self._one[2][0, 2] = piece, DAY / (end - begin)
        edges, _, timing = self._one
        edges[0], edges[1] = time, until
        timing[0, 0], timing[0, 1] = (until - time) / DAY, (time - self._last[2]) / DAY
        return self._one

    def instant(self, time: float) -> tuple[np.ndarray, Array]:
        """The piece and timing of an interval of no length."""
        return self.between(time, time, 1)[1:]

    def _cut(self, edges: Array) -> None:
        self.edges, self._last = edges, (math.nan,) * 3
        self.pieces, self.timing = self._intervals(edges)

    def _intervals(self, edges: Array) -> tuple[np.ndarray, Array]:
        pieces = np.minimum(self._knots.searchsorted(edges[:-1], "right"), len(self._knots) - 1) - 1
        begin, end = self._knots[pieces], self._knots[pieces + 1]
        columns = (np.diff(edges) / DAY, (edges[:-1] - begin) / DAY, DAY / (end - begin))
        return pieces.astype(np.int64), np.stack(columns, axis=1)
