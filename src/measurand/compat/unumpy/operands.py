"""Prepare an argument for NumPy, which would not find uncertain numbers inside a list."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.array import array_of
from ...core.packing import lift
from ...core.quantity import Quantity


def operand(x: Any) -> Any:
    """An `UncertainArray` if a container holds anything uncertain, and else plain numbers."""
    if isinstance(x, Quantity):
        return x
    form = lift(x)
    if form.terms:
        return array_of(form)
    # Integers stay so, for ldexp.
    return x if np.asarray(x).dtype.kind in "iu" else form.value
