"""Which variables a run records, in what units, and when."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import get_args

import numpy as np

from thalweg.coupler import settings
from thalweg.coupler.declarations import Statistic
from thalweg.coupler.graph import Node
from thalweg.coupler.limits import limiting_factors
from thalweg.coupler.system import System, Variable
from thalweg.coupler.timing import Array, ticks
from thalweg.files.clock import Clock
from thalweg.files.errors import Faults, InputError, suggest

MAX_RECORDS = 10_000_000

GROUPS: dict[str, Callable[[Variable], bool]] = {
    "default": lambda variable: variable.saved,
    "states": lambda variable: variable.kind in ("pool", "state"),
    "fields": lambda variable: variable.kind == "field",
    "fluxes": lambda variable: variable.kind == "flux",
    "forcing": lambda variable: variable.kind == "forcing",
    "budgets": lambda variable: variable.kind == "budget",
}


@dataclass(frozen=True)
class Recorded:
    name: str
    variable: Variable
    units: str
    statistic: Statistic
    node: Node


def choose(
    system: System, names: Iterable[str], units: Mapping[str, str], faults: Faults
) -> list[Recorded]:
    wanted: list[str] = []
    for name in names:
        if name in GROUPS and name not in system.variables:
            wanted += [key for key, variable in system.variables.items() if GROUPS[name](variable)]
        else:
            wanted.append(name)
    chosen = []
    for name in dict.fromkeys(wanted):
        with faults.at(f"output: {name}"):
            variable, statistic = lookup(system, name)
            shown = units.get(name, variable.units)
            node = system.view(variable.name, shown)
            chosen.append(Recorded(name, variable, shown, statistic, node))
    for name in units.keys() - set(wanted):
        faults.add(f"output.units.{name}: this is not being written.{suggest(name, wanted)}")
    return chosen


def names_in(output: settings.Output, system: System) -> list[str]:
    """The names and groups that the `[output]` table asks for."""
    factors = [system.variables[x] for x in limiting_factors(system)] if output.diagnostics else []
    means = (one.name + "_mean" * (one.statistic != "mean") for one in factors)
    return [*output.variables, *means]


def lookup(system: System, name: str) -> tuple[Variable, Statistic]:
    """The variable that an output's name refers to, and the statistic that it asks for."""
    if name in system.variables:
        return system.variables[name], system.variables[name].statistic
    stem, _, suffix = name.rpartition("_")
    if stem in system.variables and suffix in get_args(Statistic):
        return system.variables[stem], suffix  # type: ignore[return-value]
    raise InputError(
        f"the model has no such variable.{suggest(name, [*system.variables, *GROUPS])}"
    )


def record_times(output: settings.Output, clock: Clock) -> Array:
    """Seconds since the start. The first is the start itself."""
    if output.times is None:
        if clock.duration / output.interval > MAX_RECORDS:
            raise InputError(f"output.interval: a run may write at most {MAX_RECORDS:,} records")
        inside = ticks(0, output.interval, 0, clock.duration * (1 - 1e-12))
        return np.concatenate([[0.0], inside, [clock.duration]])
    times = [0.0]
    for given in output.times:
        try:
            if isinstance(given, datetime):
                given = clock.seconds(settings.on_clock(given, clock.utc_offset))
            times.append(given)
        except ValueError:
            raise InputError(f"output.times: {given} is not in the run's calendar") from None
        if not 0 <= times[-1] <= clock.duration:
            raise InputError(f"output.times: {clock.label(times[-1])} lies outside the run")
    return np.unique(times)
