"""Regroups products and like terms, so that what changes seldom is computed seldom.

A product becomes (fixed factors) × (factors that follow time) × (factors that follow the states).
The first part then leaves the step altogether, the second is shared by stages at one time, and a
volume that is divided out and multiplied in again cancels. A node's new form depends on that node
alone, so a run's rounding does not depend on which outputs it writes.
"""

from __future__ import annotations

import math
import operator
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from thalweg.coupler import graph
from thalweg.coupler.graph import NEGLIGIBLE, ONE, ZERO, Node

_FIXED, _TIMED, _MOVING = range(3)
#: A sum, as the fixed weight of each term that varies.
Weights = dict[Node, Node]


class _Factors(NamedTuple):
    powers: dict[Node, int]
    #: The product is zero unless all of these hold.
    conditions: frozenset[Node] = frozenset()

    def times(self, other: _Factors) -> _Factors:
        a, b = self.powers, other.powers
        powers = {node: power for node in a | b if (power := a.get(node, 0) + b.get(node, 0))}
        return _Factors(powers, self.conditions | other.conditions)

    def inverted(self, *conditions: Node) -> _Factors:
        powers = {node: -power for node, power in self.powers.items()}
        return _Factors(powers, frozenset(conditions) - {ONE})


_NONE = _Factors({})


class _Product(NamedTuple):
    number: float
    fixed: _Factors = _NONE
    timed: _Factors = _NONE
    moving: Node = ONE


class Regrouper:
    def __init__(self, time: Node, moving: Collection[Node]) -> None:
        self._levels = {time: _TIMED, **dict.fromkeys(moving, _MOVING)}
        self._products: dict[Node, _Product] = {}
        self._ranks: dict[Node, int] = {}

    def __call__(self, node: Node) -> Node:
        """The same value, with each product regrouped. Sums keep their order."""
        return self._built(self._product(node))

    def weights(self, node: Node) -> Weights:
        """A sum of fluxes. Pools and budgets that a flux joins all share the one term for it."""
        found: Weights = defaultdict(lambda: ZERO)
        for term in self._terms(node):
            found[self._varying(ONE, term)] += self._factor(term)
        return dict(found)

    def _terms(self, node: Node) -> Iterator[_Product]:
        pending = [(node, 1.0)]
        while pending:
            node, sign = pending.pop()
            if node.op in ("add", "subtract"):
                pending.append((node.inputs[1], sign if node.op == "add" else -sign))
                pending.append((node.inputs[0], sign))
            elif node.op == "negate":
                pending.append((node.inputs[0], -sign))
            else:
                term = self._product(node)
                yield term._replace(number=sign * term.number)

    def _product(self, root: Node) -> _Product:
        for node in graph.walk([root], self._products):
            self._products[node] = self._split(node, [self._products[x] for x in node.inputs])
        return self._products[root]

    def _split(self, node: Node, parts: list[_Product]) -> _Product:
        if node.op == "multiply":
            a, b = parts
            fixed, timed = a.fixed.times(b.fixed), a.timed.times(b.timed)
            return _Product(a.number * b.number, fixed, timed, a.moving * b.moving)
        if node.op == "negate":
            return parts[0]._replace(number=-parts[0].number)
        if node.op.startswith("reciprocal") and (inverse := self._inverse(node.op, parts[0])):
            return inverse
        if node.inputs:
            node = graph.apply(node.op, *map(self._built, parts))
        if node.op == "constant":
            return _Product(node.label)
        level = self._level(node)
        fixed, timed = (_Factors({node: 1}) if level == one else _NONE for one in (_FIXED, _TIMED))
        return _Product(1.0, fixed, timed, node if level == _MOVING else ONE)

    def _inverse(self, op: str, divisor: _Product) -> _Product | None:
        """One over a product, factor by factor, if that is the same thing."""
        number, fixed, timed, moving = divisor
        if not number or fixed.conditions or timed.conditions:
            return None
        if op == "reciprocal":
            return _Product(1 / number, fixed.inverted(), timed.inverted(), 1.0 / moving)
        if moving is not ONE or not timed.powers:
            return None
        some, whole = (abs(x) >= NEGLIGIBLE for x in (self._factor(divisor), self._built(divisor)))
        return _Product(1 / number, fixed.inverted(some), timed.inverted(whole))

    def _level(self, root: Node) -> int:
        for node in graph.walk([root], self._levels):
            self._levels[node] = max((self._levels[x] for x in node.inputs), default=_FIXED)
        return self._levels[root]

    def _rank(self, root: Node) -> int:
        """A number that orders factors alike in every process."""
        for node in graph.walk([root], self._ranks):
            inputs = [self._ranks[source] for source in node.inputs]
            self._ranks[node] = zlib.crc32(repr((node.op, node.label, inputs)).encode())
        return self._ranks[root]

    def _multiplied(self, factors: _Factors) -> Node:
        powers, conditions = factors
        each = (
            node if powers[node] > 0 else 1.0 / node
            for node in sorted(powers, key=self._rank)
            for _ in range(abs(powers[node]))
        )
        product = math.prod(each, start=ONE)
        if not conditions:
            return product
        return graph.select(reduce(operator.and_, sorted(conditions, key=self._rank)), product, 0.0)

    def _factor(self, product: _Product) -> Node:
        fixed = product.fixed
        if all(power > 0 for power in fixed.powers.values()):
            fixed = _Factors(fixed.powers)  # Its conditions only guard against a division by zero.
        size = abs(product.number) * self._multiplied(fixed)
        return -size if product.number < 0 else size

    def _built(self, product: _Product) -> Node:
        return self._varying(self._factor(product), product)

    def _varying(self, factor: Node, product: _Product) -> Node:
        timed = self._multiplied(product.timed)
        if timed.op == "select" and not product.timed.powers:
            return graph.select(timed.inputs[0], factor * product.moving, 0.0)
        return factor * timed * product.moving


def merged(sums: Sequence[Weights]) -> list[Weights]:
    """The same sums, in which terms that always have equal weights have become one."""
    columns: dict[Node, list[tuple[int, Node]]] = defaultdict(list)
    for i, weights in enumerate(sums):
        for term, weight in weights.items():
            columns[term].append((i, weight))
    alike: dict[tuple[tuple[int, Node], ...], Node] = defaultdict(lambda: ZERO)
    for term, column in columns.items():
        alike[tuple(column)] += term
    found: list[Weights] = [defaultdict(lambda: ZERO) for _ in sums]
    for places, term in alike.items():
        for i, weight in places:
            found[i][term] += weight
    return found


def summed(weights: Weights, values: dict[Node, Node] | None = None) -> Node:
    """The sum itself; or the like sum of what `values` gives for each term."""
    return graph.total(
        weight * (term if values is None else values[term]) for term, weight in weights.items()
    )
