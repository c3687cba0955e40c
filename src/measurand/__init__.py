"""Calculate with measurement uncertainty, in ordinary arithmetic and NumPy code."""

from . import functions  # noqa: F401  (registers NumPy's functions)
from .adequacy import moments, monte_carlo, sample_sizes, shift, validate
from .core.access import correlation, covariance, uncertainty, value
from .core.array import UncertainArray, asarray
from .core.inputs import uncertain
from .core.limits import limits
from .core.scalar import Uncertain
from .estimate import (
    arcsine,
    chauvenet,
    correlated,
    describe,
    fit_curve,
    fit_line,
    fit_linear,
    fit_polynomial,
    from_certificate,
    from_distribution,
    from_joint_readings,
    from_readings,
    integrate,
    parse,
    root,
    triangular,
    uniform,
    weighted_mean,
    wrap,
)
from .report import budget, statement
from .storage import dump, dumps, load, loads
from .text import printoptions

__all__ = [
    "Uncertain",
    "UncertainArray",
    "arcsine",
    "asarray",
    "budget",
    "chauvenet",
    "correlated",
    "correlation",
    "covariance",
    "describe",
    "dump",
    "dumps",
    "fit_curve",
    "fit_line",
    "fit_linear",
    "fit_polynomial",
    "from_certificate",
    "from_distribution",
    "from_joint_readings",
    "from_readings",
    "integrate",
    "limits",
    "load",
    "loads",
    "moments",
    "monte_carlo",
    "parse",
    "printoptions",
    "root",
    "sample_sizes",
    "shift",
    "statement",
    "triangular",
    "uncertain",
    "uncertainty",
    "uniform",
    "validate",
    "value",
    "weighted_mean",
    "wrap",
]
