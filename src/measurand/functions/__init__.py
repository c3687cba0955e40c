"""NumPy's array functions for uncertain numbers. Importing a module registers its functions."""

from . import creation, linalg, moving, ordering, plain, products, reductions, signals

__all__ = [
    "creation",
    "linalg",
    "moving",
    "ordering",
    "plain",
    "products",
    "reductions",
    "signals",
]
