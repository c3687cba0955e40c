"""Budgets and statements: results that people can read."""

from .budgets import Budget, Row, budget
from .statements import statement

__all__ = ["Budget", "Row", "budget", "statement"]
