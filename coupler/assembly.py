"""From a model and a config to a flat list of named component instances."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from thalweg.coupler.component import Component
from thalweg.coupler.declarations import (
    Declaration,
    Field,
    Fluxes,
    Load,
    Option,
    Parameter,
    Pool,
    State,
    Total,
    Uses,
)
from thalweg.coupler.matter import Place
from thalweg.coupler.user_code import calling
from thalweg.files.errors import Faults, InputError, suggest
from thalweg.grids.network import Network

MAX_INSTANCES = 2000

#: Makes the component that a `[components]` entry with a `use` key asks for.
Factory = Callable[[Mapping[str, Any], str], Component]


@dataclass(eq=False)
class Instance:
    """A component as it stands in one model."""

    name: str
    component: Component
    parent: Instance | None
    options: dict[str, Any]
    #: The settings that the model chose for this one instance.
    fixed: frozenset[str]
    #: If it is stepped by BMI calls: the name of the hosted component that it is, or is part of.
    guest: str | None = None
    #: The step, in seconds, that the config gives a declared component that is hosted.
    step: float | None = None
    #: In a side cell: the names that the model provides, and so the cell need not look beyond.
    provided: Collection[str] = ()
    #: In a side cell: for each parameter that is not its own, the declaration that stands for it.
    borrowed: dict[str, tuple[Instance, str]] = field(default_factory=dict)
    #: The names that it and its parts have asked for, before their renaming.
    asked: set[str] = field(default_factory=set)

    @property
    def cell(self) -> str:
        return self.component.cell or ""

    def fill(self, template: str) -> str:
        if "{" not in template and "}" not in template:
            return template
        try:
            return template.format(instance=self.name, **self.options)
        except (KeyError, IndexError, ValueError, AttributeError):
            raise InputError(
                f"{template!r} names no option of {self.name}. For a plain brace, double it."
            ) from None

    def _mapped(self, name: str) -> str:
        instance: Instance | None = self
        while instance:
            instance.asked.add(name)
            name, instance = instance.component.names.get(name, name), instance.parent
        return name

    def renamed(self, name: str) -> str:
        return _in_cell(self.cell, self._mapped(name))

    def own_name(self, name: str) -> str:
        return self.renamed(self.fill(self.component.prefix) + name)

    def model_name(self, attribute: str) -> str:
        """What the rest of the model calls one of this instance's declarations."""
        declared = self.component.declared[attribute]
        if attribute in self.borrowed:
            lender, key = self.borrowed[attribute]
            return lender.model_name(key)
        common = isinstance(declared, Uses | Fluxes) or getattr(declared, "shared", False)
        name = attribute if common else self.fill(self.component.prefix) + attribute
        name = self.fill(declared.name) if declared.name is not None else name
        mapped = self._mapped(name)
        own = _in_cell(self.cell, mapped)
        if (common or isinstance(declared, Load)) and own not in self.provided:
            return mapped
        return own

    def substance(self, declared: Declaration) -> str | None:
        substance = getattr(declared, "substance", None)
        return substance and self.fill(substance)

    def place(self, place: Place) -> Place:
        names = (self.renamed(self.fill(text)) for text in (place.name, place.area, place.volume))
        return Place(*names)

    def declarations(self, kind: Any) -> list[tuple[str, Any]]:
        return [item for item in self.component.declared.items() if isinstance(item[1], kind)]

    @property
    def outline(self) -> tuple[Any, ...]:
        """Its declarations, and all that decides what they are called."""
        component = self.component
        borrowed = {key: (lender.name, lent) for key, (lender, lent) in self.borrowed.items()}
        naming = (self.lineage, self.options, self.cell, component.prefix, component.names)
        return (*naming, self.provided, borrowed, component.declared)

    @property
    def lineage(self) -> list[str]:
        """The names from the whole model down to this instance."""
        return [*(self.parent.lineage if self.parent else []), self.name]


@dataclass
class Assembly:
    """Builds the instances. What it does not take from `settings` is left for the parameters."""

    network: Network
    folder: Path
    entries: Mapping[str, Any]
    settings: dict[str, Any]
    factory: Factory
    faults: Faults
    #: The names under `[forcing]`.
    forced: frozenset[str] = frozenset()
    instances: list[Instance] = field(default_factory=list)
    #: What the components that the config replaced or removed would have used.
    former_needs: set[str] = field(default_factory=set)
    files: list[Path] = field(default_factory=list)
    #: Whether a component could not name its parts, so that their names would all seem faults.
    incomplete: bool = False
    _taken: set[str] = field(default_factory=set)
    _applied: set[str] = field(default_factory=set)

    def build(self, name: str, model: Component) -> None:
        root = self._add(name, model, None)
        # A new component can bring parts that other entries name, so those with `use` go first.
        for key, entry in self.entries.items():
            if key not in self._applied and entry and "use" in entry:
                with self.faults.at(f"components.{key}"):
                    self._add_part(key, None, root)
        known = [instance.name for instance in self.instances[1:]]
        for key in self.entries.keys() - self._applied:
            self.faults.add(
                f"components.{key}: the model has no such component. "
                f"To add one, give it `use`.{suggest(key, known)}"
            )
        for key in self._taken:
            del self.settings[key]
        _join_cells(self.instances)

    def check_renaming(self) -> None:
        """Once the instances are wired: a name that the config renames must be one that is used."""
        for instance in self.instances:
            entry = self.entries.get(instance.name) or {}
            for name in entry.get("names", {}).keys() - instance.asked:
                self.faults.add(
                    f"components.{instance.name}.names: it neither provides nor uses {name}."
                    + suggest(name, instance.asked)
                )

    def _add_part(self, name: str, component: Component | None, parent: Instance) -> None:
        # What the config says of a component holds for its namesake in a side cell too.
        keys = (_in_cell(parent.cell, name), name)
        entry: Any = next((self.entries[key] for key in keys if key in self.entries), {})
        self._applied.update(keys)
        if component is not None and (entry is False or "use" in entry):
            former = Assembly(
                self.network, self.folder, {}, {}, self.factory, Faults(), self.forced
            )
            with former.faults.at():
                former._add(name, component, parent)
            for instance in former.instances:
                self.former_needs.update(
                    instance.model_name(key) for key, _ in instance.declarations(Uses)
                )
        if entry is False:
            return
        if "use" in entry:
            component = self.factory(entry, name)
        assert component is not None
        hosted = "step" in entry or "hosted" in entry
        if hosted and parent.guest:
            raise InputError(f"it is part of {parent.guest}, which is hosted as a whole")
        first = len(self.instances)
        self._add(name, component, parent, entry.get("names", {}), name if hosted else None)
        self.instances[first].step = entry.get("step")

    def _add(
        self,
        name: str,
        template: Component,
        parent: Instance | None,
        names: Mapping[str, str] | None = None,
        guest: str | None = None,
    ) -> Instance:
        if len(self.instances) >= MAX_INSTANCES:
            raise InputError(f"a model may have at most {MAX_INSTANCES} components")
        if not isinstance(template, Component):
            raise InputError(f"a part is made like MyComponent(), and this is {template!r:.60}")
        if not hasattr(template, "settings"):
            raise InputError("its __init__ must call super().__init__()")
        component = copy.copy(template)
        if component.cell is None and parent:
            component.cell = parent.cell
            name = _in_cell(parent.cell, name)
        if any(instance.name == name for instance in self.instances):
            raise InputError(f"two components are called {name!r}; rename one")
        component.network, component.forced = self.network, self.forced
        component.names = {**template.names, **(names or {})}
        component.declared = dict(template.declared)
        component.settings = dict(template.settings)
        instance = Instance(name, component, parent, {}, frozenset(template.settings))
        instance.guest = guest or (parent.guest if parent else None)
        for attribute, option in instance.declarations(Option):
            value = self._option(instance, attribute, option)
            instance.options[attribute] = component.settings[attribute] = value
        with calling("declare"):
            component.declared.update(component.declare())
        _declare_initial_values(instance)
        _check_limits(instance)
        for key in component.settings.keys() - component.declared.keys():
            raise InputError(
                f"{type(component).__name__} has no parameter or option {key!r}."
                + suggest(key, component.declared)
            )
        self.instances.append(instance)
        try:
            with calling("parts"):
                parts = dict(component.parts())
        except InputError:
            self.incomplete = True
            raise
        for part_name, part in parts.items():
            with self.faults.at(f"components.{part_name}"):
                self._add_part(part_name, part, instance)
        return instance

    def _option(self, instance: Instance, attribute: str, option: Option) -> Any:
        # A bare name does not undo what the model chose for this one instance.
        keys = [f"{name}.{attribute}" for name in (instance.name, _namesake(instance))]
        keys += [] if attribute in instance.fixed else [attribute]
        for key in keys if isinstance(option.default, Mapping) else ():
            # A table under [parameters] has been flattened to dotted names.
            for inner in [name for name in self.settings if name.startswith(f"{key}.")]:
                self.settings.setdefault(key, {})[inner[len(key) + 1 :]] = self.settings.pop(inner)
        given = [key for key in keys if key in self.settings]
        self._taken.update(given)
        linked = len(self.network.upstream) > 0 and option.on_network is not None
        default = option.on_network if linked else option.default
        value = instance.component.settings.get(attribute, default)
        if given:
            with self.faults.at(f"parameters.{given[0]}"):
                value = self._checked(option, self.settings[given[0]])
        if option.file and isinstance(value, Path):
            self.files.append(value)
        return value

    def _checked(self, option: Option, value: Any) -> Any:
        if option.choices and value not in option.choices:
            listed = suggest(str(value), map(str, option.choices))
            raise InputError(f"{value!r} is not one of its choices.{listed}")
        if option.file:
            if not isinstance(value, str | Path) or not (self.folder / value).is_file():
                raise InputError(f"there is no file {str(value)!r} in {self.folder}")
            return self.folder / value
        if type(option.default) in (bool, int, str) and type(value) is not type(option.default):
            raise InputError(f"{value!r} should be a value like {option.default!r}")
        return value


def _in_cell(cell: str, name: str) -> str:
    return f"{cell}_{name}" if cell else name


def _namesake(instance: Instance) -> str:
    return instance.name.removeprefix(_in_cell(instance.cell, ""))


def _join_cells(instances: list[Instance]) -> None:
    """Tell the components of side cells which names are the cell's, and whose parameters to use."""
    aside = [instance for instance in instances if instance.cell]
    if not aside:
        return
    main = {instance.name: instance for instance in instances if not instance.cell}
    parameters = {
        instance.model_name(key): (instance, key)
        for instance in main.values()
        for key, _ in instance.declarations(Parameter)
    }
    for instance in aside:
        namesake = main.get(_namesake(instance))
        for key, declared in instance.declarations(Parameter):
            own = _in_cell(instance.cell, key) if declared.shared else instance.model_name(key)
            if own in parameters:
                instance.borrowed[key] = parameters[own]
            elif namesake and isinstance(namesake.component.declared.get(key), Parameter):
                instance.borrowed[key] = (namesake, key)
    provided = set()
    for instance in instances:
        for key, declared in instance.declarations(State | Field | Parameter):
            totals = getattr(declared, "adds_to", ())
            totals = [totals] if isinstance(totals, Total) else totals
            provided.add(instance.model_name(key))
            provided.update(instance.renamed(instance.fill(total.name)) for total in totals)
    for instance in aside:
        instance.provided = provided


def _check_limits(instance: Instance) -> None:
    parameters = dict(instance.declarations(Parameter))
    for attribute, declared in parameters.items():
        for limit in (declared.minimum, declared.maximum, declared.above, declared.below):
            if isinstance(limit, str) and limit not in parameters:
                raise InputError(
                    f"a limit of {attribute} is {limit!r}, which is neither a number nor another "
                    "of the component's parameters"
                )


def _declare_initial_values(instance: Instance) -> None:
    """Turn each initial number into a parameter, so that it too can be set."""
    declared = instance.component.declared
    for attribute, state in instance.declarations(State):
        if not isinstance(state.initial, str):
            name = instance.model_name(attribute)
            positive = isinstance(state, Pool) and not state.may_go_negative
            start = Parameter(state.initial, state.units, f"Initial {name.replace('_', ' ')}")
            declared[f"initial_{attribute}"] = replace(
                start, name=f"initial_{name}", minimum=0 if positive else None
            )
