"""Steps end on the thresholds that forcing trips, so the loosest tolerance still times them."""

from math import acos, pi

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import thalweg
from thalweg import (
    Change,
    Component,
    Field,
    Option,
    Parameter,
    State,
    Uses,
    configs,
    cos,
    exp,
    interpolate,
    log,
    maximum,
    minimum,
    monod,
    quantity,
    ratio,
    sin,
    sqrt,
    where,
)
from thalweg.coupler.simulation import Simulation

DAYS = 4
PER_DAY = quantity(1, "d^-1")
# Each rises with its argument, from 1 to 1 + DAYS.
CURVES = {
    "line": lambda x: 3 * x - 2,
    "power": lambda x: 0.3 * x**0.528,
    "root": lambda x: sqrt(x + 1),
    "exponential": lambda x: -exp(-x),
    "logarithm": lambda x: log(2 * x),
    "reciprocal": lambda x: 1 - 1 / x,
    "bounded": lambda x: maximum(0.5, x),
}

#: By name: a rate that seems flat at midnight, and its mean over the day.
DAILY = {
    "touches its floor": (lambda t: maximum(0, 12 - 2 * cos(2 * pi * t) - 10), 2),
    "touches its cap": (lambda t: minimum(25, 20 + 5 * cos(2 * pi * t)), 20),
    "through a pole": (
        lambda t: 1 - exp(-maximum(0, ratio(1, -cos(2 * pi * t)))),
        quad(lambda t: 1 - np.exp(1 / np.cos(2 * pi * t)), 0.25, 0.75)[0],
    ),
    "behind a switch": (
        lambda t: maximum(0, where(sin(pi * t) ** 2 > 0.5, 2 - cos(2 * pi * t), 0)),
        1 + 1 / pi,
    ),
}

#: By name: a rate that is zero but in a band of x, and its integral over x.
BANDS = {
    "a number": (lambda x: 1.0 * ((x > 4) & (x < 5)), 1),
    "a factor": (lambda x: x * (x > 4) * ~(x > 5), 4.5),
    "a curve": (lambda x: where((monod(x, 2) > 0.7) & (monod(x, 2) < 0.75), 1, 0), 6 - 14 / 3),
    "a curved tent": (
        lambda x: interpolate(x / sqrt(x), [1.9, 2, 2.1], [0, 1, 0]),
        2 * 2 * 0.1,  # With v for the root, dx is 2 v dv.
    ),
    "a distance": (lambda x: maximum(0, 1 - 2 * abs(x - 4.5)), 0.5),
}


class Band(Component):
    band = Option("a number", "One of BANDS")
    level = Uses("1")
    counted = State("1", initial=0)

    def equations(self):
        yield Change(self.counted, BANDS[self.band][0](self.level) * PER_DAY)


class Timer(Component):
    """Counts the time for which a curve is above what it was at `onset`."""

    curve = Option("line", "One of CURVES")
    elapsed_time = Uses("d")
    onset = Parameter(1, "d", "When the threshold is tripped")
    counted = State("1", initial=0)

    def equations(self):
        now, then = (CURVES[self.curve](1 + t * PER_DAY) for t in (self.elapsed_time, self.onset))
        yield Change(self.counted, where(now > then, 1, 0) * PER_DAY)


class Daylength(Component):
    wave = Option("cos", "The function that the sun follows")
    time_of_day = Uses("1")
    horizon = Parameter(0, "1", "Height above which it is day")
    counted = State("1", initial=0)

    def equations(self):
        height = {"cos": cos, "sin": sin}[self.wave](2 * pi * (self.time_of_day - 0.4))
        yield Change(self.counted, where(height > self.horizon, 1, 0) * PER_DAY)


class Sunlit(Component):
    """Sums the sun's height, and with `drift` a bell around 07:12 as well."""

    drift = Option(False, "Whether something else follows the time of day")
    time_of_day = Uses("1")
    horizon = Parameter(0, "1", "Height above which it is day")
    counted = State("1", initial=0, tolerance=1e-9)

    def equations(self):
        light = maximum(0, -cos(2 * pi * self.time_of_day) - self.horizon)
        bell = exp(-(((self.time_of_day - 0.3) / 0.04) ** 2)) if self.drift else 0
        yield Change(self.counted, (light + bell) * PER_DAY)


class Daily(Component):
    shape = Option("touches its floor", "One of DAILY")
    time_of_day = Uses("1")
    counted = State("1", initial=1e4)  # so large that error control notices nothing

    def equations(self):
        yield Change(self.counted, DAILY[self.shape][0](self.time_of_day) * PER_DAY)


class Frost(Sunlit):
    air = Field("1", "Coldest at 03:00, and felt by no state")

    def equations(self):
        self.air = 10 - 8 * cos(2 * pi * (self.time_of_day - 0.125))
        yield from super().equations()


class Weekly(Component):
    elapsed_time = Uses("d")
    counted = State("1", initial=0)

    def equations(self):
        wave = sin(2 * pi / 7 * self.elapsed_time * PER_DAY)
        yield Change(self.counted, where(wave > 0.5, 1, 0) * PER_DAY)


def config(model, tolerance=0.1, **parameters):
    return {
        "model": model,
        "time": {"start": "2000-01-01", "duration": DAYS},
        "solver": {"relative_tolerance": tolerance},
        "parameters": parameters,
    }


def counted(*arguments, **parameters):
    return thalweg.run(config(*arguments, **parameters)).counted.values[-1].ravel()


@pytest.mark.parametrize("curve", CURVES)
def test_a_jump_is_timed_wherever_it_falls(curve):
    # A whole day is the end of one interval and the start of the next.
    onsets = np.array([0, 1e-7, 0.3, 1 - 1e-12, 1, 1 + 1e-12, 2.718, DAYS, DAYS + 1])
    found = counted(Timer, curve=curve, onset={"by_member": onsets})
    np.testing.assert_allclose(found, np.maximum(DAYS - onsets, 0), atol=1e-9)


@pytest.mark.parametrize("method", ["rosenbrock", "runge-kutta"])
@pytest.mark.parametrize("hours", [1, 24])
@pytest.mark.parametrize("band", BANDS)
def test_a_band_is_not_leapt_on_the_way_down_or_up(band, hours, method):
    times = pd.Timestamp("2000-01-01") + pd.to_timedelta(
        [0, hours, 2 * hours, 3 * hours, 4 * hours, 5 * hours], "h"
    )
    changes = {
        "forcing.level": {"data": pd.Series([12.0, 12, 1, 1, 12, 12], times)},
        "time.duration": f"{5 * hours} h",
        "output.interval": f"{hours} h",
        "solver.method": method,
    }
    run = thalweg.run(config(Band, 1e-3, band=band), set=changes)
    each = BANDS[band][1] / 11 * hours / 24
    np.testing.assert_allclose(run.counted.values.ravel()[[2, 4]], [each, 2 * each], rtol=1e-2)


@pytest.mark.parametrize("wave", ["cos", "sin"])
def test_every_day_is_seen_however_short_or_long(wave):
    horizons = [-1.5, -0.99999, -0.4, 0, 0.7, 0.99999, 1.5]
    expected = [DAYS * acos(np.clip(horizon, -1, 1)) / pi for horizon in horizons]
    found = counted(Daylength, wave=wave, horizon={"by_member": horizons})
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_a_polar_night_takes_long_steps_and_a_polar_day_short_ones():
    days, poles = 100, config(Sunlit, horizon={"by_member": [1.5, -1.5]})
    simulation = Simulation(configs.prepare(configs.read(poles, {"time.duration": days})))
    simulation.advance(days * 86400.0)
    night, day = simulation.steps / days
    assert night < 1.1
    assert day >= 8


def test_what_else_follows_the_time_of_day_is_not_stepped_over_at_night():
    bell = 0.04 * pi**0.5
    assert counted(Sunlit, 1e-4, drift=True, horizon=1.5) == pytest.approx(DAYS * bell, rel=1e-2)


@pytest.mark.parametrize("shape", DAILY)
def test_a_day_is_not_mistaken_for_a_night(shape):
    run = thalweg.run(config(Daily, 1e-3, shape=shape), set={"time.duration": 50})
    assert run.counted[-1].item() - 1e4 == pytest.approx(50 * DAILY[shape][1], rel=0.03)


def test_an_extreme_in_the_night_is_seen():
    run = thalweg.run(config(Frost), set={"output.variables": ["air_minimum"]})
    # Steps of 3 h come within 1.5 h of it.
    assert run.air_minimum[1:].max() <= 10 - 8 * np.cos(2 * pi / 16)


def test_a_wave_is_still_timed_after_a_thousand_years():
    days = 7 * 52_000
    run = thalweg.run(config(Weekly), set={"time.duration": days, "output.interval": days})
    assert run.counted[-1].item() == pytest.approx(days / 3, rel=1e-7)
