"""Spares a run its wiring, if the model turns out to be the one that was wired last.

The equations are traced all the same, since nothing else shows what an edit has done to them.
"""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from thalweg.coupler.assembly import Instance
from thalweg.coupler.providers import Providers, Supply
from thalweg.coupler.system import Input, System
from thalweg.coupler.tracing import Scope, trace
from thalweg.coupler.wiring import Wiring
from thalweg.files.errors import Faults, InputError


@dataclass(frozen=True)
class _Wired:
    outline: bytes
    system: System
    #: By instance: what its equations said, and the names that it asked for.
    scopes: list[Scope]
    asked: list[frozenset[str]]

    def holds_for(self, instances: Sequence[Instance]) -> bool:
        try:
            return all(
                trace(instance, scope.selections).said == scope.said
                for instance, scope in zip(instances, self.scopes, strict=True)
            )
        except InputError:  # Wiring will meet it again, and report it with any others.
            return False

    def handed_to(self, instances: Sequence[Instance]) -> System:
        """The system with the new instances in it, which bring their own settings and network."""
        heirs: dict[Any, Any] = {}
        for old, new, asked in zip(self.system.instances, instances, self.asked, strict=True):
            heirs[old] = new
            heirs.update(zip(*(one.component.declared.values() for one in (old, new)), strict=True))
            new.asked |= asked
        inputs = {
            name: Input(
                name,
                heirs.get(source.declared, source.declared),
                [(heirs[instance], attribute) for instance, attribute in source.sites],
            )
            for name, source in self.system.inputs.items()
        }
        return replace(self.system, instances=list(instances), inputs=inputs)


_latest: deque[_Wired] = deque(maxlen=1)


def wire(
    instances: Sequence[Instance],
    forcing: Collection[str],
    supply: Supply,
    linked: bool,
    faults: Faults,
) -> System:
    """The system is fit to run only if no fault was added."""
    outline = _outline(instances, sorted(forcing), supply, linked)
    for wired in tuple(_latest):
        if wired.outline == outline and wired.holds_for(instances):
            return wired.handed_to(instances)
    wiring = Wiring(instances, Providers(forcing, supply, faults), linked, faults)
    system = wiring.system()
    if outline and not faults.found:
        scopes = [wiring.scopes[instance.name] for instance in instances]
        _latest.append(_Wired(outline, system, scopes, [frozenset(x.asked) for x in instances]))
    return system


def _outline(instances: Sequence[Instance], *surroundings: object) -> bytes | None:
    """All that wiring reads but the equations, as bytes to compare. They are never loaded."""
    if any(instance.guest for instance in instances):
        return None  # A guest's plan holds the very component that is to be stepped.
    try:
        return pickle.dumps([*surroundings, *(instance.outline for instance in instances)])
    except Exception:  # An option may be any object of the user's.
        return None
