"""An engine that has other processes solve a network's sub-basins, upstream first.

The state stays here. A task carries all that its sub-basin needs and leaves nothing behind, so any
worker can take it, or take it again. Each cell meets the same arithmetic as in one process.
"""

from __future__ import annotations

import math
import pickle
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from thalweg.coupler import graph
from thalweg.coupler.declarations import Statistic
from thalweg.coupler.graph import Node
from thalweg.coupler.solver.engine import Engine, nothing
from thalweg.coupler.timing import Array
from thalweg.grids.network import Network
from thalweg.grids.partition import sub_basins

if TYPE_CHECKING:
    from thalweg.coupler.setup import Setup

_TASK_CELLS = 5000
# Calls are longer than in one process, since each sends the whole state out and back.
_LOAD_VALUES = _RECORD_VALUES = 25_000_000

#: Threads of one worker take turns to build equations and to read files.
PREPARING = threading.RLock()


class Workers(Protocol):
    @property
    def threads(self) -> int: ...

    def map(self, tasks: Iterable[Callable[[], Any]]) -> Iterator[Any]:
        """What each task returns, in their order."""


class SplitEngine(Engine):
    def __init__(
        self,
        workers: Workers,
        setup: Setup,
        outputs: Sequence[tuple[Node, Statistic]],
        budget_terms: Sequence[Node],
    ) -> None:
        super().__init__(setup, outputs, budget_terms)
        self.workers = workers
        self.model = _pack(setup, outputs, budget_terms)
        parts = max(2 * workers.threads, self.cells // _TASK_CELLS)
        stages = sub_basins(self.network, parts)
        self.basins = [[_Basin.of(self.network, own) for own in stage] for stage in stages]
        largest = self.shape[0] * max(len(one.reaches) for stage in self.basins for one in stage)
        self.most_intervals = max(1, _LOAD_VALUES // (largest * max(2 * self.loads, 3)))
        self.most_records = max(1, _RECORD_VALUES // (self.cells * max(1, len(outputs))))

    def leave_out(self, members: Collection[int]) -> None:
        self.members = np.setdiff1d(np.arange(self.shape[0]), list(members))

    def solve(
        self,
        pieces: np.ndarray,
        timing: Array,
        stops: np.ndarray,
        records: Array,
        fresh: bool = False,
        meanwhile: Callable[[], None] = nothing,
    ) -> None:
        meanwhile()
        #: What the reaches at the foot of each sub-basin released, as (member, interval, load, 2).
        sent: dict[int, Array] = {}
        table = self.schedule.table[:, pieces[0] : pieces[-1] + 1]

        def task(basin: _Basin) -> _Task:
            cells = self._cells_of(basin.reaches)
            rows, columns = np.unique(self.columns[:, cells], return_inverse=True)
            return _Task(
                self.model,
                basin,
                len(self.members),
                [row[:1] if (row == row[0]).all() else row for row in self.constants[:, cells]],
                columns.reshape(len(self.columns), len(cells)),
                table[rows],
                self.memory[:, cells],
                self.failures[:, cells],
                [sent[reach] for reach in basin.reaches[: basin.inlets].tolist()],
                (pieces - pieces[0], timing, stops),
                fresh,
            )

        for stage in self.basins if len(self.members) else ():
            for basin, found in zip(stage, self.workers.map(map(task, stage)), strict=True):
                cells = self._cells_of(basin.reaches[basin.inlets :])
                self.memory[:, cells], self.failures[:, cells] = found.memory, found.failures
                records[:, : len(stops), cells] = found.records
                sent |= zip(basin.reaches[basin.outlets].tolist(), found.released, strict=True)

    def _cells_of(self, reaches: np.ndarray) -> np.ndarray:
        return (self.members[:, None] * self.shape[1] + reaches).ravel()


@dataclass(frozen=True)
class _Basin:
    #: Positions in the whole network. The first `inlets` lie above it, and only bring their loads.
    reaches: np.ndarray
    inlets: int
    #: The places in `reaches` of those that drain to another sub-basin.
    outlets: np.ndarray
    network: Network

    @classmethod
    def of(cls, network: Network, own: np.ndarray) -> _Basin:
        inside = np.zeros(len(network), bool)
        inside[own] = True
        from_here, to_here = inside[network.upstream], inside[network.downstream]
        inlets = np.unique(network.upstream[to_here & ~from_here])
        reaches = np.concatenate([inlets, own])
        outlets = np.flatnonzero(np.isin(reaches, network.upstream[from_here & ~to_here]))
        part = network.subset(reaches)
        return cls(reaches, len(inlets), outlets, Network(part.ids, *part.links))


@dataclass(frozen=True)
class _Solved:
    memory: Array
    failures: Array
    records: Array
    released: Array


@dataclass(frozen=True)
class _Task:
    model: bytes
    basin: _Basin
    members: int
    constants: list[Array]
    columns: np.ndarray
    table: Array
    memory: Array
    failures: Array
    received: list[Array]
    #: The pieces, timing and stops.
    intervals: tuple[np.ndarray, Array, np.ndarray]
    fresh: bool

    def __call__(self) -> _Solved:
        basin, (pieces, timing, stops) = self.basin, self.intervals
        with PREPARING:
            bare, outputs, terms = _unpack(self.model)
            setup: Any = SimpleNamespace(**bare, network=basin.network, members=self.members)
            engine = Engine(setup, outputs, terms)
        for row, values in zip(engine.constants, self.constants, strict=True):
            row[...] = values
        engine.memory[...], engine.failures[...] = self.memory, self.failures
        engine.columns[...], engine.schedule.table = self.columns, np.array(self.table, order="C")
        released = engine.receive(self.received, len(pieces))
        records = np.empty((len(outputs), len(stops), engine.cells))
        engine.solve(np.array(pieces), np.array(timing), np.array(stops), records, self.fresh)
        own = np.arange(engine.cells).reshape(engine.shape)[:, basin.inlets :].ravel()
        by_cell = (array[..., own] for array in (engine.memory, engine.failures, records))
        return _Solved(*by_cell, released[basin.outlets])  # type: ignore[call-arg]


def _pack(setup: Setup, outputs: Sequence[tuple[Node, Statistic]], terms: Sequence[Node]) -> bytes:
    """As much of a set-up as an engine needs to compile: no component, and no file."""
    system, one_column = setup.system, np.zeros(1, np.int64)
    bare = {
        "system": SimpleNamespace(
            inputs=list(system.inputs),
            signs=system.signs,
            states=system.states,
            released=system.released,
        ),
        "solver": setup.solver.model_copy(update={"threads": 1}),
        "clock": setup.clock,
        "values": dict.fromkeys(setup.values, math.nan),
        "series": {
            name: SimpleNamespace(interpolation=one.interpolation, step=None, columns=one_column)
            for name, one in setup.series.items()
        },
    }
    roots = [part for one in system.states for part in vars(one).values() if isinstance(part, Node)]
    roots += [*system.released.values(), *terms, *(node for node, _ in outputs)]
    # With each node's inputs ahead of it, pickle need not recurse down a long equation.
    return pickle.dumps((list(graph.walk(roots)), bare, outputs, terms))


@lru_cache(maxsize=4)
def _unpack(model: bytes) -> tuple[Any, ...]:
    return pickle.loads(model)[1:]
