"""What a component declares: its pools, fields, needs, parameters and options.

A name, place or substance may hold `{option}` or `{instance}`, which is filled in for each
instance, so that one class serves several zones, nutrients or taxa.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, get_args

from thalweg.coupler.cycles import YearlyCycle
from thalweg.coupler.matter import WATER, Boundary, Place
from thalweg.coupler.terms import Term, Value
from thalweg.files.errors import InputError

if TYPE_CHECKING:
    from thalweg.coupler.component import Component
    from thalweg.coupler.statements import Selection

Statistic = Literal["instant", "mean", "minimum", "maximum"]


@dataclass(frozen=True)
class Total:
    """A variable made of all the pools or fields that say `adds_to=` it."""

    name: str
    units: str
    meaning: str
    substance: str | None = None
    combine: Literal["sum", "product", "minimum"] = "sum"


_LIMIT = (Real | str | None, "a number, or the name of a parameter")
_END = (Boundary | None, 'a Boundary("name")')
# The arguments that are easily mistaken: their types, and what to say that they must be.
_ARGUMENTS: dict[str, tuple[Any, str]] = {
    "default": (Real | YearlyCycle | None, "a number, in the declared units"),
    "units": (str, 'text, such as "g m^-2" or "1"'),
    "meaning": (str, "text"),
    "name": (str | None, "text"),
    "substance": (str | None, 'text, such as DRY_MASS or "copper"'),
    "lives": (Place | None, "BED or WATER"),
    "initial": _LIMIT,
    "tolerance": (Real, "a number"),
    "content": (Mapping, "a dict, such as {PHOSPHORUS: 0.01}"),
    "adds_to": (Total | list | tuple, "a Total, such as those in thalweg.components.vocabulary"),
    **dict.fromkeys(("minimum", "maximum", "above", "below"), _LIMIT),
    **dict.fromkeys(("source", "target"), _END),
}


@dataclass(eq=False)
class Declaration:
    """`name` is what the rest of the model calls it, if not the attribute's own name."""

    _: KW_ONLY
    name: str | None = None
    _first_attribute = ""  # Another class may hold it under another.

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if key in _ARGUMENTS and not (key == "default" and isinstance(self, Option)):
                kinds, words = _ARGUMENTS[key]
                self._require(key, isinstance(value, kinds), words)

    def _require(self, key: str, holds: bool, words: str) -> None:
        if not holds:
            given = repr(getattr(self, key))[:40]
            raise InputError(f"a {type(self).__name__}'s `{key}` must be {words}, and not {given}")

    def __set_name__(self, owner: type, attribute: str) -> None:
        self._first_attribute = self._first_attribute or attribute

    def attribute(self, component: Component) -> str:
        if component.declared.get(self._first_attribute) is self:
            return self._first_attribute
        return next(key for key, found in component.declared.items() if found is self)


@dataclass(eq=False)
class Port(Declaration):
    """A declaration that stands for a value in the equations."""

    def __get__(self, component: Any, owner: Any = None) -> Term:
        return self if component is None else component[self.attribute(component)]  # type: ignore[return-value]

    def __set__(self, component: Any, value: Value) -> None:
        component[self.attribute(component)] = value


@dataclass(eq=False)
class Parameter(Port):
    """A number that users may set, by reach and by member, or replace with a time series.

    `minimum` and `maximum` are allowed values; `above` and `below` are not. Each may name
    another parameter of the component. With no default, the user must give a value.
    """

    default: float | None
    units: str
    meaning: str
    _: KW_ONLY
    minimum: float | str | None = None
    maximum: float | str | None = None
    above: float | str | None = None
    below: float | str | None = None
    substance: str | None = None
    shared: bool = False  # one value for all the components that declare it
    from_network: str | None = None  # the attribute or column to take, if the network has it
    on_network: float | None = None  # the default where reaches are linked
    bookkeeping: bool = False  # a switch, a date or a position: sensitivity passes over it


@dataclass(eq=False)
class Uses(Port):
    """A pool, field, flux or parameter of another component, or a forcing.

    With a `default` it is optional. The limits are checked on forcing, and `interpolation`
    says how its rows are joined. `lives` matters only when the component runs alone.
    `limits` is as for a `Field`.
    """

    units: str
    meaning: str = ""
    _: KW_ONLY
    substance: str | None = None
    default: float | YearlyCycle | None = None
    minimum: float | None = None
    maximum: float | None = None
    interpolation: Literal["linear", "hold"] = "linear"
    lives: Place = WATER
    saved: bool = False  # put the forcing in the results unasked
    limits: str | None = None


@dataclass(eq=False)
class Field(Port):
    """A value that `equations` assigns. `saved` puts it in the results unasked.

    For reports: `limits` names the pool whose growth this factor multiplies (1 is no limit),
    and `marks` the event, such as "Flood", that goes on while the value is above zero.
    Parameters that do not keep it `above` a limit at the start of the run are refused.
    """

    units: str
    meaning: str
    _: KW_ONLY
    substance: str | None = None
    adds_to: Total | Sequence[Total] = ()
    saved: bool = False
    statistic: Statistic = "instant"
    limits: str | None = None
    marks: str | None = None
    above: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        choices = get_args(Statistic)
        self._require("statistic", self.statistic in choices, " or ".join(choices))


@dataclass(eq=False)
class State(Port):
    """Something that is remembered but is not matter. A `Change` gives its rate.

    A number for `initial` becomes the parameter `initial_<name>`; text names another of the
    component's declarations. `tolerance` is the error that is negligible, in `units`.
    """

    units: str
    meaning: str = ""
    _: KW_ONLY
    initial: float | str = 0.0
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("tolerance", self.tolerance > 0, "above 0")


@dataclass(eq=False)
class Pool(State):
    """A stock of matter, which only fluxes change.

    `content` gives the share of an element in it: a number, or the name of a parameter.
    A population that `rebounds` is followed far below its tolerance, and can return from there.
    """

    _: KW_ONLY
    substance: str
    lives: Place
    content: Mapping[str, float | str] = field(default_factory=dict)
    adds_to: Total | Sequence[Total] = ()
    may_go_negative: bool = False
    rebounds: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("substance", "lives"):
            self._require(key, getattr(self, key) is not None, _ARGUMENTS[key][1])


@dataclass(eq=False)
class Load(Port):
    """What arrives from the reaches above, per reach and per time.

    A flux from it takes in what arrives, and a flux to it is sent to the reach below. With
    `of`, it is instead that field, summed over the reaches above.
    """

    units: str
    meaning: str = ""
    _: KW_ONLY
    substance: str | None = None
    of: str | None = None


@dataclass(eq=False)
class Fluxes(Declaration):
    """The other components' fluxes that match every filter given. `units` are those of rates."""

    units: str
    meaning: str = ""
    _: KW_ONLY
    substance: str
    source: Boundary | None = None
    target: Boundary | None = None
    lives: Place | None = None

    def __get__(self, component: Any, owner: Any = None) -> Selection:
        return self if component is None else component[self.attribute(component)]  # type: ignore[return-value]


@dataclass(eq=False)
class Option(Declaration):
    """A setting that shapes the equations, and so is the same for all reaches and members.

    With `file`, it is a path, which a config gives relative to itself.
    """

    default: Any
    meaning: str
    _: KW_ONLY
    choices: Sequence[Any] = ()
    on_network: Any = None
    file: bool = False

    def __get__(self, component: Any, owner: Any = None) -> Any:
        if component is None:
            return self
        return component.settings.get(self.attribute(component), self.default)
