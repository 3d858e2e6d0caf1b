"""A config as it was written, and the check of one of its tables against a schema."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from thalweg.files.errors import Faults, InputError, suggest
from thalweg.files.text import checksum
from thalweg.files.toml import read_toml

FORMAT_VERSION = 1

Schema = TypeVar("Schema", bound=BaseModel)


@dataclass(frozen=True)
class Config:
    data: Mapping[str, Any]
    #: What its paths are relative to.
    folder: Path = field(default_factory=Path.cwd)
    label: str = "config"
    checksums: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, path: str | Path) -> Config:
        path = Path(path)
        return cls(read_toml(path), path.resolve().parent, str(path), {path.name: checksum(path)})

    def table(self, name: str, faults: Faults) -> Mapping[str, Any]:
        if isinstance(table := self.data.get(name, {}), Mapping):
            return table
        faults.add(f"{name}: this must be a table, headed [{name}]")
        return {}

    def changed(self, changes: Mapping[str, Any]) -> Config:
        """A copy with values replaced, each under a key like `parameters.slope`."""
        data = self.data
        for key, value in changes.items():
            section, _, name = key.partition(".")
            if section == "parameters" and name:
                data = {**data, section: {**flatten(data.get(section, {})), name: value}}
            else:
                data = _with(_without_rivals(data, section, name), key.split("."), value)
        return replace(self, data=data)

    def over(self, defaults: Mapping[str, Any]) -> Config:
        """A copy that has the defaults' entries wherever it has none of its own."""
        data = dict(self.data)
        for section, table in defaults.items():
            given = data.setdefault(section, table)
            if isinstance(table, Mapping) and isinstance(given, Mapping):
                for name in given:
                    table = _without_rivals({section: table}, section, name)[section]
                data[section] = {**table, **given}
        return replace(self, data=data)


# Keys that say one thing in different ways, so that setting one drops the others.
_RIVALS = {
    "time": {"end", "duration"},
    "network": {"reaches", "file", "data"},
    "output": {"interval", "times"},
}


def _without_rivals(data: Mapping[str, Any], section: str, name: str) -> Mapping[str, Any]:
    rivals, table = _RIVALS.get(section, set()), data.get(section)
    if name not in rivals or not isinstance(table, Mapping):
        return data
    return {**data, section: {key: table[key] for key in table if key not in rivals}}


def _with(table: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    table = table if isinstance(table, Mapping) else {}
    return {**table, path[0]: _with(table.get(path[0]), path[1:], value)}


#: A table with one of these keys is one parameter's value, and not an instance's parameters.
VALUE_KEYS = ("by_reach", "by_member", "column")


def flatten(parameters: Any, value_keys: Collection[str] = VALUE_KEYS) -> dict[str, Any]:
    """`[parameters]` by dotted names, which TOML reads as nested tables."""
    if not isinstance(parameters, Mapping):
        raise InputError("parameters: this must be a table, headed [parameters]")
    flat = {}
    for key, value in parameters.items():
        if isinstance(value, Mapping) and not any(name in value for name in value_keys):
            flat.update(
                {f"{key}.{name}": inner for name, inner in flatten(value, value_keys).items()}
            )
        else:
            flat[key] = value
    return flat


def checked(schema: type[Schema], given: Any, place: str, faults: Faults) -> Schema | None:
    """The table, or None if it is unusable. An unknown key is a fault, but leaves it usable."""
    try:
        return schema.model_validate(given)
    except ValidationError as invalid:
        errors = invalid.errors()
    except InputError as error:
        with faults.at(place):
            raise error
        return None
    unknown = set()
    for problem in errors:
        where = ".".join([place, *(str(part) for part in problem["loc"] if "[" not in str(part))])
        if problem["type"] == "extra_forbidden":
            unknown.add(key := str(problem["loc"][-1]))
            faults.add(f"{where}: unknown key.{suggest(key, schema.model_fields)}")
        elif problem["type"] == "missing":
            faults.add(f"{where}: this key is needed")
        elif problem["type"] in ("model_type", "dict_type"):
            faults.add(f"{where}: this must be a table, and not {problem['input']!r:.60}")
        elif problem["type"] == "value_error":
            faults.add(f"{where}: {problem['ctx']['error']}")
        else:
            faults.add(f"{where}: {problem['msg'].lower()}, and not {problem['input']!r:.60}")
    if len(unknown) == len(errors) and isinstance(given, Mapping) and unknown <= given.keys():
        return checked(schema, {k: v for k, v in given.items() if k not in unknown}, place, faults)
    return None
