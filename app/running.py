"""Runs a config from its start to its end."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from thalweg import configs
from thalweg.coupler import graph, outputs, probing
from thalweg.coupler.setup import Setup
from thalweg.coupler.simulation import Simulation
from thalweg.coupler.solver.engine import Engine
from thalweg.coupler.solver.splitting import SplitEngine
from thalweg.files.errors import Faults, InputError, RunError
from thalweg.results.layout import Layout
from thalweg.results.reading import open_results
from thalweg.results.resuming import Resumable
from thalweg.results.writing import InMemory, Sink, ToFile, WriteError, output_path
from thalweg.studies.batches import Progress
from thalweg.studies.cluster import Cluster


def run(
    config: configs.ConfigLike,
    output: str | PathLike[str] | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    resume: bool = False,
    scheduler: Any | None = None,
) -> xr.Dataset:
    """Run a config file, a shipped example, or a config given as a dict.

    `set` replaces values of the config, as in `{"parameters.slope": 0.003}`. With `output`, the
    results go to that NetCDF file, and the dataset returned reads from it. A run to a file that
    was cut short goes on from its checkpoint with `resume`. With the address of a Dask
    `scheduler`, its workers solve the network's sub-basins.
    """
    return run_setup(
        configs.prepare(configs.read(config, set)), output, progress, resume, scheduler
    )


def run_setup(
    setup: Setup,
    output: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    resume: bool = False,
    scheduler: Any | None = None,
) -> xr.Dataset:
    if scheduler is not None and setup.system.guests:
        raise InputError("A run with a hosted component cannot be split over a cluster.")
    sink = _sink(setup, output, resume)
    try:
        with _engines(scheduler) as make_engine:
            sink.open()
            result = _simulate(setup, sink, progress, make_engine)
    except WriteError as error:
        raise RunError(f"{error} {sink.advice()}".strip()) from None
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(sink.advice() or "Nothing was written.")
        raise
    finally:
        sink.close()
    return open_results(result) if isinstance(result, Path) else result


@contextmanager
def _engines(scheduler: Any | None) -> Iterator[Callable[..., Engine]]:
    if scheduler is None:
        yield Engine
        return
    with Cluster(scheduler) as cluster:
        yield lambda *model: SplitEngine(cluster, *model)


def _sink(setup: Setup, output: str | PathLike[str] | None, resume: bool) -> Sink:
    layout, times = Layout(setup), outputs.record_times(setup.output, setup.clock)
    if resume and setup.system.guests:
        raise InputError("A run with a hosted component cannot be resumed: its state is its own.")
    if output is not None and setup.output.checkpoints and not setup.system.guests:
        return Resumable(layout, times, output_path(output, setup), resume)
    if resume:
        raise InputError("Only a run to a file, with output.checkpoints on, can be resumed.")
    if output is None:
        return InMemory(layout, times)
    return ToFile(layout, times, output_path(output, setup))


def _simulate(
    setup: Setup, sink: Sink, progress: Progress | None, make_engine: Callable[..., Engine]
) -> xr.Dataset | Path:
    simulation = Simulation(
        setup, summed=sink.layout.food_web.rates, spin_up=False, make_engine=make_engine
    )
    sink.restore(simulation)
    passes, period = setup.spin_up
    try:
        for save in _batches(simulation, sink):
            sink.pause(simulation, save)
            if progress:
                done = simulation.passes * period + simulation.time
                progress(done / (passes * period + sink.times[-1]))
    except WriteError:
        raise
    except RunError as error:
        if sink.count <= 1:
            sink.discard()
            raise
        sink.flush()
        closing = sink.layout.closing(simulation, [*_notes(simulation, sink), str(error)])
        partial = sink.finish(closing, whole=False)
        if isinstance(partial, Path):
            raise RunError(f"{error}\nThe results up to then are in {partial}.") from None
        error.results = partial
        raise
    finally:
        simulation.close()
    sink.flush()
    observed, notes = _observed(setup)
    closing = sink.layout.closing(simulation, [*_notes(simulation, sink), *notes])
    closing.variables.update(observed)
    return sink.finish(closing)


def _observed(setup: Setup) -> tuple[dict[str, xr.Variable], list[str]]:
    if "observations" not in setup.config.data:
        return {}, []
    from thalweg.studies import samples

    return samples.for_plain_run(setup)


def _batches(simulation: Simulation, sink: Sink) -> Iterator[bool]:
    """Do what is left of the run. After each batch, tell whether a checkpoint is called for."""
    interval = simulation.setup.output.checkpoint_interval
    for _ in simulation.spinning():
        yield interval is not None
    if not sink.count:
        sink.append(sink.times[:1], simulation.values[:, None].copy())
    ahead = sink.times[sink.count :]
    starts = np.flatnonzero(np.diff(np.ceil(ahead / (interval or np.inf)))) + 1
    for stretch in np.split(ahead, starts):
        for times, records in simulation.records(stretch, meanwhile=sink.flush):
            sink.append(times, records)
            yield bool(simulation.time == stretch[-1])


def _notes(simulation: Simulation, sink: Sink) -> list[str]:
    setup, failures = simulation.setup, simulation.failures
    notes = [*setup.notes, *sink.notes, *simulation.notes]
    if simulation.passes:
        notes.append(f"The last pass of spin-up changed no total by over {simulation.drift:.1%}.")
    if 0 < len(failures) < setup.members:
        count = f"{len(failures)} of {setup.members} members failed"
        notes.append(f"{count}; see the variable `failure`. {failures[min(failures)]}")
    return notes


def rates(config: configs.ConfigLike, *, set: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Every pool, field and flux at the start, by NumPy and with no compiling: for debugging.

    No load arrives from the reaches above.
    """
    return rates_of(configs.prepare(configs.read(config, set)))


def rates_of(setup: Setup) -> xr.Dataset:
    if setup.system.guests:
        raise InputError("The rates of a model with a hosted component are known only in a run.")
    groups = ("forcing", "states", "fields", "fluxes")
    chosen = outputs.choose(setup.system, groups, {}, Faults())
    values = graph.evaluate((one.node for one in chosen), probing.conditions(setup, 0.0))
    shape = (setup.members, len(setup.network))
    variables = {
        one.name: (
            ("member", "reach"),
            np.broadcast_to(value, shape),
            {"units": one.units, "long_name": one.variable.meaning, "kind": one.variable.kind},
        )
        for one, value in zip(chosen, values, strict=True)
    }
    return xr.Dataset(variables, {"reach": setup.network.ids})
