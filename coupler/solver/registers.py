"""Decides which values stay in registers, and where the others wait. No result depends on it.

A step holds ten times more values than there are registers, and a processor moves about one vector
a cycle. Knowing every later use (Belady 1966) saves many of the moves that LLVM would make.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from thalweg.coupler import graph
from thalweg.coupler.graph import Node
from thalweg.coupler.solver.ordering import Operands


class Move(NamedTuple):
    action: Literal["load", "compute", "store", "break"]
    node: Node
    slot: Node = graph.ZERO


def moves(
    steps: Sequence[Node],
    operands: Operands,
    assigned: Mapping[Node, Node],
    registers: int,
    aside: Collection[Node],
    piece: int,
) -> Iterator[Move]:
    """The steps, with the loads and stores around them, and a break after every `piece` of them.

    `assigned` gives the slots' new values. Those in `aside` take no register, but between pieces.
    """
    uses: dict[Node, list[float]] = defaultdict(lambda: [math.inf])
    # A slot that is still to be read is written at the end; any other, at once.
    read = {source for node in steps for source in operands[node]} | {*assigned.values()}
    early: dict[Node, list[Node]] = defaultdict(list)
    late = {}
    for slot, value in assigned.items():
        if slot in read or not value.inputs:
            late[slot] = value
            uses[value].append(len(steps))
        else:
            early[value].append(slot)
    for i in reversed(range(len(steps))):
        for source in dict.fromkeys(operands[steps[i]]):
            uses[source].append(i)

    held: dict[Node, None] = {}
    beside: dict[Node, None] = {}
    homes: dict[Node, Node] = {}
    # Spare slots are used again, to stay in the cache.
    spares: list[Node] = []
    free: list[Node] = []

    def fetch(node: Node) -> Iterator[Move]:
        if node not in held and node not in beside:
            (beside if node in aside else held)[node] = None
            yield Move("load", node, homes.get(node, node))

    def put_away(node: Node) -> Iterator[Move]:
        del (beside if node in aside else held)[node]
        if uses[node][-1] == math.inf:
            if node in homes and homes[node].label[0] == "spare":
                free.append(homes[node])
        elif node.inputs and node not in homes:
            if not free:
                spares.append(graph.variable("spare", len(spares)))
            homes[node] = free.pop() if free else spares[-1]
            yield Move("store", node, homes[node])

    def idleness(node: Node) -> float:
        # To put away what has no home yet costs a store as well as a load.
        return (uses[node][-1] - i) * (2 if node in homes or not node.inputs else 1)

    for i, node in enumerate(steps):
        if i and i % piece == 0:
            for one in [*held, *beside]:
                yield from put_away(one)
            yield Move("break", node)
        sources = dict.fromkeys(operands[node])
        for source in sources:
            yield from fetch(source)
        yield Move("compute", node)
        (beside if node in aside else held)[node] = None
        for slot in early[node]:
            homes[node] = slot
            yield Move("store", node, slot)
        for source in sources:
            uses[source].pop()
        for one in (*sources, node):
            if uses[one][-1] == math.inf:
                yield from put_away(one)
        for _ in range(len(held) - registers):
            yield from put_away(max(held, key=idleness))
    for value in late.values():
        yield from fetch(value)
    for slot, value in late.items():
        yield Move("store", value, slot)
