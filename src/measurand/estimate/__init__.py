"""Inputs from certificates, readings and fits."""

from .groups import correlated
from .readings import from_joint_readings, from_readings
from .stated import arcsine, from_certificate, from_distribution, parse, triangular, uniform

__all__ = [
    "arcsine",
    "correlated",
    "from_certificate",
    "from_distribution",
    "from_joint_readings",
    "from_readings",
    "parse",
    "triangular",
    "uniform",
]
