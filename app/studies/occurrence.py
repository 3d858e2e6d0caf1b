"""Probabilities of occurrence by Monte Carlo, and rejection inference from presence and absence."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from thalweg import configs
from thalweg.coupler.setup import Setup
from thalweg.coupler.timing import Array
from thalweg.files.clock import DAY
from thalweg.files.errors import Faults, InputError
from thalweg.files.text import checksum
from thalweg.results.described import numbers, texts
from thalweg.studies import priors, results, settings
from thalweg.studies.batches import Ensemble, Progress, Records, Rows
from thalweg.studies.ensemble import Runner
from thalweg.studies.presence import Survey, read_survey
from thalweg.studies.settings import Occurrence

MAX_VALUES = 1_000_000_000  # samples times taxa times sites
_THRESHOLD = "presence_threshold"
_FEW = 30  # accepted samples
_REDRAWN_VALUES = 1_000_000


def occurrence(
    config: configs.ConfigLike,
    output: str | PathLike[str] | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    scheduler: Any | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run samples from `[priors]`, and count those in which each taxon persists at each site.

    With `occurrence.observed`, the samples that agree with those records are the posterior.
    With no priors, the config is run once as it is.
    """
    prior = priors.read(configs.prepare(configs.read(config, set)))
    setup, faults = prior.setup, Faults()
    asked = settings.read(Occurrence, setup.config, "occurrence")
    with faults.at(setup.config.label):
        taxa, times = _taxa(setup), _censuses(setup, asked)
        count = asked.samples if prior.width else 1
        if count * len(taxa) * len(setup.network) > MAX_VALUES:
            raise InputError(f"samples times taxa times sites may be at most {MAX_VALUES:,}")
        setup, survey = _survey(setup, asked, taxa)
    faults.raise_if_any()

    ensemble = Ensemble(setup, [f"{taxon}_abundance" for taxon in taxa], times, _occurs)
    with Runner(output, scheduler) as runner:
        outcome = runner.run(ensemble, count, partial(prior.draw, asked.seed), progress=progress)
        outcome.raise_if_all_failed()
        occurs, scored, notes = outcome.table["occurs"], ~outcome.failed, outcome.notes
        if not prior.width:
            notes.append("Nothing is drawn from [priors], so this is one run.")
        dataset = xr.Dataset(attrs={"seed": asked.seed})
        dataset["taxon_name"] = texts("taxon", taxa, "Taxon")
        dataset["reach_id"] = texts("reach", setup.network.ids, "Reach id")
        dataset["failed"] = _flags("member", outcome.failed, "the sample could not be run")
        dataset["occurs"] = _flags(("member", "taxon", "reach"), occurs, "the taxon persists")
        _add_probability(dataset, "", occurs[scored])
        if survey:
            met = survey.met_by(occurs) & scored[:, None]
            accepted = np.asarray(met.all(axis=1))
            _add_inference(dataset, survey, met, scored)
            _add_probability(dataset, "posterior_", occurs[accepted])
            if prior.width:
                _add_parameters(dataset, prior, asked.seed, scored, accepted)
            if accepted.sum() < _FEW:
                notes.append(
                    f"{accepted.sum()} of {scored.sum():,} samples were accepted, too few for a "
                    "posterior. Draw more, or ask less of them, as with occurrence.sites."
                )
        dataset = dataset.set_coords(
            [name for name in dataset if str(name).endswith(("_name", "_id"))]
        )
        return results.finish(dataset, "occurrence", setup, runner, notes)


def _taxa(setup: Setup) -> list[str]:
    variables = setup.system.variables
    pools = (name for name, variable in variables.items() if variable.kind == "pool")
    taxa = [name for name in pools if f"{name}_abundance" in variables]
    if not taxa or _THRESHOLD not in setup.values:
        raise InputError(
            'the model has no taxa to count. Use model = "streambugs", or '
            'consumers = { use = "streambugs-community" } under [components].'
        )
    return taxa


def _censuses(setup: Setup, asked: Occurrence) -> Array:
    times = setup.clock.duration - asked.census_interval * np.arange(asked.censuses)[::-1]
    if times[0] <= 0:
        raise InputError(
            f"occurrence: {asked.censuses} censuses, {asked.census_interval / DAY:g} days apart, "
            "do not fit in the run. Lengthen it, or set `censuses` or `census_interval`."
        )
    return times


def _survey(setup: Setup, asked: Occurrence, taxa: Sequence[str]) -> tuple[Setup, Survey | None]:
    if asked.observed is None:
        if asked.sites:
            raise InputError("occurrence.sites: it chooses among records, so give `observed` too")
        return setup, None
    path, network = setup.config.folder / Path(asked.observed).expanduser(), setup.network
    survey = read_survey(path, taxa, network.ids.tolist(), other_sites_allowed=bool(asked.sites))
    if asked.sites:
        chosen = [network.position(site) for site in asked.sites]
        survey = replace(survey, binding=survey.binding & np.isin(range(len(network)), chosen))
    if not survey.binding.any():
        raise InputError(f"{path} has no record of always or never that counts at these sites")
    return replace(setup, checksums=setup.checksums | {path.name: checksum(path)}), survey


def _occurs(records: Records) -> Rows:
    abundance = np.stack([values.mean(axis=1) for values in records.values.values()], axis=1)
    return {"occurs": abundance > records.parameters[_THRESHOLD][:, None]}


def _flags(axes: str | Sequence[str], values: NDArray[np.bool_], meaning: str) -> xr.Variable:
    return numbers(axes, values.view(np.int8), f"1 if {meaning}", "1")


def _share(count: Any, total: int) -> tuple[Array, Array]:
    """A share and its standard error; NaN if there is nothing to take it of."""
    share = count / (total or np.nan)
    return share, np.sqrt(share * (1 - share) / (total or np.nan))


def _add_probability(dataset: xr.Dataset, prefix: str, occurs: NDArray[np.bool_]) -> None:
    share, error = _share(occurs.sum(axis=0), len(occurs))
    meaning = f"{prefix.replace('_', ' ')}probability of occurrence"
    axes = ("taxon", "reach")
    dataset[f"{prefix}probability"] = numbers(axes, share, meaning.capitalize(), "1")
    dataset[f"{prefix}standard_error"] = numbers(
        axes, error, f"Standard error of the {meaning}", "1"
    )


def _add_inference(
    dataset: xr.Dataset, survey: Survey, met: NDArray[np.bool_], scored: NDArray[np.bool_]
) -> None:
    accepted, total = np.asarray(met.all(axis=1)), int(scored.sum())
    rate, error = _share(accepted.sum(), total)
    alone = np.where(survey.binding.any(axis=0), met.sum(axis=0) / total, np.nan)
    dataset["observed"] = texts(("taxon", "reach"), survey.observed, "How often it was found")
    dataset["binding"] = _flags(("taxon", "reach"), survey.binding, "the record is a condition")
    dataset["accepted"] = _flags("member", accepted, "the sample meets every condition")
    dataset["acceptance_rate"] = numbers((), rate, "Accepted share of the scored samples", "1")
    dataset["acceptance_error"] = numbers((), error, "Standard error of the acceptance rate", "1")
    dataset["site_acceptance_rate"] = numbers("reach", alone, "Acceptance at this site alone", "1")


def _add_parameters(
    dataset: xr.Dataset,
    prior: priors.Priors,
    seed: int,
    scored: NDArray[np.bool_],
    accepted: NDArray[np.bool_],
) -> None:
    """The accepted samples' parameters, beside the moments of all. They are drawn again for it."""
    system, sites = prior.setup.system, prior.setup.network.ids
    varied = [name for name, one in prior.by_name.items() if one.columns]
    first = prior.draw(seed, range(1))
    names, units = [], []
    for name in varied:
        own = [name] if first[name].shape[1] == 1 else [f"{name}[{site}]" for site in sites]
        names += own
        units += [system.inputs[name].declared.units] * len(own)

    origin = np.hstack([first[name] for name in varied])[0]
    kept, sums, squares = [], 0.0, 0.0
    for members in _chunks(len(scored), max(1, _REDRAWN_VALUES // len(names))):
        drawn = prior.draw(seed, members)
        values = np.hstack([drawn[name] for name in varied])
        kept.append(values[accepted[members.start : members.stop]])
        apart = values[scored[members.start : members.stop]] - origin
        sums, squares = sums + apart.sum(axis=0), squares + (apart**2).sum(axis=0)
    posterior, total = np.vstack(kept), scored.sum()
    mean, deviation = origin + sums / total, np.sqrt(squares / total - (sums / total) ** 2)
    after = (
        (posterior.mean(axis=0), posterior.std(axis=0)) if len(posterior) else (mean * np.nan,) * 2
    )
    shift = (after[0] - mean) / np.where(deviation > 0, deviation, np.nan)

    dataset["parameter_name"] = texts("parameter", names, "Parameter")
    dataset["parameter_units"] = texts("parameter", units, "Units of the parameter")
    dataset["prior_mean"] = numbers("parameter", mean, "Mean of the scored samples")
    dataset["prior_deviation"] = numbers("parameter", deviation, "Their standard deviation")
    dataset["posterior_mean"] = numbers("parameter", after[0], "Mean of the accepted samples")
    dataset["posterior_deviation"] = numbers("parameter", after[1], "Their standard deviation")
    dataset["shift"] = numbers("parameter", shift, "Move of the mean, in prior deviations", "1")
    dataset["posterior"] = numbers(("draw", "parameter"), posterior, "The accepted samples")


def _chunks(count: int, size: int) -> Iterator[range]:
    return (range(first, min(first + size, count)) for first in range(0, count, size))
