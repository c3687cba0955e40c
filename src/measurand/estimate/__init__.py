"""Inputs from certificates, readings and fits."""

from .calculus import integrate, root
from .curves import fit_curve
from .foreign import wrap
from .groups import correlated
from .linear import fit_line, fit_linear, fit_polynomial
from .means import weighted_mean
from .readings import from_joint_readings, from_readings
from .results import Fit, LineFit
from .stated import arcsine, from_certificate, from_distribution, parse, triangular, uniform
from .summary import Description, chauvenet, describe

__all__ = [
    "Description",
    "Fit",
    "LineFit",
    "arcsine",
    "chauvenet",
    "correlated",
    "describe",
    "fit_curve",
    "fit_line",
    "fit_linear",
    "fit_polynomial",
    "from_certificate",
    "from_distribution",
    "from_joint_readings",
    "from_readings",
    "integrate",
    "parse",
    "root",
    "triangular",
    "uniform",
    "weighted_mean",
    "wrap",
]
