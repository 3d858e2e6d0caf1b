"""Rewrites a config: with other values, and for another folder."""

from __future__ import annotations

import glob
import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from thalweg import configs
from thalweg.coupler.config import Config, flatten
from thalweg.coupler.parameters import Values
from thalweg.coupler.setup import Setup
from thalweg.files.saving import replacing
from thalweg.results.provenance import plain

# Keys whose text is never a path, even if a file happens to have that name.
_NOT_PATHS = ("title", "column", "uncertainty_column", "station", "sheet", "variable", "units")


def with_values(setup: Setup, values: Mapping[str, Values]) -> Setup:
    """The run with these parameters, and a config that gives just that run."""
    config = without(setup.written, values, setup.system.spellings)
    for name, value in values.items():
        given = value.item() if value.size == 1 else {"by_reach": value[0].tolist()}
        config = config.changed({f"parameters.{name}": given})
    return replace(configs.prepare(config), checksums=setup.checksums)


def without(config: Config, names: Collection[str], known: Mapping[str, str]) -> Config:
    """Less what it gives for these inputs, in any table and under any of their `known` names."""

    def others(table: Mapping[str, Any], prefix: str = "") -> Mapping[str, Any]:
        kept = {k: v for k, v in table.items() if known.get(prefix + k, prefix + k) not in names}
        return table if len(kept) == len(table) else kept

    data = {**config.data, "parameters": others(flatten(config.data.get("parameters", {})))}
    if "forcing" in data:
        data["forcing"] = others(data["forcing"])
    for name, entry in data.get("components", {}).items():
        if isinstance(entry, Mapping) and (kept := others(entry, f"{name}.")) is not entry:
            data["components"] = {**data["components"], name: kept}
    return replace(config, data=data)


def write(config: Config, path: Path, heading: str) -> list[str]:
    """Returns notes on what a file cannot hold."""
    data = _moved(plain(config.data), "", config.folder.resolve(), path.parent.resolve())
    text = tomli_w.dumps(data)
    with replacing(path) as draft:
        draft.write_text(f"# {heading}\n{text}", encoding="utf-8")
    if " from Python>" in text:
        return [f"{path.name} only names what came from Python: put files in those places."]
    return []


def _moved(value: Any, key: str, old: Path, new: Path) -> Any:
    if isinstance(value, dict):
        return {name: _moved(item, name, old, new) for name, item in value.items()}
    if isinstance(value, list):
        return [_moved(item, key, old, new) for item in value]
    if not isinstance(value, str) or key in _NOT_PATHS:
        return value
    place, mark, name = value.rpartition(".py:")
    path = (f"{place}.py" if mark else value).replace("\\", "/")
    if Path(path).is_absolute() or path.startswith("~") or not _is_path(path, key, old):
        return value
    # Inside the config's folder paths stay relative, so that the whole can be moved.
    prefix = Path(os.path.relpath(old, new)) if new.is_relative_to(old) else old
    is_pattern = not (old / path).exists()
    moved = (Path(glob.escape(str(prefix)) if is_pattern else prefix) / path).as_posix()
    return f"{moved}:{name}" if mark else moved


def _is_path(text: str, key: str, folder: Path) -> bool:
    # `os.path.exists` says no, where `Path.exists` may raise, for text that cannot be a name.
    named = bool(Path(text).suffix)
    found = named and (os.path.exists(folder / text) or glob.glob(text, root_dir=folder))  # noqa: PTH110, PTH207
    return key == "file" or bool(found)
