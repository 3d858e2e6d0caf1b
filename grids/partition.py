"""Cutting a network into pieces that can be solved at the same time."""

import heapq

import numpy as np

from thalweg.grids import graph
from thalweg.grids.network import Network

MOST_STAGES = 6
# The largest sub-basin allowed, as a share of one worker's load. Small ones pack evenly,
# but leave a longer trunk, so several sizes are tried.
GRAINS = (1.0, 0.5, 0.2)


def sub_basins(network: Network, parts: int) -> list[list[np.ndarray]]:
    """Stages, upstream first, each of up to `parts` sorted arrays of reach positions.

    No link joins two arrays of one stage, and none leads to an earlier stage. The first stage
    holds the tributaries; the trunk that remains is cut in the same way while that gains anything.
    """
    if parts < 1:
        raise ValueError(f"parts must be at least 1, not {parts}")
    left = np.arange(len(network))
    if parts == 1 or not len(network.upstream):
        return [np.array_split(left, min(parts, len(network)))]
    sources, targets = network.upstream[network.flow_order], network.downstream[network.flow_order]
    stages: list[list[np.ndarray]] = []
    while len(left):
        worker = _assign(len(left), sources, targets, parts)
        if len(stages) == MOST_STAGES - 1 and (worker < 0).any():
            worker[:] = 0
        stages.append([left[worker == number] for number in range(worker.max() + 1)])
        trunk = worker < 0
        place = np.cumsum(trunk) - 1
        inside = trunk[sources]
        left, sources, targets = left[trunk], place[sources[inside]], place[targets[inside]]
    return stages


def _assign(count: int, sources: np.ndarray, targets: np.ndarray, parts: int) -> np.ndarray:
    """The worker for each reach in the next stage, or -1 for the trunk, which waits."""
    best, least_time = np.zeros(count, dtype=np.int64), float(count)
    heads = count - int(np.count_nonzero(np.bincount(targets)))
    workers = min(parts, heads)
    if workers == 1:
        return best
    size = _basin_sizes(count, sources, targets)
    for grain in GRAINS:
        free = size <= max(1.0, np.ceil(grain * count / workers))
        inside = free[targets]
        basin = graph.components(count, sources[inside], targets[inside])
        worker, busiest = _pack(np.bincount(basin, weights=free), workers)
        trunk = count - int(free.sum())
        if busiest + trunk < least_time:
            best, least_time = np.where(free, worker[basin], -1), busiest + trunk
        if least_time <= 1.02 * count / workers:
            break
    return best


def _basin_sizes(count: int, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """About how many reaches drain through each; never less than at any reach above it."""
    shares = 1 / np.bincount(sources)[sources]
    size = graph.accumulate(np.ones(count), sources, targets, shares)
    if (shares == 1).all():
        return size
    # Below a split a branch carries only part of the count, yet must wait for all of it.
    ranks = size.tolist()
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        ranks[target] = max(ranks[target], ranks[source])
    return np.array(ranks)


def _pack(sizes: np.ndarray, workers: int) -> tuple[np.ndarray, float]:
    """Give the largest basin left to the least busy worker (Graham 1969)."""
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    loads = [(0.0, number) for number in range(workers)]
    chosen = []
    for size in sizes[order].tolist():
        load, number = loads[0]
        heapq.heapreplace(loads, (load + size, number))
        chosen.append(number)
    worker = np.full(len(sizes), -1)
    worker[order] = chosen
    return worker, max(loads)[0]
