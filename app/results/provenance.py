"""The global attributes by which a result says how it was made."""

from __future__ import annotations

import json
from collections.abc import Mapping
from datetime import UTC, date, datetime
from pathlib import PurePath
from typing import Any

import numpy as np
import tomli_w

import thalweg
from thalweg.coupler import config
from thalweg.coupler.declarations import Option, Parameter
from thalweg.coupler.setup import Setup

FORMAT_VERSION = 1


def attributes(setup: Setup) -> dict[str, Any]:
    instances = setup.system.instances
    citations = dict.fromkeys(text for one in instances for text in one.component.citations)
    version, model = thalweg.__version__, instances[0].name
    found = {
        "title": str(setup.config.data.get("title") or f"A run of {model}"),
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by thalweg {version}",
        "source": f"thalweg {version}, model {model}",
        "references": "\n".join(citations),
        "model": model,
        "thalweg_version": version,
        "thalweg_format_version": FORMAT_VERSION,
        "config": tomli_w.dumps(resolved_config(setup)),
        "input_checksums": json.dumps({k: f"sha256:{v}" for k, v in setup.checksums.items()}),
        "components": json.dumps(
            {".".join(one.lineage[1:]): _class_of(one.component) for one in instances[1:]}
        ),
    }
    return {key: value for key, value in found.items() if value}


def resolved_config(setup: Setup) -> dict[str, Any]:
    """The config with its defaults written out. Beside its input files it gives the same run."""
    data = {"format_version": config.FORMAT_VERSION, **setup.config.data}
    data["solver"] = setup.solver.model_dump(exclude_none=True)
    data["output"] = setup.output.model_dump(exclude_none=True)
    given = config.flatten(data.get("parameters", {}))
    named = {setup.system.spellings.get(key) for key in given}
    defaults: dict[str, Any] = {}
    for instance in setup.system.instances:
        for key, option in instance.declarations(Option):
            if option.on_network is not None and key not in given:
                defaults[f"{instance.name}.{key}"] = instance.options[key]
    for name, value in setup.values.items():
        settable = isinstance(setup.system.inputs[name].declared, Parameter)
        if (
            settable
            and value.size == 1
            and name not in named
            and name not in data.get("forcing", {})
        ):
            defaults[name] = value.item()
    data["parameters"] = defaults | given
    return plain(data)


def plain(value: Any) -> Any:
    """A config's value as TOML can hold it. An object from Python is only named."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, str | int | float | date):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, PurePath):
        return value.as_posix()
    return f"<{_class_of(value)} from Python>"


def _class_of(value: Any) -> str:
    kind = value if isinstance(value, type) else type(value)
    own = kind.__module__.startswith("thalweg_user_")
    return kind.__qualname__ if own else f"{kind.__module__}.{kind.__qualname__}"
