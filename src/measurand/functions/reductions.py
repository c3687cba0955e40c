"""Sums, products and moments along axes, and the methods of ufuncs."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from ..core.array import array_of, result_of
from ..core.chain import chain
from ..core.linear import cumsum_terms, sum_terms, transform
from ..core.packing import lift
from ..core.quantity import UFUNC_METHODS, unsupported
from ..core.sparse import Sparse
from ..core.terms import Form
from ..core.types import positions
from ..core.ufuncs import check_dtype, deliver, selected
from .registry import along, as_array, axes_of, implements, linearised, plain, values


def _counted(a: Any, where: Any, skip_nan: bool, fill: float) -> tuple[Form, Any]:
    """The form with an exact `fill` in place of what is left out, and a mask of the rest."""
    form = lift(a)
    if skip_nan:
        where = where & ~np.isnan(form.value)
    if where is True:
        return form, True
    where = np.broadcast_to(np.array(where, dtype=bool), form.value.shape)
    return selected(where, form, Form(np.array(fill))), where


def _summed(value: Any, form: Form, slope: Any, axes: tuple[int, ...]) -> Any:
    """`value`, whose error is the sum of slope · error over `axes`."""
    value = np.asarray(value)
    if not (isinstance(slope, float) and slope == 1):
        form = chain(form.value, [(form, slope)])
    return result_of(Form(value, sum_terms(form, axes, value.shape)))


def _with_nan_form(function: Any) -> Callable[[Any], Any]:
    """Register f(function, skip_nan, ...) for one of NumPy's functions and for its nan form."""

    def register(implementation: Any) -> Any:
        nan_form = getattr(np, "nan" + function.__name__)
        implements(function)(functools.partial(implementation, function, False))
        implements(nan_form)(functools.partial(implementation, nan_form, True))
        return implementation

    return register


@_with_nan_form(np.sum)
def _sum(
    function: Any,
    skip_nan: bool,
    a: Any,
    axis: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    form, _ = _counted(a, where, skip_nan, 0.0)
    value = form.value.sum(axis, keepdims=keepdims)
    total = _summed(value, form, 1.0, axes_of(axis, form.value.ndim))
    return total if initial is None else total + initial


def _count(form: Form, used: Any, axes: tuple[int, ...]) -> Any:
    if used is True:
        return float(math.prod(form.value.shape[k] for k in axes))
    return used.sum(axes, keepdims=True)


@_with_nan_form(np.mean)
def _mean(
    function: Any,
    skip_nan: bool,
    a: Any,
    axis: Any = None,
    *,
    keepdims: bool = False,
    where: Any = True,
) -> Any:
    form, used = _counted(a, where, skip_nan, 0.0)
    axes = axes_of(axis, form.value.ndim)
    value = function(values(a), axis, keepdims=keepdims, where=where)
    count = _count(form, used, axes)
    return _summed(value, form, 1 / (count + (count == 0)), axes)


@_with_nan_form(np.std)
@_with_nan_form(np.var)
def _spread(
    function: Any,
    skip_nan: bool,
    a: Any,
    axis: Any = None,
    *,
    ddof: float = 0,
    keepdims: bool = False,
    where: Any = True,
    correction: float | None = None,
) -> Any:
    form, used = _counted(a, where, skip_nan, 0.0)
    axes = axes_of(axis, form.value.ndim)
    ddof = ddof if correction is None else correction
    value = function(values(a), axis, ddof=ddof, keepdims=True, where=where)
    count = _count(form, used, axes)
    with np.errstate(all="ignore"):
        # The deviations add up to zero, so the mean's own error drops out.
        deviations = form.value - form.value.sum(axes, keepdims=True) / count
        divisor = np.maximum(count - ddof, 0) * (value if "std" in function.__name__ else 0.5)
        slope = np.where(count == 1, 0.0, deviations / divisor)
    return _summed(value if keepdims else np.squeeze(value, axes), form, slope, axes)


def _product_rule(form: Form, axis: int, multiply: Any, add: Any) -> Any:
    """d(Πx) = Πx · Σ dx/x; with a zero among the x, only the first zero has a slope."""
    x, zero = array_of(form), form.value == 0
    value = multiply(form.value)
    with np.errstate(all="ignore"):
        change = value * add(np.where(zero, 0.0, x / np.where(zero, 1.0, form.value)))
        if zero.any():
            first = zero & (zero.cumsum(axis) == 1)
            change += multiply(np.where(first, 1.0, form.value)) * add(np.where(first, x, 0.0))
    return linearised(value, change)


@_with_nan_form(np.prod)
def _prod(
    function: Any,
    skip_nan: bool,
    a: Any,
    axis: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    result: Any = array_of(_counted(a, where, skip_nan, 1.0)[0])
    axes = axes_of(axis, result.ndim)
    for k in axes:
        multiply, add = (functools.partial(f, axis=k, keepdims=True) for f in (np.prod, np.sum))
        result = _product_rule(lift(result), k, multiply, add)
    result = result[()] if keepdims else np.squeeze(result, axes)
    return result if initial is None else result * initial


def _lanes_of(a: Any, axis: Any, skip_nan: bool, fill: float) -> tuple[Form, int]:
    a = as_array(a)
    if a.ndim != 1 and (axis is None or not a.ndim):
        a = np.ravel(a)
    form, _ = _counted(a, True, skip_nan, fill)
    return form, normalize_axis_index(axis or 0, form.value.ndim)


@_with_nan_form(np.cumsum)
def _cumsum(function: Any, skip_nan: bool, a: Any, axis: int | None = None) -> Any:
    form, axis = _lanes_of(a, axis, skip_nan, 0.0)
    return array_of(Form(form.value.cumsum(axis), cumsum_terms(form, axis)))


@_with_nan_form(np.cumprod)
def _cumprod(function: Any, skip_nan: bool, a: Any, axis: int | None = None) -> Any:
    form, axis = _lanes_of(a, axis, skip_nan, 1.0)
    multiply, add = (functools.partial(f, axis=axis) for f in (np.cumprod, np.cumsum))
    return _product_rule(form, axis, multiply, add)


@implements(np.average)
def average(
    a: Any, axis: Any = None, weights: Any = None, returned: bool = False, *, keepdims: Any = False
) -> Any:
    a = as_array(a)
    if weights is None:
        mean = np.mean(a, axis, keepdims=keepdims)
        return (mean, np.full(mean.shape, a.size / mean.size)[()]) if returned else mean
    value = np.average(a.value, axis, values(weights), keepdims=keepdims)
    weights = as_array(weights)
    if weights.shape != a.shape:
        axes = axes_of(axis, a.ndim)
        others = [k for k in range(a.ndim) if k not in axes]
        weights = np.expand_dims(weights.transpose(np.argsort(axes)), others)
    total = np.broadcast_to(weights, a.shape).sum(axis, keepdims=keepdims)
    mean = linearised(value, (a * weights).sum(axis, keepdims=keepdims) / total)
    return (mean, total) if returned else mean


@implements(np.bincount)
def bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    form = lift(weights)
    value = np.bincount(plain(x, "x"), form.value, minlength).astype(float)
    size = form.value.size
    bins = np.asarray(x, dtype=np.intp)
    matrix = Sparse.from_entries(bins, np.arange(size), np.ones(size), (len(value), size))
    return array_of(Form(value, transform(form, matrix, value.shape)))


_REDUCE: dict[np.ufunc, Any] = {
    np.add: np.sum,
    np.multiply: np.prod,
    np.maximum: np.max,
    np.minimum: np.min,
    np.fmax: np.nanmax,
    np.fmin: np.nanmin,
    np.logical_and: np.all,
    np.logical_or: np.any,
}


def _reduce(ufunc: np.ufunc, a: Any, axis: Any = 0, **options: Any) -> Any:
    if ufunc in _REDUCE:
        return _REDUCE[ufunc](a, axis=axis, **options)
    value = ufunc.reduce(values(a), axis, keepdims=options.pop("keepdims", False))
    if options:
        raise unsupported(f"numpy.{ufunc.__name__}.reduce with {', '.join(options)}")
    if not np.size(a):
        return result_of(Form(np.asarray(value)))
    for k in sorted(axes_of(axis, np.ndim(a)), reverse=True):
        a = functools.reduce(ufunc, np.moveaxis(a, k, 0))
    return np.reshape(a, np.shape(value))


def _accumulate(ufunc: np.ufunc, a: Any, axis: int = 0) -> Any:
    if ufunc is np.add or ufunc is np.multiply:
        return (np.cumsum if ufunc is np.add else np.cumprod)(a, axis)
    value = ufunc.accumulate(values(a), axis)
    axis = normalize_axis_index(axis, value.ndim)
    if ufunc in (np.maximum, np.minimum, np.fmax, np.fmin):
        # Each running extreme is the element at which it last changed.
        before = np.roll(value, 1, axis)
        changed = (value != before) & ~(np.isnan(value) & np.isnan(before))
        place = positions((value.shape[axis], *[1] * (value.ndim - axis - 1)))
        return np.take_along_axis(a, np.maximum.accumulate(changed * place, axis), axis)
    result = a.copy()
    for k in range(1, value.shape[axis]):
        result[along(axis, k)] = ufunc(result[along(axis, k - 1)], a[along(axis, k)])
    return result


def _outer(ufunc: np.ufunc, a: Any, b: Any, **options: Any) -> Any:
    a, b = as_array(a), as_array(b)
    return ufunc(a.reshape(a.shape + (1,) * b.ndim), b, **options)


def _ufunc_method(
    method: Any, *args: Any, out: Any = (None,), dtype: Any = None, **options: Any
) -> Any:
    check_dtype(dtype)
    return deliver(method(*args, **options), out[0])


for _name, _method in (("reduce", _reduce), ("accumulate", _accumulate), ("outer", _outer)):
    UFUNC_METHODS[_name] = functools.partial(_ufunc_method, _method)
