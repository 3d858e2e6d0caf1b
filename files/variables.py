"""What every kind of file is read into: variables, which yield a series or one per station."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg.files.dates import Stamps
from thalweg.files.errors import InputError

BLOCK = 2**20  # Values read at a time. A record no larger than this is kept in memory.

Values = NDArray[np.float64]
Rows = NDArray[np.int64]


@dataclass
class Series:
    """One quantity at one place, in the file's own unit, with NaN where a value is missing."""

    name: str
    stamps: Stamps
    values: Values
    units: str | None = None
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # Cells that the user has to rule on.
    spread: Values | None = None  # Each value's standard deviation.


@dataclass
class Panel:
    """One quantity at several places on one time axis. `read(rows)` is (places, rows)."""

    stamps: Stamps
    read: Callable[[Rows], Values]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, stamps: Stamps, values: Values, notes: list[str]) -> "Panel":
        return cls(stamps, partial(np.take, values, axis=1), notes)


@dataclass(kw_only=True, eq=False)
class Variable(ABC):
    """A quantity that a file holds, not yet read."""

    name: str
    file: str
    stamps: Stamps  # Of all rows, whatever their station.
    units: str | None = None
    implied_units: str | None = None  # Only suggested by the name, so the config may overrule it.
    description: str = ""
    aliases: Sequence[str] = ()
    stations: Sequence[str] = ()
    listed: bool = True  # Flags and row numbers are read only when asked for by name.
    pooled: bool = False  # Samples of one kind, which make sense across stations too.
    superseded_by: "Variable | None" = None

    @abstractmethod
    def series(self, station: str | None = None) -> Series:
        """The rows of one station, or all rows, in the order of the file."""

    def holds(self, station: str | None) -> bool:
        return station is None or station in self.stations

    def beside(self, other: "Variable") -> "Variable | None":
        """This variable on the very rows of another, if the two share them."""
        return self if (self.file, self.stations) == (other.file, other.stations) else None

    def panel(self, stations: Sequence[str]) -> Panel | None:
        """The stations on a shared time axis and unread, if the file allows that."""
        return None


def station_key(label: object) -> str:
    """An id without what programs add or drop: a prefix, leading zeros, a decimal point."""
    text = str(label).strip().casefold()
    number = re.fullmatch(r"(?:wb|usgs|reach|seg|comid|x|q)?[-_ ]?(\d+)(?:\.0*)?", text)
    return (number[1].lstrip("0") or "0") if number else text


def match_stations(wanted: Sequence[object], stations: Sequence[str]) -> list[str | None]:
    """For each wanted id, the station with that id as written or, failing that, in effect."""
    exact = set(stations)
    if all(str(label) in exact for label in wanted):
        return [str(label) for label in wanted]
    loose: dict[str, str | None] = {}
    for station in exact:
        loose[station_key(station)] = None if station_key(station) in loose else station
    return [
        str(label) if str(label) in exact else loose.get(station_key(label)) for label in wanted
    ]


def join_stamps(parts: Sequence[Stamps]) -> Stamps:
    if len({(part.dated, part.offsets is None) for part in parts}) > 1:
        raise InputError(
            "Some of the files give a time zone or dates and others do not. Set `time_zone`."
        )
    offsets = [part.offsets for part in parts if part.offsets is not None]
    return replace(
        parts[0],
        times=np.concatenate([part.times for part in parts]),
        offsets=np.concatenate(offsets) if offsets else None,
        standard=min(part.standard for part in parts),
    )


def usual_step(seconds: NDArray[Any]) -> float | None:
    """The commonest interval between sorted times, or the median if none is common."""
    steps = np.diff(seconds)
    steps = np.sort(steps[steps > 0])
    if not len(steps):
        return None
    sizes, counts = np.unique(steps, return_counts=True)
    return float(
        sizes[counts.argmax()] if counts.max() > len(steps) / 3 else steps[len(steps) // 2]
    )


def is_daily(stamps: Stamps) -> bool:
    """Whether rows stand for whole days: they bear no time, or come each day at noon."""
    seconds = stamps.times.astype(np.int64)
    if not stamps.dated or not len(seconds) or np.ptp(seconds % 86400):
        return False
    time_of_day = seconds[0] % 86400
    if time_of_day == 0:
        return stamps.offsets is None or len(seconds) > 1
    return time_of_day == 43200 and usual_step(np.sort(seconds)) == 86400
