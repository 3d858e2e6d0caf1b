"""What the members of an ensemble have in common, and the run of one batch of them."""

from __future__ import annotations

import hashlib
import json
import pickle
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thalweg.configs import STUDY_TABLES
from thalweg.coupler import outputs, parameters, probing
from thalweg.coupler.declarations import Parameter
from thalweg.coupler.parameters import Values
from thalweg.coupler.setup import Setup
from thalweg.coupler.simulation import Simulation
from thalweg.coupler.solver.splitting import PREPARING
from thalweg.coupler.timing import Array
from thalweg.files.errors import Faults, InputError
from thalweg.results.fingerprint import fingerprint
from thalweg.results.provenance import plain

#: Told the share of the work that is done, from 0 to 1.
Progress = Callable[[float], None]
#: Arrays by name, each with the members on its first axis.
Rows = dict[str, NDArray[Any]]

#: The most values that one member may record: 2 GB.
MAX_MEMBER_VALUES = 250_000_000
_BATCH_VALUES = 4_000_000
_BATCH_CELLS = 100_000
_HOSTED_CELLS = 1000  # each may need its own instance of a hosted component


@dataclass(frozen=True)
class Records:
    """What the members of a batch that did not fail have recorded."""

    #: By variable, as (member, time, reach).
    values: dict[str, Array]
    #: Every constant input, as (member, reach), with 1 along an axis on which it does not vary.
    parameters: dict[str, Values]
    #: Their numbers in the whole ensemble.
    members: NDArray[np.intp]


@dataclass(frozen=True)
class Batch:
    #: The measures of the members that did not fail; empty if all did.
    rows: Rows
    #: Why each of the others failed, by its place in the batch.
    failures: dict[int, str]
    #: The warnings that the run gave.
    notes: Sequence[str] = ()


def _as_recorded(records: Records) -> Rows:
    return records.values


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A run, what each of its members records, and what is kept of that."""

    setup: Setup
    #: Names as under `[output]`.
    variables: Sequence[str]
    #: Rising seconds since the start. A mean covers the span since the time before.
    times: Array
    #: Runs where the batch ran, and so must be fit to pickle, as a `Setup` is not.
    measure: Callable[[Records], Rows] = _as_recorded
    #: The positions of the reaches to record; by default all.
    reaches: Sequence[int] | None = None
    #: A change to the set-up that its config cannot express. Workers repeat it.
    adjust: Callable[[Setup], Setup] | None = None

    def __post_init__(self) -> None:
        if self.setup.members > 1:
            varied = [name for name, value in self.setup.values.items() if len(value) > 1]
            raise InputError(
                f"{self.setup.config.label}: parameters.{varied[0]}: a study makes its own "
                "members, so give one value in place of `by_member`"
            )
        if self.member_values > MAX_MEMBER_VALUES:
            raise InputError(
                f"each member would record {8e-9 * self.member_values:.0f} GB. "
                "Choose fewer variables, reaches or times under [output]."
            )

    @cached_property
    def recorded(self) -> list[outputs.Recorded]:
        faults = Faults()
        units = {k: v for k, v in self.setup.output.units.items() if k in self.variables}
        chosen = outputs.choose(self.setup.system, self.variables, units, faults)
        faults.raise_if_any()
        return chosen

    @cached_property
    def fingerprint(self) -> bytes:
        """Stands for the run, the studies' tables in its config, and what the measure holds."""
        tables = [self.setup.config.data.get(name) for name in STUDY_TABLES]
        facts = json.dumps([fingerprint(self.setup), plain(tables)], default=str).encode()
        return hashlib.sha256(facts + pickle.dumps(self.measure)).digest()

    @property
    def largest_batch(self) -> int:
        """As many members as fit in a modest amount of memory."""
        by_records = _BATCH_VALUES // max(1, self.member_values)
        cells = _HOSTED_CELLS if self.setup.system.guests else _BATCH_CELLS
        return max(1, min(by_records, cells // len(self.setup.network)))

    def resolve(self, drawn: Mapping[str, ArrayLike]) -> dict[str, Values]:
        """Values by member, under the model's own names and shaped (member, reach)."""
        found = {}
        for key, given in drawn.items():
            name = key if key in self.setup.values else self._name(key)
            values = np.asarray(given, dtype=float)
            found[name] = values.reshape(len(values), -1)
        return found

    def run_batch(
        self,
        members: range,
        changes: dict[str, Values],
        progress: Progress | None = None,
    ) -> Batch:
        values, count = self._adjusted.values | changes, len(members)
        failures = self._out_of_range(values, count) if changes else {}
        places = np.setdiff1d(np.arange(count), list(failures))
        if not len(places):
            return Batch({}, failures)
        setup = replace(self._adjusted, values=_rows(values, places), members=len(places))
        if changes and setup.estimate:  # Defaults follow the parameters, as in a plain run.
            setup = replace(setup, values=setup.values | setup.estimate(_rows(changes, places)))
        with PREPARING:
            simulation = Simulation(setup, self.recorded, tolerant=True, spin_up=False)
        with closing(simulation):
            for _ in simulation.spinning():
                pass
            records = self._record(simulation, progress)
        for member, reason in simulation.failures.items():
            failures[int(places[member])] = re.sub(r"^Member \d+: ", "", reason)
        if len(failures) == count:
            return Batch({}, failures)
        kept = np.setdiff1d(np.arange(len(places)), list(simulation.failures))
        if simulation.failures:
            records = records[:, kept]
        by_name = {one.name: row for one, row in zip(self.recorded, records, strict=True)}
        found = Records(by_name, _rows(setup.values, kept), members.start + places[kept])
        return Batch(self.measure(found), failures, simulation.notes)

    @cached_property
    def _adjusted(self) -> Setup:
        return self.adjust(self.setup) if self.adjust else self.setup

    @property
    def _width(self) -> int:
        return len(self.setup.network if self.reaches is None else self.reaches)

    @property
    def member_values(self) -> int:
        return len(self.recorded) * len(self.times) * self._width

    def _name(self, key: str) -> str:
        name = parameters.find(key, self.setup.system)
        if name in self.setup.series:
            raise InputError(f"{key} is given under [forcing], and so cannot vary by member")
        return name

    def _out_of_range(self, values: dict[str, Values], count: int) -> dict[int, str]:
        found: dict[int, str] = {}
        for name, source in self.setup.system.inputs.items():
            if isinstance(source.declared, Parameter):
                for met, rule in parameters.broken_rules(source, values):
                    for member in np.flatnonzero(~np.broadcast_to(met.all(axis=1), count)):
                        found.setdefault(int(member), f"{name} must be {rule}")
        for met, rule in probing.broken_limits(replace(self._adjusted, values=values)):
            for member in np.flatnonzero(~np.broadcast_to(met.all(axis=1), count)):
                found.setdefault(int(member), rule)
        return found

    def _record(self, simulation: Simulation, progress: Progress | None) -> Array:
        """As (variable, member, time, reach)."""
        shape = (len(self.recorded), simulation.setup.members, len(self.setup.network))
        reaches: Any = slice(None) if self.reaches is None else list(self.reaches)
        records = np.full((*shape[:2], len(self.times), self._width), np.nan)
        done = int(self.times[0] == 0)
        if done:
            records[:, :, 0] = simulation.values.reshape(shape)[..., reaches]
        for times, found in simulation.records(self.times[done:]):
            found = found.reshape(shape[0], len(times), *shape[1:])[..., reaches]
            records[:, :, done : done + len(times)] = found.swapaxes(1, 2)
            done += len(times)
            if progress:
                progress(simulation.time / self.times[-1])
            if len(simulation.failures) == shape[1]:
                break
        return records


def with_units(setup: Setup, units: Mapping[str, str]) -> Setup:
    """The same run, with its outputs recorded in these units."""
    return replace(setup, output=setup.output.model_copy(update={"units": units}))


def _rows(values: dict[str, Values], members: NDArray[np.intp]) -> dict[str, Values]:
    return {name: value[members] if len(value) > 1 else value for name, value in values.items()}
