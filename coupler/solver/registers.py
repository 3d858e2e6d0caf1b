"""Decides which values stay in registers, and where the others wait. No result depends on it.

A step holds ten times more values than there are registers, and a processor moves about one vector
a cycle. Knowing every later use (Belady 1966) saves many of the moves that LLVM would make.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from thalweg.coupler import graph
from thalweg.coupler.graph import Node
from thalweg.coupler.solver.instructions import FUSED, OPERATIONS


class Instruction(NamedTuple):
    """Its places are registers, by number, or slots. Only `copy` writes to a slot."""

    op: str
    result: int | Node
    operands: tuple[int | Node, ...]


def allocated(
    order: Sequence[Node], assigned: Mapping[Node, Node], registers: int
) -> list[Instruction]:
    """Instructions that do the operations in this order, and give slots their `assigned` values."""
    # A slot is written as soon as its new value is known and its old one has been read.
    known = {node: i for i, node in enumerate(order)}
    read = {source: i for i, node in enumerate(order) for source in node.inputs}
    stores = defaultdict(list)
    for slot, value in assigned.items():
        stores[max(known[value], read.get(slot, 0))].append(slot)
    uses: dict[Node, list[float]] = defaultdict(lambda: [math.inf])
    for i in reversed(range(len(order))):
        for source in (*(assigned[slot] for slot in stores[i]), *set(order[i].inputs)):
            uses[source].append(i)

    file = _RegisterFile(registers, uses)
    for file.now, node in enumerate(order):
        file.compute(node)
        for slot in stores[file.now]:
            file.store(assigned[slot], slot)
    return file.code


class _RegisterFile:
    def __init__(self, registers: int, uses: Mapping[Node, list[float]]) -> None:
        self.code: list[Instruction] = []
        self.now = 0
        #: By value: when it is still to be used, the soonest last.
        self._uses = uses
        self._held: dict[Node, int] = {}
        self._free = set(range(registers))
        self._homes: dict[Node, Node] = {}
        # Spare slots are used again, to stay in the cache.
        self._spares: set[Node] = set()
        self._vacant: list[Node] = []

    def compute(self, node: Node) -> None:
        sources = list(dict.fromkeys(node.inputs))
        for source in sources:
            self._uses[source].pop()
        readable = (node.inputs[i] for i in OPERATIONS[node.op].from_memory)
        absent = [x for x in readable if x not in self._held and node.inputs.count(x) == 1]
        in_memory = max(absent, key=self._idleness, default=None)
        for source in sources:
            if source is not in_memory:
                self._load(source, beside=sources)
        places = [self._held.get(source, self._home(source)) for source in node.inputs]
        result = self._overwritten(node.inputs, places) if node.op in FUSED else self._take()
        self._held[node] = result
        self.code.append(Instruction(node.op, result, tuple(places)))
        self._forget(sources)

    def store(self, value: Node, slot: Node) -> None:
        self._uses[value].pop()
        self._load(value)
        self.code.append(Instruction("copy", slot, (self._held[value],)))
        self._homes.setdefault(value, slot)
        self._forget([value])

    def _overwritten(self, operands: Sequence[Node], places: list[int | Node]) -> int:
        """The register of an operand that can be spared, or of a copy that takes its place."""
        idlest = max((x for x in reversed(operands) if x in self._held), key=self._idleness)
        if self._is_spent(idlest):
            return self._put_away(idlest)
        if not self._free:
            other = max(self._idleness(x) for x in self._held if x not in operands)
            if self._is_stored(idlest) or self._idleness(idlest) > other:
                return self._put_away(idlest)
        copy = places[operands.index(idlest)] = self._take(beside=operands)
        self.code.append(Instruction("copy", copy, (self._held[idlest],)))
        return copy

    def _home(self, value: Node) -> Node:
        return self._homes.get(value, value)

    def _is_spent(self, value: Node) -> bool:
        return self._uses[value][-1] == math.inf

    def _is_stored(self, value: Node) -> bool:
        return value in self._homes or not value.inputs

    def _idleness(self, value: Node) -> float:
        # To put away what has no home yet costs a store as well as a load.
        return (self._uses[value][-1] - self.now) * (2 if self._is_stored(value) else 1)

    def _load(self, value: Node, beside: Collection[Node] = ()) -> None:
        if value not in self._held:
            self._held[value] = register = self._take(beside)
            self.code.append(Instruction("copy", register, (self._home(value),)))

    def _take(self, beside: Collection[Node] = ()) -> int:
        if self._free:
            self._free.remove(register := min(self._free))
            return register
        return self._put_away(max((x for x in self._held if x not in beside), key=self._idleness))

    def _put_away(self, value: Node) -> int:
        register = self._held.pop(value)
        if not (self._is_spent(value) or self._is_stored(value)):
            home = (
                self._vacant.pop() if self._vacant else graph.variable("spare", len(self._spares))
            )
            self._homes[value] = home
            self._spares.add(home)
            self.code.append(Instruction("copy", home, (register,)))
        return register

    def _forget(self, values: Collection[Node]) -> None:
        """Free the places of those that have no further use."""
        for value in filter(self._is_spent, values):
            if value in self._held:
                self._free.add(self._held.pop(value))
            if (home := self._home(value)) in self._spares:
                self._vacant.append(home)
