"""However cells are shared among threads, each gets the same result."""

import numpy as np
import pandas as pd
import pytest

import thalweg

REACHES = 700
# SYNTHETIC: each reach drains into one of the 40 before it.
BELOW = np.maximum(0, np.arange(REACHES) - np.random.default_rng(0).integers(1, 40, REACHES))
TREE = pd.DataFrame({"id": range(1, REACHES + 1), "downstream_id": [None, *BELOW[1:] + 1]})
CASES = {
    "ensemble": {"parameters.slope": {"by_member": np.linspace(0.003, 0.008, 1003)}},
    "network": {"network": {"data": TREE.astype("Int64")}},
}


@pytest.mark.parametrize("case", CASES)
def test_threads_change_no_result(case):
    alone, *shared = (
        thalweg.run("necker", set=CASES[case] | {"time.end": "1992-01-06", "solver.threads": n})
        for n in (1, 2, 7)
    )
    assert len(np.unique(alone.water_nutrient[-1])) > 10
    for result in shared:
        assert result.equals(alone)
