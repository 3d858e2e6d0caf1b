"""Puts operations in an order that a processor runs quickly. No result depends on it.

A processor looks only some tens of operations ahead for work that is ready, so long chains must be
woven together. But each chain in hand takes registers, so a begun one should soon be finished.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Mapping

from thalweg.coupler import graph
from thalweg.coupler.graph import Node
from thalweg.coupler.solver.instructions import OPERATIONS

# These were fitted to timings on an AMD Zen 3.
_PER_CYCLE, _HEAD_START = 2.0, 2.0
# In cycles: the wait that a processor hides with ease, and the wait that brings it to a halt.
_HIDDEN, _HALTING = 8, 30
# In places in the queue: what a cycle's wait costs, and what it is worth to free a register.
_WAITING, _FREEING = 40, 300
_CANDIDATES = 24


def ordered(roots: Iterable[Node], registers: int) -> list[Node]:
    """The operations behind the roots, each after those that it needs."""
    nodes = [node for node in graph.walk(roots) if node.inputs]
    users: dict[Node, dict[Node, None]] = defaultdict(dict)
    for node in nodes:
        for source in node.inputs:
            users[source][node] = None
    queue = _in_good_time(nodes, users)
    place = {node: i for i, node in enumerate(queue)}
    sources = {node: list(dict.fromkeys(node.inputs)) for node in queue}
    missing = {node: sum(source in place for source in sources[node]) for node in queue}
    ready = [place[node] for node in queue if not missing[node]]
    #: The cycle by which each operation's operands will be there.
    due: dict[Node, float] = defaultdict(float)
    recent: dict[Node, None] = {}
    now, order = 0.0, []

    def cost(node: Node) -> float:
        freed = sum(source in recent and len(users[source]) == 1 for source in sources[node])
        return place[node] + _WAITING * max(0.0, due[node] - now - _HIDDEN) - _FREEING * freed

    for _ in queue:
        last_users = (next(iter(users[value])) for value in recent if len(users[value]) == 1)
        candidates = [queue[i] for i in ready[:_CANDIDATES]]
        node = min([*candidates, *(user for user in last_users if not missing[user])], key=cost)
        del ready[bisect_left(ready, place[node])]
        order.append(node)
        now = max(now + 1 / _PER_CYCLE, due[node] - _HALTING)
        for user in users[node]:
            due[user] = max(due[user], max(now, due[node]) + OPERATIONS[node.op].cycles)
            missing[user] -= 1
            if not missing[user]:
                insort(ready, place[user])
        for value in (*sources[node], node):
            users[value].pop(node, None)
            recent.pop(value, None)
            if users[value]:
                recent[value] = None
        for value in list(recent)[:-registers]:
            del recent[value]
    return order


def _in_good_time(nodes: list[Node], users: Mapping[Node, Iterable[Node]]) -> list[Node]:
    """Move each operation up, so that its result is there when it is wanted."""
    place: dict[Node, float] = {node: i for i, node in enumerate(nodes)}
    for node in reversed(nodes):
        lead = _HEAD_START * OPERATIONS[node.op].cycles
        place[node] = min([place[node], *(place[user] - lead for user in users[node])])
    return sorted(nodes, key=place.__getitem__)
