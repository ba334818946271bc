from fractions import Fraction

import pytest

from rpgt.model.arithmetic import EXACT
from rpgt.model.expressions import ExpressionError, parse

VALUES = {"λ1": Fraction(2), "μ": Fraction(3), "lambda": Fraction(5), "E": Fraction(7), "exp": Fraction(11)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - 0.9 - 0.1", "0"),
        ("2^3^2", "512"),
        ("-2**2", "-4"),
        ("2^-1", "1/2"),
        ("8/4/2", "1"),
        ("1e-5", "1/100000"),
        ("lambda*E + exp", "46"),
        ("sqrt(9) + exp(0) + log(1)", "4"),
        ("6λ₁", "12"),
        ("-2(λ1 + 1)", "-6"),
        ("2E", "14"),
        ("3λ1²", "12"),
        ("\u00b5 − 1", "2"),
        ("2.5\u00a0×\u00a010^-4", "1/4000"),
        ("2.5·10⁻⁴", "1/4000"),
        ("1½", "3/2"),
        ("+".join(["1"] * 5000), "5000"),
    ],
    ids=lambda value: value[:20],
)
def test_values_are_exact(text, value):
    assert parse(text).evaluate(VALUES, EXACT) == Fraction(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9^9^9", "limit"),
        ("exp(exp(99))", "limit"),
        ("1e999999999", "limit"),
        ("1e900*1e900", "limit"),
        ("(" * 500 + "1" + ")" * 500, "limit"),
        ("-" * 5000 + "1", "limit"),
        ("1/(1 - 1)", "divides by zero"),
        ("0^-1", "divides by zero"),
        ("log(0)", "log of 0"),
        ("(-8)^0.5", "negative"),
        ("1/2λ1", "ambiguous"),
        ("1,234", "comma"),
        ("1 000", "operator is missing"),
        ("(1 + 2", "ends too early"),
        ("__import__('os')", "unknown function"),
        ("E.real", "out of place"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause):
    with pytest.raises(ExpressionError, match=cause):
        parse(text).evaluate(VALUES, EXACT)
