"""Observations as variables of a result, on the axis `sample`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from thalweg.coupler.setup import Setup
from thalweg.files.errors import InputError
from thalweg.results.described import numbers, texts
from thalweg.results.layout import time_units
from thalweg.studies.targets import Target, read_targets


def sample_variables(setup: Setup, targets: Sequence[Target]) -> dict[str, xr.Variable]:
    sizes = [len(target.fitted) for target in targets]

    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(target.samples, field) for target in targets])

    def repeated(field: str, meaning: str) -> xr.Variable:
        return texts("sample", np.repeat([getattr(t, field) for t in targets], sizes), meaning)

    when = {"long_name": "Sample time", **time_units(setup.clock)}
    return {
        "sample_time": xr.Variable("sample", joined("start"), when),
        "sample_series": repeated("name", "Observed series"),
        "sample_variable": repeated("variable", "Its output"),
        "sample_units": repeated("units", "Its unit"),
        "sample_reach": texts("sample", setup.network.ids[joined("reach")], "Reach id"),
        "observed": numbers("sample", joined("values"), "Observed value"),
        "observed_uncertainty": numbers("sample", joined("uncertainty"), "Its standard deviation"),
    }


def for_plain_run(setup: Setup) -> tuple[dict[str, xr.Variable], list[str]]:
    """The variables, and notes. The run does not need its observations, so no fault stops it."""
    try:
        targets = read_targets(setup)
    except InputError as error:
        return {}, [f"The observations are left out. {fault}" for fault in error.faults]
    written = {output.name for output in setup.outputs}
    notes = [f"observations.{t.name}: {note}" for t in targets for note in t.samples.notes]
    for name in dict.fromkeys(t.variable for t in targets if t.variable not in written):
        notes.append(f"To see {name} beside its observations, add it to output.variables.")
    return sample_variables(setup, targets) if targets else {}, notes
