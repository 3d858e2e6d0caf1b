import numpy as np

from thalweg.coupler import graph
from thalweg.coupler.solver.vector_math import rough_power

X = graph.variable("x")
RANDOM = np.random.default_rng(0)
NEAR_ZERO = np.concatenate([sign * np.logspace(-300, 0, 600) for sign in (1, -1)])


def function(compiled, name, x):
    return compiled([graph.apply(name, X)], {X: np.asarray(x, dtype=float)})[0]


def test_exp_over_its_whole_range(compiled):
    x = np.concatenate([np.linspace(-707, 709.78, 20_001), RANDOM.uniform(-1, 1, 2000), NEAR_ZERO])
    np.testing.assert_allclose(function(compiled, "exp", x), np.exp(x), rtol=2e-15)


def test_exp_at_its_ends(compiled):
    x = [0, 709.79, 1e300, np.inf, -745, -1e300, -np.inf, np.nan]
    expected = [1, np.inf, np.inf, np.inf, 0, 0, 0, np.nan]
    np.testing.assert_array_equal(function(compiled, "exp", x), expected)
    x = np.linspace(-750, -707, 500)
    np.testing.assert_allclose(function(compiled, "exp", x), np.exp(x), rtol=2e-15, atol=1e-307)


def test_log_over_its_whole_range(compiled):
    limits = np.finfo(float)
    x = [np.logspace(-323, 308, 20_001), RANDOM.uniform(0.5, 2, 2000), 1 + 0.5 * NEAR_ZERO]
    x = np.concatenate([*x, [limits.max, limits.tiny, limits.smallest_subnormal]])
    np.testing.assert_allclose(function(compiled, "log", x), np.log(x), rtol=2e-15)


def test_log_at_its_ends(compiled):
    x = [1, 0, -0.0, np.inf, -1, -np.inf, np.nan]
    expected = [0, -np.inf, -np.inf, np.inf, np.nan, np.nan, np.nan]
    np.testing.assert_array_equal(function(compiled, "log", x), expected)


def test_circular_functions(compiled):
    x = np.concatenate([np.linspace(-7, 7, 2001), RANDOM.uniform(-1e6, 1e6, 2000), NEAR_ZERO])
    for name in ("sin", "cos", "arctan"):
        np.testing.assert_allclose(function(compiled, name, x), getattr(np, name)(x), atol=2e-15)


def test_arctan_over_its_whole_range(compiled):
    x = np.concatenate([NEAR_ZERO, 1 / NEAR_ZERO, RANDOM.uniform(-3, 3, 2000), [np.inf, np.nan]])
    np.testing.assert_allclose(function(compiled, "arctan", x), np.arctan(x), rtol=2e-15)


def test_a_rough_power_is_within_one_percent(compiled):
    x, exponents = np.logspace(-300, 300, 5003), [-1, -1 / 3, -1 / 5, 1]
    found = compiled([rough_power(X, exponent) for exponent in exponents], {X: x})
    np.testing.assert_allclose(found, [x**exponent for exponent in exponents], rtol=0.01)


def test_powers_of_zero(compiled):
    order = graph.variable("order")
    values = {X: np.array([0.0, 0, 0, 2]), order: np.array([0, 0.4, -1, 0.5])}
    np.testing.assert_allclose(compiled([graph.power(X, order)], values)[0], [1, 0, np.inf, 2**0.5])
