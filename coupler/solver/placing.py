"""Numbers the slots of a workspace, and turns them into the addresses of vectors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from thalweg.coupler.graph import Node
from thalweg.coupler.solver.registers import Instruction


class Vector(NamedTuple):
    """A place in the workspace."""

    number: int


class Placed(NamedTuple):
    """An instruction whose places are the processor's own registers, or vectors."""

    op: str
    result: int | Vector
    operands: tuple[int | Vector, ...]


def placed(code: Sequence[Instruction], slots: dict[Node, int], copies: int) -> list[Placed]:
    """The code, once for each of the vectors that make up a slot.

    Slots that `slots` lacks are added to it, the busiest first, since near addresses are shorter.
    """
    places = (place for _, result, operands in code for place in (*operands, result))
    for slot, _ in Counter(place for place in places if isinstance(place, Node)).most_common():
        slots.setdefault(slot, len(slots))

    def at(place: int | Node, copy: int) -> int | Vector:
        if isinstance(place, Node):
            return Vector(slots[place] * copies + copy)
        return place * copies + copy

    return [
        Placed(op, at(result, copy), tuple(at(place, copy) for place in operands))
        for op, result, operands in code
        for copy in range(copies)
    ]
