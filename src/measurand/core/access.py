"""Values, uncertainties and covariances of anything numeric."""

from __future__ import annotations

from typing import Any

import numpy as np

from .packing import lift
from .terms import Form
from .types import Floats
from .variance import covariance_matrix, in_units_of, standard


def value(x: Any) -> Any:
    """The estimate of a number, array or sequence, plain or uncertain. pint's units are kept.

    >>> import measurand as md
    >>> md.value([md.uncertain(2, 0.1), 3])
    array([2., 3.])
    """
    if _has_units(x):
        return type(x)(value(x.magnitude), x.units)
    return _plain(lift(x, "x").value.copy())


def uncertainty(x: Any) -> Any:
    """The standard uncertainty of anything that `value` takes; zero for a plain number.

    >>> import measurand as md
    >>> md.uncertainty([md.uncertain(2, 0.1), 3])
    array([0.1, 0. ])
    """
    if _has_units(x):
        # u is a difference, which on an offset scale such as °C has a unit of its own.
        zero = type(x)(0.0, x.units)
        return type(x)(uncertainty(x.magnitude), (zero - zero).units)
    return _plain(standard(lift(x, "x")))


def covariance(a: Any, b: Any = None) -> Any:
    """The covariance of every element of `a` with every element of `b`, or of `a` (Ku 2.11).

    The shape is `a.shape + b.shape`: a float for two scalars, a matrix for one sequence.

    >>> import measurand as md
    >>> x, y = md.uncertain(1, 2), md.uncertain(1, 3)
    >>> md.covariance(x, x + y)
    4.0
    >>> md.covariance([x, x + y])
    array([[ 4.,  4.],
           [ 4., 13.]])
    """
    first = lift(a, "a")
    return _plain(_covariance(first, first if b is None else lift(b, "b")))


def correlation(a: Any, b: Any = None) -> Any:
    """Correlation coefficients, shaped as by `covariance`; nan for an exact number.

    >>> import measurand as md
    >>> x, y = md.uncertain(1, 3), md.uncertain(1, 4)
    >>> round(md.correlation(x, x + y), 12)
    0.6
    """
    first, defined = _normalised(lift(a, "a"))
    second, also = (first, defined) if b is None else _normalised(lift(b, "b"))
    result = np.asarray(_covariance(first, second).clip(-1.0, 1.0))
    if b is None:
        np.fill_diagonal(result.reshape(defined.size, defined.size), 1.0)
    return _plain(np.where(np.logical_and.outer(defined, also), result, np.nan))


def _normalised(form: Form) -> tuple[Form, Any]:
    u = standard(form)
    return in_units_of(form, u), (u > 0) & (u < np.inf)


def _covariance(a: Form, b: Form) -> Floats:
    return covariance_matrix(a, b).reshape(a.value.shape + b.value.shape)


def _has_units(x: Any) -> bool:
    return hasattr(x, "magnitude") and hasattr(x, "units")


def _plain(result: Floats) -> Any:
    return result if result.ndim else float(result)
