"""One attempt at a step in every lane: its size, whether it stands, and what it changes."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

from thalweg.coupler import graph
from thalweg.coupler.graph import ZERO, Node, larger, select, smaller
from thalweg.coupler.solver.algebra import Weights, summed
from thalweg.coupler.solver.derivatives import gradients
from thalweg.coupler.solver.methods import METHODS, TIME, Problem, Step
from thalweg.coupler.solver.thresholds import Thresholds
from thalweg.coupler.solver.traces import TRACE
from thalweg.coupler.solver.vector_math import rough_power

# What a lane is doing.
IDLE, RUNNING, ARRIVED, FAILED = 0.0, 1.0, 2.0, 3.0

STATUS, SPAN, ATTEMPTS, CULPRIT, HALT, IDEAL_STEP, NEXT_STEP, STEPS = (
    graph.variable("control", name)
    for name in ("status", "span", "attempts", "culprit", "halt", "ideal", "next_step", "steps")
)
RELATIVE_TOLERANCE, TOLERANCE_FACTOR, MAX_STEP, DAYLIGHT_STEP, MAX_ATTEMPTS = SETTINGS = tuple(
    graph.variable("setting", name)
    for name in (
        "relative_tolerance",
        "tolerance_factor",
        "max_step",
        "daylight_step",
        "max_attempts",
    )
)
_SHORTEST_STEP = 1e-13
# Times `_STRETCH` it must stay below 1, or a rejected step could be tried again as it was.
_SAFETY, _STRETCH = 0.85, 1.1
# How far below zero a pool may go, as a share of its tolerance. A drying reach magnifies it.
_UNDERSHOOT = 1e-3
# The error that a step is given for running past a threshold. It about halves the next attempt.
_OVERSHOT = 8.0


@dataclass(frozen=True)
class Attempt:
    #: The new states and control slots.
    changes: dict[Node, Node]
    running: Node
    accepted: Node
    size: Node
    #: By integrand: its integral over `span`, and its rise from one end of the step to the other.
    span: Node
    means: dict[Node, Node]
    rises: dict[Node, Node]

    def integral(self, rate: Weights) -> Node:
        return self.span * summed(rate, self.means)

    def moment(self, rate: Weights) -> Node:
        """The integral of the rate times `TIME`."""
        h = self.size
        return self.integral(rate) * (TIME + 0.5 * h) + h * h / 12 * summed(rate, self.rises)


def attempt(problem: Problem, method: str) -> Attempt:
    remaining = SPAN - TIME
    adaptive = method != "euler"
    h, threshold, margins = MAX_STEP, graph.constant(math.inf), ZERO
    if adaptive:
        thresholds = Thresholds(problem)
        threshold, margins = thresholds.time_to_next(), 2.0 * thresholds.margin
        longest = select(thresholds.is_felt(problem.time_of_day), DAYLIGHT_STEP, MAX_STEP)
        h = _step_size(smaller(NEXT_STEP, longest), smaller(threshold, remaining))
    final = remaining <= h * (1 + 1e-9)
    h = select(final, remaining, h)
    end = TIME + h
    if threshold.op != "constant":
        end = select(threshold <= h + margins, larger(TIME, end - margins), end)
    step = METHODS[method](problem, h, end)
    span = h / step.divisor
    values, means = _on_floors(problem, step, end, span)

    # A state that is not finite, or too far below zero, counts as an error too large to pass.
    worst, culprit, passed = ZERO, ZERO, graph.ONE
    for i, (state, new) in enumerate(zip(problem.states, values, strict=True)):
        negligible = TOLERANCE_FACTOR * state.tolerance
        lowest = graph.constant(-sys.float_info.max)
        if state.never_negative:
            lowest = smaller(
                -(_UNDERSHOOT if adaptive else 1.0) * negligible, state.node - 1e-9 * negligible
            )
        sound = (new >= lowest) & (new < math.inf)
        if adaptive:
            ends = (state.node, new) if state.never_negative else (abs(state.node), abs(new))
            scale = abs((negligible + 1e-300) + RELATIVE_TOLERANCE * larger(*ends))
            error = select(sound, smaller(step.errors[i] / scale, 1e30), 1e30)
            culprit = select(error > worst, i, culprit)
            worst = larger(error, worst)
        else:
            culprit, passed = select(sound, culprit, i), passed & sound

    if adaptive:
        worst = select(thresholds.overshot(h, end), larger(_OVERSHOT, worst), worst)
    running = abs(STATUS - RUNNING) < 0.5
    accepted = running & (worst <= 1.0 if adaptive else passed)
    arrived = accepted & final
    failed = running & ~accepted
    changes = {
        state.node: select(accepted, new, state.node)
        for state, new in zip(problem.states, values, strict=True)
    }
    if adaptive:
        changes |= _planned(h, worst, step.order, running, accepted)
        exhausted = running & ~arrived & (ATTEMPTS >= MAX_ATTEMPTS)
        failed = (failed & (h < _SHORTEST_STEP * (1.0 + TIME))) | exhausted
    changes |= {
        TIME: select(accepted, select(final, SPAN, TIME + h), TIME),
        STATUS: select(arrived, ARRIVED, select(failed, FAILED, STATUS)),
        HALT: arrived | failed,
        ATTEMPTS: ATTEMPTS + 1.0,
        STEPS: STEPS + running,
        CULPRIT: culprit,
    }
    rises = [last - first for first, last in zip(step.first, step.last, strict=True)]
    by_term = (dict(zip(problem.integrands, x, strict=True)) for x in (means, rises))
    return Attempt(changes, running, accepted, h, span, *by_term)


def _step_size(h: Node, room: Node) -> Node:
    """Stretch or share the last steps before a stop, and leave no sliver."""
    return select(room < _STRETCH * h, room, smaller(0.5 * room, h))


def _planned(h: Node, error: Node, order: int, running: Node, accepted: Node) -> dict[Node, Node]:
    """The next step. While the ideal step shrinks, it is expected to go on (Gustafsson 1994)."""
    ideal = h * rough_power(larger(error, 1e-30), -1 / order)
    trend = larger(0.5, smaller(0.5 + 0.5 * ideal / IDEAL_STEP, 1.0))
    step = _SAFETY * ideal * select(accepted, trend, 1.0)
    step = smaller(6.0 * h, larger(0.2 * h, step))
    # A step that was cut short says nothing against the longer one that was planned.
    step = select(step >= h, larger(NEXT_STEP, step), step)
    return {
        NEXT_STEP: select(running, step, NEXT_STEP),
        IDEAL_STEP: select(accepted & (error > 1e-6), ideal, IDEAL_STEP),
    }


def _on_floors(
    problem: Problem, step: Step, end: Node, span: Node
) -> tuple[list[Node], list[Node]]:
    """The new states and the means, with pools put back on their floors and traces on course."""
    values = [y + change for y, change in zip(problem.unknowns, step.increments, strict=True)]
    added = {}
    for i, state in enumerate(problem.states):
        if state.floor is not None:
            (floor,) = problem.at([state.floor], end, [])
            fell = (floor > 0.0) & (values[i] < floor) & ~step.resting.get(i, ZERO)
            added[state.floor_flux] = select(fell, floor - values[i], 0.0)
            values[i] = select(fell, floor, values[i])
        elif i in step.traces:
            scarce = state.node < TRACE * TOLERANCE_FACTOR * state.tolerance
            traced = scarce | (values[i] <= 0.0)
            added[state.floor_flux] = apart = select(traced, step.traces[i] - values[i], 0.0)
            values[i] = select(traced, step.traces[i], values[i])
            # The step stands only if the two answers agree within the tolerance.
            step.errors[i] += abs(apart)
    weights = gradients(problem.integrands, added)
    means = [
        mean + graph.total(weight * added[by] for by, weight in weights[integrand].items()) / span
        for mean, integrand in zip(step.means, problem.integrands, strict=True)
    ]
    return values, graph.substitute(means, dict.fromkeys(added, ZERO))
