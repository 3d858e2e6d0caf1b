"""Which parameters matter: one at a time, by Morris's screening, or by Sobol's indices."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from thalweg import configs
from thalweg.coupler import outputs, parameters
from thalweg.coupler.declarations import Parameter
from thalweg.coupler.setup import Setup
from thalweg.coupler.timing import Array, ticks
from thalweg.files.clock import DAY
from thalweg.files.errors import Faults, InputError, RunError, missing_extra
from thalweg.results.described import numbers, texts
from thalweg.studies import results, settings
from thalweg.studies.batches import Ensemble, Progress, Rows, with_units
from thalweg.studies.designs import DESIGNS
from thalweg.studies.ensemble import Draw, Outcome, Runner
from thalweg.studies.measures import TIMINGS, Measures
from thalweg.studies.settings import Range, Sensitivity
from thalweg.studies.space import Space, variable_parameter
from thalweg.studies.targets import main_outlet

_AXES = ("variable", "measure", "reach", "parameter")
_MOST_NAMED = 8
Run = Callable[[int, Draw], Outcome]


def sensitivity(
    config: configs.ConfigLike,
    output: str | PathLike[str] | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    scheduler: Any | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """How much each parameter moves measures of some outputs, as `[sensitivity]` asks."""
    setup, faults = configs.prepare(configs.read(config, set)), Faults()
    table = settings.read(Sensitivity, setup.config, "sensitivity")
    notes: list[str] = []
    with faults.at("sensitivity"):
        ensemble = _ensemble(setup, table)
    ranges = _chosen(setup, table, notes, faults)
    if table.method in DESIGNS:
        if find_spec("SALib") is None:
            raise missing_extra(f"The {table.method} method", "studies")
        ranges = {name: one or _around(name, setup, table.change) for name, one in ranges.items()}
        space = Space(setup, ranges, "sensitivity.parameters", faults)  # type: ignore[arg-type]
    settings.raise_in(setup.config, faults)

    with Runner(output, scheduler) as runner:

        def run(count: int, draw: Draw) -> Outcome:
            return runner.run(ensemble, count, draw, progress=progress)

        if table.method in DESIGNS:
            dataset = _over_ranges(run, space, table, notes)
        else:
            dataset = _one_at_a_time(run, setup, list(ranges), table.change, notes)
        units = [
            [
                "d" if name in TIMINGS else one.units + " d" * (name == "total")
                for name in table.measures
            ]
            for one in ensemble.recorded
        ]
        dataset["measure_units"] = texts(_AXES[:2], units, "Unit of the measure")
        dataset["variable_name"] = texts("variable", table.variables, "Output")
        dataset["measure_name"] = texts("measure", table.measures, "What is taken of its series")
        dataset["parameter_name"] = texts("parameter", list(ranges), "Parameter")
        dataset["reach_id"] = texts("reach", setup.network.ids[ensemble.reaches], "Reach id")
        dataset.attrs["method"] = table.method
        return results.finish(dataset, "sensitivity", setup, runner, notes)


def _ensemble(setup: Setup, table: Sensitivity) -> Ensemble:
    """Records each output's means over the output interval, unless it names another statistic."""
    clock, units = setup.clock, {}
    for name in table.variables:
        try:
            variable, _ = outputs.lookup(setup.system, name)
        except InputError as error:
            raise InputError(f"variables: {name}: {error}") from None
        recorded = f"{name}_mean" if name == variable.name else name
        if recorded in units:
            raise InputError(f"variables: {name} is listed twice")
        units[recorded] = setup.output.units.get(name, variable.units)
    begin, end = np.clip(settings.span(table.period or (0, np.inf), clock), 0, clock.duration)
    edges = np.array([begin, *ticks(begin, setup.output.interval, begin, end * (1 - 1e-12)), end])
    days = clock.calendar_days(begin)["day_of_year"] + (edges[:-1] - begin) / DAY
    reaches = [setup.network.position(one) for one in table.reaches or ()] or [main_outlet(setup)]
    setup = with_units(setup, units)
    measures = Measures(table.measures, days, np.diff(edges) / DAY)
    return Ensemble(setup, list(units), edges, measures, reaches)


def _chosen(
    setup: Setup, table: Sensitivity, notes: list[str], faults: Faults
) -> dict[str, Range | None]:
    if table.parameters is None:
        names = [
            name
            for name, source in setup.system.inputs.items()
            if name in setup.values
            and isinstance(source.declared, Parameter)
            and not source.declared.bookkeeping
        ]
        if zeros := [name for name in names if not setup.values[name].any()]:
            more = f" and {len(zeros) - _MOST_NAMED} more" * (len(zeros) > _MOST_NAMED)
            notes.append(f"Left out, since they are 0: {', '.join(zeros[:_MOST_NAMED])}{more}.")
        if len(zeros) == len(names):
            faults.add("sensitivity: the model has no parameter to change")
        return {name: None for name in names if name not in zeros}
    chosen = {}
    for key, given in table.parameters.items():
        with faults.at(f"sensitivity.parameters.{key}"):
            name = variable_parameter(key, setup)
            if not setup.values[name].any() and not (given and table.method in DESIGNS):
                raise InputError(
                    "it is 0, which no share changes. Use a range, and morris or sobol"
                )
            chosen[name] = given
    return chosen


def _around(name: str, setup: Setup, change: float) -> Range:
    """Factors on both sides of the config's value, or on the one side that its limits allow."""
    source, own = setup.system.inputs[name], setup.values[name]
    bounds = [
        1.0 if parameters.broken_rules(source, {name: own * factor}) else factor
        for factor in (1 - abs(change), 1 + abs(change))
    ]
    return Range(bounds=(bounds[0], bounds[1]), log=False, factor=True)


def _one_at_a_time(
    run: Run, setup: Setup, names: list[str], change: float, notes: list[str]
) -> xr.Dataset:
    def draw(members: range) -> Rows:  # Member 0 is the config as it is.
        factors = 1 + change * (np.array(members)[:, None] == np.arange(1, len(names) + 1))
        return {name: setup.values[name] * factors[:, [i]] for i, name in enumerate(names)}

    outcome = run(len(names) + 1, draw)
    if outcome.failed[0]:
        raise RunError(outcome.reasons[0])
    notes += [f"With {names[i - 1]} changed: {reason}" for i, reason in outcome.reasons.items()]
    baseline, changed = outcome.table["measures"][0], outcome.table["measures"][1:]
    share = np.moveaxis((changed - baseline) / np.where(baseline == 0, np.nan, baseline), 0, -1)
    variables = {
        "baseline": numbers(_AXES[:3], baseline, "The measure with no parameter changed"),
        "percent_change": numbers(_AXES, 100 * share, "Change in the measure", "percent"),
        "relative_sensitivity": numbers(
            _AXES, share / change, "Relative change in the measure over that in the parameter", "1"
        ),
    }
    return xr.Dataset(variables, attrs={"ranked_by": "percent_change", "change": change})


def _over_ranges(run: Run, space: Space, table: Sensitivity, notes: list[str]) -> xr.Dataset:
    design = DESIGNS[table.method](len(space), table.samples, table.seed)
    points = design.points.reshape(-1, len(space))
    outcome = run(len(points), lambda members: space.parameters(points[members]))
    outcome.raise_if_all_failed()
    notes += [*space.notes, *outcome.notes]
    if lost := int(outcome.failed.reshape(design.samples, -1).any(axis=1).sum()):
        notes.append(
            f"{lost:,} of {design.samples:,} samples hold a failed member and were left out. "
            "The indices speak only of the parameters' values at which the model runs."
        )
    measures: Array = outcome.table["measures"]
    indices = {name: np.empty((*measures.shape[1:], len(space))) for name in design.indices}
    for where in np.ndindex(measures.shape[1:]):
        for name, values in design.analyse(measures[:, *where]).items():
            indices[name][where] = values
    variables = {
        name: numbers(_AXES, values, design.indices[name][1], design.units)
        for name, values in indices.items()
    }
    variables |= {
        "lower": numbers("parameter", [side.low for side in space.sides], "Lower bound"),
        "upper": numbers("parameter", [side.high for side in space.sides], "Upper bound"),
        "parameter_units": texts("parameter", [side.units for side in space.sides], "Their unit"),
    }
    return xr.Dataset(variables, attrs={"ranked_by": next(iter(design.indices))})
