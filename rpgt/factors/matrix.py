"""V_0j by the semi-Markov linear solve, V = V P with V = 1 at one vertex.

This shares no solving code with the circuits and the reduction. LU subtracts, so its answer is accepted only
when iterative refinement shows that every entry, however small, has converged.
"""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from rpgt.errors import AccuracyError
from rpgt.factors.chain import Chain
from rpgt.kernel.numbers import Numbers
from rpgt.model.diagram import Floats, Indices

DENSE_LIMIT = 400
EXACT_LIMIT = 400
CONVERGED = 1e-12
REFINEMENTS = 10


def factors(chain: Chain, base: int) -> Numbers:
    """V_0j for every vertex: by LU for floats, and in rational arithmetic for decimals.

    Raises `AccuracyError` if the answer cannot be verified.
    """
    moving = chain.source != chain.target
    arcs = chain.source[moving], chain.target[moving], chain.probability[moving]
    if chain.probability.dtype == object:
        return _exact(chain.size, *arcs, base)
    anchor = base
    for _ in range(2):
        with np.errstate(all="ignore"):
            visits, converged = _refined(chain.size, *arcs, anchor)
            if converged:
                return np.asarray(visits / visits[base])
        # A rare anchor makes the system ill-conditioned; even a poor answer shows a common vertex.
        anchor = int(np.argmax(np.nan_to_num(np.abs(visits))))
    raise AccuracyError(f"the linear system of {chain.size:,} states is too ill-conditioned for LU")


def _refined(size: int, source: Indices, target: Indices, p: Floats, anchor: int) -> tuple[Floats, bool]:
    visits = np.zeros(size)
    visits[anchor] = 1.0
    try:
        solve = _factorised(size, source, target, p, anchor)
        for _ in range(REFINEMENTS):
            residual = imbalance(size, source, target, visits[source] * p)
            residual[anchor] = 0.0
            correction = solve(residual)
            visits = visits + correction
            if np.all((visits > 0) & (np.abs(correction) <= CONVERGED * visits) & np.isfinite(visits)):
                return visits, True
    except (np.linalg.LinAlgError, RuntimeError):  # how LAPACK and SuperLU report a zero pivot
        pass
    return visits, False


def _factorised(
    size: int, source: Indices, target: Indices, p: Floats, anchor: int
) -> Callable[[Floats], Any]:
    """A solver of (what leaves j) − (what enters j) = b, with the identity's row and column at the anchor."""
    diagonal = np.bincount(source, p, size)
    diagonal[anchor] = 1.0
    free = (source != anchor) & (target != anchor)
    if size <= DENSE_LIMIT:
        dense = np.diag(diagonal)
        dense[target[free], source[free]] = -p[free]
        return lambda right: np.linalg.solve(dense, right)
    from scipy.sparse import csc_array, diags_array
    from scipy.sparse.linalg import splu

    arcs = csc_array((p[free], (target[free], source[free])), shape=(size, size))
    return splu((diags_array(diagonal) - arcs).tocsc()).solve


def imbalance(size: int, source: Indices, target: Indices, flow: Floats) -> Floats:
    """What enters each vertex less what leaves it, as if summed in twice the precision.

    Each flow is split at a power of two above the vertex's total, so that the leading parts add exactly.
    """
    ends, signed = np.concatenate([target, source]), np.concatenate([flow, -flow])
    split = np.ldexp(4.0, np.frexp(np.bincount(ends, np.abs(signed), size))[1])[ends]
    leading = (signed + split) - split
    return np.asarray(
        np.bincount(ends, leading, size) + np.bincount(ends, signed - leading, size), dtype=float
    )


def _exact(size: int, source: Indices, target: Indices, p: Numbers, base: int) -> Numbers:
    if size > EXACT_LIMIT:
        raise AccuracyError(
            f"the linear system of {size:,} states is too ill-conditioned for LU, and past the limit of "
            f"{EXACT_LIMIT} states for exact arithmetic. Use the method reduction or auto."
        )
    from flint import fmpq, fmpq_mat

    system, right = fmpq_mat(size, size), fmpq_mat(size, 1)
    for i, j, value in zip(source.tolist(), target.tolist(), p, strict=True):
        rational = fmpq(*value.as_integer_ratio())
        if i != base:
            system[i, i] += rational
        if j != base:
            system[j, i] -= rational
    system[base, base] = right[base, 0] = fmpq(1)
    solved = system.solve(right)
    return np.array([Decimal(int(solved[j, 0].p)) / int(solved[j, 0].q) for j in range(size)], dtype=object)
