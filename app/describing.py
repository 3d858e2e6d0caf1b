"""What a model or a component declares, as tables."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from thalweg import configs
from thalweg.components.catalogue import catalogue
from thalweg.coupler.assembly import Assembly, Instance
from thalweg.coupler.component import Component
from thalweg.coupler.declarations import Option, Parameter
from thalweg.coupler.loading import Loader
from thalweg.coupler.rewiring import wire
from thalweg.coupler.system import Input, System
from thalweg.files.errors import Faults, InputError, suggest
from thalweg.files.toml import read_toml
from thalweg.grids.network import Network
from thalweg.models import MODELS

_TITLES = {
    "forcing": "Needs, from forcing or from other components",
    "pool": "Pools",
    "state": "Other states",
    "field": "Fields",
    "flux": "Fluxes",
}


@dataclass(frozen=True)
class Section:
    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


@dataclass(frozen=True)
class Description:
    text: str
    sections: list[Section]


def overview() -> Description:
    """The models, components and examples that there are."""
    loader = Loader(Path.cwd())
    sections = [
        Section(
            title, ("name", "what it is"), [(n, _summary(loader.find(names[n]))) for n in names]
        )
        for title, names in (("Models", MODELS), ("Components", catalogue()))
    ]
    titles = [(name, read_toml(path)["title"]) for name, path in configs.examples().items()]
    sections.append(Section("Examples", ("name", "title"), titles))
    return Description("`thalweg describe NAME` tells more of each of these.", sections)


def describe(name: str) -> Description:
    if name in MODELS or name in catalogue() or (":" in name and not Path(name).exists()):
        component = configs.named(name, Path.cwd())
        try:
            system = _wired_alone(name, component)
        except InputError as error:
            if name not in catalogue():
                raise
            return Description(f"{name}: {inspect.getdoc(component)}\n\nTo use it, {error}.", [])
    elif name in configs.examples() or Path(name).exists():
        system = configs.prepare(configs.read(name), supply="host").system
    else:
        known = [*MODELS, *catalogue(), *configs.examples()]
        raise InputError(f"there is no model, component or config {name!r}.{suggest(name, known)}")
    instances = system.instances
    parts = [
        ("  " * (len(one.lineage) - 2) + one.name, _summary(type(one.component)))
        for one in instances[1:]
    ]
    sections = [Section("Components", ("name", "what it does"), parts)]
    for kind, title in _TITLES.items():
        rows: list[tuple[str, ...]] = [
            (one.name, one.units, one.substance or "", one.meaning + _if_absent(system, one.name))
            for one in system.variables.values()
            if one.kind == kind
        ]
        sections.append(Section(title, ("name", "units", "substance", "meaning"), rows))
    sections.append(Section("Options", ("name", "default", "meaning"), _options(instances)))
    parameters = [
        _parameter(one) for one in system.inputs.values() if isinstance(one.declared, Parameter)
    ]
    sections.append(
        Section("Parameters", ("name", "default", "units", "range", "meaning"), parameters)
    )
    citations = dict.fromkeys(text for one in instances for text in one.component.citations)
    text = "\n\n".join([f"{name}: {inspect.getdoc(instances[0].component)}", *citations])
    return Description(text, [section for section in sections if section.rows])


def _wired_alone(name: str, component: Component) -> System:
    faults, folder = Faults(), Path.cwd()
    assembly = Assembly(Network.series(1), folder, {}, {}, Loader(folder), faults)
    assembly.build(name, component)
    system = wire(assembly.instances, (), "host", False, faults)
    faults.raise_if_any()
    return system


def _summary(kind: type) -> str:
    return " ".join((inspect.getdoc(kind) or "").split("\n\n")[0].split())


def _if_absent(system: System, name: str) -> str:
    source = system.inputs.get(name)
    if source is None or (default := source.declared.default) is None:
        return ""
    shown = f"{default:g}" if isinstance(default, int | float) else "a built-in yearly cycle"
    return f" (optional; otherwise {shown})"


def _options(instances: list[Instance]) -> list[tuple[str, ...]]:
    """Those that the model leaves open, and so a bare name sets."""
    rows: dict[str, tuple[str, ...]] = {}
    for instance in instances:
        for key, option in instance.declarations(Option):
            if key not in instance.fixed:
                default = _shown(option.default, option.on_network)
                choices = f" ({', '.join(map(str, option.choices))})" if option.choices else ""
                rows[key] = (key, default, option.meaning + choices)
    return list(rows.values())


def _parameter(source: Input) -> tuple[str, ...]:
    declared = source.declared
    assert isinstance(declared, Parameter)
    signs = {"minimum": ">=", "above": ">", "maximum": "<=", "below": "<"}
    limits = ((sign, getattr(declared, key)) for key, sign in signs.items())
    limit = ", ".join(f"{sign} {_shown(bound)}" for sign, bound in limits if bound is not None)
    default = source.chosen(declared.default)
    meaning = declared.meaning
    if declared.from_network:
        meaning += f" (a network file's {declared.from_network}, if it has that)"
    return source.name, _shown(default, declared.on_network), declared.units, limit, meaning


def _shown(value: Any, on_network: Any = None) -> str:
    if on_network is not None:
        return f"{_shown(value)}; {_shown(on_network)} if linked"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Path):
        return value.name
    if np.ndim(value):
        return "by reach" if np.size(value) > 4 else ", ".join(map(_shown, value))
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
