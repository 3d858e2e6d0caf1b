"""What the result files of all studies have in common."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from thalweg.coupler import outputs
from thalweg.coupler.setup import Setup
from thalweg.coupler.timing import Array
from thalweg.files.errors import InputError, RunError
from thalweg.files.saving import replacing
from thalweg.results import provenance
from thalweg.results.layout import Layout
from thalweg.results.reading import decoded
from thalweg.studies.batches import Ensemble
from thalweg.studies.ensemble import Runner
from thalweg.studies.summaries import Summary

#: The quantiles of a band: the median, the middle half, and the middle 90 % and 95 %.
QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
#: Each takes 3 kB to summarise.
MAX_BAND_VALUES = 1_000_000


def as_configured(setup: Setup) -> Ensemble:
    """An ensemble that records what `[output]` asks for."""
    chosen = dict.fromkeys(setup.output.reaches or ())
    reaches = [setup.network.position(reach) for reach in chosen] or None
    times = outputs.record_times(setup.output, setup.clock)
    return Ensemble(setup, [one.name for one in setup.outputs], times, reaches=reaches)


def series(ensemble: Ensemble, values: Mapping[str, Array]) -> xr.Dataset:
    """One value of each variable by time and reach, laid out as a run's results are."""
    setup = replace(ensemble.setup, outputs=ensemble.recorded)
    records = np.stack([values[one.name] for one in ensemble.recorded])
    return Layout(setup).dataset(ensemble.times, records)


def require_room_for_bands(ensemble: Ensemble) -> None:
    if ensemble.member_values > MAX_BAND_VALUES:
        raise InputError(
            f"bands can be kept for {MAX_BAND_VALUES:,} values, but variables, times and reaches "
            f"multiply to {ensemble.member_values:,}. Choose fewer under [output]."
        )


def add_bands(dataset: xr.Dataset, name: str, summary: Summary) -> None:
    """Beside a variable on (time, reach), its quantiles and deviation among the members."""
    about = {"long_name": "Share of the members that lie below", "units": "1"}
    dataset.coords["quantile"] = ("quantile", list(QUANTILES), about)
    bands = summary.quantiles(QUANTILES).swapaxes(0, 1)
    dataset[f"{name}_quantiles"] = derived(dataset[name], "quantiles", bands, "quantile")
    dataset[f"{name}_deviation"] = derived(dataset[name], "standard deviation", summary.deviation)


def derived(parent: xr.DataArray, meaning: str, values: Array, *axes: str) -> xr.Variable:
    """A variable in the unit of another, on time, these axes and reach."""
    about = {
        "long_name": f"{parent.attrs['long_name']}: {meaning}",
        "units": parent.attrs["units"],
        "derived_from": str(parent.name),
    }
    return xr.Variable(("time", *axes, "reach"), values, about)


def finish(
    dataset: xr.Dataset, study: str, setup: Setup, runner: Runner, notes: Iterable[str]
) -> xr.Dataset:
    """Say how the results were made, and write them if the runner has an output."""
    notes = [*setup.notes, *runner.notes, *notes]
    if runner.resumed:
        notes.append(f"Resumed: {runner.resumed:,} members had been run before.")
    dataset.attrs = {"Conventions": "CF-1.11", **provenance.attributes(setup), **dataset.attrs}
    dataset.attrs.pop("featureType", None)
    dataset.attrs |= {
        "study": study,
        "members": runner.members,
        "failed_members": runner.failures,
        "notes": "\n".join(dict.fromkeys(notes)) or "none",
    }
    if (path := runner.output) is not None:
        no_fill = {name: {"_FillValue": None} for name in dataset.variables}
        try:
            with replacing(path) as draft:
                dataset.to_netcdf(draft, engine="netcdf4", encoding=no_fill)
        except RuntimeError as error:
            raise RunError(f"{path} could not be written: {error}") from error
    return decoded(dataset.variables, dataset.coords, dataset.attrs)
