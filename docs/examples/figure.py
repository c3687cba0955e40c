"""Draw docs/pendulum.png: the budget of g from a pendulum, and a Monte Carlo check of it.

Run as `python docs/examples/figure.py [PATH]`.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import measurand as md
from measurand import plot


def pendulum(L, T, theta):
    return 4 * np.pi**2 * L / T**2 * (1 + np.sin(np.radians(theta) / 2) ** 2 / 4) ** 2


L = md.uncertain(0.500, 0.001, bound=0.005, label="L")
T = md.from_readings([1.44, 1.47, 1.41, 1.45], label="T")
theta = md.uniform(30, 5, label="theta")

figure = Figure(figsize=(8, 2.6), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=(2, 3))
plot.budget(md.budget(pendulum(L, T, theta), name="g"), ax=left)
plot.monte_carlo(md.monte_carlo(pendulum, L, T, theta, rng=1), ax=right)
right.set_xlabel("g (m/s²)")
figure.savefig(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1] / "pendulum.png", dpi=100)
