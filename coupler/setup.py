"""From a config and a model to all that a run needs, or to one error that lists every fault."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from thalweg.coupler import estimates, outputs, parameters, probing, settings
from thalweg.coupler.assembly import Assembly
from thalweg.coupler.component import Component
from thalweg.coupler.config import FORMAT_VERSION, Config, checked, flatten
from thalweg.coupler.declarations import Parameter
from thalweg.coupler.loading import Loader, component_entries, provided_by_guests
from thalweg.coupler.parameters import Values
from thalweg.coupler.providers import Supply
from thalweg.coupler.rewiring import wire
from thalweg.coupler.supplies import Supplied, run_clock, with_calendar
from thalweg.coupler.system import System
from thalweg.coupler.timing import CLOCK_FIELDS, Series
from thalweg.files.clock import Clock
from thalweg.files.contents import files_held_still
from thalweg.files.errors import Faults, InputError, suggest
from thalweg.files.source import Source
from thalweg.files.text import checksum
from thalweg.grids.network import Network
from thalweg.grids.readers import NetworkSource, read_network

#: Members times reaches, in one run.
MAX_CELLS = 20_000_000
MAX_REACH_YEARS = 1_000_000_000

_KEYS = ("format_version", "model", "title", "time", "forcing", "network")
_TABLES = ("components", "parameters", "solver", "output", "bmi")

Estimator = Callable[[Mapping[str, Values]], dict[str, Values]]


@dataclass(frozen=True)
class Setup:
    #: With the model's defaults; and as it was written, from which it can be set up again.
    config: Config
    written: Config
    system: System
    network: Network
    clock: Clock
    solver: settings.Solver
    output: settings.Output
    outputs: list[outputs.Recorded]
    #: The inputs that are constant in time. One that a host is still to supply is NaN.
    values: dict[str, Values]
    series: dict[str, Series]
    members: int = 1
    #: What was filled, converted or assumed on the way.
    notes: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    bmi: settings.Bmi = settings.USUAL_BMI
    spin_up: settings.SpinUp = settings.NO_SPIN_UP
    #: The defaults that components would have estimated, had the config given these values too.
    estimate: Estimator | None = None


def set_up(
    config: Config,
    model: Component,
    supply: Supply = "config",
    catalogue: Callable[[], Mapping[str, str]] = dict,
    other_tables: Collection[str] = (),
    faults: Faults | None = None,
) -> Setup:
    """`other_tables` are the caller's to check; `faults` are those that it has found so far."""
    faults = faults or Faults()
    with faults.at(), files_held_still():
        known = [*_KEYS, *_TABLES, *other_tables]
        for key in config.data.keys() - set(known):
            faults.add(f"{key}: unknown key.{suggest(key, known)}")
        if not isinstance(config.data.get("title", ""), str | int | float | date):
            faults.add('title: write it as text, like title = "My stream"')
        if (version := config.data.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(
                f"format_version: this thalweg reads {FORMAT_VERSION}, and not {version!r}. "
                "A higher number needs a newer thalweg."
            )
        setup = _build(config, model, supply, Loader(config.folder, catalogue), faults)
    if faults.found:
        raise InputError(*(f"{config.label}: {fault}" for fault in faults.found))
    return setup


def _build(own: Config, model: Component, supply: Supply, loader: Loader, faults: Faults) -> Setup:
    config = own.over(model.config_defaults)
    data, folder = config.data, config.folder
    solver = checked(settings.Solver, data.get("solver", {}), "solver", faults)
    output = checked(settings.Output, data.get("output", {}), "output", faults)
    bmi = checked(settings.Bmi, data.get("bmi", {}), "bmi", faults) or settings.USUAL_BMI
    sources = {
        name: checked(Source, entry, f"forcing.{name}", faults)
        for name, entry in config.table("forcing", faults).items()
    }
    network = None
    if found := checked(NetworkSource, data.get("network", {}), "network", faults):
        with faults.at("network"):
            network = read_network(found, folder)
    if "calendar" not in own.table("time", Faults()):
        config = with_calendar(config, sources)
    clock = None
    with faults.at():
        clock = run_clock(config, sources, open_ended=supply != "config", faults=faults)

    years = clock.duration / (365.25 * 86400) if clock and math.isfinite(clock.duration) else 0
    if network and len(network) * years > MAX_REACH_YEARS:
        faults.add(f"time: reaches times years may be at most {MAX_REACH_YEARS:,} in one run")
        network = None

    # With no usable network, one reach stands in, so that the other faults come to light.
    reaches = network or Network.series(1)
    given = flatten(data.get("parameters", {}))
    entries = component_entries(config.table("components", faults), given, faults)
    hosted = provided_by_guests(entries)
    # A model's default forcing gives way to a guest, and its parts may depend on what is given.
    for name in hosted - own.table("forcing", faults).keys():
        sources.pop(name, None)
    awaited = (supply != "config" and bmi.inputs) or ()
    forced = frozenset([*sources, *hosted, *awaited])
    assembly = Assembly(reaches, folder, entries, given, loader, faults, forced)
    title = data.get("model")
    assembly.build(title if isinstance(title, str) else type(model).__name__, model)
    if assembly.incomplete:
        raise InputError()
    system = wire(assembly.instances, sources.keys(), supply, len(reaches.upstream) > 0, faults)
    assembly.check_renaming()
    wanted = outputs.names_in(output, system) if output else []
    recorded = outputs.choose(system, wanted, output.units, faults) if output else []

    notes, checksums = list(reaches.notes), {**config.checksums, **reaches.checksums}
    checksums |= {path.name: checksum(path) for path in (*loader.files, *assembly.files)}
    for name in sources.keys() - system.variables.keys():
        if name in assembly.former_needs:
            notes.append(f"forcing.{name} is not used, since the component that read it is gone")
        elif name in own.table("forcing", faults):
            names = [*system.inputs, *(assembly.former_needs - system.variables.keys())]
            faults.add(f"forcing.{name}: no component uses this.{suggest(name, names)}")

    supplied = Supplied(reaches, notes, checksums)
    for guest in system.guests:
        supplied.offered |= {f"{name}_interval": f"{guest.step} s" for name in guest.provides}
    for name, source in system.inputs.items():
        if (entry := sources.get(name)) is not None and clock and network:
            with faults.at(f"forcing.{name}"):
                supplied.add_forcing(source, entry, config, clock, system)
        elif name in CLOCK_FIELDS and clock:
            supplied.add_clock_field(name, clock, given)
        elif output and name not in sources:
            # What a host sets holds for one of its steps.
            supplied.offered[f"{name}_interval"] = f"{bmi.step or output.interval} s"
    if network is None:
        given = {key: value for key, value in given.items() if isinstance(value, str | int | float)}
    values, estimate = _parameter_values(system, supplied, given, sources, own, faults)
    if clock:
        supplied.add_cycles(system, {*sources, *awaited}, clock, values)
    for name in system.inputs.keys() - values.keys() - supplied.series.keys() - sources.keys():
        if isinstance(declared := system.inputs[name].declared, Parameter):
            faults.add(f"parameters.{name}: it has no default, so give a value in {declared.units}")

    if output and network:
        for reach in output.reaches or ():
            with faults.at("output.reaches"):
                network.position(reach)
    if solver and output and clock:
        with faults.at():
            notes += _check_steps(solver, output, clock, bmi.step if supply != "config" else None)
    spin_up = settings.NO_SPIN_UP
    if clock and (time := checked(settings.Time, data["time"], "time", faults)):
        with faults.at():
            spin_up = time.spin_up_plan(clock)
    members = _check_values(system, values, reaches, faults)
    if not (solver and output and network and clock):
        raise InputError()
    setup = Setup(
        config, own, system, network, clock, solver, output, recorded, values, supplied.series,
        members=members, notes=notes, checksums=checksums, bmi=bmi, spin_up=spin_up,
        estimate=estimate,
    )  # fmt: skip
    _try_out(setup, faults)
    return setup


def _check_steps(
    solver: settings.Solver, output: settings.Output, clock: Clock, host_step: float | None
) -> list[str]:
    """Refuses steps and records that are too many, and notes a fixed step that is cut short."""
    solver.check_steps(clock)
    times = outputs.record_times(output, clock) if math.isfinite(clock.duration) else ()
    if host_step:
        return solver.notes_on([host_step], "bmi.step")
    if output.times is None:
        return solver.notes_on([output.interval], "output.interval")
    return solver.notes_on(times, "output.times")


def _try_out(setup: Setup, faults: Faults) -> None:
    """The checks that evaluate the model, each of which needs all before it to have passed."""
    if not faults.found:
        probing.check_structure(setup, faults)
    if not faults.found:
        probing.check_balance(setup, faults)
    if setup.system.guests and not faults.found:
        from thalweg.coupler.hosting.host import check_guests  # Guests have setups of their own.

        check_guests(setup, faults)


def _parameter_values(
    system: System,
    supplied: Supplied,
    given: Mapping[str, Any],
    sources: Collection[str],
    own: Config,
    faults: Faults,
) -> tuple[dict[str, Values], Estimator]:
    """The config's values, or else the components' estimates, or else the defaults."""
    reaches, notes = supplied.network, supplied.notes
    values = supplied.with_defaults(system, sources, faults)
    changes = _given_values(given, system, reaches, values, faults)
    partly_given = any(map(parameters.names_reaches, given.values()))
    if partly_given and not faults.found:
        # Estimates that rest on a value given for only some reaches need it filled in first.
        found = estimates.gather(system, values, supplied.means | changes, [], Faults())
        changes = _given_values(given, system, reaches, values | found, faults)
    defaults, stated = dict(values), supplied.means | changes

    def estimate(more: Mapping[str, Values]) -> dict[str, Values]:
        later = Faults()
        found = estimates.gather(system, defaults, {**stated, **more}, [], later)
        later.raise_if_any()
        return {name: found[name] for name in found.keys() - {*sources, *stated, *more}}

    if not faults.found:
        found = estimates.gather(system, values, stated, notes, faults)
        values |= {name: found[name] for name in found.keys() - set(sources)}
        if partly_given:  # The other reaches are left to these estimates.
            changes = _given_values(given, system, reaches, values, faults)
    for name in changes.keys() & set(sources):
        if name in own.table("forcing", faults):
            faults.add(f"parameters.{name}: it is given under [forcing] too")
        supplied.series.pop(name, None)
    return values | changes, estimate


def _given_values(
    given: Mapping[str, Any],
    system: System,
    network: Network,
    fallback: Mapping[str, Values],
    faults: Faults,
) -> dict[str, Values]:
    values = {}
    for key, value in given.items():
        with faults.at(f"parameters.{key}"):
            name = parameters.find(key, system)
            units = system.inputs[name].declared.units
            values[name] = parameters.parse(value, units, network, fallback.get(name))
    return values


def _check_values(
    system: System, values: dict[str, Values], network: Network, faults: Faults
) -> int:
    members = parameters.count_members(values)
    if members * len(network) > MAX_CELLS:
        raise InputError(f"members times reaches may be at most {MAX_CELLS:,} in one run")
    declared = (one for one in system.inputs.values() if isinstance(one.declared, Parameter))
    parameters.check_ranges(declared, values, network, faults)
    return members
