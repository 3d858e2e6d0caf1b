"""Equations as a graph of operations, in which equal expressions are one node."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import lru_cache
from threading import RLock
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

# Below this a divisor counts as zero; its square, which derivatives need, is still a float.
NEGLIGIBLE = 1e-150


class Node:
    """One operation on other nodes. Make nodes with `apply`, `constant` and `variable`."""

    __slots__ = ("__weakref__", "inputs", "label", "op")

    def __init__(self, op: str, inputs: tuple[Node, ...], label: Any) -> None:
        self.op = op
        self.inputs = inputs
        self.label = label

    def __reduce__(self) -> tuple[Any, ...]:
        """Sent to another process, it joins the equal node there."""
        if self.op == "constant":
            return constant, (self.label,)
        return _intern, (self.op, self.inputs, self.label)

    def __add__(self, other: Operand) -> Node:
        return apply("add", self, other)

    def __radd__(self, other: Operand) -> Node:
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> Node:
        return apply("subtract", self, other)

    def __rsub__(self, other: Operand) -> Node:
        return apply("subtract", other, self)

    def __mul__(self, other: Operand) -> Node:
        return apply("multiply", self, other)

    def __rmul__(self, other: Operand) -> Node:
        return apply("multiply", other, self)

    # Dividing by way of the reciprocal lets all users of one divisor share the slow part.
    def __truediv__(self, other: Operand) -> Node:
        return self * apply("reciprocal", other)

    def __rtruediv__(self, other: Operand) -> Node:
        return other * apply("reciprocal", self)

    def __neg__(self) -> Node:
        return apply("negate", self)

    def __abs__(self) -> Node:
        return apply("absolute", self)

    def __lt__(self, other: Operand) -> Node:
        return apply("less", self, other)

    def __le__(self, other: Operand) -> Node:
        return apply("at_most", self, other)

    def __gt__(self, other: Operand) -> Node:
        return apply("less", other, self)

    def __ge__(self, other: Operand) -> Node:
        return apply("at_most", other, self)

    def __and__(self, other: Operand) -> Node:
        return apply("and", self, other)

    def __or__(self, other: Operand) -> Node:
        return apply("or", self, other)

    def __invert__(self) -> Node:
        return apply("not", self)


Operand = Node | float

# What each operation means. `where`, `maximum` and `minimum` come from a component, and the
# solver looks for the times at which they switch; `select` is a choice that it need not find.
NUMPY: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "negate": np.negative,
    "absolute": np.abs,
    "reciprocal": lambda x: np.divide(1.0, x),
    "reciprocal_or_zero": lambda x: np.where(np.abs(x) < NEGLIGIBLE, 0.0, np.divide(1.0, x)),
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "arctan": np.arctan,
    "less": lambda a, b: np.less(a, b) * 1.0,
    "at_most": lambda a, b: np.less_equal(a, b) * 1.0,
    "and": lambda a, b: np.logical_and(a, b) * 1.0,
    "or": lambda a, b: np.logical_or(a, b) * 1.0,
    "not": lambda a: np.logical_not(a) * 1.0,
    "select": np.where,
    "where": np.where,
    "maximum": lambda a, b: np.where(np.greater(a, b), a, b),
    "minimum": lambda a, b: np.where(np.less(a, b), a, b),
    # Hides an undershoot of rounding size; to derivatives it is not there.
    "not_below_zero": lambda a: np.where(np.less(a, 0.0), 0.0, a),
}

_nodes: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()
_adding = RLock()
# Models build the same expressions again and again. Nodes never change, so neither do the answers.
_remembered = lru_cache(maxsize=2**14)


def _intern(op: str, inputs: tuple[Node, ...], label: Any = None) -> Node:
    key = (op, inputs, label)
    if (node := _nodes.get(key)) is None:
        with _adding:  # Two threads must not each make their own.
            node = _nodes.setdefault(key, Node(op, inputs, label))
    return node


def constant(value: Operand) -> Node:
    if isinstance(value, Node):
        return value
    return _intern("constant", (), math.nan if math.isnan(value) else float(value) + 0.0)


@_remembered
def variable(kind: str, name: Hashable = "") -> Node:
    return _intern("variable", (), (kind, name))


ZERO, ONE = constant(0), constant(1)
#: The operations whose value is a condition.
COMPARISONS, LOGIC = ("less", "at_most"), ("and", "or", "not")


@_remembered
def apply(op: str, *operands: Operand) -> Node:
    inputs = tuple(map(constant, operands))
    if inputs[0].op == "constant" and op in NUMPY and all(x.op == "constant" for x in inputs):
        with np.errstate(all="ignore"):
            return constant(float(NUMPY[op](*(node.label for node in inputs))))
    return _shortcut(op, *inputs) or _intern(op, inputs)


def _shortcut(op: str, a: Node, b: Node = ZERO, c: Node = ZERO) -> Node | None:
    match op:
        case "add" if a is ZERO or b is ZERO:
            return b if a is ZERO else a
        case "add" if b.op == "negate":
            return a - b.inputs[0]
        case "add" if a.op == "negate":
            return b - a.inputs[0]
        case "subtract" if b is ZERO or a is b:
            return a if b is ZERO else ZERO
        case "subtract" if a is ZERO:
            return -b
        case "subtract" if b.op == "negate":
            return a + b.inputs[0]
        case "multiply" if a is ZERO or b is ZERO:
            return ZERO
        case "multiply" if a is ONE or b is ONE:
            return b if a is ONE else a
        case "multiply" if a.op == "negate" or a.label == -1.0:
            return -(-a * b)
        case "multiply" if b.op == "negate" or b.label == -1.0:
            return -(a * -b)
        case "negate" if a.op == "negate":
            return a.inputs[0]
        case "select" | "where" if a.op == "constant" or b is c:
            return c if a is ZERO else b
    return None


def select(condition: Operand, then: Operand, otherwise: Operand) -> Node:
    return apply("select", condition, then, otherwise)


def larger(a: Operand, b: Operand) -> Node:
    """The larger of the two; `b` if either is NaN."""
    return select(constant(a) > b, a, b)


def smaller(a: Operand, b: Operand) -> Node:
    """The smaller of the two; `b` if either is NaN."""
    return select(constant(a) < b, a, b)


@_remembered
def reciprocal_or_zero(x: Node) -> Node:
    return apply("reciprocal_or_zero", x)


def total(nodes: Iterable[Node]) -> Node:
    return sum(nodes, ZERO)


def power(base: Node, exponent: Node) -> Node:
    if exponent.op == "constant":
        order = exponent.label
        if order == 0.5:
            return apply("sqrt", base)
        if order.is_integer() and abs(order) <= 16:
            whole = math.prod([base] * int(abs(order)), start=ONE)
            return whole if order >= 0 else 1.0 / whole
    # A finite stand-in for log(0) makes 0 ** 0 one.
    return apply("exp", exponent * larger(-1e300, apply("log", base)))


def walk(roots: Iterable[Node], known: Mapping[Node, Any] | None = None) -> Iterator[Node]:
    """Each node behind the roots once, inputs first. Nodes in `known` are not entered."""
    known = {} if known is None else known
    seen: set[Node] = set()
    for root in roots:
        if root in seen or root in known:
            continue
        seen.add(root)
        path = [(root, iter(root.inputs))]
        while path:
            for node in path[-1][1]:
                if node not in known and node not in seen:
                    seen.add(node)
                    if node.inputs:
                        path.append((node, iter(node.inputs)))
                        break
                    yield node
            else:
                yield path.pop()[0]


def rebuilt(node: Node, replaced: Mapping[Node, Node]) -> Node:
    """The same operation, on what replaces each of its inputs."""
    inputs = tuple(map(replaced.__getitem__, node.inputs))
    return node if inputs == node.inputs else apply(node.op, *inputs)


def substitute(roots: Iterable[Node], replaced: dict[Node, Node]) -> list[Node]:
    """The roots with nodes replaced. `replaced` learns every result, so it can be used again."""
    roots = list(roots)
    for node in walk(roots, replaced):
        replaced[node] = rebuilt(node, replaced)
    return [replaced[root] for root in roots]


def variables_in(roots: Iterable[Node]) -> list[Node]:
    return [node for node in walk(roots) if node.op == "variable"]


def dependents(roots: Iterable[Node], sources: Iterable[Node]) -> set[Node]:
    """The sources, and the nodes behind the roots that depend on any of them."""
    found = set(sources)
    for node in walk(roots):
        if not found.isdisjoint(node.inputs):
            found.add(node)
    return found


def evaluate(roots: Iterable[Node], values: Mapping[Node, Any]) -> list[Any]:
    """The roots computed by NumPy, given an array or a number for each variable."""
    roots = tuple(roots)
    constants, operations = _in_order(roots)
    known = {**values, **constants}
    # Both branches of a choice are computed, and the one not taken may well overflow.
    with np.errstate(all="ignore"):
        for node in operations:
            known[node] = NUMPY[node.op](*map(known.__getitem__, node.inputs))
    return [known[root] for root in roots]


@lru_cache(maxsize=16)
def _in_order(roots: tuple[Node, ...]) -> tuple[dict[Node, float], list[Node]]:
    nodes = list(walk(roots))
    constants = {node: node.label for node in nodes if node.op == "constant"}
    return constants, [node for node in nodes if node.inputs]
