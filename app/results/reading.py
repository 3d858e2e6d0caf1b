"""Opens results, with dates as dates and reaches by their ids."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from thalweg.files.errors import InputError
from thalweg.results.provenance import FORMAT_VERSION


def open_results(path: str | PathLike[str]) -> xr.Dataset:
    """A result file, read lazily. `xarray.open_dataset` reads it too, without the labels."""
    if not Path(path).is_file():
        inside = ", ".join(str(one) for one in sorted(Path(path).glob("*.nc"))[:5])
        hint = f" Name a file in that folder: {inside}." * bool(inside)
        raise InputError(f"there is no result file {path}.{hint}")
    try:
        with _any_dates():
            dataset = xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)
            _settle_dates(dataset)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as NetCDF: {error}") from None
    version = dataset.attrs.get("thalweg_format_version")
    if version is None or version > FORMAT_VERSION:
        dataset.close()
        origin = "is not a result of thalweg" if version is None else "needs a newer thalweg"
        raise InputError(f"{path} {origin}")
    result = dataset.assign_coords(_labels(dataset.variables))
    result.set_close(dataset.close)
    return result


def decoded(
    variables: Mapping[Any, xr.Variable],
    coordinates: Iterable[Hashable],
    attributes: Mapping[Any, Any],
) -> xr.Dataset:
    """Results in memory, as they would be if read from a file. Some variables are `coordinates`."""
    labels = _labels(variables)
    named = {**attributes, "coordinates": " ".join(map(str, coordinates))}
    stored: Any = _Stored({**variables, **labels}, named)
    with _any_dates():
        dataset = xr.decode_cf(
            stored, concat_characters=False, mask_and_scale=False, decode_timedelta=False
        )
        _settle_dates(dataset)
    dataset.set_close(None)
    for axis in labels:
        dataset.variables[axis].encoding = {}
    return dataset


@dataclass
class _Stored(xr.backends.AbstractDataStore):
    """Lets xarray decode variables as it does a file's, without first making a dataset of them."""

    variables: Mapping[Any, xr.Variable]
    attributes: Mapping[Any, Any]

    def get_variables(self) -> Mapping[Any, xr.Variable]:
        return self.variables

    def get_attrs(self) -> Mapping[Any, Any]:
        return self.attributes


def _any_dates() -> warnings.catch_warnings:
    """Dates past 2262 become cftime objects, which is no cause for a warning."""
    return warnings.catch_warnings(action="ignore", category=xr.SerializationWarning)


def _settle_dates(dataset: xr.Dataset) -> None:
    """Decoded piece by piece, times on both sides of 2262 would come in two types."""
    for variable in dataset.variables.values():
        if variable.dtype == object and variable.encoding.get("calendar") == "proleptic_gregorian":
            variable.load()


def _labels(variables: Mapping[Any, xr.Variable]) -> dict[str, xr.Variable]:
    """CF wants a dimension's own coordinate to be numbers, so files keep text labels beside it."""
    labels = {}
    for axis in dict.fromkeys(str(axis) for one in variables.values() for axis in one.dims):
        name = "reach_id" if axis == "reach" else f"{axis}_name"
        if name in variables:
            labels[axis] = xr.Variable(axis, variables[name].values.astype(str))
    return labels
