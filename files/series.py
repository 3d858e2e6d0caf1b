"""The series that a source means, chosen from all that its files hold."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from thalweg.files.contents import first_variable
from thalweg.files.dates import Stamps
from thalweg.files.errors import InputError, suggest
from thalweg.files.headers import key
from thalweg.files.measures import agreed_unit, conversion_to, converts, same_unit, tidy_unit
from thalweg.files.source import Source, listed
from thalweg.files.variables import Series, Variable, is_daily, join_stamps, match_stations
from thalweg.files.zones import parse_zone

_DISCHARGE = ("streamflow", "flow", "discharge")


def utc_offset_of(source: Source, folder: str | Path) -> timedelta | None:
    """The offset from UTC of a record's standard time, if its times have a zone."""
    stamps = _first_stamps(source, folder)
    return None if stamps is None or stamps.offsets is None else timedelta(seconds=stamps.standard)


def is_dated(source: Source, folder: str | Path) -> bool:
    """Whether a record is timed by dates, and not by a count from the run's start."""
    stamps = _first_stamps(source, folder)
    return stamps is not None and stamps.dated


def _first_stamps(source: Source, folder: str | Path) -> Stamps | None:
    if source.value is not None:
        return None
    variable = first_variable(source, folder)
    return in_zone(variable.stamps, source, variable.file)


def label(variable: Variable) -> str:
    return f"{variable.file}, {variable.name!r}"


def stations_of(variables: Sequence[Variable]) -> list[str]:
    # Hourly files share one list of stations, which need be looked at only once.
    lists = {id(variable.stations): variable.stations for variable in variables}
    return list(dict.fromkeys(station for each in lists.values() for station in each))


def choose(variables: list[Variable], source: Source, units: str | None = None) -> list[Variable]:
    """The parts, from one file or several, of the one variable that a source names."""
    file = variables[0].file
    if wanted := listed(source.station):
        stations = stations_of(variables)
        matched = match_stations(wanted, stations)
        if None in matched and (stations or source.column is not None):
            lost = str(wanted[matched.index(None)])
            raise InputError(f"{file} has no station {lost!r}.{suggest(lost, stations)}")
        if not stations:  # Each station has a column.
            return choose(
                variables, source.model_copy(update={"station": None, "column": wanted[0]})
            )
        variables = [v for v in variables if not set(matched).isdisjoint(v.stations)]
    shown = [variable for variable in variables if variable.listed]
    if source.column is None:
        found = shown
        if units and len({v.name for v in found}) > 1:
            found = _of_kind(found, units) or found
    else:
        name = str(source.column).strip()
        tests: list[Callable[[Variable], bool]] = [
            lambda v: v.name == name,
            lambda v: key(v.name) == key(name),
            lambda v: v.listed and key(name) in map(key, filter(None, v.aliases)),
        ]
        found = next(filter(None, ([v for v in variables if test(v)] for test in tests)), [])
        if not found:
            names = [variable.name for variable in shown]
            raise InputError(f"{file} has no series {name!r}.{suggest(name, names)}")
    found = list({id(v.superseded_by or v): v.superseded_by or v for v in found}.values())
    # A logger's serial number, in the heading, changes when the logger does.
    if (
        len({v.file for v in found}) < len(found)
        and len(names := list(dict.fromkeys(v.name for v in found))) > 1
    ):
        raise InputError(
            f"{file} holds {len(names)} series that could be meant. Set `column` to one of: "
            f"{', '.join(map(repr, names[:30]))}."
        )
    if source.units and len({v.units for v in found}) > 1 and all(v.pooled for v in found):
        found = [v for v in found if v.units and _agrees(v.units, source.units)] or found
    return found


def _of_kind(variables: list[Variable], units: str) -> list[Variable]:
    """The variables whose unit converts to the one wanted."""
    fitting = [v for v in variables if converts(v.units or v.implied_units, units)]
    # A routing model's output has several flows, but only one is the discharge.
    return [v for v in fitting if v.name in _DISCHARGE and v.stations] or fitting


def choice_notes(variables: list[Variable], chosen: Variable, source: Source) -> list[str]:
    """A note on which series was read, if the config left that open."""
    if source.column is None and any(v.listed and v.name != chosen.name for v in variables):
        return [f"read the series {chosen.name!r} (`column` names another)"]
    return []


def _agrees(stated: str, configured: str) -> bool:
    try:
        return bool(agreed_unit(stated, configured, ""))
    except InputError:
        return False


def record_unit(variables: Sequence[Variable], source: Source) -> tuple[str | None, list[str]]:
    """The one unit of a variable's parts, and a note if that rests on, or defies, its name."""
    first = variables[0]
    units = list(dict.fromkeys(agreed_unit(v.units, source.units, label(v)) for v in variables))
    for other in units[1:]:
        if not (other and units[0] and _agrees(other, units[0])):
            raise InputError(
                f"{label(first)} comes in both {units[0]} and {other}. Select the rows or files "
                "of one unit, with `where` or `file`."
            )
    unit, implied = units[0], first.implied_units
    if first.units or not implied:
        return unit, []
    if unit is None:
        return implied, [f"unit {tidy_unit(implied)} taken from the name {first.name!r}"]
    if not _agrees(implied, unit):
        doubt = f"the name {first.name!r} suggests {tidy_unit(implied)}"
        return unit, [f"read in {unit} as configured, although {doubt}"]
    return agreed_unit(implied, unit, ""), []


def to_model_units(
    have: str | None, variable: Variable, source: Source, units: str, substance: str | None
) -> tuple[float, float]:
    """The scale and offset to the model's unit. A file needs a unit; Python's data do not."""
    if have is None and source.data is None and not same_unit(units, "1"):
        raise InputError(
            f'{label(variable)}: the file states no unit. Add it, for instance units = "{units}".'
        )
    try:
        return conversion_to(have or units, units, substance)
    except InputError as error:
        raise InputError(f"{label(variable)}: {error}") from None


def one_series(variables: Sequence[Variable], source: Source) -> Series:
    """The series of the source's station, or of the only one."""
    stations = stations_of(variables)
    chosen: Sequence[str | None] = [None]
    if len(stations) > 1:
        chosen = [
            s for s in match_stations(listed(source.station) or listed(source.reach), stations) if s
        ]
        if not chosen:
            raise InputError(
                f"{label(variables[0])} is given for {len(stations)} stations or reaches. Set "
                f"`station` to one of: {', '.join(map(repr, stations[:20]))}."
            )
    series = gather(variables, chosen, source)
    if series.faults:
        raise InputError(*series.faults)
    series.units, notes = record_unit(variables, source)
    series.notes += notes
    return series


def gather(
    variables: Sequence[Variable],
    stations: Sequence[str | None],
    source: Source,
    spreads: Sequence[Variable] = (),
) -> Series:
    """The rows of some stations in all of a variable's parts, in order of time."""

    def read(each: Sequence[Variable]) -> list[Series]:
        return [v.series(s) for v in each for s in stations if v.holds(s)]

    parts, beside = read(variables), read(spreads)
    stamps = join_stamps([in_zone(part.stamps, source, variables[0].file) for part in parts])
    values = np.concatenate([part.values for part in parts])
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    faults = [fault for part in parts + beside for fault in part.faults]
    order = np.argsort(stamps.instants, kind="stable")
    stamps, values = stamps[order], values[order]
    again = np.diff(stamps.instants) == 0
    same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    # Where all repeats agree they are overlapping downloads; if not, they may be replicates.
    if again.any() and same[again].all() and len(stations) == 1:
        keep = np.append(True, ~again)
        stamps, values, order = stamps[keep], values[keep], order[keep]
        notes.append(f"dropped {again.sum()} row(s) that repeat another")
    spread = np.concatenate([part.values for part in beside])[order] if beside else None
    return Series(parts[0].name, stamps, values, parts[0].units, notes, faults, spread)


def in_zone(stamps: Stamps, source: Source, file: str) -> Stamps:
    """Times with the zone that the file or the config gives them. Whole days have none."""
    if source.time_zone in ("local", "solar") or not stamps.dated or is_daily(stamps):
        return Stamps(stamps.times)
    zone = parse_zone(source.time_zone) if source.time_zone else stamps.zone
    if source.time_zone and zone is None:
        raise InputError(
            f"time_zone = {source.time_zone!r} is unknown. "
            'Write it like "UTC-6", "CET" or "America/Chicago".'
        )
    if zone is None:
        return stamps
    try:
        offsets, standard = zone.offsets(stamps.times)
        stated = (
            stamps.zone.offsets(stamps.times)[0]
            if stamps.zone and stamps.zone != zone
            else stamps.offsets
        )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if stated is not None and (stated != offsets).any():
        written = replace(stamps, offsets=stated).label(int((stated != offsets).argmax()))
        raise InputError(
            f"{file} states its own zone ({written}), which time_zone = {source.time_zone!r} "
            'contradicts. Leave the key out, or set it to "local" to take the times as written.'
        )
    return Stamps(stamps.times, offsets, standard)
