import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from measurand.adequacy.pearson import quantiles

LEVELS = np.array([0.0005, 0.025, 0.5, 0.975, 0.9995])


@pytest.mark.parametrize(
    "member",
    [
        stats.norm(),
        stats.uniform(),
        stats.arcsine(),
        stats.beta(2, 5),
        stats.beta(5, 0.7),
        stats.beta(0.3, 0.6),
        stats.beta(1, 2),
        stats.gamma(0.5),
        stats.gamma(1e6),
        stats.gamma(1e7),
        stats.invgamma(6),
        stats.invgamma(500),
        stats.betaprime(3, 9),
        stats.t(4.5),
        stats.t(1e4),
    ],
    ids=lambda member: f"{member.dist.name}{member.args}",
)
def test_members_of_the_family_are_reproduced(member):
    skewness, excess = member.stats("sk")
    expected = (member.ppf(LEVELS) - member.mean()) / member.std()
    assert quantiles(skewness, excess + 3, LEVELS) == approx(expected, abs=2e-6)


def test_type_iv():
    def integral(power, end=np.inf):
        def density(x):
            return x**power * (1 + x * x) ** -5 * math.exp(3 * math.atan(x))

        return integrate.quad(density, -np.inf, end)[0]

    total, m1, m2, m3, m4 = map(integral, range(5))
    m1, m2, m3, m4 = (m / total for m in (m1, m2, m3, m4))
    u = math.sqrt(m2 - m1**2)
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / u**3
    kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / u**4
    found = [integral(0, m1 + u * x) / total for x in quantiles(skewness, kurtosis, LEVELS)]
    assert found == approx(LEVELS, abs=1e-7)


@given(st.floats(-6, 6), st.floats(0, 60))
def test_every_possible_pair_has_ordered_quantiles_within_cantellis_bounds(skewness, above):
    found = quantiles(skewness, 1 + skewness**2 + above, LEVELS)
    assert (np.diff(found) >= 0).all()
    assert (found <= np.sqrt(LEVELS / (1 - LEVELS)) + 1e-6).all()
    assert (found >= -np.sqrt((1 - LEVELS) / LEVELS) - 1e-6).all()
