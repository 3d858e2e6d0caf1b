"""A calibration's results as a dataset, and what a reader should be warned of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.stats import chi2, f

from thalweg.coupler.setup import Setup
from thalweg.coupler.timing import Array
from thalweg.files.errors import RunError
from thalweg.results.described import numbers, texts
from thalweg.studies import results
from thalweg.studies.batches import Ensemble, Rows, with_units
from thalweg.studies.ensemble import Outcome, Runner
from thalweg.studies.identifiability import Diagnosis
from thalweg.studies.samples import sample_variables
from thalweg.studies.scores import SCORES
from thalweg.studies.search import Found
from thalweg.studies.space import Space
from thalweg.studies.targets import TRANSFORMS, Target

FILE = "calibration.nc"
PERIODS = ("fit", "held out")
Masks = Sequence[NDArray[np.bool_]]


def recording(setup: Setup, targets: Sequence[Target]) -> Ensemble:
    """Records what `[output]` asks for, and what was observed."""
    units = setup.output.units | {target.variable: target.units for target in targets}
    ensemble = results.as_configured(with_units(setup, units))
    return replace(ensemble, variables=[*ensemble.variables, *(one.variable for one in targets)])


def raise_if_best_failed(outcome: Outcome) -> None:
    if outcome.failed[0]:
        raise RunError(f"The best fit fails after the last fitted sample. {outcome.reasons[0]}")


def best_run(runner: Runner, best: Setup, targets: Sequence[Target]) -> xr.Dataset:
    ensemble = recording(best, targets)
    outcome = runner.evaluate(ensemble, {})
    raise_if_best_failed(outcome)
    return results.series(ensemble, {name: rows[0] for name, rows in outcome.table.items()})


def parameters(space: Space, found: Found, diagnosis: Diagnosis) -> dict[str, xr.Variable]:
    sides, point = space.sides, found.points[0]
    deviation = np.sqrt(np.diag(diagnosis.covariance))
    best = space.numbers(point)
    bases = np.vstack(np.broadcast_arrays(*(side.base for side in sides)))
    return {
        "parameter_name": texts("parameter", space.names, "Parameter"),
        "other_parameter_name": texts("other_parameter", space.names, "Parameter"),
        "parameter_units": texts("parameter", [side.units for side in sides], "Its unit"),
        "best": numbers("parameter", best, "Best value"),
        "initial": numbers("parameter", [side.initial for side in sides], "Value in the config"),
        "lower": numbers("parameter", [side.low for side in sides], "Lower bound"),
        "upper": numbers("parameter", [side.high for side in sides], "Upper bound"),
        "multiplies": numbers(
            ("parameter", "network_reach"), bases, "What the value is a factor on; else 1"
        ),
        "standard_error": numbers(
            "parameter", diagnosis.standard_errors, "Linearised standard error"
        ),
        "flag": texts("parameter", diagnosis.flags, "Why the value should not be trusted"),
        "correlation": numbers(
            ("parameter", "other_parameter"),
            diagnosis.covariance / np.outer(deviation, deviation),
            "Linearised correlation of the estimates",
            "1",
        ),
        "misfit": numbers("generation", found.history, "Least misfit so far", "1"),
    }


def fit(
    setup: Setup, targets: Sequence[Target], held_out: Masks, modelled: Rows
) -> dict[str, xr.Variable]:
    """Each sample beside its modelled value, and each series' scores."""
    series = {
        "name": [target.name for target in targets],
        "variable": [target.variable for target in targets],
        "units": [target.units for target in targets],
    }
    periods = [(target.fitted, held) for target, held in zip(targets, held_out, strict=True)]
    period = np.concatenate([np.select(masks, PERIODS, "unused") for masks in periods])
    found = {
        **sample_variables(setup, targets),
        "sample_period": texts("sample", period, "Whether it was fitted"),
        "modelled": numbers("sample", np.concatenate(list(modelled.values())), "Best fit's value"),
        "period_name": texts("period", PERIODS, "Period"),
        "series_transform": texts("series", [t.transform for t in targets], "Scale of the errors"),
        "sample_count": numbers(
            ("series", "period"),
            [[np.int32(m.sum()) for m in ms] for ms in periods],
            "Samples",
            "1",
        ),
    }
    for key, labels in series.items():
        found[f"series_{key}"] = texts("series", labels, f"Observed series: its {key}")
    for name, score in SCORES.items():
        table = [
            [score(modelled[t.name][m], t.samples.values[m]) if m.any() else np.nan for m in masks]
            for t, masks in zip(targets, periods, strict=True)
        ]
        found[name] = numbers(("series", "period"), table, str(score.__doc__).rstrip("."))
    constant, share = np.transpose([_error_model(t, modelled[t.name]) for t in targets])
    found["error_deviation"] = numbers("series", constant, "A new sample's error, on its scale")
    found["error_share"] = numbers("series", share, "A new sample's error, over its value", "1")
    return found


def _error_model(target: Target, modelled: Array) -> tuple[float, float]:
    """The deviation of a new sample: a constant or a share, whichever the stated ones follow."""
    if not target.fitted.any():
        return np.nan, np.nan
    if not target.is_stated:
        return float(np.sqrt(target.variance(target.errors(modelled)))), 0.0
    samples = target.only_fitted().samples
    scale, slope, _ = TRANSFORMS[target.transform]
    stated, size = samples.uncertainty * slope(samples.values), np.abs(scale(samples.values))
    constant, share = np.sqrt(np.mean(stated**2)), stated @ size / (size @ size or 1.0)
    if np.linalg.norm(stated - share * size) < np.linalg.norm(stated - constant):
        return 0.0, float(share)
    return constant, 0.0


def warnings(targets: Sequence[Target], held_out: Masks, modelled: Rows, count: int) -> list[str]:
    notes = []
    if not any(held.any() for held in held_out):
        notes.append(
            "Nothing was held out. To test the fit, set calibration.hold_out = [from, to]."
        )
    if (samples := sum(int(target.fitted.sum()) for target in targets)) <= count:
        notes.append(f"There are too few samples ({samples}) for the parameters ({count}).")
    for target in (target for target in targets if target.fitted.any()):
        if (below := np.sum(target.samples.values < 0)) and modelled[target.name].min() >= 0:
            notes.append(
                f"{target.name}: {below} value(s) lie below 0, and the best fit never does. "
                "If they mark gaps, list them under `missing`."
            )
        errors = target.errors(modelled[target.name])
        if np.mean(errors**2) < target.variance(np.zeros(1)):
            continue  # They are the solver's own, and their pattern means nothing.
        excess = float(np.mean(errors**2))
        if target.is_stated and chi2.sf(excess * len(errors), len(errors)) < 0.001:
            notes.append(
                f"{target.name}: the errors are {np.sqrt(excess):.1f} times the stated "
                "uncertainty, so a posterior is too narrow. Without it, it is estimated."
            )
        if target.transform == "none" and _grow_with(errors, modelled[target.name][target.fitted]):
            notes.append(
                f"{target.name}: the errors grow with the value, so the largest samples rule the "
                'fit. transform = "sqrt" or "log" would even them out.'
            )
        errors = errors[np.argsort(target.samples.reach[target.fitted], kind="stable")]
        memory = errors[1:] @ errors[:-1] / (errors @ errors or 1.0)
        if memory > max(0.5, 3 / np.sqrt(len(errors))):
            notes.append(
                f"{target.name}: each error resembles the last (r = {memory:.2f}), so intervals "
                f"are too narrow. weight = {(1 - memory) / (1 + memory):.2g} would allow for that."
            )
    return notes


def _grow_with(errors: Array, values: Array) -> bool:
    """Whether the larger half of the values has much the larger errors, and not by chance."""
    if (half := len(errors) // 2) < 5:
        return False
    squares = errors[np.argsort(values)] ** 2
    return bool(squares[-half:].sum() > max(4.0, f.isf(0.001, half, half)) * squares[:half].sum())
