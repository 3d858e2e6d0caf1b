"""A wired model: its variables, and the equations behind them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from thalweg.coupler import graph
from thalweg.coupler.assembly import Instance
from thalweg.coupler.declarations import Parameter, Statistic, Uses
from thalweg.coupler.graph import Node
from thalweg.coupler.matter import Boundary, Place

if TYPE_CHECKING:
    from thalweg.coupler.hosting.plans import Guest

Kind = Literal[
    "parameter", "forcing", "clock", "hosted", "pool", "state", "field", "flux", "load", "budget"
]


class Share(NamedTuple):
    """Part of a stock or a flux, as an amount per reach."""

    amount: Node
    place: Place
    pool: str | None = None


@dataclass
class Variable:
    """Anything that can be read by name. It has a `value`, or else it is the sum of `shares`."""

    name: str
    kind: Kind
    units: str
    meaning: str
    owner: str
    substance: str | None = None
    value: Node | None = None
    shares: list[Share] = field(default_factory=list)
    statistic: Statistic = "instant"
    saved: bool = False
    marks: str | None = None
    #: For a total, the names of what adds to it.
    parts: tuple[str, ...] = ()


@dataclass
class Input:
    """A value that comes from outside the equations, in the units that it was declared in."""

    name: str
    declared: Parameter | Uses
    #: The instances and attributes that declare it.
    sites: list[tuple[Instance, str]]

    @property
    def node(self) -> Node:
        return graph.variable("input", self.name)

    @property
    def is_positive(self) -> bool | None:
        """True if its limits keep it above zero, False if they allow zero, and None if less."""
        declared = self.declared
        if isinstance(declared, Uses) and declared.default is not None:
            return None  # A default is not held to the limits.
        above = declared.above if isinstance(declared, Parameter) else None
        if isinstance(above, int | float) and above >= 0:
            return True
        if isinstance(declared.minimum, int | float) and declared.minimum >= 0:
            return declared.minimum > 0
        return None

    def chosen(self, otherwise: Any) -> Any:
        """The default that the model gives it, through the first instance that gives one."""
        for instance, attribute in self.sites:
            if attribute in instance.component.settings:
                return instance.component.settings[attribute]
        return otherwise


class Leg(NamedTuple):
    """One transfer, per reach and per day. Each end is a boundary or the name of a pool."""

    key: Hashable
    name: str
    owner: str
    source: str | Boundary
    target: str | Boundary
    substance: str
    amount_units: str
    place: Place
    rate: Node
    #: The legs of one flux share this.
    group: Hashable
    #: The load that it takes in or sends down, if any.
    load: str | None = None


@dataclass(frozen=True)
class Integrated:
    """A pool, as an amount per reach, or another state: what the solver carries forward."""

    name: str
    #: What one of its declared units amounts to.
    size: Node
    initial: Node
    change: Node
    tolerance: Node
    never_negative: bool
    floor: Node | None
    rebounds: bool = False

    @property
    def node(self) -> Node:
        return graph.variable("state", self.name)

    @property
    def floor_flux(self) -> Node:
        """Stands in `change` for whatever holds the pool at its floor, or a trace on course."""
        return graph.variable("floor", self.name)


@dataclass(frozen=True)
class Budget:
    """The stock of a substance or an element in a reach, and the terms that change it."""

    name: str
    units: str
    stock: Node
    #: The names of its terms, with +1 for a gain and -1 for a loss.
    signs: dict[str, int]
    #: A leak between reaches shows in a substance's budget; an element's share may differ there.
    is_substance: bool


@dataclass
class System:
    """Every node here is in grams, metres and days, and depends only on states, inputs, loads."""

    instances: list[Instance]
    variables: dict[str, Variable]
    inputs: dict[str, Input]
    states: list[Integrated]
    legs: list[Leg]
    #: What each reach sends down, by the name under which it arrives below.
    released: dict[str, Node]
    budgets: list[Budget]
    #: For each conserved element and flux: how much it makes or destroys, and how much it moves.
    imbalances: dict[tuple[str, str], tuple[Node, Node]]
    #: A variable as a number in the given units, which may be per reach, area or volume.
    view: Callable[[str, str], Node]
    #: Each key by which a config may name a parameter, with that parameter's name.
    spellings: Mapping[str, str]
    #: The inputs that are never negative, each with whether it is always above zero.
    signs: Mapping[str, bool]
    #: The components that are stepped by BMI calls. What they report are inputs here.
    guests: list[Guest] = field(default_factory=list)


def signs(inputs: Iterable[Input]) -> dict[str, bool]:
    return {one.name: one.is_positive for one in inputs if one.is_positive is not None}


def spellings(inputs: Iterable[Input]) -> dict[str, str]:
    found = {}
    for source in inputs:
        if isinstance(source.declared, Parameter):
            name = found[source.name] = source.name
            for instance, attribute in source.sites:
                for owner in instance.lineage[1:-1]:
                    found[f"{owner}.{name}"] = name
                found[f"{instance.name}.{attribute}"] = found[f"{instance.name}.{name}"] = name
    return found
