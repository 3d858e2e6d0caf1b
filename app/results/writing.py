"""Takes a run's records as they come: into memory, or into a NetCDF file."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from thalweg.coupler.setup import Setup
from thalweg.coupler.simulation import Simulation
from thalweg.coupler.timing import Array
from thalweg.files.errors import InputError, RunError
from thalweg.files.text import checksum
from thalweg.results.layout import Closing, Layout, bounds
from thalweg.results.reading import decoded

#: The most values that a run may return without a file: 8 GB.
MAX_IN_MEMORY = 10**9
_CHUNK_VALUES = 32_768


class WriteError(RunError):
    """A file could not be written, through no fault of the model."""

    def __init__(self, path: Path, reason: Exception) -> None:
        super().__init__(
            f"{path} could not be written: {reason}. "
            "See that its folder can be written to, and that the disk is not full."
        )


class Sink:
    """Where a run's records go. A subclass has `keep` and `finish`, and the rest if it needs."""

    def __init__(self, layout: Layout, times: Array) -> None:
        self.layout = layout
        self.times = times
        #: The records that it has.
        self.count = 0
        self.notes: list[str] = []
        self._held: tuple[Array, Array] | None = None

    def open(self) -> None:
        """Refuse now what could not be kept."""

    def restore(self, simulation: Simulation) -> None:
        """Bring a new simulation to where an earlier one stopped."""

    def append(self, times: Array, records: Array) -> None:
        """Hold these records until `flush`, which can go on while the next are solved."""
        self.flush()
        self._held = (times, records)
        self.count += len(times)

    def flush(self) -> None:
        if self._held:
            (times, records), self._held = self._held, None
            self.keep(times, self.layout.select(records))

    def keep(self, times: Array, records: Array) -> None:
        raise NotImplementedError

    def pause(self, simulation: Simulation, save: bool = False) -> None:
        """The simulation rests between two batches, and all its records have been appended."""

    def finish(self, closing: Closing, whole: bool = True) -> xr.Dataset | Path:
        """Make the result of the records that have been flushed."""
        raise NotImplementedError

    def discard(self) -> None:
        """The run failed, and cannot go on."""

    def close(self) -> None:
        """Tidy up, however the run ended."""

    def advice(self) -> str:
        """How to go on with a run that was cut short."""
        return ""


class InMemory(Sink):
    def open(self) -> None:
        if (size := self.layout.size(len(self.times))) > 8 * MAX_IN_MEMORY:
            raise InputError(
                f"these results would fill {in_bytes(size)} of memory. "
                "Write them to a file, or choose fewer variables, reaches or times under [output]."
            )
        self.records = np.empty(self.layout.shape(len(self.times)))
        self.written = 0

    def keep(self, times: Array, records: Array) -> None:
        self.records[:, self.written : self.written + len(times)] = records
        self.written += len(times)

    def finish(self, closing: Closing, whole: bool = True) -> xr.Dataset:
        times, records = self.times[: self.written], self.records[:, : self.written]
        variables, coordinates, attributes = self.layout.contents(times, records)
        everything = {**variables, **coordinates, **closing.variables}
        return decoded(everything, coordinates, attributes | closing.attributes)


class ToFile(Sink):
    """Writes beside the result's path, and takes that name only once the file is whole.

    Unless another run may be writing there too, the draft replaces any that a killed run left.
    """

    def __init__(self, layout: Layout, times: Array, path: Path, shared: bool = True) -> None:
        super().__init__(layout, times)
        self.path = path
        self.draft = path.with_name(f"{path.name}{f'.{os.getpid()}' * shared}.part")
        self.written = 0
        self._drafting = False
        self._file: Any = None

    def open(self) -> None:
        require_room(self.path, self.layout.size(len(self.times)), copies=1)

    def keep(self, times: Array, records: Array) -> None:
        with self._writing():
            if self._file is None:
                self._create(self.layout.dataset(times, records))
            elif len(times):
                rows = slice(self.written, self.written + len(times))
                self._file["time"][rows] = times
                self._file["time_bounds"][rows] = bounds(times, self.times[self.written - 1])
                for output, values in zip(self.layout.setup.outputs, records, strict=True):
                    self._file[output.name][rows] = values
        self.written += len(times)

    def finish(self, closing: Closing, whole: bool = True) -> Path:
        path = self.path if whole else partial_path(self.path)
        with self._writing():
            self._file.close()
            rest = xr.Dataset(closing.variables, attrs=closing.attributes)
            rest.to_netcdf(self.draft, "a", engine="netcdf4", encoding=_no_fill(rest))
            # A power cut must not find the name moved before the data.
            with self.draft.open("rb+") as file:
                os.fsync(file.fileno())
            self.draft.replace(path)
        self._drafting = False
        return path

    def close(self) -> None:
        with suppress(OSError, RuntimeError):
            if self._file is not None and self._file.isopen():
                self._file.close()
        if self._drafting:
            self.draft.unlink(missing_ok=True)

    def _create(self, first: xr.Dataset) -> None:
        encoding = _no_fill(first)
        for name, variable in first.variables.items():
            if variable.dims[:1] == ("time",):
                rows = max(1, min(len(self.times), _CHUNK_VALUES // variable[0].size))
                encoding[name]["chunksizes"] = (rows, *variable.shape[1:])
        self._drafting = True
        self.draft.unlink(missing_ok=True)
        first.to_netcdf(self.draft, engine="netcdf4", unlimited_dims=["time"], encoding=encoding)
        self._file = netCDF4.Dataset(self.draft, "a")
        # The default cache would keep what was written, and so grow with the run.
        for variable in self._file.variables.values():
            variable.set_var_chunk_cache(size=0)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            raise WriteError(self.path, error) from error


def output_path(output: str | os.PathLike[str], setup: Setup) -> Path:
    """Where the results go, if they can go there without harm."""
    path = Path(output).expanduser()
    path = path.resolve() if path.is_symlink() else path
    if not path.parent.is_dir():
        raise InputError(f"the output {path} needs the folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"the output {path} is {'a folder' if path.is_dir() else 'not a file'}")
    namesakes = [found for name, found in setup.checksums.items() if Path(name).name == path.name]
    if namesakes and path.exists() and checksum(path) in namesakes:
        raise InputError(f"the output {path} is one of this run's inputs. Choose another name.")
    if path.suffix.lower() in (".csv", ".xlsx", ".gpkg", ".html"):
        raise InputError(
            f"the output {path} would be NetCDF, so end its name in .nc. From that file, "
            "`thalweg export` makes tables and `thalweg report` a page."
        )
    return path


def partial_path(path: Path) -> Path:
    return path.with_suffix(f".partial{path.suffix}")


def require_room(path: Path, size: int, copies: float) -> None:
    if copies * size > (free := shutil.disk_usage(path.parent).free):
        twice = ", and as much again for their checkpoint (output.checkpoints)" * (copies > 1)
        raise InputError(
            f"the results in {path} need {in_bytes(size)}{twice}, but the disk has "
            f"{in_bytes(free)} free. Make room, or choose fewer variables, reaches or times "
            "under [output]."
        )


def in_bytes(size: float) -> str:
    scale, unit = next(
        (pair for pair in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB")) if size >= 0.9995 * pair[0]),
        (1e3, "kB"),
    )
    return f"{size / scale:.3g} {unit}"


def _no_fill(dataset: xr.Dataset) -> dict[Any, dict[str, Any]]:
    return {name: {"_FillValue": None} for name in dataset.variables}
