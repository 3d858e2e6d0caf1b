"""The variables that a host can name: their buffers, their limits and all their spellings."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thalweg.coupler import exports
from thalweg.coupler.declarations import Pool
from thalweg.coupler.outputs import Recorded
from thalweg.coupler.setup import Setup
from thalweg.coupler.simulation import Simulation
from thalweg.coupler.timing import Array
from thalweg.files.errors import Faults, InputError, suggest

HOW_TO_SUPPLY = "To supply a forcing that the model would estimate, name it under bmi.inputs."


@dataclass(slots=True)
class Entry:
    name: str
    units: str
    meaning: str
    buffer: Array
    is_input: bool = False
    #: The values that it may be set to.
    lowest: float = -sys.float_info.max
    highest: float = sys.float_info.max


class Entries:
    def __init__(self, simulation: Simulation, shown: Sequence[Recorded]) -> None:
        setup = simulation.setup
        entries = {one.name: one for one in (*_outputs(simulation, shown), *_inputs(simulation))}
        inputs = [name for name in simulation.constants if name in entries]
        #: The inputs that are not parameters.
        self.forcing = [name for name in inputs if setup.system.variables[name].kind == "forcing"]
        standard = exports.standard_names(entries)
        self.exported = standard | setup.bmi.names
        self._check(setup, entries, inputs)

        aliases = dict(setup.system.spellings)
        for names in (standard, self.exported):
            aliases |= {alias: name for name, alias in names.items()}
        self._found = entries | {k: entries[n] for k, n in aliases.items() if n in entries}
        awaited = [name for name in self.forcing if np.isnan(entries[name].buffer).any()]
        listed = self.forcing if setup.bmi.inputs is None else [*setup.bmi.inputs, *awaited]
        self.input_names = tuple(self.exported[name] for name in inputs if name in listed)
        self.output_names = tuple(self.exported[one.name] for one in shown)

    def __getitem__(self, name: str) -> Entry:
        try:
            return self._found[name]
        except KeyError:
            close = suggest(name, self._found)
            raise InputError(f"there is no variable {name!r}.{close} {HOW_TO_SUPPLY}") from None

    def add(self, entry: Entry) -> None:
        """One that can be read by its name, but is in neither list."""
        self._found[entry.name] = entry

    def _check(self, setup: Setup, entries: Mapping[str, Entry], inputs: list[str]) -> None:
        faults = Faults()
        for name in setup.bmi.names.keys() - entries.keys():
            faults.add(f"bmi.names.{name}: there is no such variable.{suggest(name, entries)}")
        for name in set(setup.bmi.inputs or ()) - set(inputs):
            close = suggest(name, self.forcing)
            faults.add(f"bmi.inputs: {name} is no forcing that is left to the host.{close}")
        if len(set(self.exported.values())) < len(self.exported):
            faults.add("bmi.names: two variables would have the same name")
        faults.raise_if_any()


def _outputs(simulation: Simulation, shown: Sequence[Recorded]) -> Iterator[Entry]:
    setup = simulation.setup
    # What the solver tolerates below zero must be accepted when it is handed back.
    lowest = {
        instance.model_name(attribute): -10 * setup.solver.tolerance_factor * pool.tolerance
        for instance in setup.system.instances
        for attribute, pool in instance.declarations(Pool)
        if not pool.may_go_negative
    }
    for one, row in zip(shown, simulation.values, strict=False):
        entry = Entry(one.name, one.units, one.variable.meaning, row)
        entry.lowest = lowest.get(one.name, entry.lowest)
        yield entry


def _inputs(simulation: Simulation) -> Iterator[Entry]:
    system = simulation.setup.system
    for name, row in simulation.constants.items():
        if system.variables[name].kind in ("forcing", "parameter"):
            declared = system.inputs[name].declared
            yield Entry(name, declared.units, declared.meaning, row, True, *_bounds(declared))


def _bounds(declared: Any) -> tuple[float, float]:
    def limit(closed: str, opened: str, inwards: float) -> float:
        if isinstance(value := getattr(declared, closed, None), int | float):
            return value
        if isinstance(value := getattr(declared, opened, None), int | float):
            return math.nextafter(value, inwards)
        return math.nextafter(-inwards, 0)

    return limit("minimum", "above", math.inf), limit("maximum", "below", -math.inf)
