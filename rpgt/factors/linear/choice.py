"""Chooses a solver from the chain's shape, and an anchor from where its flow gathers."""

from collections.abc import Callable, Iterator
from functools import partial

from rpgt.factors.linear.balance import Balance, Solver, Unverified
from rpgt.factors.linear.direct import MAX_DENSE, Direct, is_dense
from rpgt.factors.linear.krylov import Krylov
from rpgt.factors.linear.levels import Levels
from rpgt.factors.linear.proof import AIM, Proved, prove

# Costs are counted in operations on arcs, of which about 1e9 take a second.
LU_COST = 2.0
"""Sparse LU costs about this times the cube of the chain's width."""
MAX_LU = 2e11
MAX_ITERATION = 1e11
_MOST_PRODUCTS = 20_000
_ANCHORS = 4


def solve_anchored(balance: Balance, anchor: int, tried: list[int], aim: float = AIM) -> Proved:
    """The flows, anchored at a common vertex. Each vertex that is tried is added to `tried`."""
    for _ in range(_ANCHORS):
        tried.append(anchor)
        for make in _solvers(balance, anchor):
            try:
                return prove(balance, anchor, make(), aim)
            except Unverified as failure:
                if failure.crowded is not None and failure.crowded not in tried:
                    anchor = failure.crowded
                    break
        else:
            break
    raise Unverified


def _solvers(balance: Balance, anchor: int) -> Iterator[Callable[[], Solver]]:
    """Those that are worth trying, the cheapest first."""
    direct = partial(Direct, balance, anchor)
    if is_dense(balance):
        yield direct
        return
    levels = Levels(balance, anchor)
    size, width = balance.size, levels.width
    # Only the arcs beyond a two-way tree cause fill, however wide the tree is.
    width = min(width, _surplus(balance)) if len(balance.source) < 2.1 * size else width
    elimination = LU_COST * width**3
    product = len(balance.source) + 20 * size
    # The iteration needs about ten products for each level, and there are some 2 size / width of them.
    if elimination > product * (100 + 20 * size / max(width, 1)):
        affordable = elimination <= MAX_LU or size <= MAX_DENSE
        budget = min(elimination if affordable else MAX_ITERATION, MAX_ITERATION, _MOST_PRODUCTS * product)
        yield partial(Krylov, levels, budget)
        if not affordable:
            return
    del levels
    yield direct


def _surplus(balance: Balance) -> int:
    """The number of independent circuits, with the arcs' directions ignored."""
    return int((balance.arcs + balance.arcs.T).nnz) // 2 - balance.size + 1
