"""Dates, numbers and polynomials as people type them."""

import numpy as np
import pytest

from eqlayer.core import InputError, Polynomial, Tally, decimal_year, parse_number


@pytest.mark.parametrize(
    "text",
    [
        "2004-08-15",
        "2004/8/15",
        "20040815",
        "15/08/2004",
        "08-15-2004",
        "15 Aug 2004",
        "August 15, 2004",
        "2004-08",
        " 2004-08-15T10:30:00Z",
        "15.08.2004",
    ],
)
def test_one_day_in_many_spellings(text):
    assert decimal_year(text) == pytest.approx(2004 + 227 / 366)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2004", "ambiguous"),
        ("3.4.1991", "ambiguous"),
        ("01/02/04", "cannot be read"),
        ("2004-02-30", "cannot be read"),
        ("soon", "cannot be read"),
        ("1899-12-31", "covers"),
        ("2030-01-02", "covers"),
    ],
)
def test_a_doubtful_date_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        decimal_year(text)


@pytest.mark.parametrize(
    "text", ["1.5 -2 3e-4", "1.5,-2,3e-4", "1.5, -2, 0.0003", "1,5; -2; 0,0003", "1,5 -2 0,0003", "[1.5, -2, 3e-4]"]
)
def test_coefficients_in_many_spellings(text):
    assert Polynomial.parse(text).coefficients == (1.5, -2, 3e-4)


@pytest.mark.parametrize("text", ["", "1 2", "1 2 x"])
def test_an_incomplete_polynomial_is_refused(text):
    with pytest.raises(InputError, match="coefficients"):
        Polynomial.parse(text)


@pytest.mark.parametrize("value", [None, "", "NULL", "nan", "inf", "*"])
def test_what_is_no_number_is_nan(value):
    assert np.isnan(parse_number(value))


def test_a_tally_of_blocks_is_that_of_the_whole():
    values, tally = np.random.default_rng(0).normal(5e4, 3, 1000), Tally()
    for block in np.split(values, [10, 10, 700]):
        tally.add(np.append(block, np.nan))
    assert (tally.mean, tally.std, tally.min, tally.max) == pytest.approx(
        (values.mean(), values.std(), values.min(), values.max())
    )
