"""Ends a step where the forcing trips a threshold, such as sunrise or scour.

Error control sees only a step's two ends, and misjudges a bend between them. So a threshold is
solved for what drives it: the stress that starts scour becomes a discharge, which is a straight
line in time. Thresholds on the states themselves are left to error control.
"""

import math
import operator
from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from thalweg.coupler import graph
from thalweg.coupler.graph import COMPARISONS, LOGIC, ONE, ZERO, Node, select, smaller
from thalweg.coupler.solver.derivatives import gradients
from thalweg.coupler.solver.methods import TIME, Problem
from thalweg.coupler.solver.vector_math import nearest_whole

# In days: the least margin, and the share of a wave's age that rounding may blur.
_MARGIN, _BLUR = 1e-11, 4e-15
# Where the time can only be estimated, a step across a jump is at most twice this long.
_NEAR = 1e-6
# And a step may end this far past a bend.
_PAST_BEND = 1e-3
# Two sides that part by less than this share are equal but for rounding, and cross nothing.
_ROUNDING = 1e-9


class _Crossing(NamedTuple):
    driver: Node
    level: Node
    #: Whether the driver is an angle, so that the crossing comes again with each turn.
    recurs: bool = False
    #: If the switch follows only this sine or cosine, and only one way: that, and its level.
    wave: tuple[Node, Node] | None = None

    @property
    def is_exact(self) -> bool:
        return _slope(_slope(self.driver)) is ZERO


class Thresholds:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        rates = problem.free_rates[: len(problem.states)]
        self._timed = timed = graph.dependents(rates, [TIME])
        moving = graph.dependents(rates, problem.unknowns)
        self._crossings = {
            switch: _crossings(switch, timed)
            for switch in _switches(rates)
            if switch in timed and switch not in moving
        }
        angles = [x.driver for x, *_ in self._crossings.values() if x.recurs and x.is_exact]
        blurs = (_BLUR * abs(angle / _slope(angle)) for angle in dict.fromkeys(angles))
        #: A step ends this far past a threshold, and takes its last rates this far before it.
        self.margin = _MARGIN + graph.total(select(x < _NEAR, x, 0.0) for x in blurs)

    def time_to_next(self) -> Node:
        """The longest step to try."""
        # Forcing may begin an interval on a threshold, and then the first step is just the margin.
        now = select(TIME > 0.0, 0.0, -0.5 * self.margin)
        limit = graph.constant(math.inf)
        for switch, crossings in self._crossings.items():
            for crossing in crossings:
                aim, ahead = _aim(crossing, now, jumps=switch.op in COMPARISONS)
                limit = select(ahead, smaller(aim, limit), limit)
        return limit + self.margin

    def overshot(self, h: Node, end: Node) -> Node:
        """Whether a step ran well past a threshold whose time could only be estimated.

        It may then have leapt a whole band, with rates at its two ends that show nothing of it.
        """
        found = []
        for switch, (crossing, *_) in self._crossings.items():
            if not crossing.is_exact:
                side, other = switch.inputs
                before = side - other
                (after,) = self._problem.at([before], end, [])
                allowed = 3 * _NEAR if switch.op in COMPARISONS else _PAST_BEND
                change = abs(after - before)
                crossed = (before * after < 0.0) & (change > _ROUNDING * abs(side))
                found.append(crossed & (h * abs(after) > allowed * change))
        return reduce(operator.or_, found) if found else ZERO

    def is_felt(self, source: Node) -> Node:
        """False while `source` can act on no rate before the next threshold, like the set sun."""
        roots = [*self._problem.free_rates, *self._problem.watched]
        behind = graph.dependents(roots, [source])
        flat = {
            switch: self._is_flat(switch, *first.wave)
            for switch, (first, *_) in self._crossings.items()
            if switch.op in ("maximum", "minimum") and switch in behind
            if first.wave and first.is_exact
        }
        if not flat or source in graph.walk(roots, flat):
            return ONE
        return ~reduce(operator.and_, flat.values())

    def _is_flat(self, switch: Node, wave: Node, level: Node) -> Node:
        """Told from the crest or the trough, since near a crossing rounding could mislead."""
        fixed = next(side for side in switch.inputs if side not in self._timed)
        at_crest, at_trough = (
            graph.substitute([abs(switch - fixed) <= 0.0], {wave: end})[0] for end in (ONE, -ONE)
        )
        crosses_cleanly = abs(abs(level) - 1.0) > 1e-6
        return select(wave > level, at_crest & crosses_cleanly, at_trough & crosses_cleanly)


def _slope(node: Node) -> Node:
    return gradients([node], [TIME])[node].get(TIME, ZERO)


def _aim(crossing: _Crossing, now: Node, jumps: bool) -> tuple[Node, Node]:
    """How long a step to take towards a crossing, and whether there is one ahead."""
    driver, slope = crossing.driver, _slope(crossing.driver)
    wait = (crossing.level - driver) / slope
    if crossing.recurs:
        period = 2 * math.pi / abs(slope)
        wait -= period * nearest_whole((wait - now) / period - 0.5)
    if crossing.is_exact:
        aim, ahead = wait, wait > now
    else:
        # Along a tangent, creep up to a jump and hop it. A mere bend is hopped from further off.
        near, hop = (_NEAR, wait + _NEAR) if jumps else (20 * _PAST_BEND, 1.01 * wait + 1e-4)
        aim, ahead = select(wait > near, 0.99 * wait, hop), wait > 0.0
    if slope.op == "constant":
        return aim, ahead
    side = driver.inputs[0] if driver.op == "subtract" else driver
    return aim, ahead & (abs(slope) > _ROUNDING * abs(side))


def _switches(rates: list[Node]) -> Iterator[Node]:
    """Each choice between two sides, where the rates bend, and each comparison, where they jump."""
    yield from _comparisons_in(rates)
    for node in graph.walk(rates):
        if node.op in ("maximum", "minimum"):
            yield node
        # A condition may also serve as a number. That of a `select` is only the compiler's guard.
        if node.op not in LOGIC:
            yield from _comparisons_in(node.inputs[node.op == "select" :])


def _comparisons_in(values: Sequence[Node]) -> Iterator[Node]:
    pending = list(values)
    while pending:  # Each goes further down the graph.
        value = pending.pop()
        if value.op in COMPARISONS:
            yield value
        elif value.op in LOGIC:
            pending.extend(value.inputs)


def _crossings(switch: Node, timed: Collection[Node]) -> list[_Crossing]:
    driver, level = sorted(switch.inputs, key=lambda side: side not in timed)
    if level in timed:
        return [_Crossing(driver - level, ZERO)]
    one_way = True
    while undone := _undone(driver, level, timed):  # Each goes further down the graph.
        changes_branch = driver.op in ("select", "where") and driver.inputs[0] in timed
        one_way &= not (changes_branch or driver.op.startswith("reciprocal"))
        driver, level = undone
    if driver.op not in ("sin", "cos"):
        return [_Crossing(driver, level)]
    half = 2.0 * graph.apply("arctan", graph.apply("sqrt", (1.0 - level) / (1.0 + level)))
    peak = math.pi / 2 if driver.op == "sin" else 0.0
    wave = (driver, level) if one_way else None
    return [_Crossing(driver.inputs[0], peak + side, True, wave) for side in (-half, half)]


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
