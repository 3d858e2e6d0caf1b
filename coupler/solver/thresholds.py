"""Ends a step where the forcing trips a threshold, such as sunrise or scour.

Error control sees only a step's two ends, and misjudges a bend between them. So a threshold is
solved for what drives it: the stress that starts scour becomes a discharge, which is a straight
line in time. Thresholds on the states themselves are left to error control.
"""

import math
from collections.abc import Collection, Iterator

from thalweg.coupler import graph
from thalweg.coupler.graph import ZERO, Node, select, smaller
from thalweg.coupler.solver.derivatives import gradients
from thalweg.coupler.solver.methods import TIME, Problem
from thalweg.coupler.solver.vector_math import nearest_whole

#: In days. A step ends this far past a threshold, and takes its last rates this far before it.
MARGIN = 1e-11
# Where the time can only be estimated, a step across a jump is at most twice this long.
_NEAR = 1e-6


def time_to_next(problem: Problem) -> Node:
    """The longest step to try."""
    rates = problem.free_rates[: len(problem.states)]
    timed = graph.dependents(rates, [TIME])
    moving = graph.dependents(rates, problem.unknowns)
    crossings: dict[tuple[Node, Node, bool], bool] = {}
    for switch, jumps in _switches(rates):
        if switch in timed and switch not in moving:
            for crossing in _crossings(switch, timed):
                crossings[crossing] = jumps or crossings.get(crossing, False)

    # Forcing may begin an interval on a threshold, and then the first step is just the margin.
    now = select(TIME > 0.0, 0.0, -0.5 * MARGIN)
    limit = graph.constant(math.inf)
    for (driver, level, periodic), jumps in crossings.items():
        slope = _slope(driver)
        wait = (level - driver) / slope
        if periodic:
            period = 2 * math.pi / abs(slope)
            wait -= period * nearest_whole((wait - now) / period - 0.5)
        if _slope(slope) is ZERO:
            aim, ahead = wait, wait > now
        else:
            # Along a tangent, creep up to a jump and hop it. A mere bend is best overshot a little.
            aim = select(wait > _NEAR, 0.99 * wait, wait + _NEAR) if jumps else 1.01 * wait + 1e-4
            ahead = wait > 0.0
        if slope.op != "constant":
            # Two sides that are equal but for rounding are going nowhere.
            side = driver.inputs[0] if driver.op == "subtract" else driver
            ahead &= abs(slope) > 1e-9 * abs(side)
        limit = select(ahead, smaller(aim, limit), limit)
    return limit + MARGIN


def _slope(node: Node) -> Node:
    return gradients([node], [TIME])[node].get(TIME, ZERO)


def _switches(rates: list[Node]) -> Iterator[tuple[Node, bool]]:
    """Each comparison of two sides, and whether the rates may jump where they cross."""
    for node in graph.walk(rates):
        if node.op in ("maximum", "minimum"):
            yield node, False
        elif node.op == "where":
            conditions = [node.inputs[0]]
            while conditions:
                condition = conditions.pop()
                if condition.op in ("less", "at_most"):
                    yield condition, True
                elif condition.op in ("and", "or", "not"):
                    conditions.extend(condition.inputs)


def _crossings(switch: Node, timed: Collection[Node]) -> list[tuple[Node, Node, bool]]:
    """What drives a switch, its level when that trips, and whether it recurs each full turn."""
    driver, level = sorted(switch.inputs, key=lambda side: side not in timed)
    if level in timed:
        return [(driver - level, ZERO, False)]
    while undone := _undone(driver, level, timed):  # Each goes further down the graph.
        driver, level = undone
    if driver.op not in ("sin", "cos"):
        return [(driver, level, False)]
    half = 2.0 * graph.apply("arctan", graph.apply("sqrt", (1.0 - level) / (1.0 + level)))
    peak = math.pi / 2 if driver.op == "sin" else 0.0
    return [(driver.inputs[0], peak + side, True) for side in (-half, half)]


def _undone(node: Node, level: Node, timed: Collection[Node]) -> tuple[Node, Node] | None:
    """The node's one input that follows time, and its value when the node is at this level."""
    operands = node.inputs[1:] if node.op in ("select", "where") else node.inputs
    if sum(operand in timed for operand in operands) != 1:
        return None
    first = operands[0] in timed
    inner, other = (operands[0], operands[-1]) if first else (operands[1], operands[0])
    match node.op:
        case "add":
            return inner, level - other
        case "subtract":
            return inner, level + other if first else other - level
        case "multiply":
            return inner, level / other
        case "negate":
            return inner, -level
        case "reciprocal" | "reciprocal_or_zero":
            return inner, 1.0 / level
        case "sqrt":
            return inner, level * level
        case "exp" | "log":
            return inner, graph.apply("log" if node.op == "exp" else "exp", level)
        # The node may be on its other branch by then, which costs only a needless stop.
        case "select" | "where" | "maximum" | "minimum" | "not_below_zero":
            return inner, level
    return None
