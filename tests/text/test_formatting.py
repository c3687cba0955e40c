import math
import re
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from uncertainties import ufloat

from measurand.text import format_number, format_pair, format_value, html_pair, latex_pair

inf, nan = math.inf, math.nan


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (512.3, 21.7, "512 ± 22"),
        (512.3, 47, "512 ± 47"),
        (14.2, 380, "10 ± 380"),
        (10.05762, 0.027, "10.058 ± 0.027"),  # GUM 7.2.6
        (1.23456, 0.0996, "1.23 ± 0.10"),  # the carry leaves two digits, not three
        (9.9996e-7, 1.2e-8, "(1.000 ± 0.012)e-06"),
        (-0.001, 0.5, "0.00 ± 0.50"),
        (0.125, 0.125, "0.12 ± 0.12"),  # exact ties go to even
        (0.375, 0.375, "0.38 ± 0.38"),
        (2.675, 0.11, "2.67 ± 0.11"),  # this float is below the tie
        (1.2449, 0.1249, "1.24 ± 0.12"),  # rounding twice would give 1.25 ± 0.13
        (123456.7, 2345, "123500 ± 2300"),
        (1234567.0, 2345, "(1.2346 ± 0.0023)e+06"),
        (299792458.0, 12, "299792458 ± 12"),
        (0.00012, 0.00003, "0.000120 ± 0.000030"),
        (0.0, 1e-9, "(0.0 ± 1.0)e-09"),
        (2e170, 2e168, "(2.000 ± 0.020)e+170"),
        (0.1, 1e-20, "0.1 ± 1.0e-20"),
        (1e300, 1e-300, "(1 ± 1.0e-600)e+300"),
        (3.0, 0, "3 ± 0"),
        (0.0, 0, "0 ± 0"),
        (1500.0, 0, "1500 ± 0"),
        (math.pi, 0, "3.141592653589793 ± 0"),
        (6.02214076e23, 0, "(6.02214076 ± 0)e+23"),
        (5e-324, 5e-324, "(4.9 ± 4.9)e-324"),
        (nan, nan, "nan ± nan"),
        (-inf, 0, "-inf ± 0"),
        (inf, 0.5, "inf ± 0.50"),
        (1.25, inf, "1.25 ± inf"),
        (np.float32(0.5), np.float64(0.25), "0.50 ± 0.25"),
    ],
)
def test_default(value, u, text):
    assert format_pair(value, u) == text


@pytest.mark.parametrize(
    ("value", "u", "spec", "text"),
    [
        (56.7, 2.3, "X", "56.7(23)"),
        (56.7, 2.3, "S", "56.7(2.3)"),
        (1.2341e-7, 5.6e-9, "X", "1.234(56)e-07"),
        (14.2, 380, "S", "10(380)"),
        (14.2, 380, "f", "10 ± 380"),
        (14.2, 380, "e", "(0.1 ± 3.8)e+02"),
        (14.2, 380, "g", "(0.1 ± 3.8)e+02"),
        (0.12, 0.005, ".1u%", "(12.0 ± 0.5)%"),
        (0.07, 0, "%", "(7 ± 0)%"),  # 0.07 * 100 is 7.000000000000001
        (1.5, 0.25, "=+7", "+  1.50 ±    0.25"),
        (-512.34, 21.72, "%", "(-51200 ± 2200)%"),
        (1.5, 0, "S", "1.5(0)"),
        (1.5, 0, ".2f", "1.50 ± 0"),
        (nan, 0.5, "S", "nan(0.50)"),
        (inf, nan, "F", "INF ± NAN"),
        (inf, nan, "L", r"\infty \pm \mathrm{nan}"),
        (1234567.8, 2.3, ",L", r"1{,}234{,}567.8 \pm 2.3"),
        (1234567.8, 2.3, "_", "1_234_567.8 ± 2.3"),
        (0.1, 1e-20, "S", "0.100000000000000000000(10)"),
        (0.1, 1e-20, ".1u", "0.1 ± 1e-20"),
        (0.1, 1e-20, "P", "(0.1±1.0×10⁻²⁰)"),
        (1.5, 0.25, ".18u", "1.500000000000000000 ± 0.250000000000000000"),
    ],
)
def test_specs(value, u, spec, text):
    assert format_pair(value, u, spec) == text


@pytest.mark.parametrize(
    "spec",
    [
        *(".2f", ".3e", ".3E", ".4g", ".4", ".1%", ".2ue", ".3uf", ".4u%", "+.2f", " .2f", ",.2f"),
        *(".2ueS", ".3uS", ".2fS", ".4u%S", ".2ueP", ".2ueSP", ".3uL", ".2ueL", ".2ueSL", ".4u%L"),
        *("12.2f", "<12.2f", "*^12.2f", "012.2f", "20.3uS", "14.2ue", ".3up", ".2uep"),
    ],
)
@pytest.mark.parametrize(("value", "u"), [(1.2341, 0.0562), (-512.34, 21.72), (5678.91, 2.34)])
def test_specs_agree_with_uncertainties(value, u, spec):
    assert format_pair(value, u, spec).replace(" ± ", "+/-") == format(ufloat(value, u), spec)


@pytest.mark.parametrize(
    "spec", ["d", "s", ".u", ".0u", "PL", "LX", "%X", ",X", "ff", "#g", ".101f", "1001", "9" * 5000]
)
def test_bad_spec(spec):
    with pytest.raises(ValueError, match="invalid format spec"):
        format_pair(1.0, 0.1, spec)


@given(
    st.floats(),
    st.floats(),
    st.from_regex(r"\A[+ ]?(0?12)?,?(\.[1-9]u?|\.0|\.100u?)?[eEfFgG%]?S?[PL]?p?\Z"),
)
def test_printing_never_raises(value, u, spec):
    for text in (format_pair(value, u, spec), latex_pair(value, u), html_pair(value, u)):
        assert re.search(r"[0-9]|inf|nan", text.lower())
    assert math.isnan(float(format_number(value))) == math.isnan(value)
    assert math.isnan(float(format_value(value, u))) == math.isnan(value)


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e6), st.integers(1, 4))
def test_fixed_and_exponent_forms_match_decimal_arithmetic(value, u, digits):
    with localcontext(prec=100):
        expected_u = Context(digits, ROUND_HALF_EVEN).create_decimal(Decimal(u))
        unit = Decimal(1).scaleb(expected_u.adjusted() - digits + 1)
        expected = [Decimal(value).quantize(unit), expected_u]
        assert [Decimal(t) for t in format_pair(value, u, f".{digits}uf").split("±")] == expected
        pair, power = format_pair(value, u, f".{digits}ue")[1:].split(")")
        shown = [Decimal(t + power) for t in pair.split(" ± ")]
        assert shown == expected
        assert all(n.as_tuple().exponent == unit.adjusted() for n in shown)


def test_notebook_forms():
    assert latex_pair(1.2341e-7, 5.6e-9) == r"\left(1.234 \pm 0.056\right) \times 10^{-7}"
    assert html_pair(512.3, 21.7) == "512 &plusmn; 22"


@pytest.mark.parametrize(
    ("x", "digits", "text"),
    [
        (21.7, None, "22"),
        (-0.5, 3, "-0.500"),
        (9.96, 2, "10"),
        (1234567.0, 2, "1.2e+06"),
        (0.0, 2, "0"),
        (-inf, 2, "-inf"),
        (nan, 2, "nan"),
    ],
)
def test_lone_number(x, digits, text):
    assert format_number(x, digits) == text


def test_value_to_match_u():
    assert format_value(14.2, 380) == "10"
    assert format_value(9.81234, 0.031, 1) == "9.81"
    assert format_value(0.1, 1e-30) == "0.1"
    assert format_value(math.pi, 0) == "3.141592653589793"
