"""The `[time]`, `[solver]` and `[output]` tables of a config. Spans of time are held in seconds."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from numbers import Real
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, model_validator

from thalweg.files.clock import DAY, Clock
from thalweg.files.errors import InputError
from thalweg.files.units import conversion, split_quantity
from thalweg.files.zones import parse_zone

MAX_YEARS = 5000
MAX_SPIN_UP_PASSES = 10_000
MAX_STEPS = 10**9
_YEAR = 365.25 * DAY


def _seconds(value: Any) -> float:
    """A span such as "15 min"; a bare number is in days."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    advice = 'give a span of time such as "6 h" or "30 d"'
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(f"{advice}, and not {value!r:.60}")
    try:
        number, unit = split_quantity(value) if isinstance(value, str) else (float(value), "")
        # Conversion leaves rounding error, and a day must be a whole number of steps.
        return round(number * conversion(unit or "d", "s")[0], 6)
    except (InputError, OverflowError) as error:
        raise ValueError(f"{advice}. {error}") from None


def _with_years(value: Any) -> Any:
    return (
        re.sub(r"(?<![a-z_])(years?|yrs?)$", "julian_year", value) if type(value) is str else value
    )


def _moment(value: Any) -> datetime:
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    try:
        return datetime.fromisoformat(str(value) if not isinstance(value, int) else "")
    except ValueError:
        raise ValueError(f"{value!r} is not a date; write it like 2014-01-15") from None


def _moment_or_span(value: Any) -> datetime | float:
    if isinstance(value, date) or re.match(r"\d{4}-\d\d-\d\d", str(value)):
        return _moment(value)
    if not abs(seconds := _seconds(value)) <= MAX_YEARS * 366 * DAY:
        raise ValueError(f"{value!r} lies outside any run")
    return seconds


def _spelled(seconds: Any) -> Any:
    if isinstance(seconds, float):
        return f"{seconds / DAY:.0f} d" if seconds % DAY == 0 else f"{seconds:.15g} s"
    return seconds


Span = Annotated[
    float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_seconds), PlainSerializer(_spelled)
]
SpanOrYears = Annotated[Span, BeforeValidator(_with_years)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
MomentOrSpan = Annotated[
    datetime | float, BeforeValidator(_moment_or_span), PlainSerializer(_spelled)
]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class SpinUp(NamedTuple):
    """So many passes over the run's first `period` seconds come before the run itself."""

    passes: int
    period: float


NO_SPIN_UP = SpinUp(0, 0.0)


class Time(Table):
    start: Moment = Field(description="The date, or date and time, of the initial state")
    end: Moment | None = Field(None, description="When the run stops; a date means its 00:00")
    duration: Span | None = Field(
        None, description='In place of `end`: a span such as "2000 d", or whole calendar years'
    )
    calendar: Literal["standard", "noleap", "360_day"] = Field(
        "standard", description="The calendar that dates count in"
    )
    zone: str | None = Field(
        None,
        description='The clock\'s zone, such as "UTC", "-06:00" or "America/Chicago" (its standard '
        "time). Left out, it is that of the forcing, or else local solar time",
    )

    spin_up: SpanOrYears | None = Field(
        None, description='How long to run before the start, such as "3 years"; none is written'
    )
    spin_up_period: SpanOrYears | None = Field(
        None, description="The opening stretch of the run that spin-up repeats; by default a year"
    )

    @model_validator(mode="before")
    @classmethod
    def _years_to_end(cls, table: Any) -> Any:
        """A duration of "3 years" ends on the date on which it began."""
        if not isinstance(table, Mapping) or "start" not in table or table.get("end"):
            return table
        if not (years := re.fullmatch(r"(\d{1,4}) ?(years?|yrs?)", str(table.get("duration")))):
            return table
        start = _moment(table["start"])
        start -= timedelta(days=(start.month, start.day) == (2, 29))
        return {**table, "duration": None, "end": start.replace(year=start.year + int(years[1]))}

    def spin_up_plan(self, clock: Clock) -> SpinUp:
        if self.spin_up is None:
            if self.spin_up_period is not None:
                raise InputError("time.spin_up_period: give `spin_up` too")
            return NO_SPIN_UP
        year = _in_calendar(_YEAR, clock)
        period = min(year, _in_calendar(self.spin_up, clock), clock.duration)
        period = _in_calendar(self.spin_up_period, clock) if self.spin_up_period else period
        if period > clock.duration:
            raise InputError("time.spin_up_period: it cannot be longer than the run")
        # So that a leap day more or less adds no pass, whole years all count alike.
        whole = period == _in_calendar(round(period / year) * _YEAR, clock)
        span = round(period / year) * _YEAR if whole and not self.spin_up % _YEAR else period
        passes = math.ceil(self.spin_up / span - 1e-9)
        if passes > MAX_SPIN_UP_PASSES or self.spin_up > MAX_YEARS * 366 * DAY:
            raise InputError(
                f"time.spin_up: it may last at most {MAX_YEARS} years, "
                f"and {MAX_SPIN_UP_PASSES:,} times its period"
            )
        return SpinUp(passes, period)

    def utc_offset(self) -> timedelta | None:
        if self.zone is None:
            return self.start.utcoffset()
        if (zone := parse_zone(self.zone)) is None:
            raise InputError(
                f'time.zone: {self.zone!r} is unknown. Write it like "-06:00" or "Europe/Zurich".'
            )
        seconds = zone.offset if zone.region is None else zone.standard_in(self.start.year)
        return timedelta(seconds=seconds)

    def clock(self, offset: timedelta | None, open_ended: bool) -> Clock:
        if self.end is not None and self.duration is not None:
            raise InputError("time: give `end` or `duration`, and not both")
        if self.end is None and self.duration is None and not open_ended:
            raise InputError('time: give `end`, or a `duration` such as "365 d"')
        clock = Clock(on_clock(self.start, offset), math.inf, self.calendar, offset)
        try:
            clock.seconds(clock.start)
            duration = clock.seconds(on_clock(self.end, offset)) if self.end else self.duration
        except ValueError as error:
            raise InputError(
                f"time: the {self.calendar} calendar has no such day: {error}"
            ) from None
        if duration is None:
            return clock
        if duration <= 0:
            raise InputError(f"time.end: {self.end} is not after the start, {self.start}")
        if duration > MAX_YEARS * 366 * DAY:
            raise InputError(f"time: a run may last at most {MAX_YEARS} years")
        return Clock(clock.start, duration, self.calendar, offset)


def _in_calendar(span: float, clock: Clock) -> float:
    """A whole number of years ends on the date on which it began. Other spans are as given."""
    if span % _YEAR or span > MAX_YEARS * _YEAR:
        return span
    start = clock.origin - timedelta(days=clock.start.timetuple()[1:3] == (2, 29))
    return float((start.replace(year=start.year + round(span / _YEAR)) - start).total_seconds())


def on_clock(moment: datetime, offset: timedelta | None) -> datetime:
    """A date as the run's clock shows it."""
    own = moment.utcoffset()
    return moment.replace(tzinfo=None) + (
        timedelta() if own is None or offset is None else offset - own
    )


class Solver(Table):
    method: Literal["rosenbrock", "runge-kutta", "euler"] = Field(
        "rosenbrock", description="Adaptive and stiff; adaptive and explicit; or at a fixed step"
    )
    relative_tolerance: float = Field(
        1e-3, ge=1e-13, le=0.1, description="The error allowed in one step, as a share of a state"
    )
    tolerance_factor: float = Field(
        1.0, gt=0, le=1e6, description="Scales the absolute tolerance that each state declares"
    )
    step: Span | None = Field(
        None,
        description="Euler's step, by default 1 d. For the other methods the longest step, by "
        "default 3 h while the time of day acts on a rate, and otherwise unlimited",
    )
    coupling_step: Span = Field(3600.0, description="How often loads pass to the reach below")
    max_attempts: int = Field(
        200_000, ge=1, le=10**9, description="Steps that a reach may try between two stops"
    )
    threads: int | None = Field(None, ge=1, le=1024, description="By default, one for each core")

    def check_steps(self, clock: Clock) -> None:
        """Refuse steps so short that the run would never be done."""
        span = max(_YEAR, clock.duration if math.isfinite(clock.duration) else 0)
        for key, step in (("step", self.step), ("coupling_step", self.coupling_step)):
            if step and step < (shortest := span / MAX_STEPS):
                raise InputError(f"solver.{key}: for this run it must be at least {shortest:.2g} s")

    def notes_on(self, stops: Iterable[float], key: str) -> list[str]:
        """What stopping at these times, which `key` sets, does to a fixed step."""
        step = self.step or DAY
        if self.method != "euler" or all(abs(math.remainder(x, step)) < 1e-3 for x in stops):
            return []
        return [f"{key}: it cuts Euler's step of {_spelled(step)} short, which changes the results"]


class Bmi(Table):
    step: Span | None = Field(None, description="The step of `update`; by default output.interval")
    inputs: list[str] | None = Field(
        None, description="The forcing that the host sets; by default, all that no file gives"
    )
    budget: str = Field("dry_mass", description="The budget that NextGen's mass balance checks")
    names: dict[str, str] = Field({}, description="The names that a host wants for some variables")
    grid: Literal["unstructured", "points"] = Field(
        "unstructured", description="The grid type reported; pymt needs points"
    )
    dated_time: bool = Field(
        False, description='Report time in "seconds since" the start, which NextGen misreads'
    )


USUAL_BMI = Bmi.model_validate({})


class Output(Table):
    variables: list[str] = Field(
        ["default"],
        description="Names, each perhaps ending in _mean, _minimum, _maximum or _instant; and "
        "the groups default, states, fields, fluxes, forcing and budgets",
    )
    diagnostics: bool = Field(
        False, description="Also write what limits growth, and the food web's fluxes over the run"
    )
    checkpoints: bool = Field(
        True, description="Keep a file beside the results, from which a run cut short can resume"
    )
    checkpoint_interval: SpanOrYears | None = Field(
        None, description="Save at least this often in model time, besides every 5 s of computing"
    )
    units: dict[str, str] = Field({}, description="Other units for some of the variables")
    reaches: list[str] | None = Field(
        None, min_length=1, description="The ids to write; by default all"
    )
    interval: Span = Field(DAY, description="The time between records")
    times: list[MomentOrSpan] | None = Field(
        None, description="In place of `interval`: dates, or spans since the start"
    )
