"""What reaches a model from outside: its clock, its forcing, and the defaults that follow."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from thalweg.coupler import parameters, settings
from thalweg.coupler.config import Config, checked
from thalweg.coupler.cycles import YearlyCycle
from thalweg.coupler.declarations import Parameter
from thalweg.coupler.parameters import Values
from thalweg.coupler.system import Input, System
from thalweg.coupler.timing import CLOCK_FIELDS, ClockSeries, CycleSeries, Series, clock_constants
from thalweg.files.clock import Clock
from thalweg.files.errors import Faults, InputError
from thalweg.files.forcing import open_forcing
from thalweg.files.series import is_dated, utc_offset_of
from thalweg.files.source import Source
from thalweg.grids.network import Network


def with_calendar(config: Config, sources: Mapping[str, Source | None]) -> Config:
    """Dated forcing puts a model that keeps a 360-day year on the standard calendar."""
    time = config.data.get("time")
    if isinstance(time, Mapping) and time.get("calendar") == "360_day":
        for source in filter(None, sources.values()):
            with Faults().at():
                if is_dated(source, config.folder):
                    return config.changed({"time.calendar": "standard"})
    return config


def run_clock(
    config: Config, sources: Mapping[str, Source | None], open_ended: bool, faults: Faults
) -> Clock | None:
    time = checked(settings.Time, config.data.get("time", {}), "time", faults)
    if time is None:
        return None
    if (offset := time.utc_offset()) is not None:
        return time.clock(offset, open_ended)
    offsets = {}
    for name, source in sources.items():
        # A file that cannot be read is reported when it is opened as forcing.
        with Faults().at():
            if source and (offset := utc_offset_of(source, config.folder)) is not None:
                offsets[offset] = name
    if len(offsets) > 1:  # UTC is a habit of loggers and grids; any other zone is the site's own.
        offsets.pop(timedelta(), None)
    if len(offsets) > 1:
        raise InputError(
            f"time.zone: {' and '.join(offsets.values())} are timed in different zones. "
            'Say which the run keeps, such as zone = "-06:00".'
        )
    return time.clock(next(iter(offsets), None), open_ended)


@dataclass
class Supplied:
    """The inputs that come from forcing, the clock and defaults."""

    network: Network
    notes: list[str]
    checksums: dict[str, str]
    values: dict[str, Values] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    #: Defaults that follow from the forcing or the clock, by the name of the parameter.
    offered: dict[str, Any] = field(default_factory=dict)
    #: The mean of each forcing's record, which is NaN for a reach that has none.
    means: dict[str, Values] = field(default_factory=dict)

    def add_forcing(
        self, source: Input, entry: Source, config: Config, clock: Clock, system: System
    ) -> None:
        name, declared = source.name, source.declared
        low, high = (x if isinstance(x, float | int) else None for x in _limits(declared))
        forcing = open_forcing(
            entry,
            folder=config.folder,
            clock=clock,
            units=declared.units,
            reach_ids=self.network.ids,
            substance=system.variables[name].substance,
            interpolation=getattr(declared, "interpolation", "linear"),
            minimum=low,
            maximum=high,
        )
        self.notes += [f"{name}: {note}" for note in forcing.notes]
        self.checksums |= forcing.checksums
        self.means[name] = forcing.means[None, :]
        if forcing.absent.any():
            if f"{name}_is_recorded" not in system.inputs:
                raise InputError(f"it has no values for {self.network.name(forcing.absent)}")
            self.offered[f"{name}_is_recorded"] = ~forcing.absent
            count = np.count_nonzero(forcing.absent)
            self.notes.append(
                f"{name}: {count} reaches have none recorded, and pass on their inflow"
            )
        if forcing.constant is None:
            self.series[name] = forcing
            self.offered[f"{name}_interval"] = f"{forcing.step} s"
        else:
            columns = forcing.columns if len(forcing.constant) > 1 else [0]
            self.values[name] = np.atleast_2d(np.nan_to_num(forcing.constant[columns]))

    def add_clock_field(self, name: str, clock: Clock, given: Collection[str]) -> None:
        constants = clock_constants(clock)
        if name not in constants:
            self.series[name] = ClockSeries(name, clock)
            return
        self.values[name] = np.full((1, 1), constants[name])
        placed = "longitude" in self.network.attributes or any(
            key.rpartition(".")[2] == "longitude" for key in given
        )
        if name == "clock_meridian" and clock.utc_offset is not None and not placed:
            self.offered["longitude"] = constants[name]
            self.notes.append(
                f"The clock is UTC{constants[name] / 15:+g}. Where no longitude is given, the sun "
                f"is placed as at {constants[name]:g} degrees east."
            )

    def add_cycles(
        self, system: System, forced: Collection[str], clock: Clock, values: dict[str, Values]
    ) -> None:
        """Start the yearly cycles that no forcing or host replaces, in place of their `values`."""
        latitude = values.get("latitude")
        southern = np.zeros(1, np.int64) if latitude is None else (latitude < 0).astype(np.int64)
        for name, source in system.inputs.items():
            if isinstance(cycle := source.declared.default, YearlyCycle) and name not in forced:
                self.series[name] = CycleSeries(cycle, source.declared.units, clock, southern)
                del values[name]

    def with_defaults(
        self, system: System, forced: Collection[str], faults: Faults
    ) -> dict[str, Values]:
        values = dict(self.values)
        for name, source in system.inputs.items():
            if name in forced or name in CLOCK_FIELDS:
                continue
            if not isinstance(source.declared, Parameter):
                number = isinstance(default := source.declared.default, Real)
                values[name] = np.full((1, 1), default if number else np.nan, dtype=float)
                continue
            value = None
            with faults.at(f"the default of {name}"):
                value = parameters.default(source, self.network, self.offered)
            if value is not None:
                values[name] = value
            elif source.declared.default is not None:  # Stands in for a network's faulty column.
                values[name] = np.array([[source.declared.default]], dtype=float)
        return values


def _limits(declared: Any) -> tuple[Any, Any]:
    low = getattr(declared, "above", None) if declared.minimum is None else declared.minimum
    high = getattr(declared, "below", None) if declared.maximum is None else declared.maximum
    return low, high
