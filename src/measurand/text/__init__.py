"""Rounding, formatting and parsing of plain (value, u) pairs."""

from measurand.text.cells import parse_pairs
from measurand.text.escaping import escape_html, escape_latex, escape_markdown
from measurand.text.formatting import (
    format_number,
    format_pair,
    format_value,
    html_pair,
    latex_pair,
)
from measurand.text.options import current_options, printoptions
from measurand.text.parsing import parse_pair

__all__ = [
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
