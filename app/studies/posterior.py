"""Samples the posterior with emcee. The prior is even over the cube of the parameters' ranges."""

from __future__ import annotations

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import xarray as xr

from thalweg.coupler.timing import Array
from thalweg.files.errors import InputError, RunError, missing_extra
from thalweg.results.described import numbers
from thalweg.studies.batches import Progress
from thalweg.studies.identifiability import Diagnosis
from thalweg.studies.search import Found, Misfit
from thalweg.studies.settings import Calibration
from thalweg.studies.space import Space

#: A chain has converged once it is this many autocorrelation times long, as emcee advises,
LEAST_LENGTH = 50
#: and its walkers' halves agree this well.
MOST_R_HAT = 1.05
MAX_CHAIN_VALUES = 100_000_000
_BURN_IN = 0.25
_CHECK_EVERY = 50


@dataclass(frozen=True)
class Chain:
    #: As (draw, side), in random order.
    draws: Array
    steps: int
    walkers: int
    acceptance: float
    #: By side.
    autocorrelation: Array
    r_hat: Array

    def add_to(self, dataset: xr.Dataset, space: Space) -> list[str]:
        """Returns a warning if it has not converged."""
        effective = self.walkers * self.steps * (1 - _BURN_IN) / self.autocorrelation
        dataset["posterior"] = numbers(
            ("draw", "parameter"), space.numbers(self.draws), "Posterior"
        )
        dataset["r_hat"] = numbers("parameter", self.r_hat, "Split R-hat over the walkers", "1")
        dataset["effective_draws"] = numbers("parameter", effective, "Effective sample size", "1")
        dataset["autocorrelation_steps"] = numbers(
            "parameter", self.autocorrelation, "Integrated autocorrelation time", "1"
        )
        converged = _has_converged(self.steps, self.autocorrelation, self.r_hat)
        dataset.attrs |= {
            "converged": "yes" if converged else "no",
            "posterior_steps": self.steps,
            "acceptance_rate": self.acceptance,
        }
        warning = (
            f"The posterior has NOT converged: its {self.steps:,} steps are "
            f"{self.steps / self.autocorrelation.max():.0f} autocorrelation times ({LEAST_LENGTH} "
            f"are needed), and R-hat is {self.r_hat.max():.2f} (at most {MOST_R_HAT}). "
            "Raise calibration.posterior.steps."
        )
        return [] if converged else [warning]


def check(table: Calibration, sides: int) -> None:
    assert table.posterior is not None
    if find_spec("emcee") is None:
        raise missing_extra("Sampling a posterior", "studies")
    if table.objective != "likelihood":
        raise InputError('calibration.posterior needs objective = "likelihood"')
    if (walkers := _walkers(table, sides)) < 2 * sides:
        raise InputError(f"calibration.posterior.walkers: {sides} parameters need {2 * sides}")
    if walkers * sides * table.posterior.steps > MAX_CHAIN_VALUES:
        raise InputError(
            f"calibration.posterior: steps, walkers and parameters may multiply to at most "
            f"{MAX_CHAIN_VALUES:,}"
        )


def sample(
    misfit: Misfit, found: Found, near: Diagnosis, table: Calibration, progress: Progress | None
) -> Chain:
    import emcee

    assert table.posterior is not None
    most, sides = table.posterior.steps, found.points.shape[1]
    random, walkers = np.random.default_rng(table.seed), _walkers(table, sides)
    problems: list[BaseException] = []

    def log_posterior(points: Array) -> Array:
        logarithm = np.full(len(points), -np.inf)
        if (inside := ((points >= 0) & (points <= 1)).all(axis=1)).any():
            try:
                logarithm[inside] = -misfit(points[inside])
            except BaseException as error:  # emcee would print it with a traceback
                problems.append(error)
        return logarithm

    # The walkers start spread about the best fit as its slopes suggest, folded into the cube.
    tried = random.multivariate_normal(
        found.points[0], near.covariance, 4 * walkers, method="cholesky"
    )
    tried = 1 - np.abs(1 - tried % 2)
    heights = -misfit(tried)
    # A walker that starts far down may never leave; so the worse half is not used.
    usable = np.flatnonzero(np.isfinite(heights) & (heights >= np.sort(heights)[2 * walkers]))[
        :walkers
    ]
    if len(usable) < walkers:
        raise RunError("Too many members fail near the best fit for a posterior to be sampled.")
    seeded = np.random.RandomState(table.seed).get_state()
    start = emcee.State(tried[usable], log_prob=heights[usable], random_state=seeded)
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(walkers, sides, log_posterior, moves=moves, vectorize=True)
    needed = float(most)
    for steps, _ in enumerate(sampler.sample(start, iterations=most), 1):
        if problems:
            raise problems[0]
        if progress:
            progress(min(1.0, steps / needed))
        if steps == most or steps % (_CHECK_EVERY * (1 + steps // 2000)) == 0:
            kept = sampler.get_chain(discard=int(_BURN_IN * steps))
            with np.errstate(invalid="ignore", divide="ignore"):  # a walker that never moved
                times = np.nan_to_num(emcee.autocorr.integrated_time(kept, tol=0), nan=steps)
                times, r_hat = times.clip(1), split_r_hat(kept)
            needed = min(most, max(LEAST_LENGTH * times.max(), steps + _CHECK_EVERY))
            if _has_converged(steps, times, r_hat):
                break
    draws = random.permutation(kept.reshape(-1, sides))[: table.posterior.draws]
    return Chain(draws, steps, walkers, float(sampler.acceptance_fraction.mean()), times, r_hat)


def split_r_hat(chain: Array) -> Array:
    """Gelman and Rubin's statistic for (step, walker, side), with each walker cut in two."""
    half = len(chain) // 2
    halves = np.concatenate([chain[:half], chain[-half:]], axis=1)
    within, between = halves.var(axis=0, ddof=1).mean(axis=0), halves.mean(axis=0).var(0, ddof=1)
    return np.sqrt((half - 1) / half + between / within)


def _has_converged(steps: int, autocorrelation: Array, r_hat: Array) -> bool:
    return bool(steps >= LEAST_LENGTH * autocorrelation.max() and r_hat.max() <= MOST_R_HAT)


def _walkers(table: Calibration, sides: int) -> int:
    return (table.posterior and table.posterior.walkers) or max(32, 4 * sides)
