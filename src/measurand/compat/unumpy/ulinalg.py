"""`uncertainties.unumpy.ulinalg`: inverses of uncertain matrices."""

from __future__ import annotations

from typing import Any

import numpy as np

from .operands import operand

__all__ = ["inv", "pinv"]


def inv(array_like: Any) -> Any:
    """The inverse, as from `np.linalg.inv`.

    >>> from measurand.compat import ufloat, unumpy
    >>> print(unumpy.ulinalg.inv([[ufloat(2, 0.4)]]))
    [[0.50 ± 0.10]]
    """
    return np.linalg.inv(operand(array_like))


def pinv(array_like: Any, rcond: float | None = None) -> Any:
    """The pseudo-inverse, as from `np.linalg.pinv`.

    >>> from measurand.compat import ufloat, unumpy
    >>> print(unumpy.ulinalg.pinv([[ufloat(2, 0.4), 0]])[0])
    [0.50 ± 0.10]
    """
    return np.linalg.pinv(operand(array_like), rcond)
