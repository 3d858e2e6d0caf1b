"""One step of each integration method, written as a graph.

Every method here keeps linear invariants, so budgets close to rounding error.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from thalweg.coupler import graph
from thalweg.coupler.graph import ZERO, Node, select, total
from thalweg.coupler.solver.derivatives import (
    Gradient,
    gradients,
    gradients_by_hubs,
    moved_along,
    spelled_out,
)
from thalweg.coupler.solver.sparse_lu import factorise
from thalweg.coupler.solver.traces import followed
from thalweg.coupler.system import Integrated

#: Days since the lane's interval began.
TIME = graph.variable("control", "time")
# How hard a pool that rests on its floor is held there, per day.
_FLOOR_STIFFNESS = 1e6


@dataclass(frozen=True)
class Problem:
    """The states, and the rates that are integrated beside them, as functions of `TIME`."""

    states: Sequence[Integrated]
    integrands: Sequence[Node]
    #: The outputs whose extremes are taken at the ends of steps.
    watched: Sequence[Node]
    time_of_day: Node

    @property
    def unknowns(self) -> list[Node]:
        return [state.node for state in self.states]

    @property
    def rates(self) -> list[Node]:
        return [*(state.change for state in self.states), *self.integrands]

    @cached_property
    def free_rates(self) -> list[Node]:
        """The rates while no pool rests on its floor."""
        return graph.substitute(self.rates, {state.floor_flux: ZERO for state in self.states})

    def at(self, roots: Sequence[Node], time: Node, values: Sequence[Node]) -> list[Node]:
        moved = dict(zip(self.unknowns, values, strict=False))
        return graph.substitute(roots, {TIME: time, **moved})


@dataclass
class Step:
    increments: list[Node]
    #: Each integrand's mean over the step, times `divisor`; and its values at the two ends.
    means: list[Node]
    divisor: int
    first: list[Node]
    last: list[Node]
    #: The size of each state's error, and the power of the step size that it scales with.
    errors: list[Node]
    order: int
    #: By state: whether the step itself held it on its floor.
    resting: dict[int, Node] = field(default_factory=dict)
    #: By state that rebounds: where the step ends if the state is a mere trace.
    traces: dict[int, Node] = field(default_factory=dict)


def rosenbrock(problem: Problem, h: Node, end: Node) -> Step:
    """RODAS3 (Sandu et al. 1997): third order, L-stable and stiffly accurate."""
    y, n = problem.unknowns, len(problem.states)
    rates, resting = _with_floors(problem)
    jacobian, solve = _linearised(rates[:n], y, h)
    # Whether a pool rests is settled where the step begins, and held through all its stages.
    frozen = {graph.variable("resting", i): node for i, node in resting.items()}
    drift = [h * row.get(TIME, ZERO) for row in jacobian]

    # Of the paper's first two stages only 2 k1 and k1 - k2 are needed, so those are solved for.
    per_h, states = 1.0 / h, range(n)
    leap = solve([2.0 * rates[i] + drift[i] for i in states])
    gap = solve([-2.0 * per_h * leap[i] - drift[i] for i in states])
    pull = [per_h * gap[i] for i in states]
    third = problem.at(rates, end, [y[i] + leap[i] for i in states])
    k3 = solve([third[i] + pull[i] for i in states])
    fourth = problem.at(rates, end, [y[i] + (leap[i] + k3[i]) for i in states])
    k4 = solve([fourth[i] + pull[i] - 8 / 3 * per_h * k3[i] for i in states])
    increments = [leap[i] + k3[i] + k4[i] for i in states]

    # Nothing depends on an integral, so its four stages collapse to one weighted sum.
    course = {y[i]: 2.0 * leap[i] + gap[i] - k3[i] + 3.0 * k4[i] for i in states} | {TIME: h}
    means = [4.0 * rates[i] - third[i] + 3.0 * fourth[i] for i in range(n, len(rates))]
    means = moved_along(means, rates[n:], course)

    errors = list(map(abs, k4))
    for i, rests in resting.items():
        # If the floor ends up pulling the pool down, the pool should have left it by then.
        (floor,) = problem.at([problem.states[i].floor or ZERO], end, [])
        above = graph.larger(y[i] + increments[i] - floor, 0.0)
        errors[i] += 0.5 * _FLOOR_STIFFNESS * h * select(rests, above, 0.0)
    increments, means, first, last, errors = (
        graph.substitute(x, frozen) for x in (increments, means, rates[n:], fourth[n:], errors)
    )
    traces = {
        i: followed(y[i], rates[i], jacobian[i].get(y[i], ZERO), h)
        for i, state in enumerate(problem.states)
        if state.rebounds and state.floor is None
    }
    return Step(increments, means, 6, first, last, errors, order=3, resting=resting, traces=traces)


def _linearised(
    rates: Sequence[Node], y: Sequence[Node], h: Node
) -> tuple[list[Gradient], Callable[[Sequence[Node]], list[Node]]]:
    """The Jacobian, and what solves for a stage.

    Hubs join the states as unknowns, since the larger matrix is the sparser by far.
    """
    slopes, hubs = gradients_by_hubs(rates, [*y, TIME])
    places = {unknown: i for i, unknown in enumerate([*y, *hubs])}
    matrix = {
        (i, places[by]): -slope
        for i, row in enumerate([*(slopes[rate] for rate in rates), *hubs.values()])
        for by, slope in row.items()
        if by in places
    }
    for i in places.values():
        matrix[i, i] = matrix.get((i, i), ZERO) + (2.0 / h if i < len(y) else graph.ONE)
    solve = factorise(matrix, len(places))
    jacobian = [spelled_out(slopes[rate], hubs) for rate in rates]
    return jacobian, lambda right: solve([*right, *[ZERO] * len(hubs)])[: len(y)]


def _with_floors(problem: Problem) -> tuple[list[Node], dict[int, Node]]:
    """The rates with floors in them, and whether each pool rests."""
    resting = {}
    fluxes = {state.floor_flux: ZERO for state in problem.states}
    for i, state in enumerate(problem.states):
        if (floor := state.floor) is not None:
            rise = gradients([floor], [TIME])[floor].get(TIME, ZERO)
            touching = (floor > 0.0) & (state.node <= floor * (1 + 1e-9))
            resting[i] = touching & (problem.free_rates[i] < rise)
            stiffness = select(graph.variable("resting", i), _FLOOR_STIFFNESS, 0.0)
            fluxes[state.floor_flux] = stiffness * (floor - state.node)
    return graph.substitute(problem.rates, fluxes), resting


def euler(problem: Problem, h: Node, end: Node) -> Step:
    n = len(problem.states)
    changes, rates = problem.free_rates[:n], problem.free_rates[n:]
    return Step([h * change for change in changes], rates, 1, rates, rates, errors=[], order=1)


_CASH_KARP_STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (3 / 10, -9 / 10, 6 / 5),
    (-11 / 54, 5 / 2, -70 / 27, 35 / 27),
    (1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096),
)
_CASH_KARP_TIMES = (1 / 5, 3 / 10, 3 / 5, 1.0, 7 / 8)
_FIFTH_ORDER = (37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771)
_FOURTH_ORDER = (2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4)


def runge_kutta(problem: Problem, h: Node, end: Node) -> Step:
    """The explicit 5(4) pair of Cash and Karp (1990), for large systems that are not stiff."""
    stages, n = [problem.free_rates], len(problem.states)

    def combined(weights: Sequence[float]) -> list[Node]:
        return [
            total(weight * rate for weight, rate in zip(weights, rates, strict=True))
            for rates in zip(*stages, strict=True)
        ]

    for weights, share in zip(_CASH_KARP_STAGES, _CASH_KARP_TIMES, strict=True):
        values = [y + h * x for y, x in zip(problem.unknowns, combined(weights), strict=False)]
        time = end if share == 1 else TIME + share * h
        stages.append(problem.at(problem.free_rates, time, values))
    means = combined(_FIFTH_ORDER)
    errors = combined([a - b for a, b in zip(_FIFTH_ORDER, _FOURTH_ORDER, strict=True)])
    increments, errors = [h * rate for rate in means[:n]], [abs(h * rate) for rate in errors[:n]]
    return Step(increments, means[n:], 1, stages[0][n:], stages[4][n:], errors, order=5)


METHODS: dict[str, Callable[[Problem, Node, Node], Step]] = {
    "rosenbrock": rosenbrock,
    "runge-kutta": runge_kutta,
    "euler": euler,
}
