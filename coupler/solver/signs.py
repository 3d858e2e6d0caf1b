"""Drops the branches that cannot be taken, given which values are never negative.

A reach with nothing above it loses no water to seepage, and a half-saturation keeps its Monod term
from dividing by zero. Components guard against such things, and the step need not pay for it.
"""

from __future__ import annotations

from collections.abc import Mapping

from thalweg.coupler import graph
from thalweg.coupler.graph import NEGLIGIBLE, Node

#: Which of -1, 0 and 1 a value's sign may be.
Signs = frozenset[int]
_ANY, _POSITIVE, _NOT_NEGATIVE = frozenset({-1, 0, 1}), frozenset({1}), frozenset({0, 1})


class Pruner:
    """`known` has nodes that are never negative, each with whether it is always above zero."""

    def __init__(self, known: Mapping[Node, bool]) -> None:
        self._known = known
        self._pruned: dict[Node, Node] = {}
        self._signs: dict[Node, Signs] = {}

    def __call__(self, root: Node) -> Node:
        for node in graph.walk([root], self._pruned):
            self._pruned[node] = pruned = self._simplest(node)
            if node in self._known and -1 in self._sign(pruned):
                self._signs[pruned] = _POSITIVE if self._known[node] else _NOT_NEGATIVE
        return self._pruned[root]

    def _simplest(self, node: Node) -> Node:
        if not node.inputs:
            return node
        inputs = [self._pruned[source] for source in node.inputs]
        a, b = inputs[0], inputs[-1]
        match node.op:
            case "absolute" | "not_below_zero" if -1 not in self._sign(a):
                return a
            case "maximum" | "minimum":
                for low, high in ((a, b), (b, a)):
                    chosen = high if node.op == "maximum" else low
                    # The second is also the answer where the first is not a number.
                    may_stand = chosen is b or a.op == "constant"
                    if may_stand and 1 not in self._sign(low) and -1 not in self._sign(high):
                        return chosen
            case "reciprocal_or_zero" if a.op == "add":
                for some, more in (a.inputs, a.inputs[::-1]):
                    if -1 not in self._sign(some) and self._sign(more) == _POSITIVE:
                        return 1.0 / (some + graph.larger(NEGLIGIBLE, more))
        return graph.apply(node.op, *inputs)

    def _sign(self, root: Node) -> Signs:
        for node in graph.walk([root], self._signs):
            self._signs[node] = _sign_of(node, [self._signs[source] for source in node.inputs])
        return self._signs[root]


def _sign_of(node: Node, signs: list[Signs]) -> Signs:
    if node.op == "constant":
        return frozenset({(node.label > 0) - (node.label < 0)})
    if node.op == "variable":
        return _ANY
    a, b = signs[0], signs[-1]
    pairs = [(x, -y if node.op == "subtract" else y) for x in a for y in b]
    match node.op:
        case "add" | "subtract":
            return _ANY if any(x * y < 0 for x, y in pairs) else frozenset(x or y for x, y in pairs)
        case "multiply":
            return frozenset(x * y for x, y in pairs)
        case "maximum" | "minimum":
            found = frozenset(map(max if node.op == "maximum" else min, pairs))
            return found if node.inputs[0].op == "constant" else found | b
        case "select" | "where":
            return signs[1] | b
        case "negate":
            return frozenset(-x for x in a)
        case "reciprocal_or_zero":
            return a | {0}
        case "reciprocal" | "arctan":
            return a
        case "log" | "sin" | "cos":
            return _ANY
    return _NOT_NEGATIVE  # a condition, a root, an exponential or a size
