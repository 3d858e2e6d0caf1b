"""Rewrites a graph in the operations that a vector unit has.

A condition becomes a mask, with all of a lane's bits set or none. A product that has one use is
fused with its sum, and a reciprocal that has one becomes a division. Both change the rounding, so
uses are counted only in a core, such as the step itself, and not in the outputs that go with it.
"""

from __future__ import annotations

import math
import struct
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from thalweg.coupler import graph
from thalweg.coupler.graph import ONE, ZERO, Node, apply
from thalweg.coupler.solver.vector_math import lower


class Operation(NamedTuple):
    #: About how long its result takes.
    cycles: int
    #: The operands of which one may be read straight from memory.
    from_memory: tuple[int, ...]


#: a b + c, a b - c and c - a b. The result takes the register of one of the three.
FUSED = ("product_plus", "product_minus", "minus_product")
OPERATIONS = {
    **dict.fromkeys(FUSED, Operation(4, (0, 1, 2))),
    **dict.fromkeys(("add", "multiply"), Operation(3, (0, 1))),
    "subtract": Operation(3, (1,)),
    "divide": Operation(13, (1,)),
    "sqrt": Operation(20, (0,)),
    **dict.fromkeys(("less", "at_most", "differs"), Operation(1, (0, 1))),
    **dict.fromkeys(("bits_and", "bits_or", "bits_xor", "bits_add"), Operation(1, (0, 1))),
    # `blend` is b where the mask c is set, and a elsewhere. `bits_clear` is b, less a's bits.
    **dict.fromkeys(("minimum", "maximum", "blend", "bits_clear"), Operation(1, (1,))),
    # Each shift is by the 52 bits of a float's fraction.
    **dict.fromkeys(("shift_up", "shift_down"), Operation(1, ())),
    "copy": Operation(1, (0,)),
}
_CONDITIONS = {*graph.COMPARISONS, *graph.LOGIC}


def bits_of(value: float) -> int:
    return int(struct.unpack("<Q", struct.pack("<d", value))[0])


def fixed_bits(slot: Node) -> int:
    """What a slot holds from the outset."""
    if slot.op == "constant":
        return bits_of(slot.label)
    return int(slot.label[1]) if slot.label[0] == "bits" else 0


def selected(roots: Iterable[Node], core: Node = ZERO) -> list[Node]:
    """The same values, made of `OPERATIONS` alone."""
    core, *roots = lower([core, *roots])
    selector = _Selector(Counter(source for node in graph.walk([core]) for source in node.inputs))
    for node in graph.walk(roots):
        selector.done[node] = selector.rewritten(node) if node.inputs else node
    return [selector.number(root) for root in roots]


def _pattern(bits: int) -> Node:
    return graph.variable("bits", bits)


class _Selector:
    def __init__(self, uses: Counter[Node]) -> None:
        self.done: dict[Node, Node] = {}
        self._uses = uses

    def number(self, node: Node) -> Node:
        done = self.done[node]
        return apply("bits_and", done, ONE) if node.op in _CONDITIONS else done

    def mask(self, node: Node) -> Node:
        done = self.done[node]
        return done if node.op in _CONDITIONS else apply("differs", done, ZERO)

    def rewritten(self, node: Node) -> Node:
        op, a, b = node.op, node.inputs[0], node.inputs[-1]
        match op:
            case "add" | "subtract" if self._fuses(b):
                fused = "product_plus" if op == "add" else "minus_product"
                return apply(fused, *map(self.number, (*b.inputs, a)))
            case "add" | "subtract" if self._fuses(a):
                fused = "product_plus" if op == "add" else "product_minus"
                return apply(fused, *map(self.number, (*a.inputs, b)))
            case "multiply" if b.op == "reciprocal" and self._uses[b] == 1:
                return apply("divide", self.number(a), self.number(b.inputs[0]))
            case "reciprocal":
                return apply("divide", ONE, self.number(a))
            case "negate":
                return apply("bits_xor", self.number(a), _pattern(2**63))
            case "absolute":
                return apply("bits_and", self.number(a), _pattern(2**63 - 1))
            case "and" if b.op == "not":
                return apply("bits_clear", self.mask(b.inputs[0]), self.mask(a))
            case "and" | "or":
                return apply(f"bits_{op}", self.mask(a), self.mask(b))
            case "not":
                return apply("bits_xor", self.mask(a), _pattern(2**64 - 1))
            case "select":
                return self._choice(*node.inputs)
            case "as_exponent":
                return apply("shift_up", self.number(a))
            case "mantissa" | "exponent":
                return _part_of_float(op, self.number(a))
        return apply(op, *map(self.number, node.inputs))

    def _fuses(self, node: Node) -> bool:
        return node.op == self.done[node].op == "multiply" and self._uses[node] <= 1

    def _choice(self, condition: Node, a: Node, b: Node) -> Node:
        if condition.op == "less" and condition.inputs in ((a, b), (b, a)):
            extreme = "minimum" if condition.inputs[0] is a else "maximum"
            return apply(extreme, self.number(a), self.number(b))
        if b is ZERO:
            return apply("bits_and", self.mask(condition), self.number(a))
        if a is ZERO:
            return apply("bits_clear", self.mask(condition), self.number(b))
        return apply("blend", self.number(b), self.number(a), self.mask(condition))


def _part_of_float(part: str, x: Node) -> Node:
    # The offset makes the exponent step up at sqrt(2), and not at 2.
    root_half = bits_of(math.sqrt(0.5))
    x = apply("bits_add", x, _pattern(bits_of(1.0) - root_half))
    if part == "mantissa":
        return apply("bits_add", apply("bits_and", x, _pattern(2**52 - 1)), _pattern(root_half))
    return apply("bits_or", apply("shift_down", x), 2.0**52) - (2.0**52 + 1023)
