"""What a unit measures, as powers of mass, length, time and so on."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

_known: dict[frozenset[tuple[str, Fraction]], Dimensions] = {}


class Dimensions:
    """Powers by pint's names, such as "[length]". Make them with `Dimensions.of`.

    Equal dimensions are one object, which makes them quick to compare and to multiply.
    """

    def __init__(self, powers: Mapping[str, Fraction]) -> None:
        self._powers = powers

    @staticmethod
    def of(powers: Mapping[str, Any]) -> Dimensions:
        exact = {name: found for name in powers if (found := _fraction(powers[name]))}
        return _known.setdefault(frozenset(exact.items()), Dimensions(exact))

    def __reduce__(self) -> tuple[Any, ...]:
        return Dimensions.of, (self._powers,)

    def __repr__(self) -> str:
        return f"Dimensions.of({self._powers})"

    def __getitem__(self, name: str) -> Fraction | int:
        return self._powers.get(name, 0)

    @property
    def whole(self) -> bool:
        """Whether no power is a fraction."""
        return all(power.denominator == 1 for power in self._powers.values())

    def __mul__(self, other: Dimensions) -> Dimensions:
        return _product(self, other)

    def __truediv__(self, other: Dimensions) -> Dimensions:
        return _product(self, _power(other, -1))

    def __pow__(self, exponent: float) -> Dimensions:
        return _power(self, exponent)


def _fraction(exponent: Any) -> Fraction:
    """A third may be written 0.333333 or 1/3."""
    return (
        exponent if isinstance(exponent, Fraction) else Fraction(exponent).limit_denominator(1000)
    )


@lru_cache(maxsize=4096)
def _product(a: Dimensions, b: Dimensions) -> Dimensions:
    return Dimensions.of({name: a[name] + b[name] for name in {*a._powers, *b._powers}})


@lru_cache(maxsize=4096)
def _power(base: Dimensions, exponent: float) -> Dimensions:
    order = _fraction(exponent)
    return Dimensions.of({name: power * order for name, power in base._powers.items()})


DIMENSIONLESS = Dimensions.of({})
