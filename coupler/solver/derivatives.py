"""Exact derivatives of a graph, by the chain rule, keeping only those that are not zero."""

import math
from collections.abc import Iterable, Sequence

from thalweg.coupler import graph
from thalweg.coupler.graph import ONE, ZERO, Node

Gradient = dict[Node, Node]

# A value with more derivatives than this, such as all the food of a predator, is a hub.
_HUB = 8


def gradients(roots: Iterable[Node], variables: Iterable[Node]) -> dict[Node, Gradient]:
    """For each root, its derivative by each variable that it depends on."""
    found, hubs = gradients_by_hubs(roots, variables)
    return {root: spelled_out(gradient, hubs) for root, gradient in found.items()}


def gradients_by_hubs(
    roots: Iterable[Node], variables: Iterable[Node]
) -> tuple[dict[Node, Gradient], dict[Node, Gradient]]:
    """Each root's derivatives by variables and hubs, and each hub's by variables.

    In a food web every prey depends on every other, but only by way of a few hubs.
    """
    roots = list(roots)
    found: dict[Node, Gradient] = {node: {node: ONE} for node in variables}
    hubs: dict[Node, Gradient] = {}

    def short(node: Node) -> Gradient:
        if len(found[node]) <= _HUB:
            return found[node]
        if node not in hubs:
            # A hub in a branch that is not taken may be undefined, and 0 times that must be 0.
            slopes = spelled_out(found[node], hubs).items()
            hubs[node] = {by: graph.select(abs(x) < math.inf, x, 0.0) for by, x in slopes}
        return {node: ONE}

    for node in graph.walk(roots, dict(found)):
        summing = node.op in ("add", "subtract", "negate")
        parts = [found[source] if summing else short(source) for source in node.inputs]
        found[node] = {}
        for by in dict.fromkeys(key for part in parts for key in part):
            slope = _chain(node, *(part.get(by, ZERO) for part in parts))
            if slope is not ZERO:
                found[node][by] = slope
    return {root: found[root] for root in roots}, hubs


def moved_along(
    starts: Sequence[Node], roots: Sequence[Node], course: dict[Node, Node]
) -> list[Node]:
    """Each start, plus its root's linear change when the variables change as `course` says."""
    slopes, hubs = gradients_by_hubs(roots, course)

    def moved(start: Node, gradient: Gradient) -> Node:
        return sum((slope * course[by] for by, slope in gradient.items()), start)

    course = course | {hub: moved(ZERO, gradient) for hub, gradient in hubs.items()}
    return [moved(start, slopes[root]) for start, root in zip(starts, roots, strict=True)]


def spelled_out(gradient: Gradient, hubs: dict[Node, Gradient]) -> Gradient:
    """A gradient by variables alone."""
    whole = {by: slope for by, slope in gradient.items() if by not in hubs}
    for hub, outer in gradient.items():
        for by, inner in hubs.get(hub, {}).items():
            whole[by] = whole.get(by, ZERO) + outer * inner
    return whole


def _chain(node: Node, da: Node, db: Node = ZERO, dc: Node = ZERO) -> Node:
    a, b = node.inputs[0], node.inputs[-1]
    match node.op:
        case "add":
            return da + db
        case "subtract":
            return da - db
        case "multiply":
            return da * b + a * db
        case "negate":
            return -da
        case "absolute":
            return graph.select(a < 0.0, -da, da)
        case "reciprocal" | "reciprocal_or_zero":
            return -(node * node) * da
        # Where a slope is infinite, as of a root at zero, error control does better without it.
        case "sqrt":
            return 0.5 * graph.reciprocal_or_zero(node) * da
        case "log":
            return graph.reciprocal_or_zero(a) * da
        case "exp":
            return node * da
        case "sin":
            return graph.apply("cos", a) * da
        case "cos":
            return -graph.apply("sin", a) * da
        case "arctan":
            return da / (1.0 + a * a)
        case "select" | "where":
            return graph.select(a, db, dc)
        case "maximum":
            return graph.select(a > b, da, db)
        case "minimum":
            return graph.select(a < b, da, db)
        case "not_below_zero":
            return da
    return ZERO  # a comparison
