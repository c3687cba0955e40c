"""Exact decimal rounding, in integers.

A *place* is a power of ten: 1.23 is 123 units of place −2. Ties go to the even digit, judged
on the float's exact binary value, as in Python's own `format`.
"""

import math
from typing import NamedTuple

from .options import Digits

FLOAT_DIGITS = 17  # enough to tell any two floats apart


class Rounded(NamedTuple):
    """A value and its u, in units of 10**place. inf and nan stay floats."""

    value: int | float
    u: int | float
    place: int

    @property
    def exponent(self) -> int:
        """The place of the leading digit of the larger of the two."""
        largest = max((abs(n) for n in (self.value, self.u) if isinstance(n, int)), default=0)
        return self.place + len(str(largest)) - 1 if largest else 0


def units(x: float, place: int) -> int | float:
    """x / 10**place, rounded to a whole number."""
    if not math.isfinite(x):
        return x
    top, bottom = x.as_integer_ratio()
    top, bottom = top * 10 ** max(-place, 0), bottom * 10 ** max(place, 0)
    whole, rest = divmod(top, bottom)
    return int(whole + (2 * rest + whole % 2 > bottom))


def last_place(x: float, digits: int) -> int:
    """The place of the last of `digits` significant digits, after any carry (9.96 → 10)."""
    return int(f"{x:.{digits - 1}e}".partition("e")[2]) - digits + 1


def shortest(x: float) -> tuple[int, int]:
    """The fewest digits that identify a finite x, as (units, place)."""
    mantissa, _, exponent = repr(x).partition("e")
    whole, _, fraction = mantissa.removesuffix(".0").partition(".")
    return int(whole + fraction), int(exponent or 0) - len(fraction)


def round_at(value: float, u: float, place: int) -> Rounded:
    """Round both numbers at a given place."""
    return Rounded(units(value, place), units(u, place), place)


def round_to_larger(value: float, u: float, digits: int) -> Rounded:
    """Keep `digits` significant digits of the larger number, and round the other to match."""
    larger = max((abs(x) for x in (value, u) if math.isfinite(x)), default=0.0)
    return round_at(value, u, last_place(larger, digits))


def round_to_u(value: float, u: float, digits: Digits) -> Rounded:
    """Keep `digits` significant digits of u, and round the value to match.

    A u of 0, inf or nan sets no place, so the value keeps all its digits.
    """
    if not 0 < u < math.inf:
        kept, place = shortest(value) if math.isfinite(value) else (value, 0)
        return Rounded(kept, units(u, place), place)
    if digits == "pdg":
        u_count, place = _pdg(u)
    else:
        place = last_place(u, digits)
        u_count = units(u, place)
    count = units(value, place)
    if 10**FLOAT_DIGITS <= abs(count) < math.inf:
        # Later digits only spell out the binary fraction: 0.1 would be 0.1000000000000000055.
        count, own_place = shortest(value)
        count *= 10 ** (own_place - place)
    return Rounded(count, u_count, place)


def _pdg(u: float) -> tuple[int | float, int]:
    """Round u by its three leading digits: 100–354 keep two, 355–949 one, 950–999 go to 1000."""
    count, place = shortest(u)
    leading = int(str(count).ljust(3, "0")[:3])
    first = place + len(str(count)) - 1
    if leading >= 950:
        return 10, first
    place = first - 1 if leading < 355 else first
    return units(u, place), place
