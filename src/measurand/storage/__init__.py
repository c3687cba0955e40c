"""Saved files and pickles, both made from one versioned state."""

from . import pickles  # noqa: F401  (registers how our types are pickled)
from .files import dump, dumps, load, loads

__all__ = ["dump", "dumps", "load", "loads"]
