"""Takes a run's records into a checkpoint, and makes the NetCDF file of them at the end."""

from __future__ import annotations

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from thalweg.coupler.simulation import Simulation
from thalweg.coupler.timing import Array
from thalweg.files.errors import InputError
from thalweg.results.checkpoint import Checkpoint, Damaged
from thalweg.results.fingerprint import fingerprint
from thalweg.results.layout import Closing, Layout
from thalweg.results.writing import Sink, ToFile, WriteError, partial_path, require_room

# In seconds of computing: how often to save, and the most that a new run may throw away unasked.
_SAVE_EVERY = 5.0
_WORTH_KEEPING = 120.0


class Resumable(Sink):
    def __init__(self, layout: Layout, times: Array, path: Path, resume: bool) -> None:
        super().__init__(layout, times)
        self.file = ToFile(layout, times, path, shared=False)
        self.checkpoint = Checkpoint(path)
        self.fingerprint = fingerprint(layout.setup)
        self.resume = resume
        self._started = time.monotonic()
        self._due = self._started + _SAVE_EVERY
        self._state: dict[str, np.ndarray] | None = None
        self._saved_at = ""

    def open(self) -> None:
        if self.resume:
            self._read_back()
        else:
            self._clear()
        written = self.count / len(self.times)
        require_room(self.file.path, self.layout.size(len(self.times)), copies=2 - written)

    def restore(self, simulation: Simulation) -> None:
        if self._state is not None:
            simulation.restore(self._state)
            self._state = None

    def keep(self, times: Array, records: Array) -> None:
        self.checkpoint.append(times, records)

    def pause(self, simulation: Simulation, save: bool = False) -> None:
        now = time.monotonic()
        if save or now >= self._due:
            self.flush()
            moment = simulation.moment
            about = {"run": self.fingerprint, "at": moment, "seconds": now - self._started}
            self.checkpoint.save(about, simulation.snapshot())
            self._saved_at = moment
            # On a slow disk, saving still takes no more than a tenth of the time.
            self._due = now + max(_SAVE_EVERY, 10 * (time.monotonic() - now))

    def finish(self, closing: Closing, whole: bool = True) -> Path:
        for batch in self.checkpoint.batches():
            self.file.keep(*batch)
        path = self.file.finish(closing, whole)
        self.checkpoint.delete()
        return path

    def discard(self) -> None:
        self.checkpoint.delete()

    def close(self) -> None:
        self.file.close()
        self.checkpoint.close()

    def advice(self) -> str:
        if not (self._saved_at and self.checkpoint.saved):
            return ""
        return (
            f"{self.checkpoint.path} holds the run up to {self._saved_at}. "
            "To go on from there, repeat the command with --resume (in Python, resume=True)."
        )

    def _clear(self) -> None:
        about = None
        with suppress(Damaged):
            if (about := self.checkpoint.open()) is None:
                return
        if about and about["seconds"] > _WORTH_KEEPING:
            raise InputError(
                f"{self.checkpoint.path} holds {about['seconds'] / 60:.0f} minutes of an "
                "unfinished run. Go on with --resume, or delete that file to start again."
            )
        self.checkpoint.delete()
        self.checkpoint.open()

    def _read_back(self) -> None:
        if (about := self.checkpoint.open()) is None:
            self.notes.append("There was no checkpoint to resume, so the run began at its start.")
            return
        self._require_same_run(about)
        try:
            self.count = sum(len(times) for times, _ in self.checkpoint.batches())
            self._state = self.checkpoint.state()
        except Damaged as error:
            raise Damaged(f"{error}{self._salvage(str(error))}") from None
        self._started -= about["seconds"]
        self._saved_at = about["at"]
        self.notes.append(f"Resumed from the checkpoint at {self._saved_at}.")

    def _require_same_run(self, about: dict[str, Any]) -> None:
        changed = [part for part, own in self.fingerprint.items() if about["run"].get(part) != own]
        if changed:
            raise InputError(
                f"{self.checkpoint.path} belongs to a run that differs from this one in its "
                f"{', '.join(changed)}. Undo the change, or run without resuming to start again."
            )

    def _salvage(self, reason: str) -> str:
        """Write out the records that come before the damage."""
        with suppress(WriteError):
            with suppress(Damaged):
                for batch in self.checkpoint.batches():
                    self.file.keep(*batch)
            if self.file.written:
                closing = Closing({}, {"notes": reason, "budget_residual": np.nan})
                self.file.finish(closing, whole=False)
                return f" Its sound records have been copied to {partial_path(self.file.path)}."
        return ""
