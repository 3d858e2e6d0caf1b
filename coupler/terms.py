"""What equations are written in: values that carry their dimensions, and functions of them.

Inside an equation every magnitude is in grams, metres and days, so units need no converting
there. Angles are in radians, and a temperature counts from the zero of its declared unit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, reduce
from itertools import pairwise
from typing import Any, NoReturn

from thalweg.coupler import graph
from thalweg.coupler.dimensions import DIMENSIONLESS, Dimensions
from thalweg.coupler.graph import Node
from thalweg.files.clock import DAY
from thalweg.files.errors import InputError
from thalweg.files.units import conversion, parse_unit, registry

_SYMBOLS = {"[mass]": "g", "[substance]": "mol", "[length]": "m", "[time]": "d"}
_SYMBOLS |= {"[temperature]": "K", "[luminosity]": "cd", "[current]": "A"}


@cache
def dimensions_of(units: str) -> Dimensions:
    return Dimensions.of(parse_unit(units).dimensionality)


@cache
def size_of(units: str) -> float:
    """One of these units, in grams, metres and days."""
    unit = parse_unit(units)
    ends: list[Any] = [registry().Quantity(x, unit).to_root_units().magnitude for x in (0.0, 1.0)]
    zero, one = ends
    in_seconds = float(f"{one - zero:.12g}") if zero else one
    return float(in_seconds * DAY ** -float(dimensions_of(units)["[time]"]))


@cache
def zero_of(units: str) -> float | None:
    """In kelvins, the zero of a scale of temperature. Differences and other units have none."""
    on_scale = dimensions_of(units) == dimensions_of("K") and "delta" not in str(parse_unit(units))
    return conversion(units, "K")[1] if on_scale else None


def spell(dimensions: Dimensions) -> str:
    """Dimensions as a unit that users would recognise."""
    powers = [(symbol, dimensions[name]) for name, symbol in _SYMBOLS.items() if dimensions[name]]
    return " ".join(s if p == 1 else f"{s}^{p}" for s, p in powers) or "1"


class Term:
    """A value in an equation, for every reach and member at once."""

    __array_ufunc__ = None

    def __init__(
        self, node: Node, dimensions: Dimensions = DIMENSIONLESS, zero: float | None = None
    ) -> None:
        self.node = node
        self.dimensions = dimensions
        #: For a temperature as it was declared: the zero that it counts from, in kelvins.
        self.zero = zero

    def counted_from(self, zero: float | None) -> Term:
        """A temperature on the scale that has this zero. Any other value is as it was."""
        if zero is None or self.zero is None or zero == self.zero:
            return self
        return Term(self.node + (self.zero - zero), self.dimensions, zero)

    def in_units(self, units: str) -> Term:
        """The bare number in these units, for an empirical fit."""
        self.require(units, "this value")
        return Term(self.counted_from(zero_of(units)).node / size_of(units))

    def require(self, units: str, what: str) -> None:
        if self.node is not graph.ZERO and self.dimensions != dimensions_of(units):
            raise InputError(f"{what} comes out in {spell(self.dimensions)}, but must be {units}")

    def __add__(self, other: Value) -> Term:
        return _alike("add", self, other)

    def __radd__(self, other: Value) -> Term:
        return _alike("add", other, self)

    def __sub__(self, other: Value) -> Term:
        return _alike("subtract", self, other)

    def __rsub__(self, other: Value) -> Term:
        return _alike("subtract", other, self)

    def __mul__(self, other: Value) -> Term:
        other = as_term(other)
        return Term(self.node * other.node, self.dimensions * other.dimensions)

    def __rmul__(self, other: Value) -> Term:
        return as_term(other) * self

    def __truediv__(self, other: Value) -> Term:
        other = as_term(other)
        return Term(self.node / other.node, self.dimensions / other.dimensions)

    def __rtruediv__(self, other: Value) -> Term:
        return as_term(other) / self

    def __neg__(self) -> Term:
        return Term(-self.node, self.dimensions)

    def __abs__(self) -> Term:
        return maximum(self, -self)

    def __pow__(self, exponent: Value) -> Term:
        exponent = as_term(exponent)
        exponent.require("1", "an exponent")
        if exponent.node.op == "constant":
            dimensions = self.dimensions**exponent.node.label
            return Term(graph.power(self.node, exponent.node), dimensions)
        self.require("1", "a base with a variable exponent (divide it by a reference value)")
        return Term(graph.power(self.node, exponent.node))

    def __rpow__(self, base: Value) -> Term:
        return as_term(base) ** self

    def __lt__(self, other: Value) -> Term:
        return Term(_alike("less", self, other).node)

    def __le__(self, other: Value) -> Term:
        return Term(_alike("at_most", self, other).node)

    def __gt__(self, other: Value) -> Term:
        return Term(_alike("less", other, self).node)

    def __ge__(self, other: Value) -> Term:
        return Term(_alike("at_most", other, self).node)

    def __eq__(self, other: Any) -> Term:  # type: ignore[override]
        return (self <= other) & (self >= other)

    def __ne__(self, other: Any) -> Term:  # type: ignore[override]
        return ~(self == other)

    def __and__(self, other: Value) -> Term:
        return Term(self.node & as_term(other).node)

    def __or__(self, other: Value) -> Term:
        return Term(self.node | as_term(other).node)

    def __invert__(self) -> Term:
        return Term(~self.node)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "a value that varies cannot go in `if`, `and`, `or`, `min` or `max`. "
            "Use thalweg's where, minimum and maximum, and & or | between conditions"
        )

    def __float__(self) -> NoReturn:
        raise InputError("use thalweg's exp, log, sqrt and so on, not those of `math`")


Value = Term | float


def as_term(value: Value) -> Term:
    return value if isinstance(value, Term) else Term(graph.constant(value))


def _common_dimensions(verb: str, a: Term, b: Term) -> Dimensions:
    # Zero is zero in any unit.
    if a.node is graph.ZERO:
        return b.dimensions
    if b.node is not graph.ZERO and a.dimensions != b.dimensions:
        raise InputError(f"cannot {verb} {spell(a.dimensions)} and {spell(b.dimensions)}")
    return a.dimensions


def _common_zero(a: Term, b: Term) -> float | None:
    return a.zero if a.zero == b.zero else None


def _alike(op: str, first: Value, second: Value) -> Term:
    a, b = as_term(first), as_term(second)
    dimensions = _common_dimensions(op if op in ("add", "subtract") else "compare", a, b)
    # Kelvins that are added or taken away may be a difference; degrees on a scale never are.
    if op != "add" and (op != "subtract" or b.zero):
        b = b.counted_from(a.zero)
    zero = _common_zero(a, b) if op in ("minimum", "maximum") else None
    return Term(graph.apply(op, a.node, b.node), dimensions, zero)


def _of_number(op: str, value: Value) -> Term:
    term = as_term(value)
    term.require("1", f"the argument of {op}")
    return Term(graph.apply(op, term.node))


def quantity(number: Value, units: str) -> Term:
    """A bare number, or the result of an empirical fit, given its units."""
    term = as_term(number)
    term.require("1", f"a number that is to be given the units {units}")
    return Term(term.node * size_of(units), dimensions_of(units), zero_of(units))


def exp(x: Value) -> Term:
    return _of_number("exp", x)


def log(x: Value) -> Term:
    """The natural logarithm."""
    return _of_number("log", x)


def sqrt(x: Value) -> Term:
    return as_term(x) ** 0.5


def sin(angle: Value) -> Term:
    return _of_number("sin", angle)


def cos(angle: Value) -> Term:
    return _of_number("cos", angle)


def arctan(x: Value) -> Term:
    return _of_number("arctan", x)


def arccos(x: Value) -> Term:
    return math.pi / 2 - 2 * arctan(x / (1 + sqrt((1 - x) * (1 + x))))


def maximum(first: Value, *others: Value) -> Term:
    return reduce(lambda a, b: _alike("maximum", a, b), others, as_term(first))


def minimum(first: Value, *others: Value) -> Term:
    return reduce(lambda a, b: _alike("minimum", a, b), others, as_term(first))


def clamp(x: Value, low: Value, high: Value) -> Term:
    return minimum(high, maximum(low, x))


def where(condition: Value, then: Value, otherwise: Value) -> Term:
    """`then` where the condition holds, and `otherwise` elsewhere."""
    a = as_term(then)
    b = as_term(otherwise).counted_from(a.zero)
    node = graph.apply("where", as_term(condition).node, a.node, b.node)
    return Term(node, _common_dimensions("choose between", a, b), _common_zero(a, b))


def ratio(numerator: Value, denominator: Value) -> Term:
    """A quotient that is zero where its denominator is."""
    below = as_term(denominator)
    return numerator * Term(graph.reciprocal_or_zero(below.node), below.dimensions**-1)


def monod(resource: Value, half_saturation: Value) -> Term:
    """Saturation from 0 to 1: Monod's curve, and Holling's type II."""
    return ratio(resource, resource + half_saturation)


def interpolate(x: Value, knots: Sequence[Value], values: Sequence[Value]) -> Term:
    """Straight lines between rising knots, level beyond the outer ones."""
    numbers = [node.label for knot in knots if (node := as_term(knot).node).op == "constant"]
    if len(knots) != len(values) or any(left >= right for left, right in pairwise(numbers)):
        raise InputError("interpolate needs knots that rise, and one value for each")
    result = as_term(values[0])
    for (left, low), (right, high) in pairwise(zip(knots, values, strict=True)):
        result = result + (high - low) * clamp((x - left) / (right - left), 0, 1)
    return result
