"""Tables of text in aligned columns."""

import unicodedata
from collections.abc import Iterable, Sequence

from .escaping import one_line


def aligned(header: Sequence[str], rows: Iterable[Sequence[str] | None], *, left: int = 1) -> str:
    """Lay cells out under a header, for a fixed-width font.

    The first `left` columns are flush left and the others flush right. A short row ends in
    blank cells, and None draws a rule.

    >>> from measurand.text import aligned
    >>> print(aligned(["method", "u"], [["linear", "0.41"], None, ["Monte Carlo", "0.409"]]))
    method           u
    -----------  -----
    linear        0.41
    -----------  -----
    Monte Carlo  0.409
    """
    lines = [row and [one_line(cell) for cell in row] for row in (header, None, *rows)]
    widths = [
        max(_width(row[k]) for row in lines if row and k < len(row)) for k in range(len(header))
    ]

    def write(row: Sequence[str] | None) -> str:
        cells = []
        for k, cell in enumerate(["-" * width for width in widths] if row is None else row):
            gap = " " * (widths[k] - _width(cell))
            cells.append(cell + gap if k < left else gap + cell)
        return "  ".join(cells).rstrip()

    return "\n".join(map(write, lines))


def _width(text: str) -> int:
    """The columns that a terminal gives to text: none for an accent, two for an ideograph."""
    if text.isascii():
        return len(text)
    shown = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in shown)
