"""Wires a list of components into one system of equations, and reports all faults together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cache
from threading import Lock
from typing import Any

from thalweg.coupler import alone, budgets, graph
from thalweg.coupler.assembly import Instance
from thalweg.coupler.declarations import Fluxes, Load, Pool, State, Total, Uses
from thalweg.coupler.graph import Node, constant
from thalweg.coupler.hosting.wiring import GuestWiring
from thalweg.coupler.linking import BROKEN, Linker, extent, read
from thalweg.coupler.matter import DOWNSTREAM, FLOOR, Boundary, measure
from thalweg.coupler.providers import Providers
from thalweg.coupler.statements import Selection
from thalweg.coupler.system import Integrated, Leg, System, signs, spellings
from thalweg.coupler.terms import Term, dimensions_of, size_of, zero_of
from thalweg.coupler.tracing import Scope, port, trace
from thalweg.coupler.transfers import join_groups, legs_of, select
from thalweg.files.errors import Faults, InputError

# Components that read fluxes are traced again until they see no new ones.
_MAX_PASSES = 8


class Wiring:
    def __init__(
        self, instances: Sequence[Instance], providers: Providers, linked: bool, faults: Faults
    ) -> None:
        self.instances = {instance.name: instance for instance in instances}
        self.providers = providers
        self.variables = providers.variables
        self.linked = linked
        self.faults = faults
        self.scopes: dict[str, Scope] = {}
        self.legs: dict[Hashable, Leg] = {}
        self.pools: dict[str, tuple[Instance, Pool]] = {}
        self.conserved: dict[str, dict[str, Node]] = {}
        self.finished = False
        self._viewing = Lock()  # Runs in several threads may share one system.
        self.link = Linker(faults)
        self.link.definitions = {
            "port": lambda site: self._port(self.instances[site[0]], site[1]),
            "field": lambda site: self.scopes[site[0]].fields.get(site[1], BROKEN),
            "area": lambda name: self._extent(name, Uses("m^2", "Wetted area", minimum=0)),
            "volume": lambda name: self._extent(name, Uses("m^3", "Water volume", minimum=0)),
            "leg": lambda key: self.legs[key].rate if key in self.legs else BROKEN,
            "content": lambda key: self._content_at(*key),
        }
        self.guests = GuestWiring(self)

    def system(self) -> System:
        self.providers.add_declared(list(self.instances.values()), self.linked)
        self._trace_all()
        for instance in self.instances.values():
            for attribute, pool in instance.declarations(Pool):
                if (instance.name, attribute) in self.providers.names:
                    self._add_pool(instance, attribute, pool)
            for element, shares in self.scopes[instance.name].conserved.items():
                self.conserved.setdefault(element, {}).update(shares)
        self.providers.add_fluxes(self.legs.values())
        for instance in self.instances.values():
            for attribute, _ in instance.declarations(Uses | Load):
                self.link(port(instance, attribute))
        for variable in list(self.variables.values()):
            if variable.name not in self.providers.inputs:
                self.link(read(variable, variable.units))

        legs = [leg._replace(rate=self.link(leg.rate)) for leg in self.legs.values()]
        states = self._states(legs)
        released = self._released(legs)
        # A component alone sees only part of each flux, so it cannot balance elements.
        conserved = [] if self.providers.supply == "alone" else self.conserved
        elements = [self._element(name) for name in conserved]
        pools = [self.variables[pool] for pool in self.pools]
        accounts, terms = budgets.accounts(pools, legs, elements)
        for term in terms:
            self.providers.add(term)
        guests = self.guests.finish(self._alone)
        self.finished = True
        return System(
            list(self.instances.values()),
            self.variables,
            self.providers.inputs,
            states,
            legs,
            released,
            accounts,
            budgets.imbalances(legs, elements),
            cache(self._view),  # a study asks for the same views in every batch
            spellings(self.providers.inputs.values()),
            signs(self.providers.inputs.values()),
            guests,
        )

    def _alone(self, instances: Sequence[Instance]) -> System:
        providers = Providers((), "alone", self.faults)
        pools = (one for one in self.variables.values() if one.kind == "pool")
        providers.places = {pool.name: pool.shares[0].place for pool in pools}
        return Wiring(instances, providers, self.linked, self.faults).system()

    def _trace_all(self) -> None:
        legs: dict[str, list[Leg]] = {}
        seen: dict[str, Any] = {}
        found: dict[str, Faults] = {}
        readers = {name: one.declarations(Fluxes) for name, one in self.instances.items()}
        for _ in range(_MAX_PASSES):
            settled = True
            for name, instance in self.instances.items():
                faults = Faults()
                selections = {}
                for attribute, wanted in readers[name]:
                    with faults.at(f"{name}.{attribute}"):
                        near = (key for key in legs if self.instances[key].cell == instance.cell)
                        others = (leg for key in near for leg in legs[key])
                        selections[attribute] = select(instance, wanted, others)
                        if self.providers.supply == "alone":
                            outside = alone.outside_flux(self.providers, instance, attribute)
                            selections[attribute].append(outside)
                signature = [
                    [(flux.key, flux.name, flux.source, flux.target) for flux in selection]
                    for selection in selections.values()
                ]
                if seen.get(name) != signature:
                    settled, seen[name], found[name] = False, signature, faults
                    legs[name] = self._trace(instance, selections, faults)
            if settled:
                break
        else:
            self.faults.add("components keep making new fluxes for each other's fluxes")
        for faults in found.values():
            for fault in faults.found:
                self.faults.add(fault)
        self.legs = {leg.key: leg for leg in join_groups([x for own in legs.values() for x in own])}

    def _trace(self, instance: Instance, seen: dict[str, Selection], faults: Faults) -> list[Leg]:
        self.scopes[instance.name] = Scope(instance, seen)
        with faults.at(f"component {instance.name}"):
            self.scopes[instance.name] = trace(instance, seen)
            self.guests.replace_equations(self.scopes[instance.name])
        # An end that nothing provides is reported once, as a need, and not for each flux.
        legs: list[Leg] = []
        for flux in self.scopes[instance.name].fluxes:
            try:
                legs.extend(legs_of(instance, flux, self.providers))
            except InputError as error:
                if not str(error).startswith("nothing provides"):
                    faults.add(f"component {instance.name}, flux {flux.name!r}: {error}")
        return legs

    def _add_pool(self, instance: Instance, attribute: str, pool: Pool) -> None:
        name = instance.model_name(attribute)
        self.pools[name] = (instance, pool)
        substance, place = instance.fill(pool.substance), instance.place(pool.lives)
        units = _measure(pool.units)[0]

        def supply(label: str, source: Boundary, rate: Node) -> None:
            self.legs[label] = Leg(
                label, label, instance.name, source, name, substance, units, place, rate, label
            )

        if attribute in self.scopes[instance.name].floors or pool.rebounds:
            supply(f"{name}_floor", FLOOR, graph.variable("floor", name))
        if self.providers.supply == "alone":
            net = alone.net_inflow(self.providers, instance, attribute, units)
            supply(f"{name}_exchange", alone.OTHER_COMPONENTS, net)

    def _port(self, instance: Instance, attribute: str) -> Node:
        with self.faults.at(f"component {instance.name}"):
            declared: Any = instance.component.declared.get(attribute)
            if isinstance(declared, Uses):
                name = instance.model_name(attribute)
                variable = self.providers.need(name, declared, (instance, attribute))
            elif (instance.name, attribute) in self.providers.names:
                variable = self.variables[self.providers.names[instance.name, attribute]]
            elif declared is None:
                raise InputError(f"it refers to {attribute!r}, which it does not declare")
            else:
                return BROKEN
            substance = instance.substance(declared)
            if substance and variable.substance not in (None, substance):
                raise InputError(
                    f"it uses {variable.name} as {substance}, but {variable.owner} provides "
                    f"{variable.substance}. Use that, and convert with a named ratio."
                )
            if self.providers.supply == "alone" and variable.kind == "forcing":
                return alone.outside_pool(self.providers, variable, declared.units)
            return read(variable, declared.units)
        return BROKEN

    def _extent(self, name: str, need: Uses) -> Node:
        if self.finished:  # A view asks, and its caller is to hear of any fault.
            if name not in self.variables:
                raise InputError(f"this model has no {name}")
            return read(self.variables[name], need.units)
        with self.faults.at("a pool's place"):
            site = (next(iter(self.instances.values())), name)
            return read(self.providers.need(name, need, site), need.units)
        return BROKEN

    def _element(self, name: str, otherwise: Node = graph.ZERO) -> budgets.Element:
        @cache
        def share_in(pool: str) -> Node:
            instance, declared = self.pools[pool]
            substance = instance.fill(declared.substance)
            share = 1.0 if substance == name else declared.content.get(name)
            if share is None:
                stated, totals = self.conserved.get(name, {}), declared.adds_to
                totals = [totals] if isinstance(totals, Total) else totals
                kinds = (pool, *(total.name for total in totals), substance)
                return self.link(next((stated[k] for k in kinds if k in stated), otherwise))
            return self.link(port(instance, share) if isinstance(share, str) else constant(share))

        opened = {pair for scope in self.scopes.values() for pair in scope.opened}
        return budgets.Element(name, share_in, [at for element, at in opened if element == name])

    def _content_at(self, key: Hashable, end: str, element: str, otherwise: Node) -> Node:
        if key not in self.legs:
            return otherwise
        return self._element(element, otherwise).carried_by(self.legs[key])[end == "target"]

    def _states(self, legs: Sequence[Leg]) -> list[Integrated]:
        change: dict[str | Boundary, Node] = defaultdict(lambda: graph.ZERO)
        for leg in legs:
            change[leg.source] -= leg.rate
            change[leg.target] += leg.rate
        states = []
        for instance in self.instances.values():
            scope = self.scopes[instance.name]
            for attribute, declared in instance.declarations(State):
                if (name := self.providers.names.get((instance.name, attribute))) is None:
                    continue
                is_pool = isinstance(declared, Pool)
                size = graph.ONE
                if is_pool:
                    place = instance.place(declared.lives)
                    size = self.link(extent(place, _measure(declared.units)[1]))
                floor = scope.floors.get(attribute)
                states.append(
                    Integrated(
                        name,
                        size=size_of(declared.units) * size,
                        initial=self.link(self._initial(instance, attribute, declared)) * size,
                        change=change[name] + self.link(scope.changes.get(attribute, graph.ZERO)),
                        tolerance=declared.tolerance * size_of(declared.units) * size,
                        never_negative=is_pool and not declared.may_go_negative,
                        floor=floor and self.link(floor) * size,
                        rebounds=is_pool and declared.rebounds,
                    )
                )
        return states

    def _initial(self, instance: Instance, attribute: str, state: State) -> Node:
        source = state.initial if isinstance(state.initial, str) else f"initial_{attribute}"
        if source not in instance.component.declared:
            self.faults.add(
                f"component {instance.name}: {attribute} cannot start from {source!r}. Give a "
                f"number in {state.units}, or the name of one of its declarations."
            )
            return BROKEN
        units = getattr(instance.component.declared[source], "units", state.units)
        if dimensions_of(units) != dimensions_of(state.units):
            self.faults.add(
                f"component {instance.name}: {attribute} is in {state.units}, "
                f"so it cannot start from {source}, which is in {units}"
            )
        start = Term(port(instance, source), zero=zero_of(units))
        return start.counted_from(zero_of(state.units)).node

    def _released(self, legs: Sequence[Leg]) -> dict[str, Node]:
        released = {}
        for instance in self.instances.values():
            for attribute, load in instance.declarations(Load):
                name = instance.model_name(attribute)
                sent = (leg.rate for leg in legs if leg.load == name and leg.target == DOWNSTREAM)
                released[name] = graph.total(sent)
                if load.of:
                    with self.faults.at(f"{instance.name}.{attribute}"):
                        source = instance.renamed(instance.fill(load.of))
                        of = self.providers.need(source, Uses(load.units), (instance, attribute))
                        released[name] = self.link(read(of, load.units))
        return released if self.linked else {}

    def _view(self, name: str, units: str) -> Node:
        with self._viewing:
            return self.link(read(self.variables[name], units, signed=True)) / size_of(units)


def _measure(units: str) -> tuple[str, str]:
    found = measure(dimensions_of(units))
    assert found is not None
    return found
