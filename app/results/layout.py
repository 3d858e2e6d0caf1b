"""A run's results as CF datasets, with times still as numbers."""

from __future__ import annotations

import json
import math
import re
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from thalweg.coupler.exports import standard_units
from thalweg.coupler.limits import limiting_factors
from thalweg.coupler.outputs import Recorded
from thalweg.coupler.setup import Setup
from thalweg.coupler.simulation import Simulation
from thalweg.coupler.system import Leg
from thalweg.coupler.terms import dimensions_of
from thalweg.coupler.timing import Array
from thalweg.files.clock import DAY, Clock
from thalweg.files.errors import InputError
from thalweg.grids import ugrid
from thalweg.results import provenance
from thalweg.results.described import numbers, texts
from thalweg.results.food_web import FoodWeb

_SYMBOL = r"(?:[kMmuc]?(?:g|m|mol|J|W|L)|s|d|h|l|ft|K|Pa|degC|langley)(?:\^-?\d)?"
_COMMON_UNITS = re.compile(rf"{_SYMBOL}(?: {_SYMBOL})*(?:/{_SYMBOL})*")
_OWN_NAMES = {
    "time", "time_bounds", "two", "member", "failure", "reach", "reach_id", "downstream_id",
    "network", "node", "lon", "lat", "transfer", "food_web",
}  # fmt: skip
_STANDARD_NAMES = {
    "reach_discharge": "water_volume_transport_in_river_channel",
    "shortwave": "surface_downwelling_shortwave_flux_in_air",
}

Variables = dict[Any, xr.Variable]


class Closing(NamedTuple):
    """What is known only at the end of a run."""

    variables: Variables
    attributes: dict[str, Any]


class Layout:
    """Variables lie on (time, reach), or on (time, member, reach) for an ensemble."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        network, chosen = setup.network, setup.output.reaches
        self.reaches: Any = slice(None)
        if chosen is not None:
            self.reaches = np.array([network.position(reach) for reach in dict.fromkeys(chosen)])
        self.cell_dims = ("member", "reach") if setup.members > 1 else ("reach",)
        self.food_web = FoodWeb(setup)
        for name in (output.name for output in setup.outputs):
            if name in _OWN_NAMES or not re.fullmatch(r"\w[^/\x00-\x1f]*(?<! )", name):
                raise InputError(
                    f"a result file cannot hold a variable called {name!r}. Rename it, as with "
                    "`names` under [components], or leave it out of output.variables."
                )

    def shape(self, records: int) -> tuple[int, ...]:
        """That of so many records, as `select` gives them."""
        cells = self.select(np.empty((0, self.setup.members * len(self.setup.network))))
        return (len(self.setup.outputs), records, *cells.shape[1:])

    def size(self, records: int) -> int:
        """The bytes in so many records."""
        return 8 * math.prod(self.shape(records))

    def select(self, by_cell: Array) -> Array:
        """An array whose last axis is the cells, on the dimensions that are written."""
        shaped = by_cell.reshape(*by_cell.shape[:-1], self.setup.members, len(self.setup.network))
        shaped = shaped[..., self.reaches]
        return shaped if self.setup.members > 1 else shaped[..., 0, :]

    def dataset(self, times: Array, records: Array) -> xr.Dataset:
        """These records, which are (output, time, ...) as `select` gives them, and the network."""
        return xr.Dataset(*self.contents(times, records))

    def contents(self, times: Array, records: Array) -> tuple[Variables, Variables, dict[str, Any]]:
        """The variables, coordinates and attributes of that dataset."""
        setup, clock = self.setup, self.setup.clock
        time = {
            "standard_name": "time",
            "long_name": "Time on the run's clock",
            "axis": "T",
            **time_units(clock),
            "bounds": "time_bounds",
            "clock": "local mean solar time",
        }
        if clock.utc_offset is not None:
            time["clock"] = f"UTC{clock.utc_offset.total_seconds() / 3600:+g}"
        if clock.calendar == "standard":
            time["units_metadata"] = "leap_seconds: none"
        ids = setup.network.ids[self.reaches]
        coordinates: Variables = {
            "time": xr.Variable("time", times, time),
            "reach_id": texts("reach", ids, "Reach id", cf_role="timeseries_id"),
        }
        variables: Variables = {"time_bounds": xr.Variable(("time", "two"), bounds(times, 0.0))}
        dims = ("time", *self.cell_dims)
        for output, values in zip(setup.outputs, records, strict=True):
            variables[output.name] = xr.Variable(dims, values, self._describe(output))
        for name, fact in (self._network_facts() | self._members()).items():
            variables.setdefault(name, fact)
        conventions = "CF-1.11"
        if (mesh := self._mesh) is not None:
            conventions += f" {ugrid.CONVENTION}"
            variables |= {name: mesh.variables[name] for name in mesh.data_vars}
            coordinates |= {name: mesh.variables[name] for name in mesh.coords}
        attributes = {"Conventions": conventions, **provenance.attributes(setup)}
        if setup.members > 1:
            members = np.arange(setup.members, dtype=np.int32)
            about = {"long_name": "Ensemble member", "standard_name": "realization", "units": "1"}
            coordinates["member"] = xr.Variable("member", members, about)
        else:
            attributes["featureType"] = "timeSeries"
        return variables, coordinates, attributes

    def closing(self, simulation: Simulation, notes: list[str]) -> Closing:
        """The budgets over the whole run, and the failures."""
        ledger, variables = simulation.ledger, {}
        residuals, throughputs = ledger.balance()
        working = np.delete(np.arange(self.setup.members), list(simulation.failures))
        relative = ledger.relative_residuals(residuals, throughputs)
        rows = zip(ledger.budgets, ledger.opening, ledger.stocks(), residuals, strict=True)
        for budget, opening, stock, residual in rows:
            terms = {"initial_stock": opening}
            for name, sign in budget.signs.items():
                terms[name.removeprefix(f"{budget.name}_")] = sign * ledger.terms[name]
            terms |= {"final_stock": stock, "residual": residual}
            axis = f"{budget.name}_term"
            values = self.select(np.array(list(terms.values())).reshape(len(terms), -1))
            about = {
                "long_name": f"Budget of {budget.name.replace('_', ' ')} over the run, by reach",
                "units": budget.units,
                "comment": "Gains are positive and losses negative.",
                "relative_residual": float(relative[budget.name][working].max(initial=0.0)),
                "coordinates": f"{axis}_name reach_id",
            }
            variables[f"{budget.name}_budget"] = xr.Variable((axis, *self.cell_dims), values, about)
            variables[f"{axis}_name"] = texts(axis, list(terms), "Term of the budget")
        if self.food_web.rates:
            sums, days = self.select(simulation.sums), simulation.time / DAY
            variables |= self.food_web.variables(sums, days, self.cell_dims)
        if self.setup.members > 1:
            reasons = [simulation.failures.get(member, "") for member in range(self.setup.members)]
            meaning = "Why the member stopped; empty if it did not"
            variables["failure"] = texts("member", reasons, meaning)
        residual = max(
            (float(one[working].max(initial=0.0)) for one in relative.values()), default=0.0
        )
        attributes = {"budget_residual": residual, "notes": "\n".join(notes) or "none"}
        return Closing(variables, attributes)

    @cached_property
    def _mesh(self) -> xr.Dataset | None:
        network = self.setup.network
        mesh = ugrid.mesh(network)
        if mesh is None or isinstance(self.reaches, slice):
            return mesh
        return ugrid.mesh(network.subset(self.reaches))

    @cached_property
    def _legs(self) -> dict[str, list[Leg]]:
        found: dict[str, list[Leg]] = {}
        for leg in self.setup.system.legs:
            found.setdefault(leg.name, []).append(leg)
        return found

    @cached_property
    def _limits(self) -> dict[str, list[str]]:
        return limiting_factors(self.setup.system)

    def _describe(self, output: Recorded) -> dict[str, Any]:
        variable = output.variable
        method = "point" if output.statistic == "instant" else output.statistic
        about = {
            "long_name": variable.meaning or variable.name.replace("_", " "),
            **unit_attributes(output.units),
            "cell_methods": f"time: {method}",
            "kind": variable.kind,
            "component": variable.owner,
        }
        if variable.substance:
            about["substance"] = variable.substance
        if not variable.saved and output.name not in self.setup.output.variables:
            about["asked_by_group"] = "yes"
        if variable.parts:
            about["parts"] = json.dumps(variable.parts)
        if variable.marks:
            about["marks"] = variable.marks
        if output.statistic == "mean" and variable.name in self._limits:
            about["limits"] = json.dumps(self._limits[variable.name])
        if variable.name in _STANDARD_NAMES:
            about["standard_name"] = _STANDARD_NAMES[variable.name]
        if variable.kind == "flux":
            ends = [(leg.source, leg.target) for leg in self._legs[variable.name]]
            pairs = dict.fromkeys(tuple(getattr(end, "name", end) for end in pair) for pair in ends)
            about["transfers"] = json.dumps(list(pairs))
        return about | (ugrid.DATA_ATTRIBUTES if self._mesh is not None else {})

    def _network_facts(self) -> Variables:
        network, found = self.setup.network, {}
        if len(network.upstream):
            below = np.where(network.main_downstream < 0, "", network.ids[network.main_downstream])
            meaning = "Id of the reach that takes most of the outflow; empty if none"
            found["downstream_id"] = texts("reach", below[self.reaches], meaning)
        length = self.setup.values.get("reach_length")
        if length is not None and len(length) == 1:
            units = self.setup.system.variables["reach_length"].units
            lengths = np.broadcast_to(length[0], len(network))[self.reaches].copy()
            found["reach_length"] = numbers("reach", lengths, "Reach length", units)
        return found

    def _members(self) -> Variables:
        """The parameters that tell the members apart."""
        found = {}
        for name, values in self.setup.values.items():
            if len(values) > 1:
                variable = self.setup.system.variables[name]
                about = {
                    "long_name": variable.meaning,
                    **unit_attributes(variable.units),
                    "kind": "parameter",
                }
                data = values[:, self.reaches] if values.shape[1] > 1 else values[:, 0]
                found[name.replace(".", "_")] = xr.Variable(
                    self.cell_dims[: data.ndim], data, about
                )
        return found


def time_units(clock: Clock) -> dict[str, str]:
    return {"units": f"seconds since {clock.origin.isoformat(' ')}", "calendar": clock.cf_calendar}


def unit_attributes(units: str) -> dict[str, str]:
    """A unit as CF wants it, in its own spelling if UDUNITS reads that alike."""
    dimensions = dimensions_of(units)
    if not dimensions.whole:
        return {"units": "1", "comment": f"The number of {units}, which CF cannot spell."}
    found = {"units": units if _COMMON_UNITS.fullmatch(units) else standard_units(units)}
    if dimensions["[temperature]"]:
        on_scale = dimensions == dimensions_of("K") and "delta" not in units
        found["units_metadata"] = f"temperature: {'on_scale' if on_scale else 'difference'}"
    return found


def bounds(times: Array, previous: float) -> Array:
    """Each record covers the time since the one before. The first covers only its instant."""
    return np.column_stack([np.concatenate([[previous], times[:-1]])[: len(times)], times])
