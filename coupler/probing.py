"""Evaluates a model with NumPy, without compiling it: to check it, and to debug it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from thalweg.coupler import graph
from thalweg.coupler.declarations import Field
from thalweg.coupler.graph import Node
from thalweg.coupler.timing import Series
from thalweg.files.clock import DAY
from thalweg.files.errors import Faults

if TYPE_CHECKING:
    from thalweg.coupler.setup import Setup

_PROBED_CELLS = 64


def series_at(series: Series, seconds: float, duration: float) -> Any:
    """A series' value by reach, as (member, reach) or broadcastable to it."""
    if seconds < duration:
        values = series.sample(np.array([seconds, min(seconds + 1e-3, duration)]))[0]
    else:
        values = series.sample(np.array([seconds - 1e-3, seconds]))[1]
    return np.atleast_2d(values[series.columns, 0])


def conditions(setup: Setup, seconds: float) -> dict[Node, Any]:
    """The inputs at a time, and the initial state under them, with no load from above."""
    known, states = _constants(setup), setup.system.states
    for name, source in setup.system.inputs.items():
        if name in setup.series:
            known[source.node] = series_at(setup.series[name], seconds, setup.clock.duration)
    initial = graph.evaluate((state.initial for state in states), known)
    return known | {state.node: value for state, value in zip(states, initial, strict=True)}


def _constants(setup: Setup) -> dict[Node, Any]:
    """The inputs that are no series, with no load from above and no pool on its floor."""
    system, none = setup.system, np.float64(0)
    known: dict[Node, Any] = {graph.variable("load", name): none for name in system.released}
    known |= {state.floor_flux: none for state in system.states}
    for name, source in system.inputs.items():
        if name not in setup.series:
            known[source.node] = setup.values[name]
    return known


def check_structure(setup: Setup, faults: Faults) -> None:
    """Initial values may not rest on states, and an element's share may rest only on parameters."""
    system = setup.system
    on_states = graph.dependents(
        (state.initial for state in system.states), (state.node for state in system.states)
    )
    for state in system.states:
        if state.initial in on_states:
            faults.add(f"the initial {state.name}, or the place it lives in, depends on a state")
    for budget in system.budgets:
        for node in graph.variables_in([budget.stock]):
            if node.label[0] != "state" and node.label[1] not in setup.values:
                faults.add(f"{budget.name}: an element's share cannot follow {node.label[1]}")
    for met, rule in broken_limits(setup):
        member, reach = np.argwhere(~met)[0]
        where = f" in reach {setup.network.ids[reach]}" if met.shape[1] > 1 else ""
        where += f" for member {member}" if met.shape[0] > 1 else ""
        faults.add(f"parameters: {rule}, and these values do not make it so{where}")


def broken_limits(setup: Setup) -> list[tuple[Any, str]]:
    """Each limit that a field passes at the start: where it is kept, and its words."""
    system = setup.system
    limited = [
        (system.variables[instance.model_name(attribute)], declared.above)
        for instance in system.instances
        for attribute, declared in instance.declarations(Field)
        if declared.above is not None
    ]
    if not limited:
        return []
    nodes = (system.view(field.name, field.units) for field, _ in limited)
    rules = [
        (~np.atleast_2d(value <= limit), f"{field.name} ({field.meaning}) must be above {limit:g}")
        for (field, limit), value in zip(
            limited, graph.evaluate(nodes, conditions(setup, 0.0)), strict=True
        )
    ]
    return [(met, rule) for met, rule in rules if not met.all()]


def check_balance(setup: Setup, faults: Faults) -> None:
    """Try each flux on random states, by day and by night, for an element that it leaks."""
    system = setup.system
    if not system.imbalances:
        return
    random = np.random.default_rng(0)
    shape = (setup.members, len(setup.network))
    cells = np.unravel_index(random.integers(0, shape[0] * shape[1], _PROBED_CELLS), shape)

    def probed(*values: Any) -> Any:
        return np.concatenate([np.broadcast_to(value, shape)[cells] for value in values])

    known = {
        node: value.item() if value.size == 1 else probed(value, value)
        for node, value in _constants(setup).items()
    }
    later = min(DAY / 2, max(0.0, setup.clock.duration - 1e-3))
    edges = np.array([0.0, later, later + 1e-3])
    for name in system.inputs.keys() & setup.series.keys():
        series = setup.series[name]
        at_starts = series.sample(edges)[0].T
        known[system.inputs[name].node] = probed(*(row[series.columns] for row in at_starts))
    for state in system.states:
        known[state.node] = 10 ** random.uniform(-1, 5, 2 * _PROBED_CELLS)
    sums = graph.evaluate((node for pair in system.imbalances.values() for node in pair), known)
    for (element, flux), made, moved in zip(system.imbalances, sums[::2], sums[1::2], strict=True):
        if np.count_nonzero(abs(made) > 1e-9 * moved):
            verb = "makes" if np.nansum(made) > 0 else "loses"
            faults.add(
                f"{flux}: it {verb} {element}, which this model conserves. Give its two ends the "
                f"same {element} content, or add a linked flux that makes up the difference."
            )
