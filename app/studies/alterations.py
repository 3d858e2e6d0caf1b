"""Changes that start from what a parameter or forcing is: halved, warmed, or for a spell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from thalweg.coupler import parameters
from thalweg.coupler.parameters import Values
from thalweg.coupler.settings import Table
from thalweg.coupler.setup import Setup
from thalweg.coupler.timing import Array, Series
from thalweg.files.clock import DAY
from thalweg.files.errors import Faults, InputError, suggest
from thalweg.files.source import Label, Number, listed
from thalweg.files.units import conversion, parse_quantity, split_quantity
from thalweg.studies import settings

#: The keys that make a table an alteration.
KEYS = ("to", "times", "plus", "during")
_CHECKED_VALUES = 1_000_000


class Alteration(Table):
    to: Number | str | None = Field(None, description="A value to stand in its place")
    times: Number = Field(1.0, description="A factor on it")
    plus: Number | str = Field(0.0, description='An amount added after that, such as "2 degC"')
    during: settings.Period | None = Field(None, description="When; by default throughout")
    reach: Label | list[Label] | None = Field(None, description="Where; by default everywhere")


def is_alteration(given: Any) -> bool:
    first = given[0] if isinstance(given, list) and given else given
    return isinstance(first, Mapping) and not first.keys().isdisjoint(KEYS)


def input_name(key: str, setup: Setup) -> str:
    system = setup.system
    if key in system.inputs and system.variables[key].kind == "forcing":
        return key
    forcing = [name for name in system.inputs if system.variables[name].kind == "forcing"]
    if key not in system.spellings and get_close_matches(key, forcing, cutoff=0.8):
        raise InputError(f"unknown forcing.{suggest(key, forcing)}")
    return parameters.find(key, system)


def apply(changes: Mapping[str, Sequence[Alteration]], setup: Setup) -> Setup:
    values, series, faults = dict(setup.values), dict(setup.series), Faults()
    for key, entries in changes.items():
        with faults.at(key):
            name = input_name(key, setup)
            for entry in entries:
                factor, amount = _line(entry, name, setup)
                if name in values and entry.during is None:
                    values[name] = values[name] * factor + amount
                    continue
                span = settings.span(entry.during, setup.clock) if entry.during else (0, np.inf)
                before = series.get(name) or _Constant(values.pop(name)[0])
                series[name] = _Altered.of(before, factor, amount, span)
            if name in series:
                _check(name, series[name], values, setup)
    faults.raise_if_any()
    altered = {input_name(key, setup) for key in changes}
    settable = set(setup.system.spellings.values())
    inputs = [
        one for name, one in setup.system.inputs.items() if name in altered or name in settable
    ]
    parameters.check_ranges(inputs, values, setup.network, faults)
    faults.raise_if_any()
    # Defaults follow an altered parameter. A channel is not sized anew for an altered flow.
    names = altered & settable
    if setup.estimate and (given := {name: values[name] for name in names if name in values}):
        values |= {k: v for k, v in setup.estimate(given).items() if k not in series}
    return replace(setup, values=values, series=series, estimate=None)


def _line(entry: Alteration, name: str, setup: Setup) -> tuple[Array, Array]:
    """The factor and the amount, by reach or for all."""
    units, factor, amount = setup.system.inputs[name].declared.units, entry.times, entry.plus
    if isinstance(amount, str):
        number, stated = split_quantity(amount)
        amount = number * conversion(stated or units, units)[0]  # a difference has no offset
    if entry.to is not None:
        level = parse_quantity(entry.to, units) if isinstance(entry.to, str) else entry.to
        factor, amount = 0.0, level * factor + amount
    here = np.ones(1, bool)
    if entry.reach is not None:
        chosen = [setup.network.position(reach) for reach in listed(entry.reach)]
        here = np.isin(np.arange(len(setup.network)), chosen)
    return np.where(here, factor, 1.0), np.where(here, amount, 0.0)


def _check(name: str, series: Series, values: Mapping[str, Values], setup: Setup) -> None:
    source, duration = setup.system.inputs[name], setup.clock.duration
    window = (series.step or DAY) * max(1, _CHECKED_VALUES // len(setup.network))
    for begin in np.arange(0, duration, window):
        end = min(begin + window, duration)
        edges = np.unique([begin, end, *series.knots(begin, end)])
        for side in series.sample(edges):
            found = side[series.columns].T
            for met, rule in parameters.broken_rules(source, {**values, name: found}):
                piece, reach = np.argwhere(~met)[0]
                value = np.broadcast_to(found, met.shape)[piece, reach]
                raise InputError(
                    f"it must be {rule}, but would be {value:g} {source.declared.units} "
                    f"near {setup.clock.label(edges[piece])}"
                )


@dataclass(frozen=True)
class _Constant:
    by_reach: Array
    interpolation = "hold"
    step = None

    @property
    def columns(self) -> NDArray[np.intp]:
        return np.arange(len(self.by_reach))

    def knots(self, t0: float, t1: float) -> Array:
        return np.empty(0)

    def sample(self, edges: Array) -> tuple[Array, Array]:
        values = np.repeat(self.by_reach[:, None], len(edges) - 1, axis=1)
        return values, values


@dataclass(frozen=True)
class _Altered:
    before: Series
    columns: NDArray[np.intp]
    #: By column: the column of `before`, the factor and the amount.
    recipes: Array
    span: tuple[float, float]

    @classmethod
    def of(
        cls, before: Series, factor: Array, amount: Array, span: tuple[float, float]
    ) -> _Altered:
        by_reach = np.column_stack(np.broadcast_arrays(before.columns, factor, amount))
        recipes, columns = np.unique(by_reach, axis=0, return_inverse=True)
        return cls(before, columns.ravel(), recipes, span)

    @property
    def interpolation(self) -> str:
        return self.before.interpolation

    @property
    def step(self) -> float | None:
        return self.before.step

    def knots(self, t0: float, t1: float) -> Array:
        return np.union1d(self.before.knots(t0, t1), [t for t in self.span if t0 < t < t1])

    def sample(self, edges: Array) -> tuple[Array, Array]:
        rows, factor, amount = self.recipes.T[:, :, None]
        inside = (edges[:-1] >= self.span[0]) & (edges[:-1] < self.span[1])
        begin, end = (side[rows[:, 0].astype(int)] for side in self.before.sample(edges))
        return (
            np.where(inside, begin * factor + amount, begin),
            np.where(inside, end * factor + amount, end),
        )
