"""Rounding, formatting and parsing of plain (value, u) pairs."""

from .cells import parse_pairs
from .escaping import escape_html, escape_latex, escape_markdown
from .formatting import (
    format_number,
    format_pair,
    format_value,
    html_pair,
    latex_pair,
)
from .options import current_options, printoptions
from .parsing import parse_pair
from .tables import aligned

__all__ = [
    "aligned",
    "current_options",
    "escape_html",
    "escape_latex",
    "escape_markdown",
    "format_number",
    "format_pair",
    "format_value",
    "html_pair",
    "latex_pair",
    "parse_pair",
    "parse_pairs",
    "printoptions",
]
