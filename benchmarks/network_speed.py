"""What linking reaches costs, and what a second core gives. The forcing is SYNTHETIC.

The network is the Lower Colorado's, from the National Water Model's RouteLink file, which the
project may not ship. Without that file a random tree of the same size stands in, and says so.
"""

import multiprocessing
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from measuring import Ratio, best_time
from scaling import LARGE, random_network
from two_zone_speed import OUTPUT

import thalweg
from thalweg.grids.readers import NetworkSource, read_network

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
ROUTE_LINK = DATA / "networks" / "nwm_lower_colorado" / "RouteLink.nc"
YEAR = {"time.start": "1993-01-01", "time.end": "1994-01-01"}
ENSEMBLE = {"parameters.benthic_max_growth_rate": {"by_member": np.linspace(2.5, 4.5, 1024)}}


def cost(changes: dict[str, Any], threads: int = 1) -> float:
    """Milliseconds for a reach-year, from config to dataset."""
    changes = YEAR | OUTPUT | changes | {"solver.threads": threads}
    seconds, result = best_time(lambda: thalweg.run("necker", set=changes), 1)
    assert result.attrs["budget_residual"] < 1e-9
    assert np.isfinite(result.periphyton).all()
    return 1e3 * seconds / result.periphyton[0].size


def cost_side_by_side(pool: Executor) -> float:
    """Of two separate ensembles at once, which is the best that this machine's two cores can do."""
    return max(pool.map(cost, [ENSEMBLE, ENSEMBLE])) / 2


def large_network() -> tuple[str, dict[str, Any]]:
    """Every reach is wet: it has the example's flow, scaled by the channel length above it."""
    source = {"file": str(ROUTE_LINK)} if ROUTE_LINK.exists() else {"data": random_network(LARGE)}
    network = read_network(NetworkSource(**source))
    above = network.accumulate(network.column("length", "km"))
    changes = {"network": source, "parameters.discharge_factor": {"by_reach": above / 100}}
    return "the Lower Colorado" if ROUTE_LINK.exists() else "a random tree", changes


def measure() -> list[Ratio]:
    name, network = large_network()
    chain = {"network.reaches": 1000}
    for case in (ENSEMBLE, chain, network):
        thalweg.run("necker", set=YEAR | OUTPUT | case | {"time.end": "1993-01-02"})

    # A shared machine's speed drifts. Runs are averaged, in an order that cancels a steady drift.
    short, long = [], {1: [], 2: []}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        cost_side_by_side(pool)
        for threads in (1, 2, 2, 1, 2, 1, 1, 2):
            short += [
                [cost(ENSEMBLE), cost(ENSEMBLE, 2), cost_side_by_side(pool), cost(chain)]
                for _ in range(3)
            ]
            long[threads].append(cost(network, threads))
    ensemble, shared, ceiling, chained = np.mean(short, axis=0)
    linked, linked_shared = np.mean(long[1]), np.mean(long[2])

    def costs(ours: float, what: str, other: float) -> str:
        return f"{ours:.2f} ms a reach-year; {what} {other:.2f} ms"

    separate = f"; two separate processes gain {ensemble / ceiling:.2f}"
    return [
        Ratio(
            f"{LARGE:,} reaches ({name}): cost over an ensemble's",
            linked / ensemble, "at most", 2, costs(linked, "ensemble", ensemble),
        ),
        Ratio(
            "A chain of 1,000 reaches: cost over an ensemble's",
            chained / ensemble, "at most", 3, costs(chained, "ensemble", ensemble),
        ),
        Ratio(
            "An ensemble on two cores: times faster",
            ensemble / shared, "at least", 1.6, costs(shared, "one core", ensemble) + separate,
        ),
        Ratio(
            "That network on two cores: times faster",
            linked / linked_shared, "at least", 1.6, costs(linked_shared, "one core", linked),
        ),
    ]  # fmt: skip
