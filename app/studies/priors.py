"""A table of prior distributions, and samples from it. It serves any model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.special import ndtr, ndtri

from thalweg.coupler import parameters
from thalweg.coupler.parameters import Values
from thalweg.coupler.setup import Setup
from thalweg.coupler.timing import Array
from thalweg.files.errors import Faults, InputError, suggest
from thalweg.files.misspelling import refuse_misspelt
from thalweg.files.tables import Table, read_table
from thalweg.files.text import checksum
from thalweg.files.units import conversion
from thalweg.studies import settings
from thalweg.studies.ensemble import uniforms

_DISTRIBUTIONS = ("fixed", "normal", "lognormal", "uniform", "loguniform")
_SCOPES = ("global", "taxon", "site")
_NUMBERS = ("mean", "sd", "relative_sd", "lower", "upper")
_LEAST_SHARE = 1e-9  # of a distribution, that its limits must leave


@dataclass(frozen=True)
class Prior:
    """One parameter's distribution, in its declared units. `mean` and `sd` are by reach."""

    distribution: str
    mean: Values
    sd: Values
    lower: float
    upper: float
    #: Which of a member's random numbers it takes: one, or one for each reach.
    columns: range = range(0)

    def at(self, shares: Array) -> Values:
        """The values below which these shares of the distribution lie."""
        if self.distribution == "fixed":
            return np.repeat(self.mean, len(shares), axis=0)
        if self.distribution == "uniform":
            return self.lower + shares * (self.upper - self.lower)
        if self.distribution == "loguniform":
            return self.lower * (self.upper / self.lower) ** shares
        centre, spread, low, high = self.underlying_normal()
        with np.errstate(invalid="ignore"):
            drawn = centre + spread * ndtri(low + shares * (high - low))
            drawn = np.exp(drawn) if self.distribution == "lognormal" else drawn
        return np.where(self.sd > 0, drawn.clip(self.lower, self.upper), self.mean)

    def underlying_normal(self) -> tuple[Values, Values, Values, Values]:
        """Its mean and deviation, and the shares of it that lie below each limit."""
        centre, spread, limits = self.mean, self.sd, np.array([self.lower, self.upper])
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.distribution == "lognormal":
                variance = np.log1p((self.sd / self.mean) ** 2)
                centre, spread = np.log(self.mean) - variance / 2, np.sqrt(variance)
                limits = np.log(limits.clip(0))
            low, high = (ndtr((limit - centre) / spread) for limit in limits)
        return centre, spread, low, high


@dataclass(frozen=True)
class Priors:
    """All are independent, apart from those that one row draws together."""

    #: The config's set-up, with the table among its checksums and notes.
    setup: Setup
    by_name: dict[str, Prior]
    width: int

    def draw(self, seed: int, members: range) -> dict[str, Values]:
        """Each parameter as (member, reach), with one column if it is the same everywhere."""
        shares = uniforms(seed, members, self.width)
        return {
            name: prior.at(shares[:, prior.columns.start : prior.columns.stop])
            for name, prior in self.by_name.items()
        }


def read(setup: Setup) -> Priors:
    """The priors that the config names under `[priors]`; none if it has no such table."""
    config, faults = setup.config, Faults()
    if "priors" not in config.data:
        return Priors(setup, {}, 0)
    source = settings.read(settings.PriorSource, config, "priors")
    table = read_table(config.folder / Path(source.file).expanduser(), sheet=source.sheet)
    with faults.at(str(table.path)):
        refuse_misspelt(
            table.columns, ("parameter", "scope", "unit", "units", "distribution", *_NUMBERS)
        )
    priors = _Reader(setup, table, faults).priors()
    faults.raise_if_any()
    return priors


class _Reader:
    def __init__(self, setup: Setup, table: Table, faults: Faults) -> None:
        self.setup, self.table, self.faults = setup, table, faults
        self.found: dict[str, Prior] = {}
        self.width = 0
        self.overruled: list[str] = []

    def priors(self) -> Priors:
        table = self.table
        named_in: dict[tuple[str, bool], int] = {}
        # A row for one taxon overrules the row for its whole group, wherever it stands.
        for line, words, numbers in sorted(self._rows(), key=lambda row: "[]" not in row[1][0]):
            key = words[0]
            with self.faults.at(f"{table.path}, line {line}, {key}"):
                names = self._names(key)
                for name in names:
                    first = named_in.setdefault((name, "[]" in key), line)
                    if first != line:
                        raise InputError(f"line {first} gives a prior for {name} already")
                self._add(names, words, numbers)
        notes = list(self.setup.notes)
        if self.overruled:
            listed = ", ".join(dict.fromkeys(self.overruled))
            notes.append(f"The priors' means take the place of the config's values of {listed}.")
        checksums = self.setup.checksums | {table.path.name: checksum(table.path)}
        return Priors(replace(self.setup, notes=notes, checksums=checksums), self.found, self.width)

    def _rows(self) -> Iterator[tuple[int, list[str], dict[str, float]]]:
        table, rows = self.table, len(self.table)
        texts = [table.text("parameter"), table.text("distribution")]
        for names in (("scope",), ("unit", "units")):
            texts.append(table.text(column) if (column := table.find(*names)) else [""] * rows)
        numbers = {name: table.numbers(name) for name in _NUMBERS if table.find(name)}
        for row, line in enumerate(table.lines):
            given = {k: float(v[row]) for k, v in numbers.items() if not np.isnan(v[row])}
            yield line, [column[row].strip() for column in texts], given

    def _names(self, key: str) -> list[str]:
        """`group[].name` is that parameter in each part of a component that has it."""
        system = self.setup.system
        group, brackets, own = key.rpartition("[].")
        if not brackets or group in ("sites", "reaches"):
            names = [parameters.find(own, system)]
        else:
            parents = {one.parent.name for one in system.instances if one.parent}
            if group not in parents:
                raise InputError(
                    f"no component with parts is called {group!r}.{suggest(group, parents)}"
                )
            parts = [one.name for one in system.instances if group in one.lineage[:-1]]
            keys = (f"{part}.{own}" for part in parts)
            names = list(dict.fromkeys(system.spellings[k] for k in keys if k in system.spellings))
            if not names:
                known = (
                    k.partition(".")[2] for k in system.spellings if k.partition(".")[0] in parts
                )
                raise InputError(f"no part of {group} has this parameter.{suggest(own, known)}")
        if forced := [name for name in names if name in self.setup.series]:
            raise InputError(f"{forced[0]} is a series under [forcing], and so cannot be drawn")
        return names

    def _add(self, names: list[str], words: list[str], numbers: dict[str, float]) -> None:
        key, distribution, scope, unit = words
        by_site = key.startswith(("sites[].", "reaches[]."))
        scope = scope.lower() or ("site" if by_site else "taxon" if "[]" in key else "global")
        if scope not in _SCOPES:
            raise InputError(f"{scope!r} is no scope.{suggest(scope, _SCOPES)}")
        if scope == "taxon" and by_site:
            raise InputError("a site's parameter cannot be drawn by taxon")
        columns = range(0)
        for name in names:
            own, units = self.setup.values[name], self.setup.system.inputs[name].declared.units
            scale, offset = conversion(unit or units, units)
            prior = _prior(distribution.lower(), numbers, own, scale, offset)
            if prior.distribution != "fixed" and (scope == "taxon" or not columns):
                count = len(self.setup.network) if scope == "site" else 1
                columns = range(self.width, self.width + count)
                self.width += count
            self.found[name] = replace(prior, columns=columns)
            if not np.allclose(prior.mean, own, rtol=1e-3, atol=0):
                self.overruled.append(key)


def _prior(kind: str, given: dict[str, float], own: Values, scale: float, offset: float) -> Prior:
    if kind not in _DISTRIBUTIONS:
        raise InputError(f"{kind!r} is no distribution.{suggest(kind, _DISTRIBUTIONS)}")
    lower = given.get("lower", -math.inf) * scale + offset
    upper = given.get("upper", math.inf) * scale + offset
    if lower >= upper:
        raise InputError("`lower` must be below `upper`")
    mean = np.full((1, 1), given["mean"] * scale + offset) if "mean" in given else own
    if kind == "fixed":
        if given.keys() - {"mean"}:
            raise InputError("a fixed value takes only `mean`")
        return Prior(kind, mean, np.zeros((1, 1)), lower, upper)
    if kind.endswith("uniform"):
        if given.keys() != {"lower", "upper"} or (kind == "loguniform" and lower <= 0):
            above = ", both above 0" * (kind == "loguniform")
            raise InputError(f"{kind} takes `lower` and `upper`{above}, and no other numbers")
        return Prior(kind, own, np.zeros((1, 1)), lower, upper)

    spreads = [given[name] for name in ("sd", "relative_sd") if name in given]
    if len(spreads) != 1 or spreads[0] < 0:
        raise InputError(f"{kind} takes either `sd` or `relative_sd`, and not below 0")
    sd = np.full_like(mean, given["sd"] * scale) if "sd" in given else spreads[0] * np.abs(mean)
    if kind == "lognormal" and ((mean < 0) | ((mean == 0) & (sd > 0))).any():
        raise InputError("a lognormal mean must be above 0")
    prior = Prior(kind, mean, sd, lower, upper)
    *_, low, high = prior.underlying_normal()
    if np.where(sd > 0, high - low < _LEAST_SHARE, (mean < lower) | (mean > upper)).any():
        raise InputError("next to nothing of this distribution lies between its limits")
    return prior
