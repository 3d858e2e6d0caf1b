"""The variables that a source holds, whatever its format."""

import gc
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from thalweg.files import arrays, preamble
from thalweg.files.cells import Sheet, read_sheet, text_sheet
from thalweg.files.columns import table_variables
from thalweg.files.crosstabs import unfolded, upright
from thalweg.files.dates import Stamps
from thalweg.files.daylight import with_daily_radiation
from thalweg.files.errors import InputError
from thalweg.files.layout import Block, find_blocks
from thalweg.files.readings import Rules
from thalweg.files.source import Source, listed
from thalweg.files.text import MAX_BYTES, checksum, read_bytes, require_file
from thalweg.files.time_columns import read_times, side_by_side
from thalweg.files.variables import Variable

MAX_FILES = 200_000

Timed = tuple[Block, Stamps, set[int]]

_identified: ContextVar[dict[Path, tuple[bool, str]]] = ContextVar("identified")


class _File(NamedTuple):
    """A file as it is now, and all that a source says of how to find its tables and their times."""

    path: Path
    checksum: str
    sheet: str | int | None
    encoding: str | None
    time_columns: tuple[str, ...]
    date_order: str | None


@contextmanager
def files_held_still() -> Iterator[None]:
    """In here a file's checksum is taken once, however many sources name it."""
    token = _identified.set({})
    try:
        yield
    finally:
        _identified.reset(token)


def read_contents(source: Source, folder: str | Path) -> tuple[list[Variable], dict[str, str]]:
    """Every variable of a source, and the SHA-256 of each of its files."""
    if source.data is not None:
        return with_daily_radiation(_object_variables(source)), {}
    if source.file is None:
        raise InputError("A series is needed here: give `file`, and not a constant.")
    paths = source.paths(folder)
    if len(paths) > MAX_FILES:
        raise InputError(f"{len(paths):,} files are named; the limit is {MAX_FILES:,}.")
    variables: list[Variable] = []
    checksums = {}
    for path in paths:
        found, digest = _read_file(path, source)
        variables += found
        try:
            checksums[path.relative_to(folder).as_posix()] = digest
        except ValueError:  # It lies outside the folder.
            checksums[path.as_posix()] = digest
    return variables, checksums


def first_variable(source: Source, folder: str | Path) -> Variable:
    """Of a source with many files, this reads only the first."""
    if source.file is None:
        return read_contents(source, folder)[0][0]
    return _read_file(source.paths(folder)[0], source)[0][0]


def _read_file(path: Path, source: Source) -> tuple[Sequence[Variable], str]:
    known = _identified.get({})
    try:
        netcdf, digest = known[path] = known.get(path) or _identify(path)
        if netcdf:
            return with_daily_radiation(arrays.netcdf_variables(path, _codes(source))), digest
        chosen = tuple(listed(source.time_column))
        now = _File(path, digest, source.sheet, source.encoding, chosen, source.date_order)
        return _file_variables(now, Rules.of(source)), digest
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _identify(path: Path) -> tuple[bool, str]:
    """Whether a file is NetCDF, and its checksum."""
    require_file(path)
    if arrays.is_netcdf(path):
        return True, checksum(path)
    return False, _checksum(path)


def _codes(source: Source) -> list[float]:
    return [code for code in source.missing if not isinstance(code, str)]


def _checksum(path: Path) -> str:
    """Of a table, which is refused at once if it is too large to read."""
    return hashlib.sha256(read_bytes(path, MAX_BYTES)).hexdigest()


@lru_cache(maxsize=4)
def _file_variables(file: _File, rules: Rules) -> tuple[Variable, ...]:
    return tuple(with_daily_radiation(_table_variables(_tables(file), rules)))


@lru_cache(maxsize=4)
def _tables(file: _File) -> list[Timed]:
    """A file parsed once for all the columns asked of it, for as long as its checksum holds."""
    collecting = gc.isenabled()
    gc.disable()  # Rows hold no cycles, and searching millions of them for one doubles the time.
    try:
        sheet = read_sheet(file.path, file.sheet, file.encoding)
        if _checksum(file.path) != file.checksum:
            raise InputError(f"{file.path} changed while it was being read. Try again.")
        return _timed_blocks(sheet, list(file.time_columns), file.date_order)
    finally:
        if collecting:
            gc.enable()


def _timed_blocks(sheet: Sheet, time_columns: list[str], date_order: str | None) -> list[Timed]:
    blocks = find_blocks(upright(sheet))
    if not time_columns:
        blocks = [unfolded(part, date_order) for block in blocks for part in side_by_side(block)]
    return [(block, *read_times(block, time_columns, date_order)) for block in blocks]


def _table_variables(tables: list[Timed], rules: Rules) -> list[Variable]:
    stations = [preamble.stated_station(block.preamble) for block, _, _ in tables]
    several = len(set(stations)) > 1
    variables = [
        variable
        for (block, stamps, taken), station in zip(tables, stations, strict=True)
        for variable in table_variables(block, stamps, taken, rules, station if several else None)
    ]
    if not variables:
        raise InputError(f"{tables[0][0].file} has times, but no column of numbers beside them.")
    return variables


def _object_variables(source: Source) -> list[Variable]:
    data: Any = source.data
    codes = _codes(source)
    package = type(data).__module__.partition(".")[0]
    if package == "xarray" and hasattr(data, "coords"):
        return arrays.xarray_variables(data, codes)
    if package != "pandas" or not hasattr(data, "to_csv") or data.empty:
        raise InputError(
            "`data` must be a pandas Series or DataFrame, or an xarray DataArray or Dataset, "
            f"that holds values; this is a {type(data).__name__}."
        )
    frame = data if data.ndim == 2 else data.to_frame("data" if data.name is None else data.name)
    counted = frame.index.dtype.kind in "fiu" and (data.ndim == 1 or frame.index.name == "day")
    timed = counted or frame.index.dtype.kind in "Mm" or hasattr(frame.index, "to_timestamp")
    plain = all(dtype.kind in "fiu" for dtype in frame.dtypes) and not source.where
    if timed and plain and (data.ndim == 1 or frame.index.is_unique):
        return arrays.pandas_variables(frame, data.attrs.get("units"), codes)
    # Any other frame is a table like those in files, perhaps a long one.
    text = frame.to_csv(index=timed or frame.index.dtype.kind not in "iu", lineterminator="\n")
    sheet = text_sheet(text, "the pandas data")
    tables = _timed_blocks(sheet, listed(source.time_column), source.date_order)
    return _table_variables(tables, Rules.of(source))
