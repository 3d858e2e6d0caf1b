"""Joins the traced equations: reads variables in the units asked for, and fills in stand-ins."""

from __future__ import annotations

import math
from collections.abc import Callable

from thalweg.coupler import graph
from thalweg.coupler.graph import Node
from thalweg.coupler.matter import WATER, Place, measure
from thalweg.coupler.system import Variable
from thalweg.coupler.terms import dimensions_of, size_of
from thalweg.files.errors import Faults, InputError
from thalweg.files.units import conversion

#: What a faulty connection reads as, so that the search for further faults can go on.
BROKEN = graph.constant(math.nan)


def extent(place: Place, which: str) -> Node:
    """Stands for the area or the volume of a place. A whole reach counts as one."""
    if which == "reach":
        return graph.ONE
    return graph.variable(which, place.area if which == "area" else place.volume)


def read(variable: Variable, units: str, *, signed: bool = False) -> Node:
    """A variable as an equation that declared these units sees it.

    Unless `signed`, a pool that has undershot zero within its tolerance reads as zero.
    """
    wanted, given = dimensions_of(units), dimensions_of(variable.units)
    mismatch = f"{variable.name} is in {variable.units}, which cannot be read as {units}"
    if variable.value is not None:
        if wanted != given:
            # A stock that is given from outside can be read in any way that a pool can.
            asked, held = measure(wanted), measure(given)
            outside = variable.kind == "forcing" and variable.substance
            if not (outside and asked and held and asked[0] == held[0]):
                raise InputError(mismatch)
            amount = variable.value * extent(WATER, held[1])
            return amount * graph.reciprocal_or_zero(extent(WATER, asked[1]))
        if not given["[temperature]"] or "delta" in units + variable.units:
            return variable.value
        return variable.value + conversion(variable.units, units)[1] * size_of(units)
    time = dimensions_of("1" if variable.kind == "pool" else "d")
    asked, held = measure(wanted * time), measure(given * time)
    if not asked or not held or asked[0] != held[0]:
        raise InputError(mismatch)
    return graph.total(
        (graph.variable("state", share.pool) if signed and share.pool else share.amount)
        * graph.reciprocal_or_zero(extent(share.place, asked[1]))
        for share in variable.shares
    )


class Linker:
    """Replaces each stand-in by its definition, which may hold further stand-ins."""

    def __init__(self, faults: Faults) -> None:
        self.faults = faults
        #: By the kind of stand-in: its definition, from its name.
        self.definitions: dict[str, Callable[..., Node]] = {}
        self._linked: dict[Node, Node] = {}
        self._open: list[Node] = []

    def __call__(self, root: Node) -> Node:
        linked = self._linked
        if root not in linked:
            for node in graph.walk([root], linked):
                if node.op == "variable" and node.label[0] in self.definitions:
                    self._define(node)
                else:
                    linked[node] = graph.rebuilt(node, linked)
        return linked[root]

    def _define(self, node: Node) -> None:
        if node in self._open:
            loop = [*self._open[self._open.index(node) :], node]
            names = [".".join(step.label[1]) for step in loop if step.label[0] == "port"]
            self.faults.add(
                f"these values depend on each other in a circle: {' -> '.join(names)}. "
                "Make one of them a State."
            )
            self._linked[node] = BROKEN
            return
        self._open.append(node)
        kind, name = node.label
        try:
            self._linked[node] = self(self.definitions[kind](name))
        finally:
            self._open.pop()
