"""Effective degrees of freedom, coverage factors and systematic bounds."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .checks import one_of, probability
from .pools import PowerSum, student, truncated
from .terms import Form
from .types import Floats
from .variance import in_units_of, standard


def effective_dof(form: Form, u: Floats) -> Floats:
    """Welch–Satterthwaite (Ku 3.7): 1/ν = Σ share²/f over pools; inf where u is zero."""
    with np.errstate(all="ignore"):
        dof = 1 / PowerSum("u", 4, 1).of(in_units_of(form, u))
        # Rounding must not turn 4 into 3.999..., which truncates to 3.
        dof = np.where(np.abs(dof - np.rint(dof)) < 1e-13 * dof, np.rint(dof), dof)
    return np.where(np.isfinite(u) & (dof > 0), dof, np.nan)


def coverage_factor(form: Form, u: Floats, p: float, method: str, truncate: bool) -> Floats:
    """The k for which value ± k·u is an interval of confidence p."""
    p = probability(p)
    one_of("method", method, ("welch", "aspin", "conservative"))
    if method == "welch":
        dof = effective_dof(form, u)
        return np.asarray(student(truncated(dof) if truncate else dof, p))
    shares, z = in_units_of(form, u), float(student(np.inf, p))
    if method == "conservative":
        # Ku 3.4: each pool's own Student half-width, added as bounds are.
        k = np.where(u == 0, z, PowerSum("u", 1, p=p, truncate=truncate).of(shares))
    else:
        k = _aspin(lambda r, s: PowerSum("u", 2 * r, s, truncate=truncate).of(shares), z, p)
    return np.where(np.isfinite(u), k, np.nan)


def _aspin(sums: Callable[[int, int], Floats], z: float, p: float) -> Any:
    """Ku's "v" statistic (3.6) by Welch's series, in V(r, s) = Σ share^r / f^s."""

    def series(v21: Any, v22: Any, v32: Any) -> Any:
        return z * (
            1
            + (1 + z**2) * (v21 / 4 - v22 / 2)
            + (3 + 5 * z**2 + z**4) * v32 / 3
            - (15 + 32 * z**2 + 9 * z**4) * v21**2 / 32
        )

    v21 = sums(2, 1)
    # For one source v is Student's t, which shows how good the series is at this dof.
    with np.errstate(divide="ignore"):
        poor = np.abs(series(v21, v21**2, v21**2) / student(1 / v21, p) - 1) > 0.05
    if np.any(poor):
        warnings.warn(
            "the series for method='aspin' is over 5 % off at so few degrees of freedom; "
            "use method='welch' or 'conservative'",
            RuntimeWarning,
            stacklevel=4,
        )
    return series(v21, sums(2, 2), sums(3, 2))


def systematic_bound(form: Form, method: str) -> Floats:
    """Ku 2.12: Σ |sensitivity · bound|, or the same terms in quadrature."""
    one_of("method", method, ("linear", "rss"))
    return standard(form, "bound") if method == "rss" else PowerSum("bound", 1).of(form)


def is_exact(form: Form) -> Any:
    """Where there is neither uncertainty nor a bound."""
    return (standard(form) == 0) & (standard(form, "bound") == 0)
