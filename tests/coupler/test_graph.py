"""The order of a walk, on which the compiled code rests, and the algebra of dimensions."""

import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

from thalweg.coupler import graph
from thalweg.coupler.dimensions import DIMENSIONLESS
from thalweg.coupler.terms import dimensions_of

A, B, C = (graph.variable("input", name) for name in "abc")


def test_a_walk_gives_each_node_once_after_its_inputs():
    roots = [(A + B) * (C + A), A + B, C * B]
    assert list(graph.walk(roots)) == [A, B, A + B, C, C + A, roots[0], C * B]
    assert list(graph.walk(roots, {A + B: 0})) == [C, A, C + A, roots[0], B, C * B]


def test_a_long_chain_is_one_node_however_often_it_is_built():
    first, second = (graph.total(A * k for k in range(20_000)) for _ in range(2))
    assert first is second
    assert graph.evaluate([first], {A: 1.0}) == [sum(range(20_000))]


def test_threads_that_build_an_expression_get_the_same_node():
    def chain(_):
        return graph.total(B * k for k in range(5000))

    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert len(set(pool.map(chain, range(4)))) == 1
    finally:
        sys.setswitchinterval(usual)


def test_equal_dimensions_are_one_object():
    length, speed = dimensions_of("m"), dimensions_of("ft/s")
    assert length / dimensions_of("d") is speed
    assert dimensions_of("L") ** (1 / 3) is length
    assert speed**0 is speed / speed is DIMENSIONLESS
    assert pickle.loads(pickle.dumps(speed)) is copy.deepcopy(speed) is speed
    assert speed.whole
    assert not (speed**0.5).whole
