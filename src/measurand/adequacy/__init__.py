"""Checks on the first-order result: is it good enough?"""

from .biases import Shift, shift
from .higher_order import Moments, moments
from .planning import sample_sizes
from .sampling import MonteCarlo, monte_carlo
from .validation import Validation, validate

__all__ = [
    "Moments",
    "MonteCarlo",
    "Shift",
    "Validation",
    "moments",
    "monte_carlo",
    "sample_sizes",
    "shift",
    "validate",
]
