"""Monte Carlo against hand-written NumPy, and `moments` against Monte Carlo."""

import math

import numpy as np
from harness import best, duration, figure, table, verdict

import measurand as md

TRIALS = 1_000_000


def pendulum(L, T, theta):
    return 4 * np.pi**2 * L / T**2 * (1 + np.sin(theta / 2) ** 2 / 4) ** 2


def pendulum_by_hand():
    rng = np.random.default_rng(1)
    g = pendulum(
        rng.normal(0.5, 0.001, TRIALS),
        rng.normal(1.443, 0.03, TRIALS),
        rng.uniform(math.radians(25), math.radians(35), TRIALS),
    )
    return g.mean(), g.std(ddof=1)


def coupled(*x):
    """Every third derivative is there."""
    products = sum(a * np.sin(b) for a, b in zip(x, x[1:] + x[:1], strict=True))
    return np.log(products) / np.sqrt(sum(a * a for a in x))


def row(work, ours, baseline, theirs, limit):
    ours, theirs = best(ours), best(theirs)
    target = verdict(f"under {limit}×", ours < limit * theirs) if limit else ""
    return [work, duration(ours), baseline, duration(theirs), f"{figure(ours / theirs)}×", target]


def rows():
    inputs = md.uncertain(0.5, 0.001), md.uncertain(1.443, 0.03), np.radians(md.uniform(30, 5))
    yield row(
        "a million trials of the pendulum",
        lambda: md.monte_carlo(pendulum, *inputs, rng=1),
        "hand-written NumPy",
        pendulum_by_hand,
        1.5,
    )
    for shape, make, count, limit in (
        ("normal", md.uncertain, 20, 1),
        ("uniform", md.uniform, 20, 1),
        ("normal", md.uncertain, 64, None),
    ):
        x = list(make(np.linspace(1, 2, count), 0.05))
        yield row(
            f"`moments` of {count} {shape} inputs",
            lambda x=x: md.moments(coupled, *x),
            "a million trials",
            lambda x=x: md.monte_carlo(coupled, *x, rng=1),
            limit,
        )


def main():
    table(["work", "time", "against", "its time", "ratio", "target"], rows())


if __name__ == "__main__":
    main()
