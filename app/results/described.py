"""Texts and numbers as variables of a result, each with its meaning."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr


def texts(axis: str | Sequence[str], values: Any, meaning: str, **more: str) -> xr.Variable:
    """Named `<axis>_name`, such a variable labels its axis when the file is opened."""
    # Without `fastpath`, xarray has pandas search the texts for dates.
    about = {"long_name": meaning, **more}
    return xr.Variable(axis, np.array(values, dtype=object), about, fastpath=True)


def numbers(axes: str | Sequence[str], values: Any, meaning: str, units: str = "") -> xr.Variable:
    """With no `units`, a text variable beside it gives those of each entry."""
    return xr.Variable(axes, values, {"long_name": meaning} | ({"units": units} if units else {}))
