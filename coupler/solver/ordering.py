"""Puts operations in an order that a processor runs quickly. No result depends on it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from thalweg.coupler.graph import Node

Operands = Mapping[Node, Sequence[Node]]

# How many other operations fit in the time that one takes.
_WAIT = 5
_WAITS = {"reciprocal": 28, "sqrt": 36, "exponent": 8, "less": 4, "at_most": 4, "mantissa": 4}
_WAITS |= dict.fromkeys(("select", "absolute", "negate", "and", "or", "not", "as_exponent"), 1)


def ordered(operands: Operands) -> list[Node]:
    """`operands` lists each operation after those that it needs."""
    needs = {node: [x for x in dict.fromkeys(operands[node]) if x in operands] for node in operands}
    users: dict[Node, list[Node]] = defaultdict(list)
    for node, sources in needs.items():
        for source in sources:
            users[source].append(node)
    return _short_lived({node: needs[node] for node in _in_good_time(list(needs), users)}, users)


def _in_good_time(order: list[Node], users: Operands) -> list[Node]:
    """Start each operation early enough for its result to be there when it is wanted."""
    place = {node: i for i, node in enumerate(order)}
    for node in reversed(order):
        wait = _WAITS.get(node.op, _WAIT)
        place[node] = min([place[node], *(place[user] - wait for user in users[node])])
    return sorted(order, key=place.__getitem__)


def _short_lived(needs: Operands, users: Operands) -> list[Node]:
    """Do the last thing that needs a value as soon as it can be done, to free its register."""
    waiting = {node: len(sources) for node, sources in needs.items()}
    uses = Counter({node: len(users[node]) for node in needs})
    done: dict[Node, None] = {}
    for planned in needs:
        pending = [planned]
        while pending:
            if (node := pending.pop()) in done:
                continue
            done[node] = None
            for user in users[node]:
                waiting[user] -= 1
            for source in needs[node]:
                uses[source] -= 1
            for near in (*(x for x in needs[node] if uses[x] == 1), node):
                for user in users[near]:
                    if not waiting[user] and any(uses[source] == 1 for source in needs[user]):
                        pending.append(user)
    return list(done)
