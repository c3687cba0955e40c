"""Sources, sensitivities, the two uncertain types, the derivative table and coverage."""

from . import ufuncs  # noqa: F401  (registers the call of ufuncs on arrays)
