"""Runs each component's equations once, on symbols that carry dimensions."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from thalweg.coupler import graph
from thalweg.coupler.assembly import Instance
from thalweg.coupler.declarations import Field, Fluxes, Load, Pool, Port, State, Uses
from thalweg.coupler.graph import Node
from thalweg.coupler.matter import Boundary, measure
from thalweg.coupler.statements import MADE, Change, Conserve, Floor, Flux, SeenFlux, Selection
from thalweg.coupler.terms import Term, Value, as_term, dimensions_of, spell, zero_of
from thalweg.coupler.user_code import explain, line_of, place
from thalweg.files.errors import InputError, suggest

MAX_STATEMENTS = 100_000


class PortTerm(Term):
    """A declared value as the equations read it; it remembers which one it is."""

    def __init__(self, instance: Instance, attribute: str, units: str) -> None:
        super().__init__(port(instance, attribute), dimensions_of(units), zero_of(units))
        self.attribute = attribute


def port(instance: Instance, attribute: str) -> Node:
    """Stands for a declared value until the model is wired."""
    return graph.variable("port", (instance.name, attribute))


class TracedFlux(NamedTuple):
    """A flux whose ends are boundaries or the component's attributes."""

    key: Hashable
    name: str
    source: str | Boundary
    target: str | Boundary
    rate: Term
    linked_to: Hashable | None


@dataclass
class Scope:
    """What one instance's equations read, and what they said."""

    instance: Instance
    selections: Mapping[str, Selection]
    fields: dict[str, Node] = field(default_factory=dict)
    fluxes: list[TracedFlux] = field(default_factory=list)
    changes: dict[str, Node] = field(default_factory=dict)
    floors: dict[str, Node] = field(default_factory=dict)
    conserved: dict[str, dict[str, Node]] = field(default_factory=dict)
    opened: set[tuple[str, Boundary]] = field(default_factory=set)
    _keys: dict[Flux, Hashable] = field(default_factory=dict)
    _ports: dict[str, PortTerm] = field(default_factory=dict)

    @property
    def said(self) -> tuple[Any, ...]:
        """Equal for two tracings that came out alike."""
        fluxes = [
            (*flux[:4], flux.rate.node, flux.rate.dimensions, flux.linked_to)
            for flux in self.fluxes
        ]
        conserved = list(self.conserved.items())  # Budgets keep this order.
        return (self.fields, fluxes, self.changes, self.floors, conserved, self.opened)

    def read(self, attribute: str) -> Any:
        if attribute not in self._ports:
            declared = self._declared(attribute)
            if isinstance(declared, Fluxes):
                # A copy: what the equations do to it must not reach a later tracing.
                return Selection(self.selections.get(attribute, ()))
            self._ports[attribute] = PortTerm(self.instance, attribute, declared.units)
        return self._ports[attribute]

    def assign(self, attribute: str, value: Value) -> None:
        declared = self._declared(attribute)
        if not isinstance(declared, Field):
            raise InputError(f"only a Field can be assigned, and {attribute} is not one")
        if attribute in self.fields:
            raise InputError(f"{attribute} is assigned twice")
        term = as_term(value)
        term.require(declared.units, attribute)
        self.fields[attribute] = term.counted_from(zero_of(declared.units)).node

    def record(self, statement: Any) -> None:
        match statement:
            case Flux():
                self._record_flux(statement)
            case Change(state, rate):
                attribute = self._attribute(state, (State,), "what a Change changes")
                declared = self._declared(attribute)
                if isinstance(declared, Pool):
                    raise InputError(f"{attribute} is a pool, so only a Flux can change it")
                as_term(rate).require(f"({declared.units}) d^-1", f"the change of {attribute}")
                self.changes[attribute] = self.changes.get(attribute, 0.0) + as_term(rate).node
            case Floor(pool, level):
                attribute = self._attribute(pool, (Pool,), "what a Floor holds up")
                as_term(level).require(self._declared(attribute).units, f"the floor of {attribute}")
                self.floors[attribute] = as_term(level).node
            case Conserve(element, content, not_at):
                self.opened.update((element, boundary) for boundary in not_at)
                shares = self.conserved.setdefault(element, {})
                for substance, share in content.items():
                    as_term(share).require("1", f"the {element} content of {substance}")
                    shares[substance] = as_term(share).node
            case _:
                raise InputError(f"equations yield Flux, Change, Floor or Conserve: {statement!r}")

    def _record_flux(self, flux: Flux) -> None:
        if not (isinstance(flux.name, str) and flux.name):
            raise InputError('a Flux starts with its name, as in Flux("grazing", ...)')
        source, target = (
            end
            if isinstance(end, Boundary)
            else self._attribute(end, (Pool, Uses, Load), f"an end of flux {flux.name!r}")
            for end in (flux.source, flux.target)
        )
        rate = as_term(flux.rate)
        if rate.node is not graph.ZERO and not measure(rate.dimensions * dimensions_of("d")):
            raise InputError(
                f"flux {flux.name!r} comes out in {spell(rate.dimensions)}, "
                "but must be like g m^-2 d^-1, g m^-3 d^-1 or g d^-1"
            )
        link = flux.linked_to
        if isinstance(link, Flux) and link not in self._keys:
            raise InputError(f"yield flux {link.name!r} before {flux.name!r}, its linked leg")
        linked = link.key if isinstance(link, SeenFlux) else link and self._keys[link]
        key = self._keys[flux] = (self.instance.name, len(self.fluxes))
        self.fluxes.append(TracedFlux(key, flux.name, source, target, rate, linked))

    def _declared(self, attribute: str) -> Any:
        declared = self.instance.component.declared
        if not isinstance(declared.get(attribute), Port | Fluxes):
            raise InputError(f"{attribute!r} is not declared.{suggest(attribute, declared)}")
        return declared[attribute]

    def _attribute(self, term: Any, kinds: tuple[type, ...], role: str) -> str:
        if isinstance(term, PortTerm) and isinstance(self._declared(term.attribute), kinds):
            return term.attribute
        names = " or ".join(kind.__name__ for kind in kinds)
        outside = ', or a Boundary("name")' * (Load in kinds)
        raise InputError(f"{role} must be a declared {names}, written as self.name{outside}")


def trace(instance: Instance, selections: Mapping[str, Selection]) -> Scope:
    component = instance.component
    scope = component._scope = Scope(instance, selections)
    statements: Any = None
    made: list[object] = []
    yielded, token = set(), MADE.set(made)
    try:
        statements = component.equations()
        for count, statement in enumerate(statements if isinstance(statements, Iterable) else ()):
            if count == MAX_STATEMENTS:
                raise InputError(f"it yields more than {MAX_STATEMENTS} statements")
            scope.record(statement)
            yielded.add(statement)
    except Exception as error:  # The equations are the user's input, whatever they raise.
        paused = getattr(statements, "gi_frame", None)
        line = place(paused.f_code.co_filename, paused.f_lineno) if paused else None
        raise InputError(f"{line or line_of(error, 'equations')}: {explain(error)}") from error
    finally:
        component._scope = None
        MADE.reset(token)
    if lost := [_label(statement) for statement in made if statement not in yielded]:
        raise InputError(f"{', '.join(lost)} would have no effect. Put `yield` before each.")
    if unset := [key for key, _ in instance.declarations(Field) if key not in scope.fields]:
        raise InputError(f"its equations never assign {', '.join(unset)}")
    return scope


def _label(statement: object) -> str:
    return f"flux {statement.name!r}" if isinstance(statement, Flux) else type(statement).__name__
