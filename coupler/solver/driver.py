"""The loop that feeds cells to the vector lanes. A cell is one reach of one member.

Each lane keeps its own time and step. It waits only until the reaches above its cell have
finished the interval that it is to start, and takes the next cell when it has done its own.
Those reaches may be in the lanes of another thread.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from thalweg.coupler.solver import cache
from thalweg.coupler.solver.intrinsics import call, draw, prefetch, publish, published
from thalweg.coupler.solver.stepping import ARRIVED, FAILED, IDLE, RUNNING

# What is known of a cell's failure, by row. A culprit of UPSTREAM means that it had no inflow.
FAILED_INTERVAL, FAILED_TIME, FAILED_STATE, FAILED_ATTEMPTS = range(4)
UPSTREAM = -1.0
#: The passes that a thread waits for another before it gives way: some tens of microseconds.
_PATIENCE = 500


def _compiled(function: Callable[..., bool]) -> Any:
    # numba would keep its cache beside this file, where it outlives an uninstall and then hides
    # the next install. It reads the setting only while it decorates. It sees edits to this file
    # alone, so the folder's name stands for the others.
    config: Any = numba.config
    usual = config.CACHE_DIR
    folder = Path(usual or cache.folder()) / "driver" / cache.compiler().hex()[:16]
    config.CACHE_DIR = str(folder)
    try:
        return numba.njit(nogil=True, cache=cache.is_usable(folder), error_model="numpy")(function)
    except RuntimeError:  # installed without its source
        return numba.njit(nogil=True, error_model="numpy")(function)
    finally:
        config.CACHE_DIR = usual


@register_jitable
def _past(first: int, count: int = 0) -> Any:
    """An index that cannot count from the end, which spares numba a test at every use."""
    return np.uint64(first) + np.uint64(count)


def empty_hands(lanes: int) -> np.ndarray:
    """What `drive` keeps between calls, for a thread that holds no cell. Lanes are two or more."""
    return np.full((7, lanes), -1, np.int64)


@_compiled
def drive(
    at: Any,  # the kernel's Layout
    work: Any,  # (slot, lane)
    hands: Any,  # from `empty_hands`
    limit: int,  # the block before which this thread stops drawing
    cells: Any,  # those to advance, upstream first
    blocks: Any,  # where each block starts in `cells`
    drawn: Any,  # one number: the blocks that all threads have drawn
    fresh: bool,  # whether to compute the initial state
    blank: Any,
    memory: Any,  # (slot, cell)
    constants: Any,  # (input, cell)
    columns: Any,  # (series, cell): the row of `table` to read
    table: Any,  # (row, piece, begin or end)
    pieces: Any,  # the piece of forcing that each interval lies in
    timing: Any,  # (interval, span or offset or per_length), in days
    stops: Any,  # the intervals at whose end to record
    records: Any,  # (output, stop, cell)
    first_link: Any,  # by reach: where its links start in `sources` and `fractions`
    sources: Any,
    fractions: Any,
    released: Any,  # (cell, interval, the start and the slope of each load)
    progress: Any,  # by cell: intervals done
    failures: Any,  # (row, cell)
) -> bool:
    """True when this thread is done. False if it waits for another, and must be called again."""
    lanes, reaches = work.shape[1], len(first_link) - 1
    intervals, numbers = len(pieces), released.shape[2]
    # By lane: its cell and reach, its interval, its next stop, the piece that it holds, and the
    # intervals for which it is known to have its loads.
    cell, reach, interval, stop, piece, supplied = hands[:6]
    block = hands[6]  # the next place in `cells` to take, and the end of the block that it is in
    status = work[at.status]

    def any_left() -> bool:
        if block[0] == block[1] and published(drawn, 0) < limit:
            number = draw(drawn, 0)
            if number + 1 < len(blocks):
                block[0], block[1] = blocks[number], blocks[number + 1]
        return block[0] < block[1]

    def take(lane: int, c: int) -> None:
        cell[lane], reach[lane], piece[lane] = c, c % reaches, -1
        interval[lane] = stop[lane] = supplied[lane] = 0
        for i in range(len(memory)):
            work[i, lane] = memory[i, c]
        for i in range(len(constants)):
            work[_past(at.constants, i), lane] = constants[i, c]
        for i in range(numbers):
            work[_past(at.gathered, i), lane] = 0.0

    def release(lane: int) -> None:
        c = _past(cell[lane])
        for i in range(len(memory)):
            memory[i, c] = work[i, lane]
        publish(progress, c, intervals)
        cell[lane] = -1

    def fail(lane: int, culprit: float) -> None:
        failures[FAILED_INTERVAL, cell[lane]] = interval[lane]
        failures[FAILED_TIME, cell[lane]] = work[at.time, lane]
        failures[FAILED_STATE, cell[lane]] = culprit
        failures[FAILED_ATTEMPTS, cell[lane]] = work[at.attempts, lane]
        release(lane)

    def look_upstream(lane: int) -> bool:
        """Note how far the reaches above have got. False if one failed before this interval."""
        supplied[lane] = lasting = intervals
        for link in range(first_link[reach[lane]], first_link[reach[lane] + 1]):
            above = _past(cell[lane] - reach[lane], sources[_past(link)])
            supplied[lane] = min(supplied[lane], published(progress, above))
            lasting = int(min(lasting, failures[FAILED_INTERVAL, above]))
        failed = lasting <= interval[lane] < supplied[lane]
        supplied[lane] = min(supplied[lane], lasting)
        return not failed

    def fetch_ahead(c: int, k: int) -> None:
        """A large network's loads do not fit in the cache, and waiting for them is dear."""
        first = (np.int64(c) * intervals + np.int64(k) + 2) * numbers
        for i in range(0, numbers, 8):
            prefetch(released, first + i)

    def begin(lane: int) -> None:
        k, r = _past(interval[lane]), _past(reach[lane])
        status[lane] = RUNNING if timing[k, 0] > 0 else ARRIVED
        work[_past(at.time), lane] = work[_past(at.attempts), lane] = 0.0
        work[_past(at.span), lane], work[_past(at.offset), lane] = timing[k, 0], timing[k, 1]
        for i in range(numbers):
            work[_past(at.arriving, i), lane] = 0.0
        for link in range(_past(first_link[r]), _past(first_link[_past(r, 1)])):
            above, fraction = _past(cell[lane] - reach[lane], sources[link]), fractions[link]
            fetch_ahead(above, k)
            for i in range(numbers):
                work[_past(at.arriving, i), lane] += fraction * released[above, k, i]

    def read_forcing(lane: int) -> None:
        piece[lane] = pieces[_past(interval[lane])]
        work[_past(at.per_length), lane] = timing[_past(interval[lane]), 2]
        for i in range(len(columns)):
            row = _past(columns[i, _past(cell[lane])])
            for end in range(2):
                work[_past(at.series, 2 * i + end), lane] = table[row, _past(piece[lane]), end]

    def due(lane: int) -> bool:
        return stop[lane] < len(stops) and stops[_past(stop[lane])] == interval[lane]

    def finish(lane: int) -> None:
        c = _past(cell[lane])
        fetch_ahead(c, interval[lane])
        for i in range(numbers):
            released[c, _past(interval[lane]), i] = work[_past(at.leaving, i), lane]
        if due(lane):
            for i in range(len(records)):
                records[i, _past(stop[lane]), c] = work[_past(at.outputs, i), lane]
            for i in range(_past(at.sums), _past(len(memory))):
                work[i, lane] = blank[i]
            stop[lane] += 1
        interval[lane] += 1
        publish(progress, c, interval[lane])
        if interval[lane] == intervals:
            release(lane)

    waited, halted = 0, np.zeros(lanes, np.uint64)
    status[:] = IDLE
    # Each pass ends an interval in some lane, or the run of some cell, unless it waits.
    for _ in range((len(cells) * (intervals + 2) + 2) * (_PATIENCE + 1)):
        count, observe = 0, False
        for n in range(lanes):
            halted[_past(count)] = n
            count += status[n] != RUNNING
        for n in range(count):
            observe |= status[halted[n]] == ARRIVED and due(halted[n])
        if observe:
            call(at.observe, work)
        if numbers:
            call(at.send, work)
        for n in range(count):
            lane = halted[n]
            if status[lane] == ARRIVED:
                finish(lane)
            elif status[lane] == FAILED:
                fail(lane, work[at.culprit, lane])
            status[lane] = IDLE

        running, prepare, refresh = count < lanes, False, False
        for n in range(count):
            lane = halted[n]
            if cell[lane] < 0 and any_left():
                take(lane, cells[block[0]])
                block[0] += 1
                prepare = True
            if cell[lane] < 0:
                continue
            if interval[lane] >= supplied[lane] and not look_upstream(lane):
                fail(lane, UPSTREAM)
                waited = 0
            elif interval[lane] < supplied[lane]:
                begin(lane)
                waited = 0
                running |= status[lane] == RUNNING
                if piece[lane] != pieces[_past(interval[lane])]:
                    read_forcing(lane)
                    refresh = True
        if prepare:
            call(at.prepare, work)
        if refresh:
            call(at.refresh, work)
        if fresh:
            call(at.initialise, work)
        if running:
            call(at.advance, work)
        elif cell.max() < 0 and not any_left():
            return True
        elif (waited := waited + 1) > _PATIENCE:
            break
    return False
