"""The base of every component."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import cached_property
from inspect import isfunction
from typing import TYPE_CHECKING, Any, ClassVar

from thalweg.coupler.bmi import SimulationBmi
from thalweg.coupler.declarations import Declaration
from thalweg.coupler.statements import Statement
from thalweg.coupler.terms import Value
from thalweg.files.errors import InputError

if TYPE_CHECKING:
    from thalweg.coupler.config import Config
    from thalweg.coupler.estimates import Estimate, Known
    from thalweg.coupler.setup import Setup
    from thalweg.coupler.tracing import Scope
    from thalweg.grids.network import Network


class Component(SimulationBmi):
    """One process, or a set of them. A subclass declares its variables and writes `equations`.

    Keyword arguments set this instance's options and the defaults of its parameters. `names`
    maps the model-wide names that it, and its parts, would use to others.
    """

    #: The short name by which a config can `use` a built-in component.
    label: ClassVar[str] = ""
    #: Put before the names of the pools, fields, fluxes and parameters that it owns.
    prefix: ClassVar[str] = ""
    #: The papers to cite when it is used.
    citations: ClassVar[tuple[str, ...]] = ()
    #: Config tables that hold where the user's config is silent, when this is the whole model.
    config_defaults: ClassVar[Mapping[str, Any]] = {}

    #: The reaches that it runs on; there by the time `parts` and `declare` are called.
    network: Network
    #: The names under `[forcing]`, so that `parts` can model only what is not measured.
    forced: frozenset[str] = frozenset()
    #: The cell of the reach that it and its parts live in, if not its parent's; "" is the main
    #: one. In another, such as "floodplain", each name that they provide starts with the cell's.
    #: They use the cell's own where there is one, and share parameters with their namesakes.
    cell: str | None = None
    _scope: Scope | None = None

    def __init__(self, names: Mapping[str, str] | None = None, **settings: Any) -> None:
        self.names = dict(names or {})
        self.settings = settings

    def __init_subclass__(cls) -> None:
        for attribute, value in vars(cls).items():
            if isinstance(value, Declaration) and attribute in _RESERVED:
                raise InputError(
                    f"{cls.__name__}.{attribute}: components use that name themselves. "
                    f'Call the attribute something else, and give it name="{attribute}".'
                )
            if isinstance(value, tuple) and len(value) == 1 and isinstance(value[0], Declaration):
                raise InputError(f"{cls.__name__}.{attribute}: take away the comma after it")
        if cls.equations is Component.equations:
            methods = [name for name, value in vars(cls).items() if isfunction(value)]
            for name in get_close_matches("equations", methods, cutoff=0.8):
                raise InputError(f"{cls.__name__}.{name}: call this method `equations`")

    def equations(self) -> Iterable[Statement] | None:
        """Assign the fields, and yield the fluxes."""
        return None

    def parts(self) -> Mapping[str, Component]:
        """The components that this one is made of, by names that are unique in the model."""
        return {}

    def declare(self) -> Mapping[str, Declaration]:
        """Further declarations that depend on the options. Equations read them as `self[name]`."""
        return {}

    def estimates(self, known: Known) -> Iterable[Estimate]:
        """Defaults of its parameters that follow from the network. The config's values prevail."""
        return ()

    @cached_property
    def declared(self) -> dict[str, Declaration]:
        found: dict[str, Any] = {}
        for base in reversed(type(self).__mro__):
            found.update(() if base in Component.__mro__ else vars(base))
        return {key: value for key, value in found.items() if isinstance(value, Declaration)}

    def __getitem__(self, attribute: str) -> Any:
        # Not an InputError: hasattr and inspect look at components outside their equations.
        if self._scope is None:
            raise AttributeError(f"{attribute} has a value only inside `equations`")
        return self._scope.read(attribute)

    def __setitem__(self, attribute: str, value: Value) -> None:
        if self._scope is None:
            raise AttributeError(f"set {attribute} in the config, or with set_value")
        self._scope.assign(attribute, value)

    def _set_up(self, config: Config) -> Setup:
        from thalweg.coupler.setup import set_up

        return set_up(config, self, supply="alone")


_RESERVED = {*dir(Component), "names", "network", "settings"}
