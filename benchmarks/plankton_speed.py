"""A user's four-pool plankton model, by hourly Euler steps, against a hand-written numba loop."""

import math
from functools import partial

import numba
import numpy as np
from measuring import Ratio, best_time, in_turns

import thalweg
from thalweg import NITROGEN, WATER, Component, Flux, Parameter, Pool, Statements, exp, monod

CELLS, DAYS = 10_000, 61
#: Phytoplankton at the end, with a greatest uptake of 0.7 a day.
EXPECTED = 0.380630766741


class Plankton(Component):
    nutrient = Pool("g", substance=NITROGEN, lives=WATER, initial=4.5)
    phytoplankton = Pool("g", substance=NITROGEN, lives=WATER, initial=0.1)
    zooplankton = Pool("g", substance=NITROGEN, lives=WATER, initial=0.1)
    detritus = Pool("g", substance=NITROGEN, lives=WATER, initial=4.5)
    max_uptake = Parameter(0.7, "d^-1", "Greatest uptake")
    half_saturation = Parameter(1.35, "g", "Nutrient at half that")
    max_grazing = Parameter(0.2, "d^-1", "Greatest grazing")
    capture = Parameter(1.21, "g^-2", "Steepness of the grazing curve")
    death_rate = Parameter(0.02, "d^-1", "Death of phytoplankton")
    excretion_rate = Parameter(0.03, "d^-1", "Excretion by zooplankton")
    decay_rate = Parameter(0.003, "d^-1", "Decay of detritus")

    def equations(self) -> Statements:
        nutrient, algae, grazers = self.nutrient, self.phytoplankton, self.zooplankton
        uptake = self.max_uptake * algae * monod(nutrient, self.half_saturation)
        grazing = self.max_grazing * grazers * (1 - exp(-self.capture * algae**2))
        yield Flux("uptake", nutrient, algae, uptake)
        yield Flux("grazing", algae, grazers, grazing)
        yield Flux("death", algae, self.detritus, self.death_rate * algae)
        yield Flux("excretion", grazers, nutrient, self.excretion_rate * grazers)
        yield Flux("decay", self.detritus, nutrient, self.decay_rate * self.detritus)


@numba.njit(fastmath=True)
def by_hand(max_uptake: np.ndarray) -> np.ndarray:
    """Cells are the inner loop, which lets the processor overlap them."""
    records = np.empty((DAYS + 1, 4, len(max_uptake)))
    for pool, initial in enumerate((4.5, 0.1, 0.1, 4.5)):
        records[0, pool] = initial
    for day in range(1, DAYS + 1):
        records[day] = records[day - 1]
        n, p, z, d = records[day, 0], records[day, 1], records[day, 2], records[day, 3]
        for _ in range(24):
            for i in range(len(max_uptake)):
                uptake = max_uptake[i] * p[i] * n[i] / (1.35 + n[i])
                grazing = 0.2 * z[i] * (1 - math.exp(-1.21 * p[i] * p[i]))
                death, excretion, decay = 0.02 * p[i], 0.03 * z[i], 0.003 * d[i]
                n[i] += (excretion + decay - uptake) / 24
                p[i] += (uptake - grazing - death) / 24
                z[i] += (grazing - excretion) / 24
                d[i] += (death - decay) / 24
    return records[:, 1]


def ours(max_uptake: np.ndarray) -> np.ndarray:
    config = {
        "model": Plankton,
        "time": {"start": "2000-01-01", "duration": DAYS},
        "solver": {"method": "euler", "step": "1 h", "threads": 1},
        "parameters": {"max_uptake": {"by_member": max_uptake}},
    }
    return thalweg.run(config).phytoplankton.values[..., 0]


def measure() -> list[Ratio]:
    max_uptake = np.linspace(0.7, 0.8, CELLS)
    sides = [partial(side, max_uptake) for side in (ours, by_hand)]
    first = []
    for side in sides:
        seconds, found = best_time(side, 1)
        assert abs(found[-1, 0] - EXPECTED) < 1e-11
        first.append(seconds)
    costs = in_turns(sides, 20).min(axis=0)
    detail = (
        f"{costs[0]:.3f} s from config to dataset; numba {costs[1]:.3f} s; both right to 1e-11; "
        f"first start {first[0]:.1f} s, numba {first[1]:.1f} s"
    )
    work = f"Plankton in {CELLS:,} cells: times faster than a numba loop"
    return [Ratio(work, costs[1] / costs[0], "at least", 1, detail)]
