"""The compiled form of a system: six functions on one workspace, and that workspace's layout."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from thalweg.coupler import graph
from thalweg.coupler.declarations import Statistic
from thalweg.coupler.graph import ZERO, Node, select, variable
from thalweg.coupler.solver import cache, stepping
from thalweg.coupler.solver.algebra import Regrouper, Weights, merged, summed
from thalweg.coupler.solver.codegen import Module
from thalweg.coupler.solver.machine_code import MachineCode, Target, assemble
from thalweg.coupler.solver.methods import TIME, Problem
from thalweg.coupler.solver.signs import Pruner
from thalweg.coupler.system import Integrated

# How far into its piece of forcing a lane's interval begins, and one over that piece's length.
_OFFSET, _PER_LENGTH = variable("control", "offset"), variable("control", "per_length")
_ELAPSED = variable("control", "elapsed")
_FIRST_STEP = 1e-3
_EMPTY = {"mean": 0.0, "minimum": math.inf, "maximum": -math.inf}


@dataclass(frozen=True)
class Blueprint:
    """Everything that the compiled code depends on."""

    method: str
    target: Target
    lanes: int
    states: tuple[Integrated, ...]
    #: The inputs that are constant; and the others, each with whether it is held between knots.
    constants: tuple[str, ...]
    series: tuple[tuple[str, bool], ...]
    #: The inputs that are never negative, each with whether it is always above zero.
    signs: tuple[tuple[str, bool], ...]
    released: tuple[tuple[str, Node], ...]
    budget_terms: tuple[Node, ...]
    outputs: tuple[tuple[Node, Statistic], ...]

    def spelled_out(self) -> str:
        """All of it as text, every operation included: what differs here is another kernel."""
        numbers: dict[Node, int] = {}
        operations = []

        def spelled(part: Any) -> Any:
            if isinstance(part, Node):
                for node in graph.walk([part], numbers):
                    numbers[node] = len(numbers)
                    operations.append((node.op, node.label, [numbers[x] for x in node.inputs]))
                return numbers[part]
            if is_dataclass(part):
                part = tuple(vars(part).values())
            return [spelled(one) for one in part] if isinstance(part, tuple) else part

        return repr((spelled(self), operations))


class Layout(NamedTuple):
    """Where things are in the workspace: a slot, or the first of a block of slots.

    What a cell remembers comes first: states, budget terms, step size, step count, and the sums
    for the present record.
    """

    sums: int
    constants: int
    series: int  # the value at the beginning and at the end, for each
    arriving: int  # the start and the slope of each load
    leaving: int  # the same
    gathered: int  # the integral and the moment of each load that is to leave
    outputs: int
    status: int
    time: int
    span: int
    offset: int
    per_length: int
    attempts: int
    culprit: int
    settings: int
    # Addresses of the compiled functions.
    prepare: int
    refresh: int
    initialise: int
    advance: int
    observe: int
    send: int


@dataclass(frozen=True)
class Kernel:
    layout: Layout
    #: What each slot of a new workspace holds.
    slots: NDArray[np.float64]
    lanes: int
    #: A cell's memory before its first step.
    blank: NDArray[np.float64]
    code: MachineCode


@lru_cache(maxsize=32)
def compile_kernel(plan: Blueprint) -> Kernel:
    key = plan.spelled_out()
    if (stored := cache.load(key)) is None:
        facts, source = _generate(plan)
        stored = json.dumps(facts).encode() + b"\n" + assemble(source, plan.target)
        cache.save(key, stored)
    header, _, machine_code = stored.partition(b"\n")
    facts, code = json.loads(header), MachineCode(machine_code, plan.target)
    addresses = {name: code.address(name) for name in facts["routines"]}
    layout = Layout(**facts["places"], **addresses)
    slots = np.array(facts["slots"], np.uint64).view(np.float64)
    return Kernel(layout, slots, plan.lanes, np.array(facts["blank"]), code)


def _generate(plan: Blueprint) -> tuple[dict[str, Any], str]:
    """What is to be known of the workspace, and the LLVM source."""
    problem, rates, values, loads = _equations(plan)
    budget = _block("budget", len(plan.budget_terms))
    outputs = _block("output", len(plan.outputs))
    sums = {
        i: variable("sum", i) for i, output in enumerate(plan.outputs) if output[1] != "instant"
    }
    integrals, moments = (_block(kind, len(loads)) for kind in ("integral", "moment"))

    tried = stepping.attempt(problem, plan.method)
    advance = dict(tried.changes)
    observe = dict(zip(_block("rate", len(loads)), loads, strict=True))
    mean_sums = [slot for i, slot in sums.items() if plan.outputs[i][1] == "mean"]
    gains = [tried.size, *map(tried.integral, rates)]
    gains += map(tried.moment, rates[len(rates) - len(loads) :])
    for slot, gain in zip(
        [_ELAPSED, *budget, *mean_sums, *integrals, *moments], gains, strict=True
    ):
        advance[slot] = slot + select(tried.accepted, gain, 0.0)
    for i, (now, (_, statistic)) in enumerate(zip(values, plan.outputs, strict=True)):
        if statistic == "instant":
            observe[outputs[i]] = now
        elif statistic == "mean":
            observe[outputs[i]] = select(_ELAPSED > 0.0, sums[i] / _ELAPSED, now)
        else:
            extreme = (graph.smaller if statistic == "minimum" else graph.larger)(sums[i], now)
            advance[sums[i]] = select(tried.running, extreme, sums[i])
            observe[outputs[i]] = extreme
    initialise = {state.node: state.initial for state in problem.states}

    memory = [*problem.unknowns, *budget, stepping.IDEAL_STEP, stepping.NEXT_STEP, stepping.STEPS]
    blank = [0.0] * (len(memory) - 2) + [_FIRST_STEP, 0.0, 0.0]
    blank += [_EMPTY[plan.outputs[i][1]] for i in sums]
    constants = [variable("input", name) for name in plan.constants]
    series = [variable(end, name) for name, _ in plan.series for end in ("begin", "end")]
    blocks = {
        "sums": [_ELAPSED, *sums.values()],
        "constants": constants,
        "series": series,
        "arriving": [variable(kind, i) for i in range(len(loads)) for kind in ("start", "slope")],
        "leaving": _block("leaving", 2 * len(loads)),
        "gathered": [*integrals, *moments],
        "outputs": outputs,
        "status": [stepping.STATUS],
        "time": [TIME],
        "span": [stepping.SPAN],
        "offset": [_OFFSET],
        "per_length": [_PER_LENGTH],
        "attempts": [stepping.ATTEMPTS],
        "culprit": [stepping.CULPRIT],
        "settings": list(stepping.SETTINGS),
    }
    slots, places = memory, {}
    for name, block in blocks.items():
        places[name] = len(slots)
        slots = [*slots, *block]

    # `prepare` is run when a lane takes a cell, and `refresh` when it reads new forcing.
    routines = {"advance": advance, "initialise": initialise, "observe": observe}
    routines["send"] = _send(len(loads), sloped=plan.method != "euler")
    lasting = [*constants, *stepping.SETTINGS]
    prepare, routines = _hoist(routines, lasting, "prepared")
    refresh, routines = _hoist(routines, [*lasting, *prepare, *series, _PER_LENGTH], "refreshed")
    routines |= {"prepare": prepare, "refresh": refresh}
    module = Module(plan.target, plan.lanes, slots)
    for name, routine in routines.items():
        module.export(name, routine, until=stepping.HALT if name == "advance" else None)
    facts = {"places": places, "slots": module.blank(), "blank": blank, "routines": [*routines]}
    return facts, module.source()


def _block(kind: str, count: int) -> list[Node]:
    return [variable(kind, i) for i in range(count)]


def _send(loads: int, sloped: bool) -> dict[Node, Node]:
    """Fit a line to each load by its first two moments, tilted no further than zero."""
    span, arrived = stepping.SPAN, abs(stepping.STATUS - stepping.ARRIVED) < 0.5
    routine: dict[Node, Node] = {}
    for i in range(loads):
        integral, moment, rate = (variable(kind, i) for kind in ("integral", "moment", "rate"))
        mean = select(span > 0.0, integral / span, rate)
        tilt = 6.0 * moment / span / span - 3.0 * mean
        tilt = graph.smaller(abs(mean), graph.larger(-abs(mean), tilt))
        tilt = select(span > 0.0, tilt, 0.0) if sloped else ZERO
        routine |= {
            variable("leaving", 2 * i): mean - tilt,
            variable("leaving", 2 * i + 1): select(span > 0.0, 2.0 * tilt / span, 0.0),
            integral: select(arrived, 0.0, integral),
            moment: select(arrived, 0.0, moment),
        }
    return routine


def _in_time(plan: Blueprint) -> dict[Node, Node]:
    """Each series and each arriving load, as a straight line in time."""
    # Rounding must not carry a series past its end value, which may be zero.
    along = 1.0 - graph.apply("not_below_zero", 1.0 - (TIME + _OFFSET) * _PER_LENGTH)
    lines = {}
    for name, held in plan.series:
        begin, end = variable("begin", name), variable("end", name)
        lines[variable("input", name)] = begin if held else begin + (end - begin) * along
    for i, (name, _) in enumerate(plan.released):
        lines[variable("load", name)] = variable("start", i) + variable("slope", i) * TIME
    return lines


def _never_negative(plan: Blueprint) -> dict[Node, bool]:
    known = {variable("input", name): positive for name, positive in plan.signs}
    for size in (state.size for state in plan.states):
        in_other_units = size.op == "multiply" and size.inputs[0].op == "constant"
        known.setdefault(size.inputs[1] if in_other_units else size, False)
    return known


def _equations(plan: Blueprint) -> tuple[Problem, list[Weights], list[Node], list[Node]]:
    """The problem to step, the rates to sum, and the outputs and released loads at an instant."""
    lines = _in_time(plan)
    moving = [node for state in plan.states for node in (state.node, state.floor_flux)]
    regroup = Regrouper(TIME, moving)
    no_floors = {state.floor_flux: ZERO for state in plan.states}

    prune = Pruner(_never_negative(plan))

    def timed(node: Node) -> Node:
        return graph.substitute([prune(node)], lines)[0]

    def instant(nodes: Sequence[Node]) -> list[Node]:
        return graph.substitute((regroup(timed(node)) for node in nodes), no_floors)

    states = [
        replace(
            state,
            initial=regroup(timed(state.initial)),
            change=summed(regroup.weights(timed(state.change))),
            tolerance=regroup(timed(state.tolerance)),
            floor=state.floor and regroup(timed(state.floor)),
        )
        for state in plan.states
    ]
    loads = [rate for _, rate in plan.released]
    means = [node for node, statistic in plan.outputs if statistic == "mean"]
    rates = merged([regroup.weights(timed(x)) for x in [*plan.budget_terms, *means, *loads]])
    terms = list({term: None for rate in rates for term in rate})
    watched = instant([x for x, statistic in plan.outputs if statistic in ("minimum", "maximum")])
    problem = Problem(states, terms, watched, regroup(timed(variable("input", "time_of_day"))))
    return problem, rates, instant([node for node, _ in plan.outputs]), instant(loads)


def _hoist(
    routines: dict[str, dict[Node, Node]], fixed: Sequence[Node], name: str
) -> tuple[dict[Node, Node], dict[str, dict[Node, Node]]]:
    """Move what depends only on the fixed slots to a routine of its own."""
    roots = [value for routine in routines.values() for value in routine.values()]
    steady = set(fixed)
    moving = graph.dependents(roots, (v for v in graph.variables_in(roots) if v not in steady))
    homes: dict[Node, Node] = {}
    for node in graph.walk(roots):
        if node in moving:
            for source in node.inputs:
                if source.inputs and source not in moving and source not in homes:
                    homes[source] = variable(name, len(homes))
    hoisted = {slot: node for node, slot in homes.items()}
    return hoisted, {
        key: dict(zip(routine, graph.substitute(routine.values(), homes), strict=True))
        for key, routine in routines.items()
    }
