"""What drives a run: a constant or a record, for all reaches or for each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thalweg.files.clock import Clock
from thalweg.files.columns import TableVariable
from thalweg.files.contents import read_contents
from thalweg.files.errors import InputError, suggest
from thalweg.files.measures import Limits, agreed_unit, conversion_to, converts, tidy_unit
from thalweg.files.panels import Record, find_record
from thalweg.files.series import label, to_model_units
from thalweg.files.source import Source, listed
from thalweg.files.track import Track
from thalweg.files.units import split_quantity
from thalweg.files.variables import Rows, Values, Variable, match_stations, usual_step


@dataclass
class Forcing:
    """One quantity through a run, in the model's unit. Reach `i` reads column `columns[i]`."""

    columns: Rows
    absent: NDArray[np.bool_]
    interpolation: str
    constant: Values | None = None
    step: float | None = None
    notes: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    _track: Track | None = None
    _zero_column: bool = False

    @property
    def means(self) -> Values:
        """The mean of the rows that were read: one value, or else one for each reach."""
        means = self.constant if self._track is None else self._track.means
        assert means is not None
        return np.append(means, 0.0)[self.columns if self.columns.any() else [0]]

    def knots(self, t0: float, t1: float) -> Values:
        """The record's times strictly between two times of the run."""
        if self._track is None:
            return np.empty(0)
        times, _ = self._track.timeline.nodes(t0, t1)
        return times[(times > t0) & (times < t1)]

    def sample(self, edges: ArrayLike) -> tuple[Values, Values]:
        """The values just after each interval starts and before it ends: (column, interval)."""
        at = np.asarray(edges, dtype=float)
        if self._track is None:
            assert self.constant is not None
            values = np.repeat(self.constant[:, None], len(at) - 1, axis=1)
            return values, values.copy()
        times, rows = self._track.timeline.nodes(at[0], at[-1])
        left = np.maximum(np.searchsorted(times, at, "right") - 1, 0)
        if self.interpolation == "hold":
            before = np.maximum(np.searchsorted(times, at[1:], "left") - 1, 0)
            return self._read(rows[left[:-1]], rows[before])
        right = np.minimum(left + 1, len(times) - 1)
        width = times[right] - times[left]
        weight = np.maximum(at - times[left], 0) / np.where(width > 0, width, np.inf)
        start, stop = self._read(rows[left], rows[np.where(weight > 0, right, left)])
        values = start + (stop - start) * weight
        return values[:, :-1].copy(), values[:, 1:].copy()

    def _read(self, first: Rows, second: Rows) -> tuple[Values, Values]:
        """The values of two lists of rows, read in one go."""
        assert self._track is not None
        values = self._track.read(np.concatenate([first, second]))
        if self._zero_column:
            values = np.vstack([values, np.zeros(values.shape[1])])
        return values[:, : len(first)], values[:, len(first) :]


def open_forcing(
    source: Source,
    *,
    folder: str | Path,
    clock: Clock,
    units: str,
    reach_ids: Sequence[object] | NDArray[np.generic],
    substance: str | None = None,
    interpolation: str = "linear",
    minimum: float | None = None,
    maximum: float | None = None,
) -> Forcing:
    """Open a source to drive a run, and refuse it now if it would fail during the run."""
    ids = [str(reach) for reach in reach_ids]
    fed = _fed_reaches(source, ids)
    limits = Limits(units, minimum, maximum)
    forcing = Forcing(
        columns=np.zeros(len(ids), dtype=np.int64),
        absent=np.zeros(len(ids), dtype=bool),
        interpolation=source.interpolation or interpolation,
        _zero_column=len(fed) < len(ids),
    )
    if source.value is not None:
        values = _constants(source, len(fed), limits, substance)
        forcing.constant = np.append(values, 0.0) if forcing._zero_column else values
        width = len(values)
    else:
        if not math.isfinite(clock.duration):
            raise InputError(
                "A run driven by a record needs an end: set time.end or time.duration."
            )
        variables, forcing.checksums = read_contents(source, folder)
        # A table's variables are the same objects for as long as its file has the same bytes.
        tabled = all(isinstance(variable, TableVariable) for variable in variables)
        kept = source.data is None and len(fed) == 1 and tabled
        track, notes = (_kept_track if kept else _track)(
            tuple(variables), source, tuple(ids[k] for k in fed), clock, limits, substance,
            hold=forcing.interpolation == "hold",
        )  # fmt: skip
        forcing._track, forcing.step, forcing.absent[fed] = track, track.step, track.absent
        forcing.notes = list(notes)
        width = len(track.absent)
    forcing.columns[:] = width
    forcing.columns[fed] = np.arange(width)
    return forcing


def _track(
    variables: tuple[Variable, ...],
    source: Source,
    reaches: tuple[str, ...],
    clock: Clock,
    limits: Limits,
    substance: str | None,
    hold: bool,
) -> tuple[Track, list[str]]:
    """A source's record on the run's clock, and the notes on it."""
    units = limits.units
    record = _as_rate(find_record(list(variables), source, reaches, units), units)
    conversion = to_model_units(record.units, record.variable, source, units, substance)
    track = Track(record, source, clock, conversion, limits, hold)
    notes = [*record.panel.notes, *track.notes]
    if record.units and conversion != (1, 0):
        notes.append(f"converted from {tidy_unit(record.units)} to {units}")
    elif not record.units and units != "1":
        notes.append(f"no unit is given, so taken to be in {units}")
    return track, notes


_kept_track = lru_cache(maxsize=8)(_track)


def _as_rate(record: Record, units: str) -> Record:
    """Radiation given as the energy of each row's interval, as in `J/cm2`, per unit of time."""
    if not (converts(record.units, "J/m^2") and converts(units, "W/m^2")):
        return record
    per = {3600: "h", 86400: "d"}.get(round(usual_step(record.panel.stamps.instants) or 0))
    if per is None:
        raise InputError(
            f"{label(record.variable)} is in {record.units}, which is taken as a sum over each "
            "row's time only in hourly or daily records. Convert it to W/m^2."
        )
    return replace(record, units=f"{record.units}/{per}")


def _fed_reaches(source: Source, ids: list[str]) -> list[int]:
    """The positions of the reaches that a source applies to, in the order that it names them."""
    if source.reach is None:
        return list(range(len(ids)))
    wanted = listed(source.reach)
    position = {reach: index for index, reach in enumerate(ids)}
    fed = []
    for reach, found in zip(wanted, match_stations(wanted, ids), strict=True):
        if found is None:
            raise InputError(
                f"The network has no reach {reach!r}.{suggest(str(reach), ids[:2000])}"
            )
        fed.append(position[found])
    if len(set(fed)) < len(fed) or not fed:
        raise InputError("`reach` has to list one reach or more, each once.")
    return fed


def _constants(source: Source, reaches: int, limits: Limits, substance: str | None) -> Values:
    given = listed(source.value)
    if isinstance(source.value, list) and len(given) != reaches:
        raise InputError(f"The list has {len(given)} values, but there are {reaches} reaches.")
    values = np.empty(len(given))
    for index, entry in enumerate(given):
        number, unit = split_quantity(entry) if isinstance(entry, str) else (entry, "")
        if unit and source.units:
            try:
                agreed_unit(unit, source.units, "")
            except InputError:
                raise InputError(f"{entry!r} contradicts units = {source.units!r}.") from None
        scale, offset = conversion_to(unit or source.units or limits.units, limits.units, substance)
        values[index] = (number * scale + offset) * source.scale
    if (wrong := limits.outside(values)).any():
        raise InputError(limits.complaint(values[wrong][0], in_record=False))
    return np.clip(values, *limits.bounds)
