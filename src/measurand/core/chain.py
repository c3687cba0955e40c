"""The chain rule on forms."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .coverage import is_exact
from .derivatives import Rule, rules_for
from .linear import gather
from .stages import Stage
from .terms import Form, Term, merged
from .types import Floats, Shape, all_finite, spread
from .variance import standard


def chain(value: Floats, parts: Iterable[tuple[Form, Any]]) -> Form:
    """The form with this value and the error Σ slope · (error of operand), elementwise."""
    terms: list[Term] = []
    with np.errstate(all="ignore"):
        for operand, slope in parts:
            if operand.terms:
                terms += _scaled(operand, slope, value)
        return Form(value, merged(terms, value.shape))


def _scaled(operand: Form, slope: Any, value: Floats) -> Sequence[Term]:
    terms = operand.terms
    if isinstance(slope, float):
        if slope == 1:
            return terms
    elif np.asarray(slope).dtype == bool:
        if not np.any(slope):
            return ()
        return [Term(base, np.where(slope, coef, 0.0), index) for base, coef, index in terms]
    if all_finite(slope):
        return [
            Term(base, slope if isinstance(coef, float) and coef == 1 else coef * slope, index)
            for base, coef, index in terms
        ]
    # What does not vary stays so, whatever the slope: √(x − x) is exact.
    fixed = _cancelled(operand, ~np.isfinite(slope) & np.isfinite(value), value.shape)
    return [
        Term(base, np.where((coef == 0) | fixed, 0.0, coef * slope), index)
        for base, coef, index in terms
    ]


def _cancelled(operand: Form, where: Any, shape: Shape) -> Any:
    """Which of the elements `where` have sensitivities that cancel between terms."""
    bases = [term.base for term in operand.terms]
    if len(set(bases)) == len(bases) and not any(isinstance(base, Stage) for base in bases):
        return False
    at = np.flatnonzero(spread(where, shape))
    result = np.zeros(shape, bool)
    whole = Form(spread(operand.value, shape), operand.terms)
    result.reshape(-1)[at] = standard(gather(whole, at), "unit") == 0
    return result


def apply_rule(ufunc: np.ufunc, rule: Rule, operands: Sequence[Form], result: Any) -> Form:
    """One result of a ufunc, with its sensitivities from the derivative table."""
    result = np.asarray(result)
    values = [operand.value for operand in operands]
    parts = []
    for place, (operand, partial) in enumerate(zip(operands, rule, strict=True)):
        if not operand.terms:
            continue
        if partial is None:
            if not is_exact(operand).all():
                raise TypeError(f"argument {place + 1} of {ufunc.__name__} must be exact")
            continue
        try:
            with np.errstate(all="ignore", under="raise"):
                slope = partial(*values, result)
        except FloatingPointError:
            with np.errstate(all="ignore"):
                slope = _checked_for_underflow(ufunc, partial(*values, result), operand, result)
        parts.append((operand, slope))
    return chain(result, parts)


def _checked_for_underflow(ufunc: np.ufunc, slope: Any, operand: Form, result: Floats) -> Any:
    """A slope too small for a float still matters if u is huge, as in 1/(1e170 ± 1e168)."""
    size = np.abs(result)
    suspect = (np.abs(slope) < 1e-312) & (size > 1e-290)
    if np.any(suspect):
        suspect = suspect & (standard(operand) + standard(operand, "bound") > 1e290 * size)
    if not np.any(suspect):
        return slope
    warnings.warn(
        f"underflow in the slope of {ufunc.__name__}, so u is nan: rescale the inputs",
        RuntimeWarning,
        stacklevel=2,
    )
    return np.where(suspect, np.nan, slope)


def apply_ufunc(ufunc: np.ufunc, operands: Sequence[Form]) -> list[Form]:
    """Each result of a ufunc in the table."""
    rules = rules_for(ufunc)
    results = ufunc(*[operand.value for operand in operands])
    if len(rules) == 1:
        results = (results,)
    return [apply_rule(ufunc, rule, operands, r) for rule, r in zip(rules, results, strict=True)]


def same_quantity(a: Form, b: Form) -> Any:
    """Where the values are equal and the difference has no uncertainty or bound."""
    equal = np.asarray(a.value == b.value)
    at = np.flatnonzero(equal)
    difference = chain(np.zeros(equal.shape), [(a, 1.0), (b, -1.0)])
    result = np.zeros(equal.shape, bool)
    result.reshape(-1)[at] = is_exact(gather(difference, at))
    return result
