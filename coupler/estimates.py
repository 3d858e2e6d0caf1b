"""Defaults that a component works out from the network, and from what the config gives."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from thalweg.coupler.component import Component
from thalweg.coupler.declarations import Parameter, Uses
from thalweg.coupler.parameters import Values, count_members
from thalweg.coupler.user_code import calling
from thalweg.files.errors import Faults

if TYPE_CHECKING:
    from thalweg.coupler.system import System


@dataclass(frozen=True)
class Known:
    """A component's inputs before the run, by attribute and in the declared units."""

    #: Each parameter and each forcing's mean, as (member, reach), with 1 where it does not vary.
    values: Mapping[str, Values]
    #: Those that the config gives.
    given: Collection[str]
    #: Those that the components before this one have estimated.
    estimated: Collection[str] = ()

    def given_by_reach(self, attribute: str) -> bool:
        return attribute in self.given and self.values[attribute].shape[1] > 1


@dataclass(frozen=True)
class Estimate:
    """Defaults by attribute, and the line that the run's summary has on them."""

    values: Mapping[str, Any]
    note: str = ""


def gather(
    system: System,
    defaults: Mapping[str, Values],
    given: Mapping[str, Values],
    notes: list[str],
    faults: Faults,
) -> dict[str, Values]:
    """The components' estimates, by the model's own names. Each sees those made before it."""
    count_members(given)
    names = {site: name for name, source in system.inputs.items() for site in source.sites}
    found: dict[str, Values] = {}
    for instance in system.instances:
        if getattr(instance.component.estimates, "__func__", None) is Component.estimates:
            continue
        own = {
            attribute: names.get((instance, attribute)) or instance.model_name(attribute)
            for attribute, _ in instance.declarations(Parameter | Uses)
        }
        values = {**defaults, **found, **given}
        known = Known(
            {key: values[name] for key, name in own.items() if name in values},
            {key for key, name in own.items() if name in given},
            {key for key, name in own.items() if name in found},
        )
        # What the model chose for an instance stands, as does what the config gives.
        chosen = {*instance.fixed, *known.given}
        with faults.at(f"component {instance.name}"), calling("estimates"):
            for estimate in instance.component.estimates(known):
                for key in estimate.values.keys() - instance.fixed:
                    found[own[key]] = np.atleast_2d(np.asarray(estimate.values[key], dtype=float))
                if estimate.note not in ("", *notes) and not chosen & estimate.values.keys():
                    notes.append(estimate.note)
    return found
