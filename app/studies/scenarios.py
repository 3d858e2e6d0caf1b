"""Runs a config's named changes beside it, and compares them with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from thalweg import configs
from thalweg.coupler.config import VALUE_KEYS, Config, checked, flatten
from thalweg.coupler.setup import Setup
from thalweg.coupler.timing import Array
from thalweg.files.errors import Faults, InputError, RunError
from thalweg.files.source import Source
from thalweg.results.described import texts
from thalweg.results.provenance import plain
from thalweg.results.writing import MAX_IN_MEMORY
from thalweg.studies import alterations, results, rewriting, settings
from thalweg.studies.alterations import Alteration
from thalweg.studies.batches import Ensemble, Progress, with_units
from thalweg.studies.ensemble import Runner, portion

BASELINE = "baseline"
_CHANGEABLE = ("parameters", "forcing", "components")


@dataclass(frozen=True)
class _Scenario:
    name: str
    setup: Setup
    #: Those that act in time, by the input that they change.
    alterations: dict[str, list[Alteration]]

    @property
    def structure(self) -> str:
        """The same for scenarios that differ in numbers alone, and so can share the lanes."""
        setup = self.setup
        known = setup.system.spellings
        given = flatten(setup.config.data.get("parameters", {}))
        options = {key: value for key, value in given.items() if key not in known}
        forcing = setup.config.data.get("forcing", {})
        # Entries are told apart by who they are, since data from Python cannot be compared.
        records = {name: id(forcing.get(name)) for name in sorted(setup.series)}
        parts = id(setup.config.data.get("components"))
        return repr([plain(options), sorted(forcing), records, parts, self.alterations])


def scenarios(
    config: configs.ConfigLike,
    output: str | PathLike[str] | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    scheduler: Any | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run the config as it is, and once for each table `[scenarios.NAME]`."""
    baseline = configs.prepare(configs.read(config, set))
    recording, cases = results.as_configured(baseline), _read(baseline)
    shape = (len(recording.times), len(cases), len(recording.reaches or baseline.network))
    if 2 * len(recording.variables) * np.prod(shape, dtype=float) > MAX_IN_MEMORY:
        raise InputError("the results would not fit in memory. Choose less under [output].")
    groups: dict[str, list[int]] = {}
    for number, case in enumerate(cases):
        groups.setdefault(case.structure, []).append(number)

    values = {name: np.full(shape, np.nan) for name in recording.variables}
    failures, notes, done = [""] * len(cases), [], 0
    with Runner(output, scheduler) as runner:
        for members in groups.values():
            group = [cases[number] for number in members]
            ensemble = _ensemble(group[0], recording)
            share = portion(progress, done / len(cases), (done := done + len(group)) / len(cases))
            outcome = runner.evaluate(ensemble, _differences(group), share)
            for name, rows in outcome.table.items():
                values[name][:, members] = rows.swapaxes(0, 1)
            for member in np.flatnonzero(outcome.failed).tolist():
                failures[members[member]] = outcome.reasons.get(member, "it failed")
            if failures[0]:
                raise RunError(f"{BASELINE}: {failures[0]}")
            if lost := [name for name in values if name not in ensemble.variables]:
                notes += [f"{case.name} has no {', '.join(lost)}" for case in group]
        for case, failure in zip(cases, failures, strict=True):
            notes += [f"{case.name}: {n}" for n in case.setup.notes if n not in baseline.notes]
            notes += [f"{case.name} failed. {failure}"] * bool(failure)
        dataset = _compared(recording, values)
        dataset["scenario_name"] = texts("scenario", [c.name for c in cases], "Scenario")
        dataset["failure"] = texts("scenario", failures, "Why it stopped; empty if not")
        checksums = {k: v for case in cases for k, v in case.setup.checksums.items()}
        baseline = replace(baseline, checksums=checksums | baseline.checksums)
        return results.finish(dataset, "scenarios", baseline, runner, notes)


def _read(baseline: Setup) -> list[_Scenario]:
    config, faults = baseline.config, Faults()
    cases = [_Scenario(BASELINE, baseline, {})]
    tables = config.table("scenarios", faults)
    if not tables:
        faults.add(
            "there are no scenarios. Add a table such as [scenarios.steeper], with a line such as "
            "parameters.slope = 0.01"
        )
    for name, table in tables.items():
        with faults.at(f"scenarios.{name}"):
            if name == BASELINE:
                raise InputError("the config itself is the baseline; choose another name")
            try:
                cases.append(_scenario(name, table, baseline))
            except InputError as error:
                own = (fault.removeprefix(f"{config.label}: ") for fault in error.faults)
                raise InputError(*own) from None
    settings.raise_in(config, faults)
    return cases


def _scenario(name: str, table: Any, baseline: Setup) -> _Scenario:
    if not isinstance(table, Mapping) or not table:
        raise InputError("this must be a table of changes, such as parameters.slope = 0.01")
    config, faults = baseline.written, Faults()
    altered: dict[str, list[Alteration]] = {}
    for section, key, given in _changes(table):
        if section != "components" and alterations.is_alteration(given):
            entries = given if isinstance(given, list) else [given]
            found = [checked(Alteration, one, f"{section}.{key}", faults) for one in entries]
            altered[key] = [one for one in found if one]
        else:
            config = _changed(config, section, key, given, baseline)
    faults.raise_if_any()
    setup = baseline
    if config is not baseline.written:
        # It may lack an output that the baseline names; `_ensemble` chooses what it records.
        setup = configs.prepare(
            config.changed({"output.variables": ["states"], "output.units": {}})
        )
    results.as_configured(setup)  # refuses a scenario that has members of its own
    # What stays constant is an ordinary parameter of a member; the rest is repeated by workers.
    whole = alterations.apply(altered, setup)
    in_time = {k: v for k, v in altered.items() if alterations.input_name(k, setup) in whole.series}
    return _Scenario(name, replace(setup, values=setup.values | whole.values), in_time)


def _changes(table: Mapping[str, Any]) -> list[tuple[str, str, Any]]:
    """Each change's section, name and value. A section may be a table, or begin a dotted key."""
    found = []
    for heading, entries in table.items():
        section, _, name = heading.partition(".")
        if section not in _CHANGEABLE or not (name or isinstance(entries, Mapping)):
            raise InputError(
                f"{heading}: a scenario may change parameters, forcing and components, each named "
                "like parameters.slope"
            )
        entries = {name: entries} if name else entries
        if section == "parameters":
            entries = flatten(entries, (*VALUE_KEYS, *alterations.KEYS, "scale"))
        for key, given in entries.items():
            if section == "parameters" and isinstance(given, Mapping) and "scale" in given:
                raise InputError(f"parameters.{key}: write a factor like {{ times = 0.5 }}")
            found.append((section, key, given))
    return found


def _changed(config: Config, section: str, key: str, given: Any, baseline: Setup) -> Config:
    """The change wins over what the baseline gave for the same thing, under any name."""
    known = baseline.system.spellings
    keys = [key]
    if section == "components":
        keys = [f"{key}.{own}" for own in given] if isinstance(given, Mapping) else []
    config = rewriting.without(config, {known.get(one, one) for one in keys}, known)
    before = baseline.config.data.get(section, {}).get(key)
    if section == "forcing" and before is not None and not isinstance(before, Mapping):
        before = Source.model_validate(before).model_dump(exclude_unset=True)  # a shorthand
    origins = ("use", "file", "value", "data")
    if section != "parameters" and isinstance(given, Mapping) and isinstance(before, Mapping):
        given = given if any(origin in given for origin in origins) else {**before, **given}
    return config.changed({f"{section}.{key}": given})


def _ensemble(case: _Scenario, like: Ensemble) -> Ensemble:
    """Records what the baseline does, as far as this scenario has it."""
    known = case.setup.system.variables
    names = [one.name for one in like.recorded if one.variable.name in known]
    if not names:
        raise InputError(f"scenarios.{case.name}: it has none of the baseline's outputs")
    units = {one.name: one.units for one in like.recorded}
    setup = with_units(case.setup, units)
    adjust = partial(alterations.apply, case.alterations)
    return replace(like, setup=setup, variables=names, adjust=adjust)


def _differences(group: list[_Scenario]) -> dict[str, Array]:
    """The constants of each scenario, as far as any differ."""
    found = {}
    for number, name in enumerate(group[0].setup.values):
        rows = np.vstack(np.broadcast_arrays(*(case.setup.values[name] for case in group)))
        if number == 0 or (rows != rows[0]).any():
            found[name] = rows
    return found


def _compared(recording: Ensemble, values: dict[str, Array]) -> xr.Dataset:
    dataset = results.series(recording, {name: rows[:, 0] for name, rows in values.items()})
    spans = np.diff(recording.times)
    for name, rows in values.items():
        dataset[name] = (("time", "scenario", "reach"), rows, dataset[name].attrs)
        difference = results.derived(
            dataset[name], "minus the baseline", rows - rows[:, :1], "scenario"
        )
        dataset[f"{name}_difference"] = difference
        mean = np.tensordot(spans, rows[1:], 1)
        change = 100 * (mean - mean[0]) / np.where(mean[0] == 0, np.nan, np.abs(mean[0]))
        meaning = f"{dataset[name].attrs['long_name']}: change in its mean over the run"
        about = {"long_name": meaning, "units": "percent", "derived_from": name}
        dataset[f"{name}_percent_change"] = (("scenario", "reach"), change, about)
    return dataset
