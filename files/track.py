"""A record made fit to drive a run: on its clock, in its units, checked, and without gaps."""

import math

import numpy as np
from numpy.typing import NDArray

from thalweg.files.clock import DAY, Clock
from thalweg.files.errors import Faults, InputError
from thalweg.files.gaps import SEASON_WINDOW, GapFinder, seasonal_means
from thalweg.files.measures import Limits
from thalweg.files.panels import Record
from thalweg.files.series import label
from thalweg.files.source import Source
from thalweg.files.timeline import MAX_NODES, Timeline, run_seconds
from thalweg.files.units import parse_quantity
from thalweg.files.variables import BLOCK, Rows, Values, is_daily, usual_step

YEAR_DAYS = {"standard": 365.2425, "noleap": 365, "360_day": 360}


def span_label(seconds: float) -> str:
    """A duration in the largest unit that suits it."""
    size, unit = next(
        ((s, u) for s, u in ((DAY, "d"), (3600, "h"), (60, "min")) if seconds >= s), (1, "s")
    )
    return f"{seconds / size:.4g} {unit}"


class Track:
    """`timeline` says which rows apply when, and `read` gives their values at each place."""

    def __init__(
        self,
        record: Record,
        source: Source,
        clock: Clock,
        conversion: tuple[float, float],
        limits: Limits,
        hold: bool,
    ) -> None:
        self._record, self._source, self._clock = record, source, clock
        self._conversion, self._limits = conversion, limits
        self._label = label(record.variable)
        self._width = len(record.places or [None])
        self._max_gap = _duration(source.max_gap, "max_gap")
        self.notes: list[str] = []

        self._place_on_clock()
        self._hold_across_gaps = hold and not self._regular
        self._choose_repeat()
        self._lay_out_rows()
        self._seasonal: tuple[NDArray[np.bool_], Values, Rows] | None = None
        self._memory: Values | None = None
        faults = Faults()
        with faults.at():
            self._scan()
        with faults.at():
            self._check_cover()
            self._check_gaps()
        faults.raise_if_any()
        if self._width * len(self._times) <= BLOCK:
            self._memory = self._filled(np.arange(len(self._times)))

    def read(self, rows: Rows) -> Values:
        if self._memory is not None:
            return self._memory.take(rows, axis=1)
        distinct, where = np.unique(rows, return_inverse=True)
        return self._filled(distinct).take(where, axis=1)

    def _filled(self, rows: Rows) -> Values:
        values = self._raw(rows)
        values[self.absent] = 0  # Spares the search for a gap in every row of every lake.
        self._gaps.fill(values, rows, self._times, self._hold_across_gaps, self._seasonal)
        values[self.absent] = np.nan
        return values

    def _place_on_clock(self) -> None:
        stamps, clock = self._record.panel.stamps, self._clock
        seconds = run_seconds(stamps, clock, self._label)
        self._rows = np.flatnonzero(~np.isnan(seconds))
        if len(self._rows) < len(seconds):
            self.notes.append("29 February is left out, as the calendar has none")
        if self._width == 1:  # Blank rows at either end are no part of the record.
            valid = np.flatnonzero(~np.isnan(self._record.panel.read(self._rows)[0]))
            self._rows = self._rows[valid[0] : valid[-1] + 1] if len(valid) else valid
        if not len(self._rows):
            raise InputError(f"{self._label} has no values.")
        times = seconds[self._rows]
        self.step = usual_step(times) or DAY
        time_of_day = (times + clock.start_of_day) % DAY
        self._daily = is_daily(stamps)
        if stamps.dated and self.step == DAY and time_of_day[0] and not np.ptp(time_of_day):
            times, self._daily = times - time_of_day, True
            self.notes.append("each day's one value is taken to stand for that whole day")
        steps = np.diff(times)
        even = int(np.sum(np.abs(steps - self.step) <= 0.11 * self.step))
        self._regular = (self.step <= DAY or len(times) > 5) and even >= 0.6 * len(steps)
        # Uneven days since the start are the corners of a designed curve, and leave no gaps.
        self._designed = not stamps.dated and not (self._regular and self.step <= DAY)
        self._lead = self.step if self.step < DAY else 0.0
        self._tail = self.step if self._regular else DAY * self._daily
        if 28 * DAY <= self._tail < 31 * DAY and stamps.dated:
            self._tail = 31 * DAY
        self._times = times

    def _choose_repeat(self) -> None:
        repeat, times, clock = self._source.repeat, self._times, self._clock
        self._period: float | None = None
        self._years = 0
        span = times[-1] - times[0] + (self._tail or self.step)
        if isinstance(repeat, str):
            self._period = _duration(repeat, "repeat")
            if self._period < self.step or self._period == 0:
                raise InputError(f"repeat = {repeat!r} is shorter than the record's step.")
            if self._period - span > self._max_gap and not self._designed:
                raise InputError(
                    f"{self._label} spans {span_label(span)}, too little to repeat every {repeat}."
                )
            unused = np.sum(times > times[0] + self._period)
            self.notes.append(
                f"repeated every {repeat}"
                + f", without the {unused} rows after that" * bool(unused)
            )
        elif repeat and not self._covers(times[0], times[-1]):
            year = YEAR_DAYS[clock.calendar] * DAY
            years = math.floor((span + min(max(self._max_gap, DAY), 31 * DAY)) / year)
            if not years:
                raise InputError(
                    f"{self._label} spans {span_label(span)}. To repeat it with the seasons in "
                    "step takes a year; or else give a period, such as "
                    f'repeat = "{span_label(span)}".'
                )
            self._period = years * year
            self._years = years if clock.calendar == "standard" else 0
            self.notes.append(
                f"the {years} year(s) from {self._when(times[0])} are repeated, on the same dates"
            )

    def _lay_out_rows(self) -> None:
        """Keep the rows that matter, and add a blank one for each step that the record skips."""
        times, rows, duration = self._times, self._rows, self._clock.duration
        self._span = times[0], times[-1]
        if self._width > 1 and self._period is None and not self._source.fill:
            margin = self._max_gap + 2 * self.step
            low, high = np.searchsorted(times, (-margin, duration + margin))
            near = slice(max(low - 1, 0), high + 1)
            times, rows = times[near], rows[near]
        steps = np.diff(times)
        skipped = (steps > 1.5 * self.step) & (not self._designed)
        if self._period is None:
            skipped &= (times[1:] > 0) & (times[:-1] < duration)
        counts = np.append(np.where(skipped, np.rint(steps / self.step), 1), 1).astype(np.int64)
        if counts.sum() > MAX_NODES:
            at = counts.argmax()
            raise InputError(
                f"{self._label} has no rows between {self._when(times[at])} and "
                f"{self._when(times[at + 1])}, more than {MAX_NODES:,} of its steps."
            )
        owner = np.repeat(np.arange(len(times)), counts)
        within = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        self._times = times[owner] + within * self.step
        self._rows = np.where(within == 0, rows[owner], -1)
        self.timeline = Timeline(self._times, self._clock, self._period, self._years)

    def _converted(self, rows: Rows) -> Values:
        present = self._rows[rows] >= 0
        if present.all():
            values = self._record.panel.read(self._rows[rows])
        else:
            values = np.full((self._width, len(rows)), np.nan)
            if present.any():
                values[:, present] = self._record.panel.read(self._rows[rows][present])
        scale, offset = self._conversion
        return (values * scale + offset) * self._source.scale

    def _mended(self, values: Values) -> Values:
        """Values with those out of range dealt with, as the config asks or rounding needs."""
        if self._source.out_of_range == "missing":
            values = np.where(self._limits.outside(values), np.nan, values)
        return np.clip(values, *self._limits.bounds)

    def _raw(self, rows: Rows) -> Values:
        return self._mended(self._converted(rows))

    def _blocks(self) -> list[Rows]:
        size = max(1, BLOCK // self._width)
        return np.split(np.arange(len(self._times)), range(size, len(self._times), size))

    def _scan(self) -> None:
        """One pass over the record, for its gaps and for values that cannot be right."""
        finder = GapFinder(self._width)
        wrong = []
        totals, counts = np.zeros((2, self._width))
        for rows in self._blocks():
            values = self._converted(rows)
            places, at = np.nonzero(self._limits.outside(values))
            wrong.append(
                (places[:100_000], rows[at[:100_000]], values[places[:100_000], at[:100_000]])
            )
            values = self._mended(values)
            finder.add(values)
            totals += np.nansum(values, axis=1)
            counts += np.count_nonzero(~np.isnan(values), axis=1)
        self.means = totals / np.where(counts > 0, counts, np.nan)
        gaps = self._gaps = finder.finish()
        count = len(self._times)
        self.absent = np.zeros(self._width, dtype=bool)
        self.absent[gaps.place[(gaps.start == 0) & (gaps.stop == count)]] = True

        first, last = 0, count - 1
        if self._period is None:
            first = max(int(np.searchsorted(self._times, 0, "right")) - 1, 0)
            last = min(int(np.searchsorted(self._times, self._clock.duration)), last)
        self._relevant = (gaps.stop > first) & (gaps.start <= last) & ~self.absent[gaps.place]
        places, rows, values = (np.concatenate(part) for part in zip(*wrong, strict=True))
        edges = np.append(gaps.start - 1, gaps.stop) + count * np.tile(gaps.place, 2)
        used = (rows >= first) & (rows <= last) | np.isin(
            places * count + rows, edges[np.tile(self._relevant, 2)]
        )
        used |= bool(self._source.fill)
        if used.any() and self._source.out_of_range:
            done = "clipped to it" if self._source.out_of_range == "clip" else "read as missing"
            self.notes.append(f"{used.sum()} value(s) outside the possible range were {done}")
        elif used.any():
            at = np.flatnonzero(used)[rows[used].argmin()]
            others = f" (and at {used.sum() - 1} other times)" * bool(used.sum() > 1)
            raise InputError(
                f"{self._at(places[at])}, at {self._when(self._times[rows[at]])}{others}: "
                f"{self._limits.complaint(values[at])} To go on regardless, set out_of_range = "
                '"clip" or "missing".'
            )

    def _covers(self, first: float, last: float) -> bool:
        return first - self._lead <= 0 and last + self._tail >= self._clock.duration

    def _check_cover(self) -> None:
        if self.absent.all():
            raise InputError(f"{self._label} has no values for the run's reaches and dates.")
        first, last = self._span
        duration = self._clock.duration
        if self._period is None and not self._covers(first, last):
            raise InputError(
                f"{self._label} does not cover the run: it has values from {self._when(first)} to "
                f"{self._when(last)}, and the run lasts from {self._when(0)} to "
                f"{self._when(duration)}. Change the run's dates, or set repeat = true."
            )
        if self._period is None and not self._daily and (first > 0 or last < duration):
            self.notes.append("the record's first or last value is held for up to one step")

    def _check_gaps(self) -> None:
        gaps, times, relevant = self._gaps, self._times, self._relevant
        first, last = times[gaps.start], times[gaps.stop - 1]
        following = np.append(times, times[-1] + self.step)[gaps.stop]
        length = following - first
        open_ended = np.isnan(gaps.before) | np.isnan(gaps.after)
        # A place whose values start late or end early has nothing to interpolate towards.
        uncovered = np.isnan(gaps.before) & (following > self._lead) | np.isnan(gaps.after) & (
            first < self._clock.duration
        )
        long = (length > self._max_gap) & (not self._designed) | (
            open_ended & uncovered & (self._period is None)
        )
        short = relevant & ~long & ~(open_ended & ~uncovered)
        if short.any():
            at = np.flatnonzero(short)[length[short].argmax()]
            how = "bridged" if self._hold_across_gaps else "interpolated"
            self.notes.append(
                f"{short.sum()} gap(s) {how}, the longest {span_label(length[at])} "
                f"from {self._when(first[at])}"
            )
        refused = np.flatnonzero(relevant & long)
        if len(refused) and self._source.fill:
            self._fill_seasonally(refused, long)
            total = span_label(length[refused].sum())
            self.notes.append(
                f"{len(refused)} long gap(s), {total} in all, filled from the seasonal mean, "
                f"the first from {self._when(first[refused].min())}"
            )
        elif len(refused):
            dates = "; ".join(
                f"{self._when(first[at])} to {self._when(last[at])} ({span_label(length[at])})"
                + (
                    f" in reach {self._record.places[gaps.place[at]]}"
                    if self._record.places
                    else ""
                )
                for at in refused[:5]
            )
            more = f"; and {len(refused) - 5} more gaps" * (len(refused) > 5)
            why = (
                "with no value beyond to interpolate to"
                if open_ended[refused].all()
                else f"which is longer than max_gap ({span_label(self._max_gap)})"
            )
            raise InputError(
                f"{self._label} has a gap, with no values from {dates}{more}, {why}. "
                'Raise max_gap, set fill = "seasonal", or change the run\'s dates.'
            )

    def _fill_seasonally(self, needed: Rows, long: NDArray[np.bool_]) -> None:
        year = 360 if self._clock.calendar == "360_day" else 365
        days = self._clock.calendar_days(self._times)["day_of_year"].astype(np.int64)
        days = np.minimum(days, year) - 1
        window = max(SEASON_WINDOW, 2 * math.ceil(self.step / DAY) + 1)
        # A sub-daily record keeps its daily cycle: each hour has its own seasonal mean.
        hours = 24 if self.step <= 3600 else max(1, int(DAY // self.step)) if self.step < DAY else 1
        slots = days * hours + (
            (self._times + self._clock.start_of_day) % DAY * hours // DAY
        ).astype(np.int64)
        means = seasonal_means(self._raw, self._blocks(), slots, (year, hours), min(window, year))
        gaps = self._gaps
        for at in needed:
            rows = np.arange(gaps.start[at], gaps.stop[at])
            if (empty := np.isnan(means[gaps.place[at], slots[rows]])).any():
                raise InputError(
                    f"{self._at(gaps.place[at])} has no value near "
                    f"{self._when(self._times[rows[empty][0]])} in any year, so no seasonal mean "
                    "can fill that gap. Raise max_gap to interpolate."
                )
        self._seasonal = long, means, slots

    def _at(self, place: int) -> str:
        return (
            f"{self._label}, reach {self._record.places[place]}"
            if self._record.places
            else self._label
        )

    def _when(self, seconds: float) -> str:
        if self._record.panel.stamps.dated:
            return self._clock.label(seconds)
        return f"day {seconds / DAY:g}"


def _duration(given: str | float, name: str) -> float:
    """Seconds in a duration such as "7 d". A bare number is days."""
    try:
        seconds = parse_quantity(str(given), "d") * DAY
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if seconds < 0:
        raise InputError(f"{name} cannot be negative.")
    return round(seconds, 3)
