"""The weighted mean."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from ..core.array import array_of
from ..core.linear import gather
from ..core.packing import lift
from ..core.scalar import Uncertain
from ..functions.registry import linearised
from .points import require_finite
from .readings import mask_of
from .solving import solve_linear, solve_weighted
from .weights import Errors, split


def weighted_mean(items: Any) -> Uncertain:
    """The minimum-variance mean of uncertain estimates of one quantity.

    The weights come from the items' full covariance, and the result stays correlated with them.
    An offset or a gain that all the items share changes no weight, and is not averaged down.

    >>> import measurand as md
    >>> md.weighted_mean([md.uncertain(10, 0.2), md.uncertain(10.6, 0.4)])
    10.12 ± 0.18
    """
    form = lift(items, "items")
    form = gather(form, np.flatnonzero(~np.broadcast_to(mask_of(items), form.value.shape)))
    if not form.value.size:
        raise ValueError("items is empty")
    if not form.terms:
        raise ValueError("items have no uncertainties to weight by: for readings, `from_readings`")
    require_finite(form, "items")
    errors, ones = Errors(form, "items"), np.ones((form.value.size, 1))
    solution = solve_weighted(
        errors, *split(errors.observed), lambda weights, _: solve_linear(ones, form.value, weights)
    )
    shares = solution.weights.transposed(solution.q[:, 0] * solution.r_inverse[0, 0])
    return cast(Uncertain, linearised(solution.coefficients[0], (shares * array_of(form)).sum()))
