"""A record's times on the run's clock, repeated if the run is longer."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from thalweg.files.clock import DAY, Clock
from thalweg.files.dates import Stamps, from_parts
from thalweg.files.errors import InputError
from thalweg.files.variables import Rows, Values, is_daily

MAX_NODES = 50_000_000


def run_seconds(stamps: Stamps, clock: Clock, label: str) -> Values:
    """Seconds since the run's start; NaN on a leap day that the run's calendar lacks."""
    if not stamps.dated:
        return stamps.instants.astype(float)
    if clock.calendar == "360_day":
        raise InputError(
            f"{label} has dates, which a 360_day calendar cannot follow. Set time.calendar = "
            '"standard", or time the record by a column `day` that counts from the run\'s start.'
        )
    local = stamps.times
    if is_daily(stamps):
        local = local.astype("datetime64[D]").astype("datetime64[s]")
    elif stamps.offsets is not None:
        if clock.utc_offset is None:
            raise InputError(
                f"{label} has times in a zone ({stamps.label(0)}), but the run's clock has none. "
                'Set time.zone, for instance to "UTC-6".'
            )
        local = (stamps.instants + int(clock.utc_offset.total_seconds())).astype("datetime64[s]")
    start = np.datetime64(clock.start.replace(tzinfo=None), "s")
    if clock.calendar == "standard":
        return (local - start).astype(float)
    return _without_leap_days(local) - _without_leap_days(np.array([start]))


def _split(times: NDArray[np.datetime64]) -> tuple[Rows, Rows, Rows, Rows]:
    """Year, month, day and second of the day."""
    months, days = times.astype("datetime64[M]"), times.astype("datetime64[D]")
    count = months.astype(np.int64)
    return (
        count // 12 + 1970,
        count % 12 + 1,
        (days - months).astype(np.int64) + 1,
        (times - days).astype(np.int64),
    )


def _without_leap_days(times: NDArray[np.datetime64]) -> Values:
    year, month, day, second = _split(times)
    in_common_year = from_parts(1970, month, day)
    seconds = in_common_year.astype(np.int64) + (year - 1970) * 365 * DAY + second
    return np.where(np.isnat(in_common_year), np.nan, seconds)


@dataclass
class Timeline:
    """Which row of a record applies at which time of the run.

    It repeats with a `period` in seconds or, so that leap years do not shift the seasons, in
    `years` of the standard calendar, which only extend the record and never displace it.
    """

    times: Values
    clock: Clock
    period: float | None = None
    years: int = 0
    _cycles: dict[int, tuple[Values, Rows]] = field(default_factory=dict)

    def nodes(self, start: float, stop: float) -> tuple[Values, Rows]:
        """The times and rows from the last at or before `start` to the first after `stop`."""
        if self.period is None:
            times, rows = self.times, None
        else:
            first, last = (math.floor((t - self.times[0]) / self.period) for t in (start, stop))
            # A repeat by years may begin inside the record's own, longer, span.
            cycles = range(first - 1 - bool(self.years), last + 2 + bool(self.years))
            if len(cycles) * len(self.times) > MAX_NODES and len(cycles) > 7:
                raise InputError(
                    f"The repeated record has more than {MAX_NODES:,} values in one stretch."
                )
            times, rows = self._repeated(cycles, start, stop)
        low = max(int(np.searchsorted(times, start, "right")) - 1, 0)
        high = min(int(np.searchsorted(times, stop, "right")) + 1, len(times))
        return times[low:high], np.arange(low, high) if rows is None else rows[low:high]

    def _repeated(self, cycles: range, start: float, stop: float) -> tuple[Values, Rows]:
        assert self.period is not None
        if not self.years:
            rows = np.flatnonzero(self.times < self.times[0] + self.period)
            times = np.array(cycles)[:, None] * self.period + self.times[rows]
            return times.ravel(), np.tile(rows, len(cycles))
        needed = {k: self._cycles.get(k) or self._shifted(k * self.years) for k in cycles}
        self._cycles = needed
        parts = []
        for times, rows in needed.values():
            low, high = np.searchsorted(times, (start, stop), "right")
            parts.append((times[max(low - 1, 0) : high + 1], rows[max(low - 1, 0) : high + 1]))
        return np.concatenate([t for t, _ in parts]), np.concatenate([r for _, r in parts])

    def _shifted(self, years: int) -> tuple[Values, Rows]:
        """The record's whole years, moved to the same dates some years on."""
        if years == 0:
            return self.times, np.arange(len(self.times))
        start = np.datetime64(self.clock.start.replace(tzinfo=None), "s")
        year, month, day, second = _split(start + self.times.astype(np.int64))
        place = ((year * 12 + month) * 31 + day) * 86400 + second
        inside = place < place[0] + self.years * 12 * 31 * 86400
        # The Gregorian calendar repeats every 400 years, which keeps any run within range.
        eras, years = divmod(years, 400)
        dates = from_parts(year + years, month, day)
        times = (dates - start).astype(np.int64) + second + eras * 146097 * DAY
        inside &= ~np.isnat(dates) & ((times > self.times[-1]) | (times < self.times[0]))
        return times[inside], np.flatnonzero(inside)
