"""The examples in section 9 of JCGM 101:2008.

The expected values are those that sampling converges to, from closed forms and quadrature.
Tolerances are about four standard deviations between runs.
"""

import math

import pytest
from pytest import approx
from scipy import stats

import measurand as md

ROOT3 = math.sqrt(3)


def total(a, b, c, d):
    return a + b + c + d


def test_9_2_2_normal_inputs():
    check = md.validate(total, *md.uncertain([0] * 4, 1), rng=1)
    assert check.ok
    assert check.tolerance == approx(0.05)
    assert check.monte_carlo.interval() == approx((-3.92, 3.92), abs=0.05)


def test_9_2_3_rectangular_inputs():
    inputs = md.uniform([0] * 4, ROOT3)
    run = md.monte_carlo(total, *inputs, rng=1)
    assert (run.mean, run.u) == approx((0, 2), abs=0.008)
    assert run.interval() == approx((-3.8794, 3.8794), abs=0.02)
    # The kurtosis is 2.7, for which the Pearson curve is a beta distribution on ±6√2.
    curve = stats.beta(8.5, 8.5, -math.sqrt(72), 2 * math.sqrt(72))
    assert md.moments(total, *inputs).interval() == approx(curve.interval(0.95))


def test_9_2_4_one_dominant_input():
    check = md.validate(total, *md.uniform([0] * 3, ROOT3), md.uniform(0, 10 * ROOT3), rng=1)
    assert not check.ok
    assert check.tolerance == approx(0.5)
    assert check.differences == approx((2.8756, 2.8756), abs=0.12)
    assert "non-normal" in check.reason
    assert "d gives 97 % of the variance and is uniform" in check.reason
    assert "curvature" not in check.reason


def test_9_3_mass_calibration():
    def mass(m, dm, air, weight, reference):
        return (m + dm) * (1 + (air - 1.2) * (1 / weight - 1 / reference)) - 100000

    inputs = [md.uncertain(100000, 0.05), md.uncertain(1.234, 0.02)]
    inputs += [md.uniform(1.2, 0.1), md.uniform(8000, 1000), md.uniform(8000, 50)]
    run = md.monte_carlo(mass, *inputs, rng=1)
    assert (run.mean, run.u) == approx((1.234, 0.07548), abs=3e-4)
    assert run.interval(shortest=True) == approx((1.08443, 1.38357), abs=0.005)
    check = md.validate(mass, *inputs, digits=1, rng=1)
    assert (check.linear.u, check.moments.u) == approx((0.053851648, 0.074963474))
    assert (check.ok, check.tolerance) == (False, approx(0.005))
    assert check.reason.endswith(("curvature in air and weight.", "curvature in weight and air."))


@pytest.mark.parametrize(
    ("x1", "r", "mean", "u", "shortest", "scatter"),
    [
        (0.0, 0.0, 50, 50.0, (0, 149.787), 0.3),
        (0.0, 0.9, 50, 67.26812, (0, 185.056), 0.3),
        (0.01, 0.0, 150, 111.8034, (0, 366.005), 0.4),
        (0.01, 0.9, 150, 120.5197, (12.652, 397.479), 0.45),
        (0.05, 0.0, 2550, 502.4938, (1593.57, 3548.57), 7.6),
        (0.05, 0.9, 2550, 504.5047, (1624.42, 3554.68), 4.4),
    ],
)
def test_9_4_comparison_loss(x1, r, mean, u, shortest, scatter):
    def loss(a, b):
        return 1e6 * (a**2 + b**2)

    inputs = md.correlated([x1, 0], u=0.005, corr=r)
    series = md.moments(loss, *inputs)
    assert (series.mean, series.u) == approx((mean, u))
    run = md.monte_carlo(loss, *inputs, rng=1)
    assert (run.mean, run.u) == approx((mean, u), abs=0.006 * u)
    assert run.interval(shortest=True) == approx(shortest, abs=4 * scatter)


def test_9_5_gauge_block():
    def deviation(ls, d, d1, d2, alpha, theta, swing, d_alpha, d_theta):
        return ls + d + d1 + d2 - ls * (d_alpha * (theta + swing) + alpha * d_theta) - 50000000

    run = md.monte_carlo(
        deviation,
        *md.uncertain([50000623, 215, 0, 0], [25, 6, 4, 7], dof=[18, 24, 5, 8]),
        md.uniform(11.5e-6, 2e-6),
        md.uncertain(-0.1, 0.2),
        md.arcsine(0, 0.5),
        md.uniform(0, 1e-6, dof=50),
        md.uniform(0, 0.05, dof=2),
        trials=1_260_000,
        rng=1,
    )
    assert (run.mean, run.u) == approx((838, 35.808), abs=0.12)
    assert run.interval(0.99, shortest=True) == approx((744.35, 931.65), abs=2)
    assert run.linear.u == approx(31.778314)
