import numpy as np
import pytest

from thalweg.grids.network import Network
from thalweg.grids.partition import sub_basins


def check(network, parts):
    """Assert that the stages are safe to run, and return the speed-up that they allow."""
    stages = sub_basins(network, parts)
    stage, piece = np.full((2, len(network)), -1)
    for number, pieces in enumerate(stages):
        assert 1 <= len(pieces) <= parts
        for label, positions in enumerate(pieces):
            assert len(positions) and (stage[positions] == -1).all()
            stage[positions], piece[positions] = number, label
    assert (stage >= 0).all()
    above, below, _ = network.links
    together = (stage[above] == stage[below]) & (piece[above] == piece[below])
    assert ((stage[above] < stage[below]) | together).all()
    return len(network) / sum(max(map(len, pieces)) for pieces in stages)


@pytest.mark.parametrize("parts", [1, 2, 3, 16, 1000])
@pytest.mark.parametrize("splits", [0, 5, 150])
def test_no_piece_needs_another_of_its_stage(random_network, parts, splits):
    for seed in range(4):
        assert check(random_network(300, seed, splits), parts) >= 1


def test_a_chain_is_one_piece():
    assert [[len(piece) for piece in stage] for stage in sub_basins(Network.series(50), 4)] == [
        [50]
    ]


def test_unlinked_reaches_fall_into_blocks():
    (stage,) = sub_basins(Network.separate("abcde"), 2)
    assert [piece.tolist() for piece in stage] == [[0, 1, 2], [3, 4]]
    assert check(Network.separate("ab"), 8) == 2


@pytest.mark.parametrize(("parts", "least"), [(2, 1.85), (4, 3.3), (8, 5.5)])
def test_a_real_basin_keeps_its_workers_busy(colorado, parts, least):
    assert check(colorado, parts) > least
