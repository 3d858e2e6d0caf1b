"""The errors that users see as a message and not as a traceback."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from difflib import get_close_matches
from typing import Any


class ThalwegError(Exception):
    """Base of every error that thalweg raises on purpose."""


class InputError(ThalwegError):
    """One or more faults in what the user supplied."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return "\n  - ".join([f"{len(self.faults)} faults:", *self.faults])


class RunError(ThalwegError):
    """A run that started and could not go on."""

    #: The records up to the failure as an xarray Dataset, if they went to no file.
    results: Any = None


class Faults:
    """Gathers faults, so that one message can list them all."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, fault: str) -> None:
        if fault not in self.found:
            self.found.append(fault)

    def at(self, place: str = "") -> AbstractContextManager[None]:
        """Note any InputError raised in the block as lying at `place`, and carry on."""
        return _Noting(self, place)

    def raise_if_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


class _Noting:
    def __init__(self, faults: Faults, place: str) -> None:
        self.faults, self.place = faults, place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> bool:
        if not isinstance(error, InputError):
            return False
        for fault in error.faults:
            self.faults.add(f"{self.place}: {fault}" if self.place else fault)
        return True


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence to append to the complaint about an unknown name; it may be empty."""
    choices = sorted(set(known))
    if close := get_close_matches(name, choices, n=3, cutoff=0.7):
        return f" Did you mean {' or '.join(map(repr, close))}?"
    return f" Choose from: {', '.join(choices)}." if 0 < len(choices) <= 20 else ""


def missing_extra(purpose: str, extra: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(
        f'{purpose} needs the "{extra}" extra. In the thalweg folder, run: pip install ".[{extra}]"'
    )
