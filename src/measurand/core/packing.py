"""Turn whatever people pass as numbers into a form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .checks import as_float, as_ndarray, unlabelled
from .limits import require_memory
from .linear import JOIN_BYTES, join
from .quantity import Quantity
from .scalar import Uncertain
from .sensitivities import entries_from, resolved
from .terms import Form, settle
from .types import Shape


def lift(x: Any, name: str = "an operand") -> Form:
    """The form of a number, an array or nested sequences, plain or uncertain.

    A container of another library joins in by a method `__measurand__` that returns its
    `UncertainArray`, on itself or on its `.array` (as for a pandas Series).
    """
    if isinstance(x, Quantity):
        return x._form()
    if type(x) is float or type(x) is int:
        return Form(np.array(x, dtype=float))
    if isinstance(x, (list, tuple)):
        if _holds_arrays(x):
            return _stacked([lift(item, name) for item in x], name)
    elif hasattr(inner := getattr(x, "array", x), "__measurand__"):
        return lift(inner.__measurand__(), name)
    elif (inner := unlabelled(x)) is not x:
        return lift(inner, name)
    array = as_ndarray(x, name)
    if array.dtype.kind == "O":
        return pack(array.ravel().tolist(), array.shape, name)
    # A copy, since the caller may change the original later.
    return Form(np.array(array, dtype=float, order="C"))


def pack(items: Sequence[Any], shape: Shape, name: str = "an operand") -> Form:
    """The form of a flat sequence of floats and `Uncertain`."""
    items = [x[()] if isinstance(x, Quantity) and type(x) is not Uncertain else x for x in items]  # type: ignore[index]
    value = np.array([x._value if type(x) is Uncertain else as_float(x, name) for x in items])
    entries = entries_from(
        (row, x._scale, resolved(x._terms)) for row, x in enumerate(items) if type(x) is Uncertain
    )
    return Form(value.reshape(shape), settle([entries], shape))


def _holds_arrays(items: Sequence[Any]) -> bool:
    """Whether NumPy would break an array inside into objects, or drop its mask."""
    kinds = set(map(type, items)) - {float, int, Uncertain, np.ndarray}
    if any(issubclass(kind, (Quantity, np.ndarray)) for kind in kinds):
        return True
    nested = any(issubclass(kind, (list, tuple)) for kind in kinds)
    return nested and any(_holds_arrays(x) for x in items if isinstance(x, (list, tuple)))


def _stacked(forms: list[Form], name: str) -> Form:
    shapes = {form.value.shape for form in forms}
    if len(shapes) > 1:
        raise ValueError(f"{name} must be rectangular, but has items of shapes {sorted(shapes)}")
    first = forms[0].value
    require_memory(JOIN_BYTES * len(forms) * first.size, f"stacking {len(forms)} arrays")
    return join(forms, np.arange(len(forms) * first.size).reshape(len(forms), *first.shape))
