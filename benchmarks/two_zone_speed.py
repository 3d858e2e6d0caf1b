"""The two-zone model against odeint: an ensemble, and one run. The forcing is SYNTHETIC.

Each side runs at the tolerance that is quickest for it while periphyton stays within 1 %.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import two_zone_baseline as baseline
from measuring import Ratio, best_time, in_turns

import thalweg
from thalweg.configs import examples

MEMBERS, YEARS, ALLOWED = 1024, 3, 0.01
TOLERANCES = (1e-1, 5e-2, 3e-2, 2e-2, 1e-2, 5e-3, 3e-3, 2e-3, 1e-3, 5e-4, 3e-4)
#: How hard the baseline holds a pool on its floor, per day. The first is the reference solution's,
#: and thalweg's. A user who thinks of easing it gains much speed, and loses little accuracy.
FLOORS = {"odeint": 1e6, "odeint with eased floors": 1e3}
#: What the baseline gives too. thalweg adds its budgets.
OUTPUT = {"output": {"variables": ["states", "periphyton"], "diagnostics": False}}
#: By case: the members' growth rates, the members that the baseline runs, and the target.
CASES = {
    f"{MEMBERS:,} members": (np.linspace(2.5, 4.5, MEMBERS), [0, 256, 512, 768, 1023], 250),
    "one member": (np.array([3.5]), [0], 15),
}


class Side(NamedTuple):
    run: Callable[[], np.ndarray]
    tolerance: float
    error: float


def worst_error(found: np.ndarray, exact: np.ndarray) -> float:
    """RMS error over RMS value, for the worst of the members, which are the columns."""
    return float(np.sqrt(((found - exact) ** 2).sum(axis=0) / (exact**2).sum(axis=0)).max())


def ours(growth_rates: np.ndarray, tolerance: float | None, **solver: Any) -> np.ndarray:
    solver = {"threads": 1, **solver} | ({"relative_tolerance": tolerance} if tolerance else {})
    changes = {"parameters.benthic_max_growth_rate": {"by_member": growth_rates}}
    result = thalweg.run("necker", set=changes | OUTPUT | {"solver": solver})
    assert result.attrs["budget_residual"] < 1e-9
    return result.periphyton.values.reshape(len(result.time), -1)


def theirs(days: np.ndarray, rates: np.ndarray, stiffness: float, tolerance: float) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):  # It may give up at a loose tolerance.
        return np.column_stack([baseline.periphyton(days, x, stiffness, tolerance) for x in rates])


def quickest(run: Callable[[float], np.ndarray], exact: np.ndarray, turns: int) -> Side:
    """Looser is not always quicker, so the two loosest tolerances that will do are compared."""
    sides = (Side(partial(run, x), x, worst_error(run(x), exact)) for x in TOLERANCES)
    two = list(islice((side for side in sides if side.error < ALLOWED), 2))
    return two[in_turns([side.run for side in two], turns).min(axis=0).argmin()]


def measure() -> Iterator[Ratio]:
    days = baseline.daily_table(examples()["necker"].with_name("forcing_SYNTHETIC.csv"))
    ours_first, _ = best_time(lambda: thalweg.run("necker", set={"time.end": "1992-01-02"}), 1)
    numba_first, _ = best_time(lambda: baseline.periphyton(days[:2], 3.5, 1e6, 1e-3), 1)
    compiling = f"first start {ours_first:.1f} s, numba {numba_first:.1f} s"

    for case, (rates, sample, target) in CASES.items():
        # At these settings the tests hold thalweg to 1e-4 of the reference solution.
        exact = ours(rates, 1e-7, tolerance_factor=1e-3, threads=None)
        most_turns = 5 if len(rates) > 1 else 25
        matched = quickest(partial(ours, rates), exact, most_turns)
        usual = partial(ours, rates, None)
        usual_error = worst_error(usual(), exact)
        for name, stiffness in FLOORS.items():
            turns = 1 if stiffness > 1e3 else most_turns
            script = partial(theirs, days, rates[sample], stiffness)
            other = quickest(script, exact[:, sample], turns)
            seconds = in_turns([matched.run, other.run, usual], turns)
            each = seconds / [len(rates), len(sample), len(rates)] / YEARS
            ratio, _, usual_ratio = np.median(each[:, 1:2] / each, axis=0)
            cost, other_cost, usual_cost = 1e3 * np.median(each, axis=0)
            yield Ratio(
                f"Two-zone, {case}, one core: times faster than {name}", ratio, "at least", target,
                f"ms a reach-year: {cost:.3g} ({matched.error:.2%} off at tolerance "
                f"{matched.tolerance:g}) against {other_cost:.0f} ({other.error:.2%} off at "
                f"{other.tolerance:g}). At thalweg's default tolerance {usual_cost:.3g} "
                f"({usual_error:.2%} off), {usual_ratio:.3g} times faster; {compiling}",
            )  # fmt: skip
