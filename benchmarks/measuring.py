"""What every benchmark reports, and how it times."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

Result = TypeVar("Result")


@dataclass(frozen=True)
class Ratio:
    work: str
    value: float
    bound: Literal["at least", "at most"]
    target: float
    #: Both sides' costs and accuracy, and the time spent compiling.
    detail: str

    @property
    def met(self) -> bool:
        return self.value >= self.target if self.bound == "at least" else self.value <= self.target


def best_time(work: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The shortest of several runs in seconds, which is the one least disturbed, and its result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def in_turns(runs: Sequence[Callable[[], Any]], turns: int) -> np.ndarray:
    """Seconds, as (turn, run). Taking turns lets a drift in the machine's speed touch all alike."""
    return np.array([[best_time(run, 1)[0] for run in runs] for _ in range(turns)])
