"""Runs a method on a model's chains: resolves `auto`, and moves to higher precision where floats fail."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from functools import partial

import numpy as np

from rpgt.errors import AccuracyError, BudgetError
from rpgt.factors import circuits, matrix, reduction
from rpgt.factors.base import Base
from rpgt.factors.chain import Method
from rpgt.kernel.numbers import Numbers
from rpgt.measures.chains import Chains
from rpgt.measures.solution import Solution, combine

METHODS = ("auto", "circuits", "reduction", "matrix")

# Each of these budgets is a few tenths of a second of work.
QUICK_CIRCUITS = 300_000
QUICK_REDUCTION = 2_000_000
MATRIX_FROM = 2000

SAFE_RANGE = 1e150
"""While every factor is within this of 1, no product of two of them underflows."""

_PRECISE = Context(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solution in floats, the method that gave it, and whether that ran in higher precision."""

    solution: Solution
    method: str
    precise: bool
    notes: tuple[str, ...] = ()


def _method(name: str, quick: bool) -> Method:
    if name == "circuits":
        return partial(circuits.factors, budget=QUICK_CIRCUITS if quick else circuits.BUDGET)
    if name == "reduction":
        return partial(reduction.factors, budget=QUICK_REDUCTION if quick else reduction.BUDGET)
    return matrix.factors


def run(
    chains: Chains, bases: Sequence[int], name: str, *, quick: bool = False, precise: bool = False
) -> Outcome:
    """Solve in floats; in 50-digit decimals if `precise`, or if floats leave their range or stall."""
    method = _method(name, quick)
    if not precise:
        try:
            with np.errstate(all="ignore"):
                solution = combine(chains, bases, method)
            if _in_range(solution):
                return Outcome(solution, name, False)
        except (ZeroDivisionError, AccuracyError):
            pass
    with localcontext(_PRECISE):
        return Outcome(_in_floats(combine(chains.converted(_decimals), bases, method)), name, True)


def run_auto(chains: Chains, bases: Sequence[Base]) -> Outcome:
    """The circuits for a diagram that people draw, then the reduction, then the matrix for a large model."""
    vertices = [base.vertex for base in bases]
    notes = []
    if max(chain.size for chain in chains.every) < MATRIX_FROM:
        if all(base.counted for base in bases):
            try:
                return run(chains, vertices, "circuits", quick=True)
            except BudgetError:
                pass
        try:
            outcome = run(chains, vertices, "reduction", quick=True)
            note = "The circuits pass their budget, so auto moved on to reduction."
            return Outcome(outcome.solution, outcome.method, outcome.precise, (note,))
        except BudgetError:
            notes.append("The circuits and the reduction pass their budgets, so auto moved on to matrix.")
    try:
        outcome = run(chains, vertices, "matrix")
    except AccuracyError:
        notes = ["The matrix solve could not be verified, so auto fell back on reduction."]
        outcome = run(chains, vertices, "reduction")
    return Outcome(outcome.solution, outcome.method, outcome.precise, tuple(notes))


def _in_range(solution: Solution) -> bool:
    every = (*solution.factors, *solution.passages)
    inside = all(visits.min() > 1 / SAFE_RANGE and visits.max() < SAFE_RANGE for visits in every)
    return inside and bool(np.isfinite(solution.shares).all() and np.isfinite(solution.frequencies).all())


def _decimals(values: Numbers) -> Numbers:
    return np.array([Decimal(repr(value)) for value in values.tolist()], dtype=object)


def _in_floats(solution: Solution) -> Solution:
    return Solution(
        tuple(visits.astype(float) for visits in solution.factors),
        tuple(map(float, solution.weights)),
        solution.shares.astype(float),
        solution.frequencies.astype(float),
        float(solution.mtsf),
        tuple(visits.astype(float) for visits in solution.passages),
    )
