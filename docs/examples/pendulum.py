"""g from a pendulum: raw readings in, a budget and a statement out."""

import numpy as np

import measurand as md

L = md.uncertain(0.500, 0.001, bound=0.005, label="L")
T = md.from_readings([1.44, 1.47, 1.41, 1.45], label="T")
theta = np.radians(md.uniform(30, 5, label="theta"))

g = 4 * np.pi**2 * L / T**2 * (1 + np.sin(theta / 2) ** 2 / 4) ** 2

low, high = g.interval(0.95)
print(f"g = {g}, dof {g.dof:.1f}, 95 % interval {low:.2f} to {high:.2f}, bound {g.bound():.3f}\n")
print(md.budget(g, name="g", unit="m/s²"), end="\n\n")
print(md.statement(g, name="g", unit="m/s²"))
