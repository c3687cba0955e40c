import math

import numpy as np
import pytest
from pytest import approx

import measurand as md
from measurand.adequacy import validation


def test_a_nearly_linear_model_passes():
    check = md.validate(np.multiply, md.uncertain(10, 0.01), md.uncertain(5, 0.01), rng=1)
    assert check and check.settled
    assert max(check.differences) <= check.tolerance == approx(0.005)
    for words in ("linear", "higher order", "Monte Carlo", "is good enough"):
        assert words in str(check)


def test_one_t_input_passes():
    assert md.validate(lambda x: 2 * x, md.uncertain(1, 0.5, dof=2), digits=1, rng=1).ok


def test_stationary_point():
    check = md.validate(lambda x, y: x**2, md.uncertain(0, 0.4), md.uncertain(1, 1), rng=1)
    assert not check and check.settled
    assert "stationary point" in check.reason
    assert check.reason.endswith("the effect of x.")


@pytest.mark.parametrize("model", [lambda a, b: a + np.exp(b), lambda a, b: a + np.sin(2 * b)])
def test_curvature_is_traced_to_its_input(model):
    check = md.validate(model, md.uncertain(0, 0.1), md.uncertain(0, 0.4, label="gain"), rng=1)
    assert not check.ok
    assert check.reason.endswith("curvature in gain.")


def test_few_degrees_of_freedom_are_named():
    check = md.validate(np.add, md.uncertain(0, 2, dof=3, label="x"), md.uncertain(0, 1), rng=1)
    assert not check.ok
    assert "x gives 80 % of the variance and is a t with 3 dof" in check.reason


@pytest.mark.parametrize(
    ("model", "x", "note", "reason"),
    [
        (abs, md.uncertain(0, 1), "kink", "curvature in"),
        (np.reciprocal, md.uncertain(0, 1), "pole", "pole"),
        (np.log, md.uncertain(-1, 1), "domain", "nan or inf in 84 %"),
        (lambda x: np.sum(x**2), md.uncertain([1] * 65, 0.1), "64 at most", "curvature in x"),
    ],
)
def test_a_verdict_without_moments(model, x, note, reason):
    check = md.validate(model, x, rng=1)
    assert (check.ok, check.moments) == (False, None)
    assert note in check.notes[0]
    assert reason in check.reason


def test_a_pass_without_moments():
    check = md.validate(np.sum, md.uncertain([0] * 100, 0.1), rng=1)
    assert (check.ok, check.moments) == (True, None)


@pytest.mark.parametrize("model", [lambda x: x - x, lambda x: np.sin(x) ** 2 + np.cos(x) ** 2])
def test_a_constant_passes(model):
    assert md.validate(model, md.uncertain(0.3, 0.1), rng=1).ok


def test_every_output_must_pass():
    check = md.validate(lambda x: (x, np.exp(x)), md.uncertain(0, 1), rng=1)
    assert not check.ok
    assert check.reason.startswith("output [1]")
    assert check.tolerance == approx([0.05, 0.05])


def test_trials_follow_the_tolerance():
    wide, narrow = (md.validate(np.negative, md.uncertain(0, u), rng=1) for u in (1, 9))
    assert wide.ok and narrow.ok
    # The standard error of a 97.5 % point is 2.67·u/√trials; four of them fit in the tolerance.
    assert wide.monte_carlo.trials < (4 * 2.67 * 9 / 0.05) ** 2 < narrow.monte_carlo.trials


def test_too_close_to_call(monkeypatch):
    monkeypatch.setattr(validation, "MOST_TRIALS", 250_000)
    check = md.validate(np.negative, md.uncertain(0, 1), digits=6, rng=1)
    assert (check.ok, check.settled) == (False, False)
    assert "fewer digits" in check.reason


@pytest.mark.parametrize(
    ("model", "options", "error", "message"),
    [
        (math.sin, {}, TypeError, "cannot be run on uncertain numbers"),
        (np.sin, {"p": 95}, ValueError, "0.95"),
        (np.sin, {"p": 1 - 1e-9}, ValueError, "too close to 1"),
        (np.sin, {"digits": 0}, ValueError, "digits"),
        (np.sin, {"digits": 1.5}, TypeError, "digits"),
    ],
)
def test_bad_arguments(model, options, error, message):
    with pytest.raises(error, match=message):
        md.validate(model, md.uncertain(0, 1), **options)
