"""Shares the cells among threads, which draw blocks of them from one queue.

The queue has the headwaters first. So the first cell that is not done never waits for another,
and the threads cannot all be waiting.
"""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

#: In vectors. Long blocks keep threads out of each other's cache lines.
_LONG_BLOCK = 8
_WORTH_THREADS = 2000  # cells times intervals
#: More would put many threads in step along a chain, where one that is held up holds up all.
_MOST_LEVELS_AT_ONCE = 128
# A thread that keeps waiting is a sign that cores are scarce. It leaves the queue to the others
# for so many seconds, and after the last time for good. The first thread always stays.
_MOST_WAITS, _RESTS = 3, (0.01, 0.03, 0.1, 0.0)
_ENDLESS_WAITS = 10**8  # an hour or more
STUCK = "a reach waited for one that is not in the solver's queue"

#: Draws blocks up to a limit and solves them. If it returns False, it must be called again.
Driver = Callable[[int], bool]


class Queue:
    def __init__(self, cells: np.ndarray, levels: np.ndarray, lanes: int, threads: int) -> None:
        """`levels` rise downstream, and no link joins two cells of one level."""
        self.cells = cells[np.argsort(levels, kind="stable")].astype(np.int64)
        self._lanes, self._threads = lanes, threads
        self._widths = np.bincount(levels)
        self._ends = np.cumsum(self._widths)
        starts = np.arange(0, len(cells), lanes)
        # Towards a level's end blocks are short, so that the threads reach it together.
        left = self._ends[self._ends.searchsorted(starts, "right")] - starts
        long = _LONG_BLOCK * lanes
        #: Where each block starts in `cells`, and where the last ends.
        self.blocks = np.append(
            starts[(starts % long == 0) | (left < 4 * threads * long)], len(cells)
        )

    def limits(self, intervals: int) -> list[int]:
        """For each thread that is worth starting, the block before which it stops drawing.

        Where few cells can run at once, more threads would only wait for each other.
        """
        limits = [len(self.blocks) - 1]
        if self._threads == 1 or len(self.cells) * intervals < _WORTH_THREADS:
            return limits
        # Each level can run an interval behind the one above.
        at_once = self._widths * min(intervals, len(self._widths), _MOST_LEVELS_AT_ONCE)
        for others in range(1, self._threads):
            wide = np.flatnonzero(at_once > 2 * others * self._lanes)
            if not len(wide):
                break
            limits.append(int(self.blocks.searchsorted(self._ends[wide[-1]])))
        return limits


def side_by_side(
    new_driver: Callable[[], Driver], limits: Sequence[int], meanwhile: Callable[[], None]
) -> None:
    """Run a driver for each limit. This thread takes the last, once it has done `meanwhile`."""
    over = threading.Event()  # All is drawn, or a thread has broken off.
    broken = False

    def stint(drive: Driver, limit: int, may_rest: bool) -> bool:
        """Whether it drew up to its limit. Either way it ends with no cell in hand."""
        for waits in range(1, _ENDLESS_WAITS):
            if drive(limit) or broken:
                return limit > 0
            time.sleep(0)  # The one that it waits for may need this core.
            if may_rest and waits == _MOST_WAITS:
                limit = 0
        raise RuntimeError(STUCK)

    def work(number: int) -> None:
        nonlocal broken
        try:
            drive = new_driver()
            for rest in _RESTS:
                if stint(drive, limits[number], may_rest=number > 0) or over.wait(rest):
                    break
        except BaseException:
            broken = True
            raise
        finally:
            if broken or number == 0:
                over.set()

    *others, own = range(len(limits))
    with ThreadPoolExecutor(len(others)) as pool:
        results = pool.map(work, others)
        meanwhile()
        work(own)
        list(results)


def cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
