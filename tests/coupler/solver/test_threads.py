"""However cells are shared among threads, each gets the same result. The networks are SYNTHETIC."""

import threading

import numpy as np
import pandas as pd
import pytest

import thalweg
from thalweg.coupler.solver import sharing
from thalweg.coupler.solver.sharing import Queue, side_by_side

REACHES = 700
# Each reach drains into one of the 40 before it.
BELOW = np.maximum(0, np.arange(REACHES) - np.random.default_rng(0).integers(1, 40, REACHES))
TREE = pd.DataFrame({"id": range(1, REACHES + 1), "downstream_id": [None, *BELOW[1:] + 1]})
NETWORK = {"network": {"data": TREE.astype("Int64")}}
CASES = {
    "ensemble": {"parameters.slope": {"by_member": np.linspace(0.003, 0.008, 1003)}},
    "network": NETWORK,
    "chain": {"network.reaches": 300},
    "members of a network": NETWORK | {"parameters.slope": {"by_member": [0.003, 0.005, 0.008]}},
}


def run(changes, threads, output=None):
    changes = {"time.end": "1992-01-06", "solver.threads": threads} | changes
    return thalweg.run("necker", output, set=changes)


@pytest.mark.parametrize("case", CASES)
def test_threads_change_no_result(case):
    alone, *shared = (run(CASES[case], threads) for threads in (1, 2, 7))
    assert len(np.unique(alone.water_nutrient[-1])) > 10
    for result in shared:
        assert result.equals(alone)


@pytest.mark.parametrize("where", ["memory", "checkpoint", "file"])
def test_records_that_are_kept_while_the_next_are_solved_stay_in_order(
    where, tmp_path, monkeypatch
):
    alone = run(NETWORK, 1)
    monkeypatch.setattr("thalweg.coupler.solver.engine._RECORD_VALUES", 1)
    changes = NETWORK | {"output.checkpoints": where == "checkpoint"}
    with run(changes, 3, None if where == "memory" else tmp_path / "out.nc") as result:
        assert result.equals(alone)


def test_threads_that_keep_leaving_the_queue_change_no_result(monkeypatch):
    monkeypatch.setattr(sharing, "_MOST_WAITS", 1)
    assert run(CASES["chain"], 12).equals(run(CASES["chain"], 1))


def test_a_failure_passes_down_to_reaches_that_other_threads_hold():
    rate = np.full((2, 300), 3.5)
    rate[1, 5] = 1e300
    changes = CASES["chain"] | {"parameters.benthic_max_growth_rate": {"by_member": rate}}
    alone, shared = run(changes, 1), run(changes, 5)
    assert [bool(reason) for reason in alone.failure.values] == [False, True]
    assert shared.equals(alone)


def queue(widths, threads):
    levels = np.random.default_rng(0).permutation(np.repeat(np.arange(len(widths)), widths))
    return Queue(np.arange(len(levels)), levels, 8, threads), levels


@pytest.mark.parametrize("widths", [[], [1], [4099], [1] * 500, [3000, 900, 31, 2, 1, 1]])
def test_the_blocks_cover_each_cell_once_with_the_headwaters_first(widths):
    lined, levels = queue(np.array(widths, int), 3)
    assert sorted(lined.cells) == list(range(len(levels)))
    assert (np.diff(levels[lined.cells]) >= 0).all()
    assert (lined.blocks[0], lined.blocks[-1]) == (0, len(levels))
    assert (np.diff(lined.blocks) > 0).all()
    assert lined.limits(100)[0] == len(lined.blocks) - 1


def test_threads_are_started_only_for_cells_that_can_run_at_once():
    chain, _ = queue([1] * 5000, 4)
    assert [len(chain.limits(intervals)) for intervals in (1, 24, 100)] == [1, 2, 4]
    assert len(queue([1] * 5000, 64)[0].limits(5000)) == 8
    fan, _ = queue([4000] + [1] * 1000, 4)
    assert fan.blocks[fan.limits(1)].tolist() == [5000, 4000, 4000, 4000]


@pytest.mark.parametrize("culprit", [0, 1, 2])
def test_no_thread_waits_for_one_that_broke_off(culprit):
    def drive(limit):
        if limit == 10 + culprit:
            raise MemoryError
        return False

    with pytest.raises(MemoryError):
        side_by_side(lambda: drive, [10, 11, 12], lambda: None)


def test_threads_that_wait_without_end_give_up(monkeypatch):
    monkeypatch.setattr(sharing, "_ENDLESS_WAITS", 50)
    with pytest.raises(RuntimeError, match="waited"):
        side_by_side(lambda: lambda limit: False, [1, 1], lambda: None)


def test_other_threads_solve_while_this_one_is_busy():
    solving, seen = threading.Event(), []
    side_by_side(
        lambda: lambda limit: solving.set() or True,
        [1, 1],
        lambda: seen.append((solving.wait(60), threading.current_thread())),
    )
    assert seen == [(True, threading.current_thread())]
