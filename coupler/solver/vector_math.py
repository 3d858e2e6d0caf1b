"""exp, log and the circular functions in plain arithmetic, since a call to libm splits a vector.

`as_exponent`, `exponent` and `mantissa` are the only operations here that touch a float's bits.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce

from numpy.polynomial.chebyshev import cheb2poly

from thalweg.coupler import graph
from thalweg.coupler.graph import Node, apply, larger, select, smaller

# Each constant is split so that a whole number times its first part is exact.
_LN2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)
_PI = (3.14159265346825122833, 1.21542010130123844986e-10)
# Adding this pushes a float's fraction off its end.
_ROUNDER = 1.5 * 2.0**52


def nearest_whole(x: Node) -> Node:
    return (x + _ROUNDER) - _ROUNDER


def _polynomial(x: Node, coefficients: Sequence[float]) -> Node:
    """Horner's scheme in x², on pairs of terms: two short chains that the processor overlaps."""
    square = x * x
    even, odd = (
        reduce(lambda total, c: total * square + c, map(graph.constant, part[::-1]))
        for part in (coefficients[::2], coefficients[1::2])
    )
    return odd * x + even


def _economised(series: Sequence[Fraction], reach: Fraction, terms: int) -> list[float]:
    """Lanczos's trade of a series' last terms for Chebyshev polynomials, on ±reach.

    Fractions keep it exact, so that every machine gets the same coefficients.
    """
    series = list(series)
    while len(series) > terms:
        degree = len(series) - 1
        chebyshev = [int(c) for c in cheb2poly([0] * degree + [1])]
        weight = series[degree] * reach**degree / chebyshev[degree]
        series = [series[k] - weight * chebyshev[k] / reach**k for k in range(degree)]
    return [float(coefficient) for coefficient in series]


# 2 (exp(r) - 1) / r;  log((1 + z) / (1 - z)) / z in z²;  and sin(r) / r in r².
_EXP_SERIES = _economised(
    [Fraction(2, math.factorial(k + 1)) for k in range(16)], Fraction(347, 1000), 10
)
_LOG_SERIES = _economised(
    [Fraction(2 * (k % 2), k) for k in range(1, 28)], Fraction(172, 1000), 14
)[::2]
_SINE_SERIES = _economised(
    [Fraction((0, 1, 0, -1)[k % 4], math.factorial(k)) for k in range(1, 26)], Fraction(11, 7), 16
)[::2]


def _exp(x: Node) -> Node:
    """A result below 1e-307 is zero. That also spares the processor its slow subnormal numbers."""
    x = smaller(710.0, larger(-708.3, x))
    # Half of 2**n, because 2**n itself is out of range at the top.
    shifted = x * (1 / math.log(2)) + (_ROUNDER + 1022)
    n = shifted - (_ROUNDER + 1022)
    rest = (x - n * _LN2[0]) - n * _LN2[1]
    return (2.0 + rest * _polynomial(rest, _EXP_SERIES)) * apply("as_exponent", shifted)


def _log(x: Node) -> Node:
    subnormal = x < 2.0**-1022
    scaled = select(subnormal, x * 2.0**54, x)
    n = apply("exponent", scaled) - select(subnormal, 54.0, 0.0)
    mantissa = apply("mantissa", scaled)  # within a factor of sqrt(2) of 1
    z = (mantissa - 1.0) / (mantissa + 1.0)
    result = n * math.log(2) + z * _polynomial(z * z, _LOG_SERIES)
    finite = select(x < math.inf, result, x)
    return select(x > 0.0, finite, select(x >= 0.0, -math.inf, math.nan))


def rough_power(x: Node, exponent: float) -> Node:
    """Within 1 %, for x from 1e-300 to 1e300 and an exponent from -1 to 1."""
    rest = apply("mantissa", x) - 1.0
    binary_log = apply("exponent", x) + rest * (1.4815 - 0.7007 * rest)
    shifted = exponent * binary_log + (_ROUNDER + 1023)
    rest = exponent * binary_log - (shifted - (_ROUNDER + 1023))
    return (1.0 + rest * (0.7036 + 0.2426 * rest)) * apply("as_exponent", shifted)


def _sine_about(x: Node, half_turns: Node, whole: Node) -> Node:
    rest = (x - half_turns * _PI[0]) - half_turns * _PI[1]
    series = rest * _polynomial(rest * rest, _SINE_SERIES)
    odd = abs(whole - 2.0 * nearest_whole(0.5 * whole))
    return series * (1.0 - 2.0 * odd)


def _sin(x: Node) -> Node:
    n = nearest_whole(x * (1 / math.pi))
    return _sine_about(x, n, n)


def _cos(x: Node) -> Node:
    n = nearest_whole(x * (1 / math.pi) + 0.5)
    return _sine_about(x, n - 0.5, n)


def _arctan(x: Node) -> Node:
    x = smaller(1e100, larger(-1e100, x))
    for _ in range(3):  # each halves the angle
        x = x / (1.0 + apply("sqrt", 1.0 + x * x))
    return x * _polynomial(x * x, [8 * (-1) ** k / (2 * k + 1) for k in range(12)])


_FORMS: dict[str, Callable[..., Node]] = {
    "exp": _exp,
    "log": _log,
    "sin": _sin,
    "cos": _cos,
    "arctan": _arctan,
    "reciprocal_or_zero": lambda x: select(abs(x) < graph.NEGLIGIBLE, 0.0, 1.0 / x),
    "where": select,
    "maximum": larger,
    "minimum": smaller,
    "not_below_zero": lambda x: larger(0.0, x),
}


def lower(roots: Iterable[Node]) -> list[Node]:
    """The roots in operations that a processor's vector unit has."""
    roots = list(roots)
    lowered: dict[Node, Node] = {}
    for node in graph.walk(roots):
        inputs = tuple([lowered[source] for source in node.inputs])
        if node.op in _FORMS:
            lowered[node] = _FORMS[node.op](*inputs)
        else:
            lowered[node] = node if inputs == node.inputs else apply(node.op, *inputs)
    return [lowered[root] for root in roots]
