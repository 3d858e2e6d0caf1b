"""From a record's unit to the model's, and the values that cannot be right."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from thalweg.files.errors import InputError
from thalweg.files.units import conversion, is_unit, parse_unit, split_substance
from thalweg.files.variables import Values


@lru_cache(maxsize=4096)
def tidy_unit(text: str) -> str:
    """A unit in the short form that a config would use: `cubic feet per second` is `ft^3/s`."""
    if not is_unit(text) or split_substance(text)[1]:
        return text
    short = f"{parse_unit(text):~C}".replace("**", "^").replace("Δ", "delta_").replace("°", "deg")
    return {"cfs": "ft^3/s", "cumec": "m^3/s", "": "1"}.get(short, short)


def agreed_unit(stated: str | None, configured: str | None, label: str) -> str | None:
    """The unit of a record, given what its file states and what the config says."""
    if configured:
        parse_unit(split_substance(configured)[0])
    if not (stated and configured and is_unit(stated)):
        return configured or stated
    (ours, our_substance), (theirs, their_substance) = map(split_substance, (configured, stated))
    if not (our_substance and their_substance):  # Then one may say more than the other.
        ours, theirs = (re.sub(r" \* \w+_(in_\w+|per_mole)$", "", unit) for unit in (ours, theirs))
    elif our_substance != their_substance:
        ours = "count"
    if not same_unit(theirs, ours):
        raise InputError(
            f"{label} is in {tidy_unit(stated)} according to the file, but `units` says "
            f"{configured}. `units` describes the file, so leave it out; values are converted."
        )
    return configured if our_substance else stated


@lru_cache(maxsize=4096)
def same_unit(one: str, other: str) -> bool:
    try:
        return bool(np.allclose(conversion(one, other), (1, 0), rtol=1e-9, atol=1e-9))
    except InputError:
        return False


@lru_cache(maxsize=4096)
def converts(have: str | None, units: str) -> bool:
    """Whether two units measure the same kind of thing."""
    try:
        return bool(have and conversion_to(have, units, None))
    except InputError:
        return False


def conversion_to(have: str, units: str, substance: str | None) -> tuple[float, float]:
    """The scale and offset from a unit that may name a substance to the model's unit."""
    if (
        substance
        and "mol" not in units
        and not split_substance(have)[1]
        and re.search(r"mol|M$", have)
    ):
        have = f"{have} as {substance}"
    unit, stated = split_substance(have)
    if stated and substance and stated != substance:
        raise InputError(
            f"{have!r} measures {stated}, but {substance} is needed. Leave the substance out of "
            "`units`, and give the ratio of the two as `scale`."
        )
    return conversion(unit, split_substance(units)[0])


@dataclass(frozen=True)
class Limits:
    """The least and the greatest value that a quantity can have, in `units`."""

    units: str
    minimum: float | None
    maximum: float | None

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -np.inf if self.minimum is None else self.minimum,
            np.inf if self.maximum is None else self.maximum,
        )

    def outside(self, values: Values) -> NDArray[np.bool_]:
        # The slack is for the rounding of a conversion: 32 °F must not be below 0 °C.
        slack = 1e-12 if self.units.startswith("deg") else 0.0
        return (values < self.bounds[0] - slack) | (values > self.bounds[1] + slack)

    def complaint(self, value: float, in_record: bool = True) -> str:
        """Why a value is refused, and its likely cause."""
        low, high = self.bounds
        side = (
            f"below the least possible, {low:g}"
            if value < low
            else f"above the most possible, {high:g}"
        )
        return f"{value:g} {self.units} is {side}. {self._cause(value, in_record)}".strip()

    def _cause(self, value: float, in_record: bool) -> str:
        if same_unit(self.units, "degC"):
            if 250 < value < 330:
                return 'It looks like kelvin: if so, set units = "K".'
            if 32 <= value < 125:
                return 'It looks like Fahrenheit: if so, set units = "degF".'
            if value < -200 and value > -274:
                return 'It looks like Celsius taken for kelvin: if so, set units = "degC".'
        if not in_record:
            return ""
        if value < 0:
            return (
                "A negative value is often a code for missing data (list it in `missing`) or a "
                "sensor's drift."
            )
        return "Is the unit right? If it is a code for missing data, list it in `missing`."
