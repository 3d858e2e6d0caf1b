"""Turns the fluxes that components yield into transfers between pools, per reach."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from thalweg.coupler import graph
from thalweg.coupler.assembly import Instance
from thalweg.coupler.declarations import Fluxes, Load, Uses
from thalweg.coupler.linking import extent
from thalweg.coupler.matter import DOWNSTREAM, REACHES_ABOVE, WATER, Boundary, Place, measure
from thalweg.coupler.providers import Providers
from thalweg.coupler.statements import SeenFlux, Selection
from thalweg.coupler.system import Leg, Share
from thalweg.coupler.terms import Term, dimensions_of
from thalweg.coupler.tracing import TracedFlux
from thalweg.files.errors import InputError


class _End(NamedTuple):
    """One end of a flux: the pools behind it, or else a boundary."""

    name: str
    boundary: Boundary | None = None
    pools: Sequence[Share] = ()
    substance: str | None = None
    amount_units: str | None = None
    place: Place | None = None
    load: str | None = None


def legs_of(instance: Instance, flux: TracedFlux, providers: Providers) -> Iterator[Leg]:
    source = _end(instance, flux.source, REACHES_ABOVE, providers)
    target = _end(instance, flux.target, DOWNSTREAM, providers)
    substance = source.substance or target.substance
    amount_units = source.amount_units or target.amount_units
    if substance is None or amount_units is None:
        raise InputError("one of its ends must be a pool, or state a substance")
    if target.substance not in (None, substance):
        raise InputError(
            f"it moves {source.substance} ({source.name}) into {target.substance} "
            f"({target.name}). Write one flux for each substance, joined by a named ratio."
        )
    if len(target.pools) > 1:
        pools = ", ".join(str(share.pool) for share in target.pools)
        raise InputError(f"{target.name} is the sum of {pools}. Send the flux to one of them.")
    given = measure(flux.rate.dimensions * dimensions_of("d"))
    if flux.rate.node is graph.ZERO or given is None:
        given = (amount_units, "reach")
    if {given[0], target.amount_units or amount_units} != {amount_units}:
        raise InputError(f"its rate and its two ends must all count {substance} in {amount_units}")

    place = source.place or target.place or WATER
    whole = Leg(
        key=(flux.key, 0),
        name=instance.own_name(flux.name),
        owner=instance.name,
        source=source.boundary or str(source.pools[0].pool),
        target=target.boundary or str(target.pools[0].pool),
        substance=substance,
        amount_units=amount_units,
        place=place,
        rate=flux.rate.node * extent(place, given[1]),
        group=flux.linked_to or flux.key,
        load=target.load or source.load,
    )
    if len(source.pools) <= 1:
        yield whole
        return
    # What is taken from a sum of pools comes from each in proportion.
    per_amount = graph.reciprocal_or_zero(graph.total(share.amount for share in source.pools))
    for index, share in enumerate(source.pools):
        rate = whole.rate * per_amount * share.amount
        yield whole._replace(key=(flux.key, index), source=str(share.pool), rate=rate)


def _end(instance: Instance, end: str | Boundary, beyond: Boundary, providers: Providers) -> _End:
    if isinstance(end, Boundary):
        return _End(end.name, Boundary(instance.fill(end.name), end.reaction))
    declared, name = instance.component.declared[end], instance.model_name(end)
    if isinstance(declared, Load):
        amount = measure(dimensions_of(declared.units) * dimensions_of("d"))
        if not amount or amount[1] != "reach" or declared.of:
            raise InputError(f"{name} must be a load of matter, in units like g d^-1")
        return _End(name, beyond, (), instance.substance(declared), amount[0], load=name)
    if isinstance(declared, Uses):
        variable = providers.need(name, declared, (instance, end))
    elif (variable := providers.variables.get(name)) is None:  # type: ignore[assignment]
        raise InputError(f"{name} is faulty")
    amount = measure(dimensions_of(variable.units))
    if variable.kind == "pool" and amount:
        pools = variable.shares
        return _End(name, None, pools, variable.substance, amount[0], pools[0].place)
    if variable.kind == "forcing" and amount and isinstance(declared, Uses):
        place = providers.places.get(name) or instance.place(declared.lives)
        return _End(name, Boundary(name), (), variable.substance, amount[0], place)
    raise InputError(f"{name} is a {variable.kind} in {variable.units}, and not a pool")


def join_groups(legs: Sequence[Leg]) -> list[Leg]:
    """Give all the legs of a flux, however they are chained, the key of the first as group."""
    parent: dict[Hashable, Hashable] = {leg.key: leg.group for leg in legs}
    parent |= {leg.key[0]: leg.group for leg in legs}  # type: ignore[index]

    def first(key: Hashable) -> Hashable:
        for _ in parent:
            if parent.get(key, key) == key:
                break
            key = parent[key]
        return key

    return [leg._replace(group=first(leg.group)) for leg in legs]


def select(instance: Instance, wanted: Fluxes, legs: Iterable[Leg]) -> Selection:
    """The other components' legs that a declaration asks for."""
    place = wanted.lives and instance.place(wanted.lives)
    dimensions = dimensions_of(wanted.units)
    asked = measure(dimensions * dimensions_of("d"))
    if asked is None:
        raise InputError(f"fluxes are read in units like g m^-2 d^-1, not {wanted.units}")
    matter = (instance.substance(wanted), asked[0])
    return Selection(
        SeenFlux(
            leg.key,
            leg.name,
            leg.source,
            leg.target,
            Term(
                graph.variable("leg", leg.key)
                * graph.reciprocal_or_zero(extent(place or leg.place, asked[1])),
                dimensions,
            ),
        )
        for leg in legs
        if leg.owner != instance.name
        and (leg.substance, leg.amount_units) == matter
        and wanted.source in (None, leg.source)
        and wanted.target in (None, leg.target)
        and (place is None or (place.name, place.area) == (leg.place.name, leg.place.area))
    )
