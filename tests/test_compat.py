import copy
import gc
import itertools
import math
import pickle
import weakref

import numpy as np
import pytest
import uncertainties
import uncertainties.umath
import uncertainties.unumpy
from numpy.testing import assert_allclose

import measurand as md
from measurand import compat
from measurand.compat import from_uncertainties, ufloat, umath, unumpy


def public(module):
    return {name for name in dir(module) if not name.startswith("_")}


def numbers(result):
    """Values and uncertainties, whichever package made them."""
    items = np.ravel(np.array(result, dtype=object))
    return [(getattr(x, "n", x), getattr(x, "s", 0.0)) for x in items]


def agree(script, rtol=1e-7):
    """The tolerance is that of the numerical derivatives which `uncertainties` uses."""
    ours, theirs = script(compat), script(uncertainties)
    assert_allclose(numbers(ours), numbers(theirs), rtol=rtol)


def test_the_ways_to_import():
    import measurand.compat.unumpy as unp
    from measurand.compat.umath import sin
    from measurand.compat.unumpy.ulinalg import inv

    assert (unp, sin, inv) == (unumpy, umath.sin, unumpy.ulinalg.inv)
    assert type(ufloat(1, 0.1)) is compat.UFloat is md.Uncertain
    assert type(unp.uarray([1], [0.1])) is md.UncertainArray


def test_every_name_is_there():
    assert set(umath.__all__) == public(uncertainties.umath)
    absent = {"core", "matrix", "umatrix"}
    assert set(unumpy.__all__) == public(uncertainties.unumpy) - absent | {"arcsinh"}


def arguments(name, make):
    x, y = make(1.7 if name.endswith("cosh") else 0.7, 0.02), make(0.25, 0.01)
    if name == "ldexp":
        return x, 3
    return (x, y) if name.endswith(("tan2", "copysign", "fmod", "hypot", "pow")) else (x,)


@pytest.mark.filterwarnings("ignore::FutureWarning")  # they plan to remove some functions
@pytest.mark.parametrize("name", sorted(set(umath.__all__) - {"factorial", "fsum", "frexp"}))
def test_umath(name):
    agree(lambda m: getattr(m.umath, name)(*arguments(name, m.ufloat)), rtol=1e-6)
    plain = arguments(name, lambda value, u: value)
    result, expected = getattr(umath, name)(*plain), getattr(math, name)(*plain)
    assert (type(result), result) == (type(expected), expected)


def test_the_rest_of_umath():
    x, y = ufloat(12, 0.4), ufloat(3, 0.1)
    assert numbers(umath.frexp(x)) == [(0.75, 0.025), (4, 0)]
    assert numbers(umath.fsum(iter([1e20, x, -1e20, x]))) == [(24, 0.8)]
    assert_allclose(numbers(umath.hypot(x, 3, 4)), [(13, 0.4 * 12 / 13)])
    assert umath.hypot(-y) == y
    assert (umath.factorial(4), umath.fsum([0.1] * 10)) == (24, 1)
    agree(lambda m: m.umath.log(m.ufloat(8, 0.5), m.ufloat(2, 0.1)))
    agree(lambda m: m.umath.log(8, m.ufloat(2, 0.1)))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("box", ["uarray", "list", "floats"])
@pytest.mark.parametrize(
    "name", sorted(set(unumpy.__all__) - {"arcsinh", "modf", "uarray", "ulinalg"})
)
def test_unumpy(name, box):
    def script(m):
        def make(value, u):
            array = m.unumpy.uarray([value, value + 0.1], u)
            return {"uarray": array, "list": list(array), "floats": [value, value + 0.1]}[box]

        return getattr(m.unumpy, name)(*arguments(name, make))

    agree(script, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # they use np.matrix
@pytest.mark.parametrize(("name", "rows"), [("inv", 2), ("pinv", 3)])
def test_ulinalg(name, rows):
    values = [[2, 1], [0.5, 3], [1, 1]][:rows]
    agree(lambda m: getattr(m.unumpy.ulinalg, name)(m.unumpy.uarray(values, 0.1).tolist()))


@pytest.mark.parametrize(
    "text",
    [
        "1.5",
        "1500",
        "31.",
        "-3.1e10",
        ".25",
        "1.5e-3",
        "0",
        "0.23+/-0.01",
        "(2+/-0.1)e+02",
        "0.20(1)",
        "169.1(15)",
        "12.3(0.4)e-5",
        "680(3)",
        "2.0±0.1",
        "(2.00±0.10)×10⁻¹",
        "12.3(nan)",
        "1.5e3+/-2e1",
    ],
)
def test_ufloat_fromstr(text):
    agree(lambda m: m.ufloat_fromstr(f" {text} "), rtol=1e-15)


@pytest.mark.parametrize("text", ["1 500", "1,500", "5%", "", "nan"])
def test_ufloat_fromstr_makes_nothing_exact_by_accident(text):
    with pytest.raises(ValueError):
        compat.ufloat_fromstr(text)
    assert compat.ufloat_fromstr("1.5+/-0").u == 0


def test_correlated_values():
    cov, corr = [[0.09, 0.06], [0.06, 0.16]], np.array([[1, 0.5], [0.5, 1]])
    for pair in (
        compat.correlated_values([1, 2], cov, tags=["a", 7]),
        compat.correlated_values_norm([(1, 0.3), (2, 0.4)], corr, ["a", 7]),
    ):
        assert [(x.n, x.label) for x in pair] == [(1, "a"), (2, "7")]
        assert_allclose(compat.covariance_matrix(pair), cov)
        assert_allclose(compat.correlation_matrix(pair), corr)


def test_wrap():
    def f(x, y, *, z=1.0, unit="m"):
        return math.exp(x) * y * z

    agree(lambda m: m.wrap(f)(m.ufloat(1, 0.1), 2, z=m.ufloat(3, 0.2), unit="s"))


@pytest.mark.parametrize(
    "given",
    [
        {"derivatives_args": [None, lambda x, y, z=0: 5 * x]},
        {"derivatives_kwargs": {"y": lambda x, y, z=0: 5 * x}},
    ],
)
def test_wrap_uses_the_derivatives_given(given):
    x, y, z = ufloat(2, 0.1), ufloat(3, 0.1), ufloat(4, 0.1)
    f = compat.wrap(lambda x, y, z=0: x * y + z, **given)
    for result in (f(x, y, z), f(x, z=z, y=y)):
        assert result.n == 10
        assert [result.sensitivity(each) for each in (x, y, z)] == pytest.approx([3, 10, 1])


def test_wrap_with_endless_derivatives():
    total = compat.wrap(lambda *terms: math.fsum(terms), itertools.repeat(lambda *terms: 1))
    assert total(ufloat(1, 3), 2, ufloat(1, 4)).s == 5


def test_conversion_keeps_correlations_across_calls():
    cov = [[0.09, 0.06], [0.06, 0.16]]
    a, b = uncertainties.correlated_values([1, 2], cov)
    first = from_uncertainties(a)
    gc.collect()
    assert_allclose(md.covariance([first, from_uncertainties(b)]), cov)
    assert from_uncertainties(a * b).u == pytest.approx((a * b).s)
    assert from_uncertainties(a) == first


def test_conversion_of_containers():
    x = uncertainties.ufloat(2, 0.1, "x")
    ours = from_uncertainties(x)
    assert (ours.label, from_uncertainties(3 * x).sensitivity(ours)) == ("x", 3)
    assert from_uncertainties({"a": x, "b": {"c": 4}}) == {"a": ours, "b": {"c": 4}}
    for nested in ([[x, 1], (ours, -x)], np.array([[x, 1], [ours, -x]])):
        assert np.array_equal(from_uncertainties(nested), [[ours, 1], [ours, -ours]])
    with pytest.raises(TypeError, match="not the text"):
        from_uncertainties("2+/-0.1")


def test_conversion_follows_a_changed_std_dev():
    x = uncertainties.ufloat(2, 0.1)
    y = 2 * x
    before = from_uncertainties(y)
    x.std_dev = 0.3
    after = from_uncertainties(y)
    assert (before.u, after.u, md.correlation(before, after)) == pytest.approx((0.2, 0.6, 1))
    for u in (0, math.nan, 0.5, math.inf, 0.2):
        x.std_dev = u
        assert_allclose(from_uncertainties(y).u, 2 * u)


def test_conversion_leaves_their_numbers_as_they_were():
    x = uncertainties.ufloat(2, 0.1)
    ours = from_uncertainties(x)
    assert (x.derivatives, (x - x).s, (x * x).s) == ({x: 1}, 0, 0.4)
    assert b"measurand" not in pickle.dumps(x)
    # Their copies are independent.
    for twin in (copy.deepcopy(x), pickle.loads(pickle.dumps(x))):
        assert md.covariance(ours, from_uncertainties(twin)) == 0


def test_conversion_keeps_nothing_alive():
    class Tag:
        pass

    x = uncertainties.ufloat(2, 0.1, Tag())
    tag, ours = weakref.ref(x.tag), from_uncertainties(x)
    del x
    gc.collect()
    assert tag() is None and ours.u == 0.1


def test_a_new_variable_at_an_old_address_is_independent():
    total = sum(from_uncertainties(uncertainties.ufloat(1, 1)) for _ in range(2500))
    assert total.u == pytest.approx(50)


@pytest.mark.parametrize(
    "mix",
    [
        lambda ours, theirs: ours + theirs,
        lambda ours, theirs: theirs * ours,
        lambda ours, theirs: md.asarray([ours]) * theirs,
        lambda ours, theirs: md.asarray([ours, theirs]),
        lambda ours, theirs: compat.std_dev(theirs),
        lambda ours, theirs: umath.sin(theirs),
    ],
)
def test_unconverted_numbers_are_refused(mix):
    with pytest.raises(TypeError):
        mix(ufloat(1, 0.1), uncertainties.ufloat(1, 0.1))
