"""Compares a formula with the numeric solve, in as much precision as its cancellations need."""

import math
import sys

import sympy

from rpgt.errors import AccuracyError
from rpgt.measures.check import NEGLIGIBLE
from rpgt.measures.result import Result
from rpgt.model.diagram import BUILT_IN
from rpgt.studies.symbolic.balls import FIRST_BITS, Point

TOLERANCE = 1e-8
"""Ten times what the numeric solve promises."""

MAX_BITS = 4096


def evaluate(expr: sympy.Expr, point: Point, *, in_floats: bool) -> tuple[float, bool]:
    """The value, and whether its digits are certain. `in_floats`: more bits cannot help a SciPy clock."""
    bits = FIRST_BITS
    while True:
        ball = point.ball(expr, bits)
        value = float(ball.mid()) if ball.is_finite() or ball.is_exact() else math.nan
        if ball.is_exact() or (ball.is_finite() and ball.rel_accuracy_bits() >= 50):
            return value, True
        if ball.is_finite() and abs(ball) < NEGLIGIBLE:
            return 0.0, True
        if (bits := bits * 2) > (2 * FIRST_BITS if in_floats else MAX_BITS):
            return value, bool(ball.is_finite() and ball.rel_accuracy_bits() >= 30)


def compare(name: str, expr: sympy.Expr, point: Point, solved: Result) -> tuple[float, float, bool]:
    """The formula's value, its relative difference from `solved[name]`, and whether that is small enough."""
    expected = solved[name]
    in_floats = any(c and c.family.startswith("scipy") for c in solved.model.definitions.clocks.values())
    undefinable = name not in BUILT_IN and not math.isfinite(expected)
    value, certain = evaluate(expr, point, in_floats=in_floats or undefinable)
    if not math.isfinite(expected):
        # Floats make x/0 infinite, where it has no value; and they overflow.
        same = (undefinable and math.isnan(value)) or (
            value * expected > 0 and abs(value) > sys.float_info.max / 2
        )
        return value, 0.0, same
    if max(abs(value), abs(expected)) < NEGLIGIBLE and not math.isnan(value):
        return value, 0.0, True
    difference = abs(value - expected) / max(abs(value), abs(expected))
    digits = solved.digits.get(name, 15)
    agrees = difference <= max(TOLERANCE, 10.0 ** (1 - digits))
    if not agrees and not certain and in_floats and point.ball(expr).overlaps(expected):
        raise AccuracyError(
            f"the formula for {name} cannot be checked: its terms nearly cancel, and a SciPy distribution is "
            "known in floating point only. Use a named family such as weibull or gamma, or the kernel form."
        )
    return value, difference if digits >= 10 else 0.0, agrees
