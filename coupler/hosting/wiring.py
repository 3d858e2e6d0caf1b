"""Puts what guests report in place of their equations, and works out what they must be told."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from thalweg.coupler import graph, outputs
from thalweg.coupler.assembly import Instance
from thalweg.coupler.declarations import Load, Parameter, Pool, State, Uses
from thalweg.coupler.graph import ZERO, Node
from thalweg.coupler.hosting import limiting
from thalweg.coupler.hosting.plans import DRAWDOWN, Feed, Guest, Report
from thalweg.coupler.hosting.stand_in import StandIn, is_rate
from thalweg.coupler.linking import Linker, extent, read
from thalweg.coupler.matter import measure
from thalweg.coupler.outputs import Recorded
from thalweg.coupler.system import Input, Leg, System
from thalweg.coupler.terms import Term, dimensions_of, size_of
from thalweg.coupler.tracing import Scope, TracedFlux, port
from thalweg.files.errors import InputError
from thalweg.files.units import conversion

if TYPE_CHECKING:
    from thalweg.coupler.wiring import Wiring


class GuestWiring:
    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.guests: dict[str, Guest] = {}
        for instance in wiring.instances.values():
            if name := instance.guest:
                self.guests.setdefault(name, Guest(name, [])).instances.append(instance)
        wiring.link.definitions |= {"reported": self._reported, "granted": self._granted}
        #: Links as `wiring.link` does, but with every guest getting all that it asks for.
        self._unlimited = Linker(wiring.faults)
        self._unlimited.definitions = wiring.link.definitions | {"granted": lambda _: graph.ONE}

    def replace_equations(self, scope: Scope) -> None:
        instance = scope.instance
        if not (guest := instance.guest):
            return
        if not isinstance(instance.component, StandIn):
            declared: Any = instance.component.declared
            for key in scope.fields:
                report = Report(guest, instance.model_name(key), declared[key].units, "instant")
                scope.fields[key] = report.term.node
            for key in scope.changes:
                name, units = instance.model_name(key), f"({declared[key].units}) d^-1"
                scope.changes[key] = Report(guest, f"{name}:change", units, "flux").term.node
        count: Counter[str] = Counter()
        for i, flux in enumerate(scope.fluxes):
            count[flux.name] += 1
            if _passes_on(instance, flux):
                continue
            rate = flux.rate
            if not isinstance(instance.component, StandIn):
                amount = measure(rate.dimensions * dimensions_of("d"))
                name = _numbered(instance.name, instance.own_name(flux.name), count[flux.name])
                rate = Report(guest, name, f"{amount and amount[0]} d^-1", "flux").term
            scope.fluxes[i] = flux._replace(rate=rate * Term(graph.variable("granted", flux.key)))

    def finish(self, alone: Callable[[Sequence[Instance]], System]) -> list[Guest]:
        """`alone` wires some of the instances as a component that runs alone."""
        taken = limiting.draws(self._legs_asked) if self.guests else {}
        for guest in self.guests.values():
            owners = {instance.name for instance in guest.instances}
            for leg in self._legs_asked:
                if leg.owner in owners and isinstance(pool := leg.source, str):
                    amount = abs(graph.variable("state", pool))
                    guest.turnover[pool] = taken[pool] / (amount + 1e-30)
            with self.wiring.faults.at(f"component {guest.name}"):
                guest.step = guest.instances[0].step or 0.0
                if isinstance(stand_in := guest.instances[0].component, StandIn):
                    self._plan_foreign(guest, stand_in)
                elif not self.wiring.faults.found:
                    guest.system = alone([replace(one, guest=None) for one in guest.instances])
                    self._plan_feeds(guest, guest.system)
                    self._plan_outputs(guest, guest.system)
        return list(self.guests.values())

    def _input(self, name: str, units: str, guest: Guest) -> Node:
        providers = self.wiring.providers
        if name not in providers.inputs:
            source = Input(name, Uses(units), [(guest.instances[0], name)])
            providers.add_input(source, "hosted", guest.name)
        return providers.inputs[name].node

    def _reported(self, report: Report) -> Node:
        guest = self.guests[report.guest]
        if report not in guest.reports:
            guest.reports.append(report)
        value = self._input(report.latest, report.units, guest)
        if report.kind == "instant":
            earlier = self._input(report.earlier, report.units, guest)
            site = (guest.instances[0], "elapsed_time")
            now = read(self.wiring.providers.need("elapsed_time", Uses("d"), site), "d")
            began, pace = self._input(guest.began, "d", guest), self._input(guest.pace, "1", guest)
            # Rounding must not carry it past either end, which may be zero.
            gone = graph.apply("not_below_zero", (now - began) * pace)
            value = earlier + (value - earlier) * (1.0 - graph.apply("not_below_zero", 1.0 - gone))
        return value * size_of(report.units)

    def _granted(self, flux: Hashable) -> Node:
        return self._shares[self.wiring.legs[flux, 0].group]

    @cached_property
    def _legs_asked(self) -> list[Leg]:
        return [leg._replace(rate=self._unlimited(leg.rate)) for leg in self.wiring.legs.values()]

    @cached_property
    def _shares(self) -> dict[Hashable, Node]:
        wiring = self.wiring
        hosted = [
            leg
            for leg in wiring.legs.values()
            if any(node.label[0] == "granted" for node in graph.variables_in([leg.rate]))
        ]
        groups = {leg.group for leg in hosted}
        # A foreign guest knows nothing of floors, and would draw for ever on what they add.
        foreign = {
            x.group for x in hosted if isinstance(wiring.instances[x.owner].component, StandIn)
        }
        asked = [leg for leg in self._legs_asked if leg.group in groups]
        guarded = limiting.draws(leg for leg in asked if leg.group in foreign)
        drawdown = self._input(DRAWDOWN, "d^-1", next(iter(self.guests.values())))
        most = {}
        for name in limiting.draws(asked):
            instance, pool = wiring.pools[name]
            if not pool.may_go_negative:
                spare = graph.variable("state", name)
                spare -= self._floor(instance, pool, name) if name in guarded else ZERO
                most[name] = drawdown * graph.larger(spare, 0.0)
        return limiting.granted(asked, most)

    def _floor(self, instance: Instance, pool: Pool, name: str) -> Node:
        floors = self.wiring.scopes[instance.name].floors
        level = graph.total(floors[key] for key in floors if instance.model_name(key) == name)
        counted = measure(dimensions_of(pool.units)) or ("", "reach")
        return self._unlimited(level * extent(instance.place(pool.lives), counted[1]))

    def _feed(self, variable: str, value: Node, units: str, mean: bool, source: str = "") -> Feed:
        is_input = source in self.wiring.providers.inputs
        node = self.wiring.link(value) / size_of(units)
        return Feed(variable, node, units, mean, source if is_input else None)

    def _plan_foreign(self, guest: Guest, stand_in: StandIn) -> None:
        instance, entry, described = guest.instances[0], stand_in.entry, stand_in.survey.variables
        guest.step = entry.step or stand_in.survey.step
        for theirs, ours in entry.inputs.items():
            name, units = instance.model_name(f"inputs.{theirs}"), described[theirs].units
            kind = getattr(self.wiring.variables.get(name), "kind", None)
            usual = kind == "flux" or (kind == "forcing" and is_rate(units))
            mean = ours.statistic == "mean" if ours.statistic else usual
            value = port(instance, f"inputs.{theirs}")
            guest.feeds.append(self._feed(theirs, value, units, mean, name))
        for theirs, pool in entry.pools.items():
            value = port(instance, pool.name)
            guest.feeds.append(self._feed(theirs, value, described[theirs].units, False))
            # Where pool and flux are not both per area, or per volume, only the model can tell.
            with suppress(InputError):
                guest.stocks[theirs] = {
                    key: sign
                    * conversion(f"({described[key].units}) s", described[theirs].units)[0]
                    for key, flux in entry.fluxes.items()
                    if (sign := (flux.target == pool.name) - (flux.source == pool.name))
                }
        for theirs, output in entry.outputs.items():
            name = instance.model_name(f"outputs.{theirs}")
            guest.provides.append(name)
            guest.limits[theirs] = self._allowed(
                name, None if output.over_catchment else described[theirs].units
            )

    def _allowed(self, name: str, units: str | None) -> tuple[float, float]:
        """The limits that users of a field would put on forcing. With no units, just its sign."""
        low, high = -math.inf, math.inf
        for instance in self.wiring.instances.values():
            for attribute, uses in instance.declarations(Uses):
                if instance.model_name(attribute) == name and not self.wiring.faults.found:
                    scale, offset = conversion(uses.units, units) if units else (1.0, 0.0)
                    if uses.minimum is not None and (units or uses.minimum == 0):
                        low = max(low, uses.minimum * scale + offset)
                    if uses.maximum is not None and units:
                        high = min(high, uses.maximum * scale + offset)
        return low, high

    def _plan_feeds(self, guest: Guest, alone: System) -> None:
        wiring = self.wiring
        owners = {instance.name for instance in guest.instances}
        others = {key: leg for key, leg in wiring.legs.items() if leg.owner not in owners}
        for name, source in alone.inputs.items():
            instance, attribute = source.sites[0]
            declared, units = instance.component.declared.get(attribute), source.declared.units
            selections = wiring.scopes[instance.name].selections
            joint = wiring.providers.inputs.get(name)
            if isinstance(source.declared, Parameter):
                guest.shared[name] = wiring.providers.names[instance.name, attribute]
            elif joint and joint.declared.units == units:
                guest.shared[name] = name
            elif isinstance(declared, Pool):
                pool = instance.model_name(attribute)
                net = graph.total(
                    ((leg.target == pool) - (leg.source == pool)) * leg.rate
                    for leg in others.values()
                )
                guest.feeds.append(self._feed(name, net, units, True))
            elif attribute in selections:
                seen = graph.total(x.rate.node for x in selections[attribute] if x.key in others)
                guest.feeds.append(self._feed(name, seen, units, True))
            elif variable := wiring.variables.get(name):
                value = read(variable, units)
                guest.feeds.append(self._feed(name, value, units, variable.kind == "flux"))
            elif source.declared.default is None:
                raise InputError(f"to run alone it needs {name}, which this model lacks")
        for instance in guest.instances:
            for attribute, state in instance.declarations(State):
                name, value = instance.model_name(attribute), port(instance, attribute)
                guest.feeds.append(self._feed(name, value, state.units, False))

    def _plan_outputs(self, guest: Guest, alone: System) -> None:
        rates = {f"{state.name}:change": state.change for state in alone.states}
        count: Counter[tuple[str, str]] = Counter()
        for leg in alone.legs:
            if isinstance(leg.key, tuple):
                count[leg.owner, leg.name] += leg.key[1] == 0
                name = _numbered(leg.owner, leg.name, count[leg.owner, leg.name])
                rates[name] = rates.get(name, ZERO) + leg.rate
        states = (state.name for state in alone.states)
        guest.outputs += outputs.choose(alone, states, {}, self.wiring.faults)
        for report in guest.reports:
            variable = replace(self.wiring.variables[report.latest], name=report.variable)
            name, units = report.variable, report.units
            if report.kind == "instant":
                output = Recorded(name, variable, units, "instant", alone.view(name, units))
            else:
                output = Recorded(name, variable, units, "mean", rates[name] / size_of(units))
            guest.outputs.append(output)


def _numbered(owner: str, flux: str, count: int) -> str:
    return f"{owner}:{flux}:{count}"


def _passes_on(instance: Instance, flux: TracedFlux) -> bool:
    """Whether a flux just follows another, or takes in a load: with a lag, matter would leak."""
    takes_in = isinstance(instance.component.declared.get(str(flux.source)), Load)
    follows = any(node.label[0] == "leg" for node in graph.variables_in([flux.rate.node]))
    return takes_in or follows or flux.rate.node is ZERO
