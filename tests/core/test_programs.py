"""Random programs on arrays, against the same programs on arrays of scalar objects."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import measurand as md
from measurand.core.packing import lift
from measurand.core.variance import paired

STEPS = """
a + b
a - b
a * b
a / (b * b + 1)
np.sin(a)
a * gain + pair[0]
a * pair[1] - pair[0] * b
a[::-1]
a[:, ::-1]
np.roll(a, 1)
np.roll(a, 2, axis=0) - a
a - a[0]
a * b[-1, 0]
a / (b * b + 1).sum()
a - b.mean()
(a - a.mean()) / (1 + a.var()) - (a * b).mean()
a - b.mean(axis=0)
a - b.mean(axis=1, keepdims=True)
a * b.sum(axis=1)[:, None]
a + b[::2, 1:].sum()
np.cumsum(a).reshape(a.shape)
np.cumsum(a, axis=0)
np.cumsum(a, axis=1) / 3
np.cumsum(a.ravel()[shuffle]).reshape(a.shape)
a.ravel()[shuffle].reshape(a.shape)
np.where(mask, a, b)
np.concatenate([a[:1], b[1:]])
np.concatenate([np.diff(a), b[:, :1]], axis=1)
a @ mixing
(a[:, :2] @ b[:2]) / 2
assigned(a, mask, b[mask])
assigned(a, (1, 2), b[0, 0] * 2)
assigned(a, 0, b.mean(axis=0))
assigned(a, (slice(None), 1), md.uncertain(2))
assigned(a, ([0, 0, 1], [1, 1, 0]), b[1, :3])
through_views(a, b)
by_element(a, b)
""".strip().splitlines()


class Objects(np.ndarray):
    """Scalars in an array of objects, whose arithmetic never goes through our arrays."""

    def __array_ufunc__(self, ufunc, method, *inputs, out=None, **options):
        if out is not None:
            options["out"] = tuple(map(np.asarray, out))
        result = getattr(ufunc, method)(*map(np.asarray, inputs), **options)
        return result.view(Objects) if isinstance(result, np.ndarray) else result


def assigned(a, key, value):
    a = a.copy()
    a[key] = value
    return a


def through_views(a, b):
    a = a.copy()
    row = a[1]
    a[0][1] = b[1, 1]
    row += a[0]
    a.T[2] *= b[:, 0]
    return a


def by_element(a, b):
    a = a.copy()
    for k in range(1, a.shape[1]):
        a[0, k] = a[0, k - 1] / 2 + b[1, k]
    return a


def operands(shape, objects):
    """Two fresh arrays and some scalars, with every kind of dof, bound and correlation."""
    rng = np.random.default_rng(1)
    size = shape[0] * shape[1]

    def make(**fields):
        fields = {"value": rng.uniform(0.5, 1.5, shape)} | fields
        if not objects:
            return md.uncertain(**fields)
        return np.vectorize(md.uncertain, otypes=[object])(**fields)

    arrays = [
        make(u=rng.uniform(0.1, 0.2, shape), dof=rng.uniform(2, 9, shape), bound=0.02),
        make(u=0.05, bound=rng.uniform(0, 0.1, shape)),
    ]
    names = {
        "gain": md.uncertain(1.1, 0.1, dof=7, bound=0.01),
        "pair": list(md.correlated([0.3, 0.8], u=[0.1, 0.2], corr=-0.6, dof=5, bound=0.03)),
        "mask": rng.random(shape) < 0.5,
        "shuffle": rng.integers(0, size, size),
        "mixing": rng.normal(size=(shape[1], shape[1])) / shape[1],
    }
    return arrays, names


def run(program, shape, objects):
    arrays, names = operands(shape, objects)
    for step, i, j in program:
        chosen = {"a": arrays[-1 - i % len(arrays)], "b": arrays[-1 - j % len(arrays)]}
        if objects:
            chosen = {name: array.view(Objects) for name, array in chosen.items()}
        arrays.append(eval(step, globals() | names | chosen))
    inputs = [*arrays[0].ravel(), *arrays[1].ravel(), names["gain"], *names["pair"]]
    return arrays, inputs


def by_definition(numbers, inputs):
    """Covariance, dof and bounds from the scalars' own dicts, by dense arithmetic alone."""
    keys = [next(iter(x._terms)) for x in inputs]
    dicts = [(x._scale, x._terms) if isinstance(x, md.Uncertain) else (0, {}) for x in numbers]
    dicts = [(scale, d if isinstance(d, dict) else d.resolve()) for scale, d in dicts]
    jacobian = np.array([[scale * d.get(key, 0.0) for key in keys] for scale, d in dicts])
    sources = [key if isinstance(key, str) else key[0] for key in keys]
    parts = jacobian * [x.u for x in inputs]
    corr = np.eye(len(keys))
    corr[-1, -2] = corr[-2, -1] = -0.6
    cov = parts @ corr @ parts.T
    pair = np.einsum("ij,jk,ik->i", parts[:, -2:], corr[-2:, -2:], parts[:, -2:])
    pools = (parts[:, :-2] ** 4 / [s.dof for s in sources[:-2]]).sum(1) + pair**2 / 5
    return cov, pools, np.abs(jacobian) * [s.bound for s in sources]


programs = st.lists(
    st.tuples(st.sampled_from(STEPS), st.sampled_from([0, 0, 0, 1, 2]), st.integers(0, 5)),
    min_size=1,
    max_size=7,
)


def check(program, shape):
    arrays, _ = run(program, shape, objects=False)
    scalars, inputs = run(program, shape, objects=True)
    # An earlier result too, which later assignments must have left alone.
    for result, expected in zip(arrays[:-3:-1], scalars[:-3:-1], strict=True):
        cov, pools, bounds = by_definition(expected.ravel(), inputs)
        u = np.sqrt(np.abs(cov.diagonal()))
        size = max(u.max(), 1.0)
        assert_allclose(result.value, md.value(expected), rtol=1e-9, atol=1e-12 * size)
        assert_allclose(result.u.ravel(), u, rtol=1e-9, atol=1e-12 * size)
        assert_allclose(md.covariance(result.ravel()), cov, rtol=1e-9, atol=1e-12 * size**2)
        assert_allclose(result.bound().ravel(), bounds.sum(1), rtol=1e-9, atol=1e-12 * size)
        rss = np.linalg.norm(bounds, axis=1)
        assert_allclose(result.bound("rss").ravel(), rss, rtol=1e-9, atol=1e-12 * size)
        real = u > 1e-6 * size
        assert_allclose(1 / result.dof.ravel()[real], pools[real] / u[real] ** 4, 1e-8, 1e-12)
        last = result[-1, -1]
        assert_allclose([last.u, last.bound()], [u[-1], bounds[-1].sum()], 1e-9, 1e-12 * size)
        # The shortcuts that serve when the sensitivities are too many to write out.
        pairs = paired(lift(result.reshape(-1, 1)), lift(result.ravel()))
        assert_allclose(pairs, cov, rtol=1e-9, atol=1e-11 * size**2)


@pytest.mark.usefixtures("either_route")
@given(programs)
def test_small_arrays(program):
    check(program, (3, 4))


@given(programs)
def test_arrays_large_enough_to_keep_their_stages(program):
    check(program, (4, 19))


@given(programs)
def test_when_no_stage_is_cheap_to_write_out(program):
    with mock.patch.multiple("measurand.core.terms", CHEAP=0, MOST_TERMS=5):
        check(program, (4, 13))


@pytest.mark.parametrize("step", STEPS)
def test_each_step_after_a_bottleneck_and_before_a_running_sum(step):
    before, after = "a - b.mean(axis=1, keepdims=True)", "np.cumsum(a, axis=1) / 3"
    check([(before, 1, 1), (step, 0, 0), (after, 0, 0)], (4, 19))
