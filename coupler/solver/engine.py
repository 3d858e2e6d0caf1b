"""Holds the solver's arrays, and runs the driver over them on one thread or several."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from thalweg.coupler import graph
from thalweg.coupler.declarations import Statistic
from thalweg.coupler.graph import Node
from thalweg.coupler.solver import driver, machine_code
from thalweg.coupler.solver.kernel import Blueprint, compile_kernel
from thalweg.coupler.solver.schedule import Schedule
from thalweg.coupler.solver.sharing import STUCK, Queue, cores, side_by_side
from thalweg.coupler.system import Integrated
from thalweg.coupler.timing import Array
from thalweg.files.clock import DAY

if TYPE_CHECKING:
    from thalweg.coupler.setup import Setup

# Steps sample only their two ends, so a longer one could miss the course of the sun.
_DAYLIGHT_STEP = DAY / 8
_LOAD_VALUES = 12_000_000
_RECORD_VALUES = 3_000_000
_FEWEST_LANES, _MANY_CELLS, _SHORT_STEP = 2, 1000, 400


def nothing() -> None:
    """No work to do meanwhile."""


class Engine:
    def __init__(
        self,
        setup: Setup,
        outputs: Sequence[tuple[Node, Statistic]],
        budget_terms: Sequence[Node],
    ) -> None:
        system, solver, network = setup.system, setup.solver, setup.network
        self.network = network
        self.shape = (setup.members, len(network))
        self.cells = setup.members * len(network)
        self.threads = solver.threads or cores()
        self.constant_names = [name for name in system.inputs if name not in setup.series]
        series = {name: setup.series[name] for name in system.inputs if name in setup.series}
        # A series may touch its limit.
        signs = tuple((name, above and name not in series) for name, above in system.signs.items())
        self.kernel = compile_kernel(
            Blueprint(
                solver.method,
                machine_code.target(),
                _lanes(system.states, solver.method, self.cells),
                tuple(system.states),
                tuple(self.constant_names),
                tuple((name, one.interpolation == "hold") for name, one in series.items()),
                signs,
                tuple(system.released.items()),
                tuple(budget_terms),
                tuple(outputs),
            )
        )
        fixed = (solver.step or DAY) if solver.method == "euler" else None
        longest = solver.step or fixed or math.inf
        by_day = solver.step or (_DAYLIGHT_STEP if "time_of_day" in series else longest)
        tolerances = (solver.relative_tolerance, solver.tolerance_factor)
        self._settings = (*tolerances, longest / DAY, by_day / DAY, solver.max_attempts)
        coupling = solver.coupling_step if system.released else None
        self.schedule = Schedule(list(series.values()), setup.clock.duration, coupling, fixed)

        self.memory = np.repeat(self.kernel.blank[:, None], self.cells, axis=1)
        self.constants = np.empty((len(self.constant_names), self.cells))
        for row, name in zip(self.constants, self.constant_names, strict=True):
            row.reshape(self.shape)[...] = setup.values[name]
        self.columns = np.empty((len(series), self.cells), np.int64)
        rows = zip(self.columns, series.values(), self.schedule.first_rows, strict=True)
        for columns, one, first in rows:
            columns.reshape(self.shape)[...] = one.columns + first
        first_link = np.searchsorted(network.downstream, np.arange(len(network) + 1))
        self._links = (first_link.astype(np.int64), network.upstream, network.fraction)
        self.loads = len(system.released)
        self._released = np.empty(0)
        self._progress, self._head_start = np.zeros((2, self.cells), np.int64)
        self._drawn = np.zeros(1, np.int64)
        self.failures = np.full((4, self.cells), math.inf)

        #: The most intervals, and records, that one call may cover.
        self.most_intervals = max(1, _LOAD_VALUES // (self.cells * max(2 * self.loads, 3)))
        self.most_records = max(1, _RECORD_VALUES // (self.cells * max(1, len(outputs))))
        self._workspace = self._new_workspace()
        self.leave_out(())

    def leave_out(self, members: Collection[int]) -> None:
        """Solve all members but these from now on."""
        self._members = np.delete(np.arange(self.shape[0]), list(members))
        self._line_up(np.arange(self.shape[1]))

    def receive(self, loads: Sequence[Array], intervals: int) -> Array:
        """Take the first reaches as solved elsewhere, with what each released in the next solve.

        Gives the view (reach, member, interval, load, 2) that the solve fills for the others.
        """
        self._released = np.zeros(self.cells * intervals * self.loads * 2)
        released = self._released.reshape(*self.shape, intervals, self.loads, 2).swapaxes(0, 1)
        for reach, given in enumerate(loads):
            released[reach] = given
        self._head_start.reshape(self.shape)[:, : len(loads)] = intervals
        self._line_up(np.arange(len(loads), self.shape[1]))
        return released

    def solve(
        self,
        pieces: np.ndarray,
        timing: Array,
        stops: np.ndarray,
        records: Array,
        fresh: bool = False,
        meanwhile: Callable[[], None] = nothing,
    ) -> None:
        """Advance every cell through these intervals, and fill in a record at each stop.

        `meanwhile` is other work for this thread, which any others need not wait for.
        """
        shape = (self.cells, len(pieces), 2 * self.loads)
        if self._released.size < (size := math.prod(shape)):
            self._released = np.empty(size)
        released = self._released[:size].reshape(shape)
        self._progress[...] = self._head_start
        self._drawn[0] = 0

        def drive(workspace: Array, hands: np.ndarray, limit: int) -> bool:
            done: bool = driver.drive(
                self.kernel.layout, workspace, hands, limit, self._queue.cells, self._queue.blocks,
                self._drawn, fresh, self.kernel.blank, self.memory, self.constants, self.columns,
                self.schedule.table, pieces, timing, stops, records,
                *self._links, released, self._progress, self.failures,
            )  # fmt: skip
            return done

        limits = self._queue.limits(len(pieces))
        if len(limits) > 1:
            side_by_side(lambda: partial(drive, *self._new_workspace()), limits, meanwhile)
            return
        meanwhile()
        if not drive(*self._workspace, *limits):
            raise RuntimeError(STUCK)

    def _line_up(self, reaches: np.ndarray) -> None:
        cells = (self._members[:, None] * self.shape[1] + reaches).ravel()
        levels = np.tile(self.network.levels[reaches], len(self._members))
        self._queue = Queue(cells, levels, self.kernel.lanes, self.threads)

    def _new_workspace(self) -> tuple[Array, np.ndarray]:
        """What one thread works in: its lanes' numbers, and which cells they hold."""
        slots, lanes = len(self.kernel.slots), self.kernel.lanes
        buffer = np.zeros((slots + 1) * lanes)
        # Vector loads need their natural alignment.
        skip = -buffer.ctypes.data % (8 * lanes) // 8
        workspace = buffer[skip : skip + slots * lanes].reshape(slots, lanes)
        workspace[...] = self.kernel.slots[:, None]
        for i, value in enumerate(self._settings):
            workspace[self.kernel.layout.settings + i] = value
        return workspace, driver.empty_hands(lanes)


def _lanes(states: Sequence[Integrated], method: str, cells: int) -> int:
    """Narrow vectors are quicker. But a short step mostly waits, so it can do two at once."""
    lanes = machine_code.target().lanes
    if cells <= _FEWEST_LANES:
        return _FEWEST_LANES
    if cells < _MANY_CELLS or method != "euler":
        return lanes
    size = sum(1 for _ in graph.walk(state.change for state in states))
    return 2 * lanes if size < _SHORT_STEP else lanes
