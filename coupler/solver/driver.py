"""The loop that feeds cells to the vector lanes. A cell is one reach of one member.

Each lane keeps its own time and step. It waits only until the reaches above its cell have
finished the interval that it is to start, and takes the next cell when it has done its own.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from thalweg.coupler.solver import cache
from thalweg.coupler.solver.stepping import ARRIVED, FAILED, IDLE, RUNNING

# What is known of a cell's failure, by row. A culprit of UPSTREAM means that it had no inflow.
FAILED_INTERVAL, FAILED_TIME, FAILED_STATE, FAILED_ATTEMPTS = range(4)
UPSTREAM = -1.0


def _compiled(function: Callable[..., None]) -> Any:
    # numba would keep its cache beside this file, where it outlives an uninstall and then hides
    # the next install. It reads the setting only while it decorates.
    config: Any = numba.config
    usual = config.CACHE_DIR
    config.CACHE_DIR = usual or str(cache.folder() / "driver")
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # nowhere to keep the cache
        return numba.njit(nogil=True, error_model="numpy")(function)
    finally:
        config.CACHE_DIR = usual


def _typed_call(typing_context: Any, address: Any, workspace: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data])

    return numba.void(address, workspace), generate


def _typed_prefetch(typing_context: Any, array: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        reading_data_to_keep = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(prefetch, [address, *reading_data_to_keep])

    return numba.void(array, position), generate


_call: Any = intrinsic(_typed_call)
#: Asks for a value to be brought into the cache. A position past the array's end does no harm.
_prefetch: Any = intrinsic(_typed_prefetch)


@register_jitable
def _past(first: int, count: int = 0) -> Any:
    """An index that cannot count from the end, which spares numba a test at every use."""
    return np.uint64(first) + np.uint64(count)


@_compiled
def drive(
    at: Any,  # the kernel's Layout
    work: Any,  # (slot, lane)
    cells: Any,  # those to advance, upstream first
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
) -> None:
    lanes, reaches = work.shape[1], len(first_link) - 1
    intervals, numbers = len(pieces), released.shape[2]
    # By lane: its cell and reach, its interval, its next stop, the piece that it holds, and the
    # intervals for which it is known to have its loads.
    cell, reach, interval, stop, piece, supplied = np.full((6, lanes), -1, np.int64)
    status = work[at.status]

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
        progress[c] = intervals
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
            supplied[lane] = min(supplied[lane], progress[above])
            lasting = int(min(lasting, failures[FAILED_INTERVAL, above]))
        failed = lasting <= interval[lane] < supplied[lane]
        supplied[lane] = min(supplied[lane], lasting)
        return not failed

    def fetch_ahead(c: int, k: int) -> None:
        """A large network's loads do not fit in the cache, and waiting for them is dear."""
        first = (np.int64(c) * intervals + np.int64(k) + 2) * numbers
        for i in range(0, numbers, 8):
            _prefetch(released, first + i)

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
        progress[c] = interval[lane] = interval[lane] + 1
        if interval[lane] == intervals:
            release(lane)

    taken, halted = 0, np.zeros(lanes, np.uint64)
    status[:] = IDLE
    # Each pass ends an interval in some lane, or the run of some cell.
    for _ in range(len(cells) * (intervals + 2) + 1):
        count, observe = 0, False
        for n in range(lanes):
            halted[_past(count)] = n
            count += status[n] != RUNNING
        for n in range(count):
            observe |= status[halted[n]] == ARRIVED and due(halted[n])
        if observe:
            _call(at.observe, work)
        if numbers:
            _call(at.send, work)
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
            if cell[lane] < 0 and taken < len(cells):
                take(lane, cells[taken])
                taken += 1
                prepare = True
            if cell[lane] < 0:
                continue
            if interval[lane] >= supplied[lane] and not look_upstream(lane):
                fail(lane, UPSTREAM)
            elif interval[lane] < supplied[lane]:
                begin(lane)
                running |= status[lane] == RUNNING
                if piece[lane] != pieces[_past(interval[lane])]:
                    read_forcing(lane)
                    refresh = True
        if prepare:
            _call(at.prepare, work)
        if refresh:
            _call(at.refresh, work)
        if fresh:
            _call(at.initialise, work)
        if running:
            _call(at.advance, work)
        elif taken == len(cells) and cell.max() < 0:
            break
