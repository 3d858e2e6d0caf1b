"""The parameters that a study varies, as a cube whose sides run from 0 to 1."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from thalweg.coupler import parameters
from thalweg.coupler.parameters import Values
from thalweg.coupler.setup import Setup
from thalweg.coupler.timing import Array
from thalweg.files.errors import Faults, InputError
from thalweg.grids.network import Network
from thalweg.studies.settings import Range

#: A bound may lie on a limit that the parameter must not reach, so the cube's faces are not used.
EDGE = 1e-9


@dataclass(frozen=True)
class Side:
    #: The parameter, as the model names it.
    name: str
    units: str
    low: float
    high: float
    log: bool
    #: What a number on this side is multiplied by, as (1, reach): 1 unless it is a factor.
    base: Values
    #: Where the config has it.
    initial: float

    def number(self, shares: Array) -> Array:
        if self.log:
            return self.low * (self.high / self.low) ** shares
        return self.low + (self.high - self.low) * shares

    def slope(self, number: float) -> float:
        """How fast the number rises with the share, there."""
        return number * np.log(self.high / self.low) if self.log else self.high - self.low

    def share(self, number: float) -> float:
        if self.log:
            return np.log(max(number, 1e-300) / self.low) / np.log(self.high / self.low)
        return (number - self.low) / (self.high - self.low)


class Space:
    def __init__(self, setup: Setup, ranges: Mapping[str, Range], place: str, faults: Faults):
        self.sides: list[Side] = []
        self.notes: list[str] = []
        for key, given in ranges.items():
            with faults.at(f"{place}.{key}"):
                name = variable_parameter(key, setup)
                if name in self.names:
                    raise InputError(f"{name} is listed twice")
                self.sides.append(_side(name, given, setup))
                if not given.factor and np.ptp(setup.values[name]):
                    self.notes.append(
                        f"{name} differs between reaches, but the study gives all one value. "
                        "To scale it, write { bounds = [0.5, 2], factor = true }."
                    )

    def __len__(self) -> int:
        return len(self.sides)

    @property
    def names(self) -> list[str]:
        return [side.name for side in self.sides]

    def numbers(self, points: Array) -> Array:
        """Points of the cube, as (..., side), in the terms of their bounds."""
        inside = np.clip(points, EDGE, 1 - EDGE)
        return np.stack([side.number(inside[..., i]) for i, side in enumerate(self.sides)], -1)

    def parameters(self, points: Array) -> dict[str, Values]:
        """A member for each point."""
        columns = zip(self.sides, self.numbers(points).T, strict=True)
        return {side.name: column[:, None] * side.base for side, column in columns}


def variable_parameter(key: str, setup: Setup) -> str:
    """The name of a parameter that can differ between members."""
    name = parameters.find(key, setup.system)
    if name in setup.series:
        raise InputError("it is given under [forcing], and so has no one value to vary")
    return name


def _side(name: str, given: Range, setup: Setup) -> Side:
    source, own = setup.system.inputs[name], setup.values[name][:1]
    units = "1" if given.factor else source.declared.units
    if any(isinstance(one, bool | list | tuple | Mapping) for one in given.bounds):
        raise InputError("each bound must be one number or quantity")
    low, high = (parameters.parse(one, units, Network.series(1)).flat[0] for one in given.bounds)
    if not -np.inf < low < high < np.inf:
        raise InputError(f"the bounds must be finite and rise, but are {low:g} and {high:g}")
    if given.log and low <= 0:
        raise InputError("with `log`, both bounds must be above 0")
    if given.factor and not own.any():
        raise InputError("it is 0, which no factor changes. Give it a range of values")
    base, initial = (own, 1.0) if given.factor else (np.ones((1, 1)), float(own.mean()))
    side = Side(name, units, low, high, given.log, base, initial)
    ends = side.number(np.array([[EDGE], [1 - EDGE]])) * base
    for met, rule in parameters.broken_rules(source, {name: ends}):
        raise InputError(f"it must be {rule}, but its range reaches {ends[~met][0]:.6g}")
    return side
