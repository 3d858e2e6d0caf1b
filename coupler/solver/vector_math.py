"""exp, log and the circular functions in plain arithmetic, since a call to libm splits a vector.

`as_exponent`, `exponent` and `mantissa` are the only operations here that touch a float's bits.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, reduce

from numpy.polynomial.chebyshev import cheb2poly

from thalweg.coupler import graph
from thalweg.coupler.graph import ZERO, Node, apply, larger, select, smaller

# Each constant is split so that a whole number times its first part is exact.
_LN2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)
_PI = (3.14159265346825122833, 1.21542010130123844986e-10)
# Adding this pushes a float's fraction off its end.
_ROUNDER = 1.5 * 2.0**52


def nearest_whole(x: Node) -> Node:
    return (x + _ROUNDER) - _ROUNDER


def _polynomial(x: Node, coefficients: Sequence[float]) -> Node:
    """Horner's scheme, for the even and the odd terms apart, so the two can run side by side."""
    square = x * x
    even, odd = (
        reduce(lambda total, term: term + total * square, reversed(terms), ZERO)
        for terms in (coefficients[::2], coefficients[1::2])
    )
    return even + odd * x


@cache
def _series(term: Callable[[int], Fraction], reach: str, terms: int) -> list[float]:
    """A Taylor series, its last terms traded for Chebyshev polynomials on ±reach (Lanczos).

    Fractions keep it exact, so that every machine gets the same coefficients.
    """
    series, edge = [term(k) for k in range(2 * terms)], Fraction(reach)
    while len(series) > terms:
        degree = len(series) - 1
        chebyshev = [int(c) for c in cheb2poly([0] * degree + [1])]
        weight = series[degree] * edge**degree / chebyshev[degree]
        series = [series[k] - weight * chebyshev[k] / edge**k for k in range(degree)]
    return [float(coefficient) for coefficient in series]


def _exp_term(k: int) -> Fraction:
    """Of 2 (exp(r) - 1) / r."""
    return Fraction(2, math.factorial(k + 1))


def _log_term(k: int) -> Fraction:
    """Of log((1 + z) / (1 - z)) / z."""
    return Fraction((2, 0)[k % 2], k + 1)


def _sine_term(k: int) -> Fraction:
    """Of sin(r) / r."""
    return Fraction((1, 0, -1, 0)[k % 4], math.factorial(k + 1))


def _arctan_term(k: int) -> Fraction:
    """Of arctan(z) / z."""
    return Fraction((1, 0, -1, 0)[k % 4], k + 1)


def _exp(x: Node) -> Node:
    """A result below 1e-307 is zero. That also spares the processor its slow subnormal numbers."""
    x = smaller(710.0, larger(-708.3, x))
    # Half of 2**n, because 2**n itself is out of range at the top.
    shifted = x * (1 / math.log(2)) + (_ROUNDER + 1022)
    n = shifted - (_ROUNDER + 1022)
    rest = (x - n * _LN2[0]) - n * _LN2[1]
    return (2.0 + rest * _polynomial(rest, _series(_exp_term, "0.347", 10))) * apply(
        "as_exponent", shifted
    )


def _log(x: Node) -> Node:
    subnormal = x < 2.0**-1022
    scaled = select(subnormal, x * 2.0**54, x)
    n = apply("exponent", scaled) - select(subnormal, 54.0, 0.0)
    mantissa = apply("mantissa", scaled)  # within a factor of sqrt(2) of 1
    z = (mantissa - 1.0) / (mantissa + 1.0)
    result = n * math.log(2) + z * _polynomial(z * z, _series(_log_term, "0.172", 14)[::2])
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
    series = rest * _polynomial(rest * rest, _series(_sine_term, "11/7", 16)[::2])
    odd = abs(whole - 2.0 * nearest_whole(0.5 * whole))
    return series * (1.0 - 2.0 * odd)


def _sin(x: Node) -> Node:
    n = nearest_whole(x * (1 / math.pi))
    return _sine_about(x, n, n)


def _cos(x: Node) -> Node:
    n = nearest_whole(x * (1 / math.pi) + 0.5)
    return _sine_about(x, n - 0.5, n)


def _arctan(x: Node) -> Node:
    """Measured from the nearest of 0, 45 and 90 degrees."""
    size = abs(x)
    low, high = size < math.sqrt(2) - 1, size > math.sqrt(2) + 1
    above = select(low, size, select(high, -1.0, size - 1.0))
    z = above / select(low, 1.0, select(high, size, size + 1.0))
    angle = select(low, 0.0, select(high, math.pi / 2, math.pi / 4))
    angle += z * _polynomial(z * z, _series(_arctan_term, "0.415", 22)[::2])
    return select(x < 0.0, -angle, angle)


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
