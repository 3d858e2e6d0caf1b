"""What passed between the pools over a whole run, from which a report draws the food web."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import xarray as xr

from thalweg.components.vocabulary import PERIPHYTON
from thalweg.coupler import graph
from thalweg.coupler.graph import Node
from thalweg.coupler.setup import Setup
from thalweg.coupler.timing import Array
from thalweg.results.described import texts


class Transfer(NamedTuple):
    """Each end is the name of a pool, or of a boundary."""

    source: str
    target: str


class FoodWeb:
    """The transfers of the substance that periphyton is counted in; none without diagnostics."""

    def __init__(self, setup: Setup) -> None:
        system = setup.system
        pools = [one for one in system.variables.values() if one.kind == "pool"]
        pools.sort(key=lambda pool: pool.name != PERIPHYTON.name)
        self.substance = pools[0].substance if pools and setup.output.diagnostics else None
        self.units = next((b.units for b in system.budgets if b.name == self.substance), "")
        rates: dict[Transfer, list[Node]] = defaultdict(list)
        for leg in system.legs:
            if leg.substance == self.substance and leg.rate is not graph.ZERO:
                ends = (getattr(end, "name", end) for end in (leg.source, leg.target))
                rates[Transfer(*map(str, ends))].append(leg.rate)
        self.transfers = list(rates)
        #: For the solver to sum, per reach.
        self.rates = [graph.total(legs) for legs in rates.values()]
        roles = {one.name: one.lineage[:2][-1] for one in system.instances}
        self.roles = {pool.name: roles.get(pool.owner, pool.owner) for pool in pools}

    def variables(
        self, sums: Array, days: float, cell_dims: tuple[str, ...]
    ) -> dict[str, xr.Variable]:
        sources, targets = zip(*self.transfers, strict=True)
        role = "Role of the component that holds the {}; empty for a boundary"
        labels = {
            "transfer_source": (sources, "Pool or boundary that the matter left"),
            "transfer_target": (targets, "Pool or boundary that the matter reached"),
            "transfer_source_role": (
                [self.roles.get(s, "") for s in sources],
                role.format("source"),
            ),
            "transfer_target_role": (
                [self.roles.get(t, "") for t in targets],
                role.format("target"),
            ),
        }
        about = {
            "long_name": "Matter transferred over the run, by reach",
            "units": self.units,
            "substance": self.substance,
            "days": days,
            "coordinates": " ".join([*labels, "reach_id"]),
        }
        found = {"food_web": xr.Variable(("transfer", *cell_dims), sums, about)}
        return found | {name: texts("transfer", *label) for name, label in labels.items()}
