"""Finds what the user means by a config, and sets up the model that it names."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from thalweg.components.catalogue import catalogue
from thalweg.coupler.component import Component
from thalweg.coupler.config import Config
from thalweg.coupler.loading import Loader
from thalweg.coupler.providers import Supply
from thalweg.coupler.setup import Setup, set_up
from thalweg.files.errors import Faults, InputError, suggest
from thalweg.models import MODELS
from thalweg.studies import settings

#: A config file's path, an example's name, or a config's tables as a dict.
ConfigLike = str | PathLike[str] | Mapping[str, Any] | Config

#: The tables that studies read, and that a plain run passes over.
STUDY_TABLES = ("observations", "calibration", "scenarios", "sensitivity", "priors", "occurrence")


@cache
def examples() -> Mapping[str, Path]:
    """The shipped examples' config files, by name."""
    folder = Path(str(files("thalweg.examples")))
    return {path.parent.name: path for path in sorted(folder.glob("*/config.toml"))}


def read(config: ConfigLike, changes: Mapping[str, Any] | None = None) -> Config:
    if isinstance(config, Mapping):
        config = Config(config)
    elif not isinstance(config, Config):
        path = Path(config)
        if not path.is_file():
            path = (
                path / "config.toml"
                if (path / "config.toml").is_file()
                else examples().get(str(config), path)
            )
        if not path.is_file():
            known = [*examples(), *(str(near) for near in path.parent.glob("*.toml"))]
            raise InputError(
                f"{config} is no config file and no example.{suggest(str(config), known)}"
            )
        config = Config.read(path)
    return config.changed(_found_from_here(changes or {}, config.folder))


def _found_from_here(value: Any, folder: Path) -> Any:
    """A change may name a file in the working folder, if the config's has none of that name."""
    if isinstance(value, Mapping):
        return {
            key: inner if key == "title" else _found_from_here(inner, folder)
            for key, inner in value.items()
        }
    if isinstance(value, list):
        return [_found_from_here(inner, folder) for inner in value]
    if isinstance(value, str) and "." in (file := re.sub(r"(?<=\.py):\w+$", "", value)):
        with suppress(OSError):  # Other text may be too long for a path.
            if Path(file).is_file() and not (folder / file).is_file():
                return str(Path.cwd() / value)
    return value


def named(name: Any, folder: Path) -> Component:
    """A model or a component, by its name or as `file.py:Class`."""
    if isinstance(name, str) and ":" not in name and name not in MODELS and name not in catalogue():
        raise InputError(f"there is no model {name!r}.{suggest(name, MODELS)}")
    return Loader(folder, catalogue)(
        {"use": MODELS.get(name, name) if isinstance(name, str) else name}
    )


def prepare(config: Config, supply: Supply = "config") -> Setup:
    faults = Faults()
    with faults.at(f"{config.label}: model"):
        if "model" not in config.data:
            raise InputError(f"name the model on the config's first line.{suggest('', MODELS)}")
        model = named(config.data["model"], config.folder)
    faults.raise_if_any()
    settings.check(config, faults)
    return set_up(config, model, supply, catalogue, STUDY_TABLES, faults)
