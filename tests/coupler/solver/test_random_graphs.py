"""The compiler's passes change no value, on seeded random expressions."""

import random

import numpy as np
import pytest

from thalweg.coupler import graph
from thalweg.coupler.solver import codegen, machine_code
from thalweg.coupler.solver.algebra import Regrouper
from thalweg.coupler.solver.signs import Pruner

CASES = 64
POSITIVE, NOT_NEGATIVE, ANY, TIME, STATE = VARIABLES = [
    graph.variable("test", name) for name in ("positive", "not_negative", "any", "time", "state")
]
FORMS = [
    lambda a, b, c: a + b,
    lambda a, b, c: a - b,
    lambda a, b, c: a * b,
    lambda a, b, c: -a,
    lambda a, b, c: abs(a),
    lambda a, b, c: a * graph.reciprocal_or_zero(b),
    lambda a, b, c: a * graph.reciprocal_or_zero(a + b),
    lambda a, b, c: graph.apply("maximum", a, b),
    lambda a, b, c: graph.apply("minimum", a, b),
    lambda a, b, c: graph.apply("maximum", 0, a),
    lambda a, b, c: graph.apply("not_below_zero", a),
    lambda a, b, c: graph.apply("where", (a < b) | ~(c >= 0.0), c, a),
]


def expressions(seed, count, forms):
    choose, nodes = random.Random(seed), [*VARIABLES, graph.constant(2), graph.constant(-0.5)]
    for _ in range(count):
        # Early nodes are chosen most, which keeps the values in range.
        operands = (nodes[int(len(nodes) * choose.random() ** 3)] for _ in range(3))
        nodes.append(choose.choice(forms)(*operands))
    return nodes


def values(seed):
    draw = np.random.default_rng(seed)
    given = {node: draw.uniform(-2, 2, CASES) * (draw.random(CASES) < 0.8) for node in VARIABLES}
    return given | {POSITIVE: draw.uniform(0.1, 2, CASES), NOT_NEGATIVE: abs(given[NOT_NEGATIVE])}


def by_numpy(nodes, given):
    return np.array([np.broadcast_to(x, CASES) for x in graph.evaluate(nodes, given)])


@pytest.mark.parametrize("seed", range(5))
def test_pruning_drops_only_branches_that_are_never_taken(seed):
    forms = [*FORMS, lambda a, b, c: graph.apply("sqrt", a)]
    nodes, given = expressions(seed, 600, forms), values(seed)
    pruned = list(map(Pruner({POSITIVE: True, NOT_NEGATIVE: False}), nodes))
    expected = by_numpy(nodes, given)
    defined = ~np.isnan(expected)
    np.testing.assert_array_equal(by_numpy(pruned, given)[defined], expected[defined])
    assert pruned != nodes


@pytest.mark.parametrize("seed", range(5))
def test_regrouping_keeps_each_product_and_each_guard_against_zero(seed):
    products = [FORMS[2], FORMS[3], FORMS[5]]
    nodes, given = expressions(seed, 300, products), values(seed)
    regrouped = list(map(Regrouper(TIME, [STATE]), nodes))
    np.testing.assert_allclose(by_numpy(regrouped, given), by_numpy(nodes, given), rtol=1e-12)


@pytest.mark.parametrize("piece", [None, 37])
def test_values_outnumber_registers_and_outlive_pieces(compiled, monkeypatch, piece):
    if piece:
        monkeypatch.setattr(codegen, "_LONGEST_WHOLE", piece)
        monkeypatch.setattr(codegen, "_PIECE", piece)
    # With no product there is no fused rounding, so the two must agree to the bit.
    nodes, given = expressions(0, 600, [*FORMS[:2], *FORMS[3:5], *FORMS[7:]])[::-3], values(0)
    np.testing.assert_array_equal(compiled(nodes, given), by_numpy(nodes, given))


@pytest.mark.parametrize("lanes", [2, 4, 8, 16])
def test_a_routine_reads_every_slot_as_it_was_when_the_routine_began(assigned, lanes):
    nodes, given = expressions(1, 300, [*FORMS[:2], *FORMS[3:5], *FORMS[7:]]), values(1)
    lanes = min(lanes, 2 * machine_code.target().lanes)
    routine = {POSITIVE: ANY, ANY: POSITIVE, TIME: TIME, STATE: nodes[-1], NOT_NEGATIVE: nodes[5]}
    routine |= {graph.variable("is", i): node for i, node in enumerate(nodes[::3] * 2)}
    found = assigned(routine, given, lanes)
    expected = by_numpy(routine.values(), given)
    np.testing.assert_array_equal([found[slot] for slot in routine], expected)


@pytest.mark.parametrize("seed", range(4))
def test_fused_products_keep_their_operands_apart(compiled, seed):
    forms = [lambda a, b, c: a * b + c, lambda a, b, c: a * b - c, lambda a, b, c: c - a * b]
    # Whole numbers below 2**53 are exact, fused or not.
    bounded = [lambda a, b, c, f=f: graph.apply("minimum", abs(f(a, b, c)), 999) for f in forms]
    choose, nodes = random.Random(seed), list(VARIABLES)
    for _ in range(400):
        nodes.append(choose.choice(bounded)(*choose.choices(nodes, k=3)) - choose.randint(0, 999))
    given = {node: np.round(10 * value) for node, value in values(seed).items()}
    np.testing.assert_array_equal(compiled(nodes, given), by_numpy(nodes, given))
