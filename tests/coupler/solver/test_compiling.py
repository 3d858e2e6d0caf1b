"""Machine code against NumPy, and the cache that keeps it."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import thalweg
from thalweg import BED, DRY_MASS, Boundary, Component, Flux, Option, Pool, configs, quantity
from thalweg.coupler import graph, probing
from thalweg.coupler.solver import driver, kernel, machine_code
from thalweg.coupler.solver.algebra import Regrouper, summed
from thalweg.coupler.solver.derivatives import gradients

CELLS = 24


@pytest.mark.parametrize(
    ("example", "varying"),
    [("necker", "discharge"), ("trophic-chain", "depth"), ("oak-creek", "time_of_year")],
)
def test_rates_and_jacobian_agree_with_numpy(compiled, example, varying):
    setup, random = configs.prepare(configs.read(example)), np.random.default_rng(0)
    states = setup.system.states
    moments = [probing.conditions(setup, t) for t in random.uniform(0, setup.clock.duration, CELLS)]
    values = {node: np.array([np.ravel(one[node])[0] for one in moments]) for node in moments[0]}
    for state in states:
        size = graph.evaluate([state.size], values)[0]
        values[state.node] = size * 10 ** random.uniform(-2, 1, CELLS)

    def by_numpy(changed):
        found = graph.evaluate([state.change for state in states], values | changed)
        return np.array([np.broadcast_to(rate, CELLS) for rate in found])

    # Any input may stand for time here: how factors are grouped must not change their product.
    unknowns = [state.node for state in states]
    regroup = Regrouper(setup.system.inputs[varying].node, unknowns)
    rates = [summed(regroup.weights(state.change)) for state in states]
    slopes = gradients(rates, unknowns)
    entries = [slopes[rate].get(by, graph.ZERO) for by in unknowns for rate in rates]
    found, *columns = compiled(rates + entries, values).reshape(-1, len(states), CELLS)

    np.testing.assert_allclose(found, by_numpy({}), rtol=1e-10, atol=1e-12)
    for by, column in zip(unknowns, columns, strict=True):
        nudge = 1e-6 * values[by]
        above, below = (by_numpy({by: values[by] + sign * nudge}) for sign in (1, -1))
        rounding = 1e-14 * np.abs(found).max(axis=0) / nudge
        difference = np.abs(column - (above - below) / (2 * nudge))
        assert (difference <= 1e-5 * np.abs(column) + rounding + 1e-9).all(), by.label


def test_every_processor_gives_the_same_run(cpu, monkeypatch):
    changes = {"time.end": "1992-07-01", "parameters.slope": {"by_member": [0.004, 0.006, 0.008]}}
    there, fuses = thalweg.run("necker", set=changes), machine_code.target().has("fma")
    monkeypatch.delenv("THALWEG_CPU")
    here = thalweg.run("necker", set=changes)
    # Only where products are not fused with their sums is the rounding another.
    np.testing.assert_allclose(there.periphyton, here.periphyton, rtol=0 if fuses else 1e-3)
    assert there.attrs["budget_residual"] < 1e-9


def test_a_processor_that_is_unknown_or_out_of_reach_is_refused(monkeypatch):
    monkeypatch.setenv("THALWEG_CPU", "avx-2")
    with pytest.raises(thalweg.InputError, match=r"THALWEG_CPU.*Did you mean 'avx2'"):
        left_after_a_day(0.1)
    monkeypatch.setenv("THALWEG_CPU", "avx2")
    older = machine_code.Target("x86_64-unknown", "sandybridge", "+avx,-avx2,-fma")
    monkeypatch.setattr(machine_code, "_host", lambda: older)
    with pytest.raises(thalweg.InputError, match="this processor cannot run 'avx2'"):
        left_after_a_day(0.1)


def test_what_is_saved_does_not_change_a_run():
    lean = {"variables": ["states"], "diagnostics": False}
    full, few = (
        thalweg.run("necker", set={"time.end": "1992-07-01", "output": output})
        for output in ({}, lean)
    )
    assert len(few) < len(full)
    for name in few:
        np.testing.assert_array_equal(few[name], full[name], err_msg=name)


def test_a_lone_reach_on_narrow_vectors_equals_its_twin_in_an_ensemble():
    def periphyton(slopes):
        changes = {"time.end": "1992-07-01", "parameters.slope": {"by_member": slopes}}
        return thalweg.run("necker", set=changes).periphyton.values[:, 0].ravel()

    np.testing.assert_array_equal(periphyton([0.004]), periphyton([0.004, 0.006, 0.008]))


def test_a_series_may_touch_a_limit_that_a_constant_must_stay_above():
    class Inverse(Component):
        stock = Pool("g", substance=DRY_MASS, lives=BED, initial=0)
        half = thalweg.Parameter(1, "g", "Half-saturation", above=0)
        inverse = thalweg.Field("g^-1", "Zero where there is nothing to divide by", saved=True)

        def equations(self):
            self.inverse = thalweg.ratio(1, self.stock + self.half)

    series = pd.Series([2.0, 0, 0, 4], pd.date_range("2000-01-01", periods=4))
    time = {"start": "2000-01-01", "duration": 3}
    run = thalweg.run({"model": Inverse, "time": time, "forcing": {"half": {"data": series}}})
    assert run.inverse.values.ravel().tolist() == [0.5, 0, 0, 0.25]


class Decay(Component):
    rate = Option(0.1, "Written into the equation, per day")
    stock = Pool("g", substance=DRY_MASS, lives=BED, initial=1)

    def equations(self):
        yield Flux("decay", self.stock, Boundary("away"), quantity(self.rate, "d^-1") * self.stock)


def left_after_a_day(rate, **solver):
    kernel.compile_kernel.cache_clear()
    config = {"model": Decay, "time": {"start": "2000-01-01", "duration": 1}, "solver": solver}
    return thalweg.run(config, set={"parameters.rate": rate}).stock[-1].item()


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rosenbrock", 3), ("runge-kutta", 5)])
def test_each_method_has_its_order(method, order):
    errors = [
        abs(left_after_a_day(2.0, method=method, step=step, relative_tolerance=0.1) - np.exp(-2))
        for step in (1 / 40, 1 / 80)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


def test_a_thousand_cells_take_wider_vectors_and_keep_their_own_results():
    initial = np.linspace(1, 2, 1003)
    config = {"model": Decay, "time": {"start": "2000-01-01", "duration": 3}}
    changes = {"solver.method": "euler", "parameters.initial_stock": {"by_member": initial}}
    np.testing.assert_allclose(thalweg.run(config, set=changes).stock[-1, :, 0], initial * 0.9**3)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("THALWEG_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_changed_equation_gets_a_kernel_of_its_own(cache):
    for rate in (0.1, 0.1 + 1e-12, 0.2, 0.1):
        assert left_after_a_day(rate) == pytest.approx(np.exp(-rate), rel=1e-3)
    assert len(list(cache.glob("*.kernel"))) == 3


def test_a_cached_kernel_is_used(cache, monkeypatch):
    first = left_after_a_day(0.1)
    monkeypatch.delattr(kernel, "assemble")
    assert left_after_a_day(0.1) == first


def test_a_damaged_kernel_is_compiled_again(cache):
    first = left_after_a_day(0.1)
    (file,) = cache.glob("*.kernel")
    whole = file.read_bytes()
    file.write_bytes(whole[:-100] + bytes(100))
    assert left_after_a_day(0.1) == first
    assert file.read_bytes() == whole


def test_a_run_needs_no_cache(cache):
    cache.write_text("a file where the folder should be")
    assert left_after_a_day(0.1) == pytest.approx(np.exp(-0.1), rel=1e-3)


@pytest.mark.slow
def test_processes_share_a_cache(cache):
    script = "import thalweg; print(thalweg.run('trophic-chain').periphyton[-1].item())"
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", script],
            env=os.environ | {"PYTHONHASHSEED": str(seed)},
            stdout=subprocess.PIPE,
        )
        for seed in range(3)
    ]
    assert len({float(run.communicate(timeout=300)[0]) for run in runs}) == 1
    assert len(list(cache.glob("*.kernel"))) == 1


@pytest.mark.parametrize("usable", [True, False])
def test_the_driver_is_cached_in_the_cache_folder_or_nowhere(cache, usable, monkeypatch):
    monkeypatch.setattr(driver.numba.config, "CACHE_DIR", "")
    if not usable:
        cache.touch()
    place = driver._compiled(driver.drive.py_func).stats.cache_path
    assert place.startswith(str(cache)) if usable else place is None
