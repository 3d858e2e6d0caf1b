"""A model in motion: its state, its clock, and the stepping of both."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from thalweg.coupler import ledger
from thalweg.coupler.failures import new_failures
from thalweg.coupler.graph import Node
from thalweg.coupler.outputs import Recorded
from thalweg.coupler.setup import Setup
from thalweg.coupler.solver.engine import Engine, nothing
from thalweg.coupler.timing import ROUNDING, Array
from thalweg.files.clock import DAY
from thalweg.files.errors import InputError, RunError

if TYPE_CHECKING:
    from thalweg.coupler.hosting.host import Host

_ONLY_STOP, _NO_STOP = np.zeros(1, np.int64), np.zeros(0, np.int64)
# An audit costs as much as many small steps, so those are audited in batches.
_AUDIT_EVERY = 200
_HOSTED_BATCH = 32
_SPIN_UP_STRIDE = 30 * DAY


class Simulation:
    """Arrays by cell are flat, with the reaches of member 0 first.

    A member that fails is left out from then on, with its reason in `failures`, and its records
    are NaN. When no member is left, stepping raises RunError, unless `tolerant`.
    Without `spin_up`, the caller is to go through `spinning` before it takes a step.
    """

    def __init__(
        self,
        setup: Setup,
        outputs: Sequence[Recorded] | None = None,
        tolerant: bool = False,
        summed: Sequence[Node] = (),
        spin_up: bool = True,
        make_engine: Callable[..., Engine] = Engine,
    ) -> None:
        self.setup = setup
        self.outputs = list(setup.outputs if outputs is None else outputs)
        self.tolerant = tolerant
        system = setup.system
        terms = ledger.term_rates(system)
        recorded = [(output.node, output.statistic) for output in self.outputs]
        #: The warnings that the run has given.
        self.notes: list[str] = []
        self.host = host = _host(setup, self.notes)
        recorded += [(node, "instant") for node in (host.watched if host else ())]
        integrands = [*terms, *summed, *(host.summed if host else ())]
        self.engine = engine = make_engine(setup, recorded, integrands)
        self._seen = np.full((len(recorded), 1, engine.cells), np.nan)
        self.time = 0.0
        self.failures: dict[int, str] = {}
        #: The latest record, as (output, cell).
        self.values = np.full((len(self.outputs), engine.cells), np.nan)
        self.constants = dict(zip(engine.constant_names, engine.constants, strict=True))
        self.states = {state.name: engine.memory[i] for i, state in enumerate(system.states)}

        live = {system.inputs[name].node: row for name, row in self.constants.items()}
        live |= {state.node: self.states[state.name] for state in system.states}
        live = {node: row.reshape(engine.shape) for node, row in live.items()}
        sums = engine.memory[len(self.states) :][: len(terms)].reshape(len(terms), *engine.shape)
        self.ledger = ledger.Ledger(system, setup.network, live, sums)
        #: The integrals of the `summed` rates since the start, as (rate, cell).
        self.sums = engine.memory[len(self.states) + len(terms) :][: len(summed)]
        instant = [one.statistic == "instant" for one in self.outputs]
        self._instant = np.array(instant, bool)[:, None]
        self._unaudited = 0
        #: The passes of spin-up that are done, and the most that the last changed a total stock.
        self.passes, self.drift = 0, 0.0
        if host:
            own = engine.memory[len(self.states) + len(terms) + len(summed) :]
            host.open(self, self._seen[len(self.outputs) :, 0], own)
        self.start(spin_up)

    @property
    def steps(self) -> Array:
        """The steps that each cell has tried."""
        return self.engine.memory[self.engine.kernel.layout.sums - 1]

    @property
    def moment(self) -> str:
        """Where the simulation is, for a message."""
        spinning = self.passes < self.setup.spin_up.passes
        return self.setup.clock.label(self.time) + f" in spin-up pass {self.passes + 1}" * spinning

    def start(self, spin_up: bool = True) -> None:
        """Compute the initial state from the inputs as they are now."""
        if self.host:
            self.host.settle(self)
        self.values[...] = self.look(fresh=True)
        self.ledger.opening[...] = self.ledger.stocks()
        self.passes = 0
        for _ in self.spinning() if spin_up else ():
            pass

    def spinning(self) -> Iterator[None]:
        """Go through what is left of the spin-up, resting now and then."""
        passes, period = self.setup.spin_up
        if passes and np.isnan(self.engine.constants).any():
            raise InputError("time.spin_up: it needs all the forcing to be given in the config")
        while self.passes < passes:
            self._stride(min(self.time + _SPIN_UP_STRIDE, period), _NO_STOP)
            if self.time == period:
                self._audit()
                self._rewind()
            yield

    def snapshot(self) -> dict[str, np.ndarray]:
        """All that another simulation of this setup needs to go on exactly as this one would."""
        return {
            "clock": np.array([self.time, self.passes, self.drift]),
            "memory": self.engine.memory,
            "values": self.values,
            "opening": self.ledger.opening,
            "failures": np.array(json.dumps(list(self.failures.items()))),
        }

    def restore(self, snapshot: Mapping[str, np.ndarray]) -> None:
        self.time, passes, self.drift = snapshot["clock"].tolist()
        self.passes = int(passes)
        self.engine.memory[...] = snapshot["memory"]
        self.values[...] = snapshot["values"]
        self.ledger.opening[...] = snapshot["opening"]
        self.failures = dict(json.loads(snapshot["failures"].item()))
        self.engine.leave_out(self.failures)

    def _rewind(self) -> None:
        """Put the clock and all the sums back to zero, and keep the states."""
        stocks, count = self.ledger.stocks(), len(self.states)
        before, after = (
            np.delete(one, list(self.failures), axis=1).sum(axis=2)
            for one in (self.ledger.opening, stocks)
        )
        larger = np.maximum(np.maximum(abs(before), abs(after)), 1e-300)
        self.drift = float((abs(after - before) / larger).max(initial=0.0))
        self.time, self.passes = 0.0, self.passes + 1
        self.engine.memory[count:] = self.engine.kernel.blank[count:, None]
        self.ledger.opening[...] = stocks
        self.values[...] = self.look()

    def refresh(self) -> None:
        """Bring `values` up to date after states or inputs were set. Past means stay."""
        np.copyto(self.values, self.look(), where=self._instant if self.time else True)

    def advance(self, until: float) -> None:
        """Step to a time, and record in `values`."""
        if not self.host:
            self._stride(until, _ONLY_STOP)
            return
        try:
            while (turn := self.host.exchange(self)) < until - ROUNDING:
                self._stride(turn, _NO_STOP)
            self._stride(until, _ONLY_STOP)
        except BaseException:
            self.close()
            raise
        if self.time >= self.setup.clock.duration:
            self.close()

    def close(self) -> None:
        """Finalize the hosted components, if there are any."""
        if self.host:
            self.host.close()

    def _stride(self, until: float, stop: np.ndarray) -> None:
        engine, records = self.engine, self.values[:, None]
        while self.time < until:
            edges, pieces, timing = engine.schedule.between(self.time, until, engine.most_intervals)
            self.time = float(edges[-1])
            stops = stop if self.time == until else _NO_STOP
            stops = stops + (len(pieces) - 1) if len(pieces) > 1 else stops
            engine.solve(pieces, timing, stops, records)
            self._review(edges, len(pieces), stops, records)
            if len(self.failures) == self.setup.members and not self.tolerant:
                raise RunError(self.failures[min(self.failures)])

    def records(
        self, times: Array, meanwhile: Callable[[], None] = nothing
    ) -> Iterator[tuple[Array, Array]]:
        """Step through rising times ahead, and yield them in batches with their records.

        Records are (output, time, cell). A batch may be empty, which tells only of progress.
        `meanwhile` may be called while a batch is being solved, so it must not read the state.
        """
        if self.host:
            yield from self._records_with_guests(times)
            return
        engine, schedule = self.engine, self.engine.schedule
        while len(times):
            schedule.open(self.time)
            ahead = times[: min(times.searchsorted(schedule.end, "right"), engine.most_records)]
            positions = schedule.include(np.concatenate(([self.time], ahead)))
            first = positions[0]
            last = positions[-1] if len(ahead) else len(schedule.pieces)
            last = min(last, first + engine.most_intervals)
            stops = positions[1 : positions.searchsorted(last, "right")] - (first + 1)
            records = np.empty((len(self.outputs), len(stops), engine.cells))
            pieces, timing = schedule.pieces[first:last], schedule.timing[first:last]
            engine.solve(pieces, timing, stops, records, meanwhile=meanwhile)
            self.time = float(schedule.edges[last])
            done, times = times[: len(stops)], times[len(stops) :]

            kept = self._review(schedule.edges[first:], last - first, stops, records)
            if len(done):
                self.values[...] = records[:, -1]
            if len(self.failures) == self.setup.members and not self.tolerant:
                yield done[:kept], records[:, :kept]
                raise RunError(self.failures[min(self.failures)])
            yield done, records

    def _records_with_guests(self, times: Array) -> Iterator[tuple[Array, Array]]:
        size = min(_HOSTED_BATCH, self.engine.most_records)
        for first in range(0, len(times), size):
            batch = times[first : first + size]
            records = np.empty((len(self.outputs), len(batch), self.engine.cells))
            for i, time in enumerate(batch.tolist()):
                try:
                    self.advance(time)
                except RunError:
                    yield batch[:i], records[:, :i]
                    raise
                records[:, i] = self.values
            yield batch, records

    def _review(self, edges: Array, intervals: int, stops: np.ndarray, records: Array) -> int:
        """Look for failures and leaks after a solve; the number of records worth keeping."""
        kept = len(stops)
        if self.engine.failures[0].min() < math.inf or self.failures:
            kept = self._note_failures(edges, stops, records)
        self._unaudited += intervals
        if self._unaudited >= _AUDIT_EVERY or self.time == self.setup.clock.duration:
            self._audit()
        return kept

    def look(self, fresh: bool = False) -> Array:
        """The outputs at this instant. What the host watches is brought up to date too."""
        engine = self.engine
        sums = engine.memory[engine.kernel.layout.sums :]
        kept = sums.copy()  # A record would end the means that are being summed.
        if self.failures:
            self._seen.fill(np.nan)
        engine.solve(*engine.schedule.instant(self.time), _ONLY_STOP, self._seen, fresh)
        sums[...] = kept
        return self._seen[: len(self.outputs), 0]

    def _note_failures(self, edges: Array, stops: np.ndarray, records: Array) -> int:
        """Blank the records of failed members; the most that any of them has left."""
        by_member = records.reshape(*records.shape[:2], *self.engine.shape)
        by_member[:, :, list(self.failures)] = np.nan
        kept, reasons = 0, {}
        for member, interval, reason in new_failures(self.setup, self.engine, edges):
            good = int(stops.searchsorted(interval))
            by_member[:, good:, member] = np.nan
            kept, reasons[member] = max(kept, good), reason
        self.engine.failures.fill(math.inf)
        self._give_up(reasons)
        return kept

    def _audit(self) -> None:
        self._unaudited = 0
        leaks = {m: leak for m, leak in self.ledger.leaks().items() if m not in self.failures}
        label = self.setup.clock.label
        self._give_up({m: f"By {label(self.time)}, {leak}." for m, leak in leaks.items()})

    def _give_up(self, reasons: dict[int, str]) -> None:
        for member, reason in reasons.items():
            if self.passes < self.setup.spin_up.passes:
                reason = f"{reason} This was in pass {self.passes + 1} of the spin-up."
            self.failures[member] = (
                f"Member {member}: {reason}" if self.setup.members > 1 else reason
            )
        if reasons:
            self.engine.leave_out(self.failures)


def _host(setup: Setup, notes: list[str]) -> Host | None:
    if not setup.system.guests:
        return None
    from thalweg.coupler.hosting.host import Host  # A guest may be a simulation itself.

    return Host(setup, notes)
