"""Read digits that may hold a decimal point or comma and separators between groups."""

import re
from typing import NamedTuple

_OTHER_MARK = {".": ",", ",": "."}
# Thousands (1,234,567) or lakhs (12,34,567), with one separator throughout.
_GROUPED = r"[1-9][0-9]{0,2}([ '_.,])(?:[0-9]{3}\1)*[0-9]{3}|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
# After the mark, threes; a last digit may join the group before it (1.602 176 6208).
_FRACTION = r"[0-9]*|(?:[0-9]{3}[ '_])+[0-9]{1,4}"
_TWO_WAYS = r"[1-9][0-9]{0,2}[.,][0-9]{3}"


class Numeral(NamedTuple):
    """The number units × 10**place, without a sign."""

    units: int
    place: int


def _read(digits: str, mark: str) -> Numeral | None:
    """Read digits with a given decimal mark; None if they make no sense that way."""
    whole, _, fraction = digits.partition(mark)
    # 1500. is a number, but the last character of "1.234," is punctuation.
    if digits.endswith(mark) and not (mark == "." and whole.isdigit()):
        return None
    if whole and not (whole.isdigit() or re.fullmatch(_GROUPED, whole)):
        return None
    if not re.fullmatch(_FRACTION, fraction):
        return None
    whole, fraction = (re.sub(r"[^0-9]", "", part) for part in (whole, fraction))
    return Numeral(int(whole + fraction), -len(fraction))


def read_numerals(tokens: list[str], decimal: str | None) -> tuple[list[Numeral], str | None]:
    """Read the numbers of one text, which share a decimal mark.

    Also return what the text shows of its mark: "." or ",", "?" if a point was taken as the
    mark where it might have grouped digits (1.234), or None if nothing hangs on it.
    """
    readings = {}
    for mark in decimal or ".,":
        numerals = [n for token in tokens if (n := _read(token, mark))]
        if len(numerals) == len(tokens):
            readings[mark] = numerals
    if not readings:
        found = " and ".join(repr(token[:30]) for token in tokens)
        marks = f"decimal={decimal!r}" if decimal else "either decimal mark"
        raise ValueError(f"the separators in {found} do not fit {marks} and groups of three digits")

    mark, numerals = next(iter(readings.items()))
    if decimal:
        return numerals, None
    if len(readings) == 2 and not any("," in token for token in tokens):
        return numerals, "?" if readings["."] != readings[","] else None
    # One separator before three digits is never taken to group them on a guess.
    grouped = [token for token in tokens if _OTHER_MARK[mark] in token]
    if grouped and all(re.fullmatch(_TWO_WAYS, token) for token in grouped):
        whole, fraction = re.split("[.,]", grouped[0])
        raise ValueError(
            f"{grouped[0]!r} has two readings, {whole}{fraction} and {whole}.{fraction}; "
            "pass decimal='.' or decimal=',' to name the decimal mark"
        )
    return numerals, mark
