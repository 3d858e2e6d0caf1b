"""The one way in which studies run many members: in batches, here or on a cluster.

    with Runner(output, scheduler) as runner:
        outcome = runner.run(Ensemble(setup, ["periphyton"], times, measure), 10_000, draw)

A member's result depends on its own parameters alone, and results are taken in the order of the
members. So neither the size of a batch, nor the workers, nor an interruption changes an answer.
"""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thalweg.coupler.solver.sharing import cores
from thalweg.coupler.timing import Array
from thalweg.files.errors import InputError, RunError
from thalweg.results.writing import output_path
from thalweg.studies.batches import Batch, Ensemble, Progress, Rows
from thalweg.studies.cluster import Cluster
from thalweg.studies.journal import Journal
from thalweg.studies.summaries import Summary

#: Gives the parameters of some members, in their declared units, as (member) or (member, reach).
Draw = Callable[[range], Mapping[str, ArrayLike]]

MAX_MEMBERS = 10_000_000
_MEMBERS_PER_CORE = 128
_REASONS_KEPT = 100
_SAVE_EVERY = 1.0  # seconds
_SAVING_SHARE = 0.05  # of the time at most, however slow the disk
_WITNESSES = 8  # the members whose parameters tell one study from another
_STATE = -1  # the journal's part that holds the summaries


def uniforms(seed: int, members: range, width: int) -> Array:
    """Random numbers inside (0, 1), as (member, width). A member gets the same in any batch."""
    bits = np.random.PCG64(seed)
    bits.advance(members.start * width)
    return ((bits.random_raw((len(members), width)) >> np.uint64(12)) + 0.5) * 2.0**-52


@dataclass
class Outcome:
    #: By member.
    failed: NDArray[np.bool_]
    #: Each measure by member. The rows of failed members hold NaN, or 0 if they cannot.
    table: Rows = field(default_factory=dict)
    #: The measures that were reduced as they came, over the members that did not fail.
    summaries: dict[str, Summary] = field(default_factory=dict)
    #: Why the first hundred failures happened, by member.
    reasons: dict[int, str] = field(default_factory=dict)
    done: int = 0

    @property
    def notes(self) -> list[str]:
        if not self.reasons:
            return []
        first, count = min(self.reasons), f"{self.failed.sum():,} of {len(self.failed):,}"
        return [
            f"{count} members failed and were not scored. Member {first}: {self.reasons[first]}"
        ]

    def raise_if_all_failed(self) -> None:
        if self.failed.all():
            raise RunError(*self.notes)

    def take(self, count: int, batch: Batch, summarise: Collection[str]) -> None:
        for place, reason in sorted(batch.failures.items()):
            self.failed[self.done + place] = True
            if len(self.reasons) < _REASONS_KEPT:
                self.reasons[self.done + place] = reason
        members = self.done + np.flatnonzero(~self.failed[self.done : self.done + count])
        for name, rows in batch.rows.items():
            if name in summarise:
                self.summaries.setdefault(name, Summary()).add(rows)
            else:
                self._column(name, rows)[members] = rows
        self.done += count

    def save(self, journal: Journal, key: str, since: int) -> None:
        rows = {"failed": self.failed} | {f"table/{k}": v for k, v in self.table.items()}
        journal.write(key, since, {name: row[since : self.done] for name, row in rows.items()})
        state = {"reasons": np.array(list(self.reasons.values()), dtype=str)}
        for name, summary in self.summaries.items():
            state |= {f"{entry}/{name}": array for entry, array in summary.state.items()}
        journal.write(key, _STATE, state)

    def restore(self, journal: Journal, key: str) -> None:
        reasons = []
        for part, label, array in journal.read(key):
            entry, _, name = label.partition("/")
            if entry == "reasons":
                reasons = array.tolist()
            elif part == _STATE:
                self.summaries.setdefault(name, Summary()).state[entry] = array
            else:
                self.done = part + len(array)
                (self._column(name, array) if name else self.failed)[part : self.done] = array
        self.reasons = dict(zip(np.flatnonzero(self.failed).tolist(), reasons, strict=False))

    def _column(self, name: str, like: NDArray[Any]) -> NDArray[Any]:
        if name not in self.table:
            blank = np.nan if like.dtype.kind == "f" else 0
            self.table[name] = np.full((len(self.failed), *like.shape[1:]), blank, like.dtype)
        return self.table[name]


class Runner:
    """Runs the ensembles of one study. Write the study's results inside its `with` block.

    Progress is kept in `<output>.resume` until that block ends well. A study that starts again
    makes the same calls, and is given the stored answers to those that it had made.
    """

    def __init__(
        self, output: str | PathLike[str] | None = None, scheduler: Any | None = None
    ) -> None:
        self.output = None if output is None else Path(output)
        self.scheduler = scheduler
        #: The members that were run, that failed, and that were read from an earlier attempt.
        self.members = self.failures = self.resumed = 0
        #: The warnings of the first batch that gave any.
        self.notes: Sequence[str] = ()
        self._journal: Journal | None = None
        self._cluster: Cluster | None = None
        self._history = hashlib.sha256()
        self._next_save = 0.0

    def __enter__(self) -> Self:
        self._stack = ExitStack()
        if self.scheduler is not None:
            self._cluster = self._stack.enter_context(Cluster(self.scheduler))
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        self._stack.__exit__(kind, error, trace)
        if error and self._journal and self._journal.path.exists():
            error.add_note(f"Start the same study again to go on from {self._journal.path}.")

    def run(
        self,
        ensemble: Ensemble,
        count: int,
        draw: Draw,
        *,
        summarise: Collection[str] = (),
        progress: Progress | None = None,
    ) -> Outcome:
        """Run `count` members. The measures in `summarise` are reduced, and the others kept."""
        if not 1 <= count <= MAX_MEMBERS:
            raise InputError(f"a study may have from 1 to {MAX_MEMBERS:,} members, not {count:,}")
        outcome, key = Outcome(np.zeros(count, bool)), ""
        if self.output and not self._journal:
            self.output = output_path(self.output, ensemble.setup)
            self._journal = journal = Journal(Path(f"{self.output}.resume"))
            self._stack.push(lambda error, *_: journal.close(keep=error is not None))
        if self._journal:
            key = self._key(ensemble, count, draw)
            outcome.restore(self._journal, key)
            self.resumed += outcome.done
        saved = outcome.done
        for size, batch in self._batches(ensemble, range(saved, count), draw, progress):
            outcome.take(size, batch, summarise)
            self.notes = self.notes or batch.notes
            if self._journal and (outcome.done == count or time.monotonic() > self._next_save):
                self._save(self._journal, outcome, key, saved)
                saved = outcome.done
            if progress:
                progress(outcome.done / count)
        self.members += count
        self.failures += int(outcome.failed.sum())
        return outcome

    def evaluate(
        self, ensemble: Ensemble, table: Mapping[str, Array], progress: Progress | None = None
    ) -> Outcome:
        """Run the members whose parameters these are."""

        def draw(members: range) -> Rows:
            return {name: values[members.start : members.stop] for name, values in table.items()}

        count = len(next(iter(table.values()), [0]))
        return self.run(ensemble, count, draw, progress=progress)

    def _batches(
        self, ensemble: Ensemble, members: range, draw: Draw, progress: Progress | None
    ) -> Iterator[tuple[int, Batch]]:
        if self._cluster:
            size = self._cluster.batch_size(len(members))
        else:
            size = _MEMBERS_PER_CORE * (ensemble.setup.solver.threads or cores())
        size = min(size, ensemble.largest_batch)
        parts = (members[first : first + size] for first in range(0, len(members), size))
        if self._cluster:
            work = ((part, ensemble.resolve(draw(part))) for part in parts)
            yield from self._cluster.batches(ensemble, work)
            return
        for part in parts:
            within = portion(progress, part.start / members.stop, part.stop / members.stop)
            yield len(part), ensemble.run_batch(part, ensemble.resolve(draw(part)), within)

    def _save(self, journal: Journal, outcome: Outcome, key: str, since: int) -> None:
        started = time.monotonic()
        outcome.save(journal, key, since)
        if started > self._next_save:
            journal.commit()
            cost = time.monotonic() - started
            self._next_save = started + max(_SAVE_EVERY, cost / _SAVING_SHARE)

    def _key(self, ensemble: Ensemble, count: int, draw: Draw) -> str:
        """Stands for this call and all before it."""
        witnesses = range(min(count, _WITNESSES))
        arrays = ensemble.resolve(draw(witnesses))
        self._history.update(ensemble.fingerprint)
        self._history.update(repr([count, list(ensemble.variables), list(arrays)]).encode())
        for array in (ensemble.times, *arrays.values()):
            self._history.update(np.ascontiguousarray(array).data)
        return self._history.hexdigest()


def portion(progress: Progress | None, begin: float, end: float) -> Progress | None:
    """The progress of a stage that takes the whole from `begin` to `end`."""
    return progress and (lambda share: progress(begin + share * (end - begin)))
