"""Substances, the places where pools live, and the boundaries that matter crosses."""

from dataclasses import dataclass
from functools import cache

from thalweg.coupler.dimensions import Dimensions
from thalweg.coupler.terms import dimensions_of
from thalweg.files.errors import InputError

DRY_MASS = "dry_mass"
CARBON = "carbon"
NITROGEN = "nitrogen"
PHOSPHORUS = "phosphorus"
OXYGEN = "oxygen"


@dataclass(frozen=True)
class Place:
    """Where a pool lives, with the names of the fields that give its area and volume."""

    name: str
    area: str = "bed_area"
    volume: str = "water_volume"


BED = Place("benthic")
WATER = Place("water")


@dataclass(frozen=True)
class Boundary:
    """A source or sink outside the model's pools.

    Matter crosses an open boundary with all the elements it holds. At a `reaction` it is built
    or broken down, so the conserved elements must come from, or go to, other pools.
    """

    name: str
    reaction: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name):
            raise InputError(f'a Boundary takes a name, as in Boundary("air"), not {self.name!r}')


FLOOR = Boundary("floor")
REACHES_ABOVE = Boundary("reaches_above")
DOWNSTREAM = Boundary("downstream")

_AMOUNTS = ("g", "mol", "J", "m^3")
_EXTENTS = {"reach": "1", "area": "m^2", "volume": "m^3"}


@cache
def measure(dimensions: Dimensions) -> tuple[str, str] | None:
    """Read dimensions as an amount per reach, area or volume: for example ("g", "area")."""
    for amount in _AMOUNTS:
        for extent, units in _EXTENTS.items():
            if dimensions == dimensions_of(amount) / dimensions_of(units):
                return amount, extent
    return None
