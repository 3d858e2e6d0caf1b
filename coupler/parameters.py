"""The value of each parameter, by member and reach, and the check of its range."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pint
from numpy.typing import NDArray

from thalweg.coupler.config import VALUE_KEYS
from thalweg.coupler.declarations import Option, Parameter
from thalweg.coupler.system import Input, System
from thalweg.files.errors import Faults, InputError, suggest
from thalweg.files.units import conversion, parse_quantity
from thalweg.grids.attributes import ATTRIBUTES
from thalweg.grids.network import Network

#: Shaped (member, reach), with 1 along an axis on which it does not vary.
Values = NDArray[np.float64]

_TABLE_FORMS = f"as a table with one of {', '.join(VALUE_KEYS)}. A series goes under [forcing]"
_LIMITS = {
    "minimum": (operator.ge, "at least"),
    "maximum": (operator.le, "at most"),
    "above": (operator.gt, "above"),
    "below": (operator.lt, "below"),
}


def find(key: str, system: System) -> str:
    """The parameter that a key names."""
    if key in (known := system.spellings):
        return known[key]
    matching = sorted((k for k in known if k.endswith(f".{key}")), key=len, reverse=True)
    if len(alike := {known[k] for k in matching}) == 1 and key not in system.variables:
        return alike.pop()
    if sharing := sorted({known[k]: k for k in matching}.values()):
        listed = ", ".join(sharing[:6]) + (", ..." if len(sharing) > 6 else "")
        raise InputError(f"say which component's parameter this is: {listed}")
    if key in system.variables:
        variable = system.variables[key]
        advice = " Give it under [forcing]." if variable.kind == "forcing" else ""
        raise InputError(f"this is a {variable.kind}, and not a parameter.{advice}")
    if (stem := key.rpartition(".")[0]) in known:
        raise InputError(f'give {stem} as a number, as text like "0.5 km", or {_TABLE_FORMS}')
    options = (name for one in system.instances for name, _ in one.declarations(Option))
    names = [*known] if "." in key else [*known.values(), *options]
    raise InputError(f"unknown parameter.{suggest(key, names)} `thalweg describe` lists them all.")


def default(source: Input, network: Network, offered: Mapping[str, Any]) -> Values | None:
    """What a parameter is where the config is silent, if anything."""
    declared = source.declared
    assert isinstance(declared, Parameter)
    if (key := declared.from_network) in network.attributes:
        column = network.attributes[str(key)]
        return _converted(column[None, :], ATTRIBUTES[str(key)].units, declared.units)
    if key and key not in ATTRIBUTES and network.has_column(key):
        return network.column(key, declared.units)[None, :]
    linked = len(network.upstream) > 0 and declared.on_network is not None
    value = source.chosen(declared.on_network if linked else declared.default)
    value = offered.get(source.name, value)
    return None if value is None else parse(value, declared.units, network)


def parse(given: Any, units: str, network: Network, fallback: Values | None = None) -> Values:
    """A number, a quantity in text, a list by reach, or a table with one of `VALUE_KEYS`."""
    if type(given) is float or (type(given) is int and abs(given) < 2**53):
        return np.array([[given + 0.0]])
    if hasattr(given, "dims"):
        return _from_xarray(given, units, network)
    if not isinstance(given, Mapping):
        return _by_reach(_numbers(given, units, units), network)[None, :]
    if unknown := given.keys() - {*VALUE_KEYS, "units"}:
        raise InputError(f"unknown key {min(unknown)!r}. Give the value {_TABLE_FORMS}")
    if len(given.keys() - {"units"}) != 1:
        raise InputError(f"give just one of {', '.join(VALUE_KEYS)}")
    stated = given.get("units", units)
    if not (isinstance(stated, str) and isinstance(given.get("column", ""), str)):
        raise InputError("`units` and `column` must be text, in quotes")
    if "column" in given:
        return _converted(network.column(given["column"], stated)[None, :], stated, units)
    if "by_member" in given:
        values = _numbers(given["by_member"], stated, units)
        if values.ndim == 2:
            return np.stack([_by_reach(row, network) for row in values])
        return values.reshape(-1, 1)
    if not names_reaches(given):
        return _by_reach(_numbers(given["by_reach"], stated, units), network)[None, :]
    values = np.full((1, len(network)), np.nan) if fallback is None else fallback
    values = values * np.ones(len(network))
    for reach, value in given["by_reach"].items():
        if (number := _numbers(value, stated, units)).ndim:
            raise InputError(f"reach {reach} takes one value, and not a list")
        values[:, network.position(reach)] = number
    return values


def names_reaches(given: Any) -> bool:
    """Whether a value is given for reaches by their ids, and so may leave some of them out."""
    return isinstance(given, Mapping) and isinstance(given.get("by_reach"), Mapping)


def _converted(values: Any, stated: str, units: str) -> Values:
    scale, offset = conversion(stated, units)
    return np.asarray(values * scale + offset, dtype=float)


def _numbers(given: Any, stated: str, units: str) -> Values:
    if isinstance(given, str):
        return np.array(parse_quantity(given, units))
    if isinstance(given, pint.Quantity):
        return _converted(np.asarray(given.magnitude), f"{given.units:D}", units)
    if isinstance(given, bool) and units != "1":
        raise InputError(f"give a number in {units}, and not {str(given).lower()}")
    try:
        if isinstance(given, list | tuple) and any(isinstance(x, str | list) for x in given):
            values = np.array([_numbers(item, stated, units) for item in given])
        else:
            values = _converted(np.asarray(given, dtype=float), stated, units)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(0)
    if values.size == 0 or values.ndim > 2:
        example = f', a quantity like "1 {units}",' * (units != "1")
        raise InputError(f"{given!r:.60} is not a number{example} or a list of them")
    return values


def _by_reach(values: Values, network: Network) -> Values:
    if values.ndim and values.shape != (len(network),):
        raise InputError(
            f"a list gives one value for each reach, but it has {len(values)} and the network "
            f"has {len(network)}. For an ensemble, write {{ by_member = [...] }}."
        )
    return np.atleast_1d(values)


def _from_xarray(array: Any, units: str, network: Network) -> Values:
    if not set(array.dims) <= {"member", "reach"}:
        raise InputError(f"its dimensions must be member and reach, and not {array.dims}")
    if "reach" in array.indexes:
        array = array.assign_coords(reach=array.reach.astype(str)).reindex(reach=network.ids)
    elif "reach" in array.dims:
        _by_reach(np.empty(array.sizes["reach"]), network)
    array = array.expand_dims([axis for axis in ("member", "reach") if axis not in array.dims])
    values = array.transpose("member", "reach").to_numpy().astype(float)
    return _converted(values, array.attrs.get("units", units), units)


def count_members(values: Mapping[str, Values]) -> int:
    counts = {name: len(value) for name, value in values.items() if len(value) > 1}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"parameters: all must have the same number of members, but {listed}")
    return max(counts.values(), default=1)


def check_ranges(
    inputs: Iterable[Input], values: Mapping[str, Values], network: Network, faults: Faults
) -> None:
    for source in inputs:
        for met, rule in broken_rules(source, values)[:1]:
            member, reach = np.argwhere(~met)[0]
            found = np.broadcast_to(values[source.name], met.shape)[member, reach]
            where = f" in reach {network.ids[reach]}" if met.shape[1] > 1 else ""
            where += f" for member {member}" if met.shape[0] > 1 else ""
            units = "" if source.declared.units == "1" else f" {source.declared.units}"
            section = "parameters" if isinstance(source.declared, Parameter) else "forcing"
            faults.add(f"{section}.{source.name}: must be {rule}, but is {found:g}{units}{where}")


def broken_rules(source: Input, values: Mapping[str, Values]) -> list[tuple[NDArray, str]]:
    """Each limit that an input passes: where it is kept, by member and reach, and its words."""
    if (value := values.get(source.name)) is None:
        return []
    declared, instance = source.declared, source.sites[0][0]
    # Most are one number, which Python compares faster than NumPy does.
    number: Any = value.item() if value.size == 1 else value
    rules = [(abs(number) < math.inf, "a finite number")]
    for key, (holds, words) in _LIMITS.items():
        limit = getattr(declared, key, None)
        if isinstance(limit, str):
            other = instance.model_name(limit)
            bound = values.get(other, values.get(f"{instance.name}.{limit}"))
            if bound is not None:
                scale = conversion(instance.component.declared[limit].units, declared.units)  # type: ignore[attr-defined]
                rules.append((holds(value, bound * scale[0] + scale[1]), f"{words} {other}"))
        elif limit is not None:
            rules.append((holds(number, limit), f"{words} {limit:g}"))
    return [(np.atleast_2d(met), rule) for met, rule in rules if not (met is True or np.all(met))]
