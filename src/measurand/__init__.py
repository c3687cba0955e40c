"""Calculate with measurement uncertainty, in ordinary arithmetic and NumPy code."""

from . import functions  # noqa: F401  (registers NumPy's functions)
from .core.access import correlation, covariance, uncertainty, value
from .core.array import UncertainArray, asarray
from .core.inputs import uncertain
from .core.limits import limits
from .core.scalar import Uncertain
from .estimate import (
    arcsine,
    correlated,
    from_certificate,
    from_distribution,
    parse,
    triangular,
    uniform,
)
from .text import printoptions

__all__ = [
    "Uncertain",
    "UncertainArray",
    "arcsine",
    "asarray",
    "correlated",
    "correlation",
    "covariance",
    "from_certificate",
    "from_distribution",
    "limits",
    "parse",
    "printoptions",
    "triangular",
    "uncertain",
    "uncertainty",
    "uniform",
    "value",
]
