"""Audits a run: each stock must have changed by just what crossed its boundaries."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from thalweg.coupler import graph
from thalweg.coupler.graph import Node
from thalweg.coupler.matter import DOWNSTREAM, REACHES_ABOVE
from thalweg.coupler.system import Budget, System
from thalweg.coupler.timing import Array
from thalweg.grids.network import Network

#: A reach's residual, as a share of its throughput, at which a run stops.
LIMIT = 1e-7


def term_rates(system: System) -> list[Node]:
    """The rates that the solver must sum, in the order in which a ledger reads them."""
    names = [name for budget in system.budgets for name in budget.signs]
    return [system.view(name, system.variables[name].units) for name in names]


class Ledger:
    """All arrays are (member, reach). `live` and `sums` are views that the solver keeps current."""

    def __init__(
        self, system: System, network: Network, live: Mapping[Node, Array], sums: Array
    ) -> None:
        self.budgets = system.budgets
        self.network = network
        self.live = live
        names = [name for budget in self.budgets for name in budget.signs]
        self.terms: dict[str, Array] = dict(zip(names, sums, strict=True))
        #: By budget: the stock at the start, plus whatever a host has put in by setting values.
        self.opening = np.zeros((len(self.budgets), *sums.shape[1:]))

    def stocks(self) -> Array:
        stocks = np.empty_like(self.opening)
        found = graph.evaluate((budget.stock for budget in self.budgets), self.live)
        for row, stock in zip(stocks, found, strict=True):
            row[...] = stock
        return stocks

    def balance(self) -> tuple[Array, Array]:
        """By budget: what is unaccounted for in each reach, and the reach's throughput."""
        residuals, throughputs = self.stocks() - self.opening, np.abs(self.opening)
        for budget, residual, throughput in zip(self.budgets, residuals, throughputs, strict=True):
            for name, sign in budget.signs.items():
                residual -= sign * self.terms[name]
                throughput += np.abs(self.terms[name])
            if budget.is_substance and len(self.network.upstream):
                residual += self._taken_in(budget) - self._sent_to_each(budget)
        return residuals, throughputs

    def relative_residuals(self, residuals: Array, throughputs: Array) -> dict[str, Array]:
        """By budget and member: the network's residual, over what it held or exchanged outside."""
        found = {}
        for budget, residual, throughput in zip(self.budgets, residuals, throughputs, strict=True):
            # What passes between reaches was counted on leaving one and on entering the next.
            outside = (throughput - 2 * self._taken_in(budget)).sum(axis=1)
            found[budget.name] = np.abs(residual.sum(axis=1)) / np.maximum(outside, 1e-300)
        return found

    def leaks(self) -> dict[int, str]:
        """By member: a budget that does not close, and where."""
        residuals, throughputs = self.balance()
        found: dict[int, str] = {}
        for i, member, reach in np.argwhere(np.abs(residuals) > LIMIT * throughputs + 1e-200):
            if member not in found:
                budget = self.budgets[i]
                found[int(member)] = (
                    f"the {budget.name} budget of reach {self.network.ids[reach]} does not close: "
                    f"{residuals[i, member, reach]:+.3g} {budget.units} is unaccounted for, of "
                    f"{throughputs[i, member, reach]:.3g} {budget.units}. A flux does not balance "
                    "its elements, or a load from above is not wholly taken in"
                )
        return found

    def _taken_in(self, budget: Budget) -> Array | float:
        return self.terms.get(f"{budget.name}_from_{REACHES_ABOVE.name}", 0.0)

    def _sent_to_each(self, budget: Budget) -> Array:
        arriving = np.zeros(self.opening.shape[1:])
        if (sent := self.terms.get(f"{budget.name}_to_{DOWNSTREAM.name}")) is not None:
            upstream, downstream, fraction = self.network.links
            np.add.at(arriving.T, downstream, (sent[:, upstream] * fraction).T)
        return arriving
