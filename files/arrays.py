"""The variables of NetCDF files and of xarray and pandas objects."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg.files.dates import Stamps, count_from, from_parts, read_dates
from thalweg.files.errors import InputError
from thalweg.files.headers import implied_unit, is_time_name, key, stated_unit, without_brackets
from thalweg.files.numbers import missing_codes
from thalweg.files.units import conversion
from thalweg.files.variables import BLOCK, Panel, Rows, Series, Values, Variable
from thalweg.files.zones import Zone

MAX_DIMENSION = 50_000_000
_ID_NAME = re.compile(
    r"(reach|feature|station|site|poi|gauge|gage|seg|riv|com|)id|link|nhmseg|station(name)?"
)


@dataclass(frozen=True)
class Array:
    """A named array in a file or in memory. `read` takes a tuple of slices and indices."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    attrs: Mapping[str, Any]
    numeric: bool
    read: Callable[[Any], NDArray[Any]]


@dataclass(kw_only=True, eq=False)
class ArrayVariable(Variable):
    array: Array
    time_dim: str | None
    station_dim: str | None
    codes: Sequence[float]

    def series(self, station: str | None = None) -> Series:
        if station is None and len(self.stations) > 1:
            raise InputError(f"{self.file}: {self.name} has several stations. Set `station`.")
        at = self.stations.index(station) if station else 0
        values = self._read(np.array([at]), np.arange(len(self.stamps.times)))[0]
        return Series(self.name, self.stamps, values, self.units)

    def panel(self, stations: Sequence[str]) -> Panel:
        return Panel(
            self.stamps, partial(self._read, _positions(tuple(self.stations), tuple(stations)))
        )

    def _read(self, places: Rows, rows: Rows) -> Values:
        """The values at some places and rows, read in slabs, which NetCDF does fastest."""
        values = np.empty((len(places), len(rows)))
        low, high = int(places.min()), int(places.max()) + 1
        slabs = rows // max(1, BLOCK // (high - low))
        for slab in np.unique(slabs):
            chosen = np.flatnonzero(slabs == slab)
            first, last = int(rows[chosen].min()), int(rows[chosen].max())
            parts = {self.time_dim: slice(first, last + 1), self.station_dim: slice(low, high)}
            found = self.array.read(tuple(parts.get(dim, 0) for dim in self.array.dims))
            if [dim for dim in self.array.dims if dim in parts] == [
                self.time_dim,
                self.station_dim,
            ]:
                found = found.T
            found = found.reshape(high - low, last + 1 - first)
            values[:, chosen] = found[:, rows[chosen] - first][places - low]
        values[missing_codes(values) | np.isin(values, self.codes)] = np.nan
        return values


def is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def netcdf_variables(path: Path, codes: Sequence[float]) -> list[Variable]:
    """The variables of a NetCDF file. Their values stay on disk until they are read."""
    with _opened(path) as dataset:
        arrays = {
            name: Array(
                variable.dimensions,
                variable.shape,
                variable.__dict__,
                np.dtype(variable.dtype).kind in "fiu",
                partial(_read_netcdf, path, name),
            )
            for name, variable in dataset.variables.items()
        }
        return _variables(
            str(path), arrays, dataset.__dict__, lambda name: _plain(dataset[name][...]), codes
        )


def xarray_variables(data: Any, codes: Sequence[float]) -> list[Variable]:
    dataset = data.to_dataset(name=data.name or "data") if hasattr(data, "to_dataset") else data
    arrays = {
        str(name): Array(
            variable.dims,
            variable.shape,
            variable.attrs,
            variable.dtype.kind in "fiu" and name in dataset.data_vars,
            partial(_read_xarray, variable),
        )
        for name, variable in dataset.variables.items()
    }
    return _variables(
        "the xarray data", arrays, dataset.attrs, lambda name: arrays[name].read(...), codes
    )


def pandas_variables(frame: Any, units: str | None, codes: Sequence[float]) -> list[Variable]:
    """The columns of a frame of numbers whose index is dates, durations or days."""
    stamps = _stamps_of_index(
        frame.index.to_timestamp() if hasattr(frame.index, "to_timestamp") else frame.index
    )
    values = frame.to_numpy(dtype=float, na_value=np.nan)
    return [
        ArrayVariable(
            name=name,
            file="the pandas data",
            units=units or stated_unit(name),
            implied_units=implied_unit(name),
            aliases=[without_brackets(name)],
            array=Array(("time",), (len(column),), {}, True, column.__getitem__),
            stamps=stamps,
            time_dim="time",
            station_dim=None,
            codes=codes,
        )
        for name, column in zip(map(str, frame.columns), values.T, strict=True)
    ]


def _stamps_of_index(index: Any) -> Stamps:
    if index.hasnans:
        raise InputError("The index of the pandas data has missing times.")
    if getattr(index, "tz", None) is None:
        return _stamps(index.to_numpy(), {"units": "days"})
    times = _stamps(index.tz_localize(None).to_numpy(), {}).times
    offsets = (times - _stamps(index.tz_convert(None).to_numpy(), {}).times).astype(np.int64)
    first = index[0]
    standard = first.utcoffset().total_seconds() - (
        first.dst().total_seconds() if first.dst() else 0
    )
    return Stamps(times, offsets, int(standard))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import netCDF4

    try:
        with netCDF4.Dataset(path) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path} is not a readable NetCDF file ({error}).") from None


def _read_netcdf(path: Path, name: str, where: Any) -> NDArray[Any]:
    with _opened(path) as dataset:
        return np.ma.filled(dataset[name][where].astype(float), np.nan)


def _read_xarray(variable: Any, where: Any) -> NDArray[Any]:
    return np.asarray(variable[where].values)


def _plain(values: Any) -> NDArray[Any]:
    """A coordinate's values, with rows of single characters joined into strings."""
    values = np.ma.getdata(values)
    if values.dtype == "S1" and values.ndim > 1:
        return np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
    return values


def _variables(
    file: str,
    arrays: dict[str, Array],
    attrs: Mapping[str, Any],
    load: Callable[[str], NDArray[Any]],
    codes: Sequence[float],
) -> list[Variable]:
    for name, array in arrays.items():
        if max(array.shape, default=0) > MAX_DIMENSION:
            raise InputError(f"{file}: {name} has a dimension over the limit of {MAX_DIMENSION:,}.")
        if "sample_dimension" in array.attrs or "instance_dimension" in array.attrs:
            raise InputError(
                f"{file} holds its stations end to end, as a ragged array (see {name}). "
                "Save it on the dimensions (time, station), or as a table with a station column."
            )
    times = [
        name
        for name, array in arrays.items()
        if len(array.dims) < 2
        and (
            " since " in str(array.attrs.get("units"))
            or is_time_name(name)
            or array.attrs.get("axis") == "T"
        )
    ]
    if not times:
        raise InputError(f"{file} has no time coordinate.")
    time = min(times, key=lambda name: (name.lower() != "time", "reference" in name))
    time_attrs = dict(arrays[time].attrs)
    if reference := attrs.get("file_reference_time"):  # t-route, which counts in UTC.
        time_attrs["units"] = re.sub(
            r"^(seconds)$", rf"\1 since {reference}", time_attrs.get("units", "seconds")
        )
    try:
        stamps = _stamps(
            np.atleast_1d(load(time)),
            time_attrs
            | ({"units": "days"} if time in ("day", "days") and "units" not in time_attrs else {}),
        )
    except InputError as error:
        raise InputError(f"{file}, coordinate {time!r}: {error}") from None
    if reference and stamps.offsets is None:
        stamps = replace(stamps, zone=Zone())
    time_dim = next(iter(arrays[time].dims), None)
    bounds = {array.attrs.get("bounds") for array in arrays.values()}

    variables: list[Variable] = []
    stations: dict[str | None, Sequence[str]] = {None: ()}
    for name, array in arrays.items():
        others = [dim for dim in array.dims if dim != time_dim]
        long = [dim for dim in others if array.shape[array.dims.index(dim)] > 1]
        # A file of one instant, such as CHRTOUT, leaves time out of its variables' dimensions.
        instant = (
            len(stamps.times) == 1
            and others
            and "units" in array.attrs
            and not str(array.attrs["units"]).startswith("degrees_")
        )
        timed = time_dim in array.dims or instant
        if (
            not (array.numeric and timed and all(array.shape))
            or name in (*times, *bounds, *array.dims)
            or len(long) > 1
        ):
            continue
        dim = next(iter(long or others), None)
        if dim not in stations:
            stations[dim] = _station_ids(str(dim), arrays, load)
        if long and not stations[dim]:
            raise InputError(
                f"{file}: the dimension {dim!r} has no ids, and reaches are never matched by "
                f"position. Add a coordinate {dim!r} that holds them."
            )
        units = str(array.attrs.get("units", "")).strip() or None
        if units and (substance := array.attrs.get("substance")):
            units += f" as {substance}"
        variables.append(
            ArrayVariable(
                name=name,
                file=file,
                units=units,
                implied_units=implied_unit(name),
                description=str(array.attrs.get("long_name", "")),
                aliases=[
                    str(array.attrs.get(label, "")) for label in ("standard_name", "long_name")
                ],
                stations=stations[dim],
                array=array,
                stamps=stamps,
                time_dim=time_dim,
                station_dim=dim,
                codes=codes,
            )
        )
    if not variables:
        raise InputError(
            f"{file} has no variable over time, or over time and reach. From a grid, first select "
            'one cell, as with xarray\'s sel(lat=..., lon=..., method="nearest").'
        )
    return variables


def _stamps(values: NDArray[Any], attrs: Mapping[str, Any]) -> Stamps:
    if not len(values):
        raise InputError("there are no times.")
    units, calendar = str(attrs.get("units", "")), str(attrs.get("calendar", "standard")).lower()
    if values.dtype.kind in "Mm":
        if np.isnat(values).any():
            raise InputError("some times are missing.")
        kind = values.dtype.kind
        return Stamps((values + np.timedelta64(500, "ms")).astype(f"{kind}8[s]"))
    if values.dtype.kind in "fiu" and " since " not in units:
        if not units or not (np.abs(values) < 1e12).all():
            raise InputError('times need units such as "days since 2020-01-01", and values.')
        return Stamps(np.rint(values * conversion(units, "s")[0]).astype(np.int64).astype("m8[s]"))
    if values.dtype.kind in "fiu":
        if calendar == "proleptic_gregorian" or (
            calendar in ("standard", "gregorian")
            and not re.search(r"since (0|1[0-5]\d\d|\d{1,3})-?\d*-", units)
        ):
            return count_from(values, units)
        import cftime

        try:
            values = cftime.num2date(values, units, calendar)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{error}.") from None
    if not hasattr(values[0], "calendar"):
        cells = [value.decode() if isinstance(value, bytes) else str(value) for value in values]
        return read_dates(cells, lambda row: f"time {row + 1}")
    if values[0].calendar == "360_day":
        raise InputError(
            'dates of a 360-day calendar are not read. Give units = "days" from the run\'s start.'
        )
    year, month, day, hour, minute, second = np.array([date.timetuple()[:6] for date in values]).T
    return Stamps(from_parts(year, month, day) + (3600 * hour + 60 * minute + second))


def _station_ids(
    dim: str, arrays: dict[str, Array], load: Callable[[str], NDArray[Any]]
) -> Sequence[str]:
    along = [name for name, array in arrays.items() if array.dims[:1] == (dim,)]
    named = [name for name in along if arrays[name].attrs.get("cf_role") == "timeseries_id"]
    named += [name for name in along if _ID_NAME.fullmatch(key(name))] + [dim] * (dim in along)
    if not named:
        return ()
    ids = load(named[0])
    if "type" in along:  # t-route numbers its junctions like its reaches.
        ids = np.where(
            load("type").astype(str) == "nex", np.char.add("nex-", ids.astype(str)), ids.astype(str)
        )
    ids = ids.astype(str) if ids.dtype == object else ids
    # A run's thousands of hourly files share one list.
    digest = hashlib.sha256(ids.tobytes() + ids.dtype.str.encode()).digest()
    if digest not in _recent_ids:
        _recent_ids.clear()
        _recent_ids[digest] = tuple(
            label.strip().removesuffix(".0") for label in ids.astype(str).tolist()
        )
    return _recent_ids[digest]


_recent_ids: dict[bytes, tuple[str, ...]] = {}


@lru_cache(maxsize=2)
def _positions(stations: tuple[str, ...], wanted: tuple[str, ...]) -> Rows:
    index = {station: position for position, station in enumerate(stations)}
    if len(index) < len(stations):
        twice = next(s for position, s in enumerate(stations) if index[s] != position)
        raise InputError(f"The id {twice} occurs more than once.")
    return np.array([index[station] for station in wanted] or [0])
