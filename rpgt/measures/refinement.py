"""Refines discretised clocks until the measures settle, and estimates the error that is left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rpgt.arrays import Floats, totals
from rpgt.errors import AccuracyError, BudgetError
from rpgt.kernel.assembly import Kernel
from rpgt.kernel.clocks import Clocks
from rpgt.kernel.overlaps import Overlap
from rpgt.kernel.supplementary.mesh import Resolution
from rpgt.measures.chains import Chains, chains_of
from rpgt.measures.methods import solution_of
from rpgt.measures.solution import term_values
from rpgt.model.rewards import Term, terms, unsigned


@dataclass(frozen=True)
class _Schedule:
    """Resolutions from coarse to fine, the relative error at which to stop, and the least that is claimed."""

    aim: float
    floor: float
    degrees: tuple[int, ...]
    tolerances: tuple[float, ...]
    cells: tuple[int, ...]

    @property
    def resolutions(self) -> list[Resolution]:
        return list(map(Resolution, self.degrees, self.tolerances, self.cells))


# For one, two and three live clocks; then for what is too large for those. Rounding sets the floors.
_SCHEDULES = (
    _Schedule(5e-11, 2e-11, (6, 7, 8, 8, 8), (1e-10, 1e-12, 1e-13, 1e-15, 1e-17), (3, 5, 8, 20, 60)),
    _Schedule(
        9e-9, 5e-10, (4, 5, 6, 8, 8, 8), (1e-7, 1e-9, 1e-10, 1e-12, 1e-13, 1e-14), (3, 5, 8, 10, 16, 28)
    ),
    _Schedule(9e-6, 5e-7, (2, 2, 3, 4, 5), (1e-2, 1e-3, 3e-4, 3e-5, 3e-6), (2, 3, 3, 4, 5)),
    _Schedule(9e-5, 5e-6, (1, 2, 2, 3), (3e-2, 1e-2, 1e-3, 3e-4), (2, 2, 3, 3)),
)
_GROWTH = 2.5
"""A resolution costs about this many times the one before."""


@dataclass(frozen=True)
class Refinement:
    """The estimated relative error of each term, or of 1 − term if that is less, and of the probabilities.

    `chains` has those at the last two resolutions, the finer first.
    """

    errors: dict[Term, float]
    probability_error: float
    steps: int
    chains: dict[Resolution, Chains]


def refine(clocks: Clocks, overlaps: Sequence[Overlap], most: int | None = None) -> tuple[Chains, Refinement]:
    """The chains at the first resolution that reaches the aim, or the last within the budget and `most`."""
    model, schedule = clocks.model, _schedule(clocks, overlaps)
    names = unsigned(terms(model.definitions))
    found: list[Floats] = []
    last: list[tuple[Resolution, Chains]] = []
    chains, errors, cost = None, np.full(len(names) + 1, math.inf), 0.0
    for resolution in schedule.resolutions:
        before, previous = clocks.work.spent, clocks.resolution
        # Two steps of the same degree can share an error, so they settle nothing.
        settled = errors[:-1].max() <= schedule.aim and previous.degree > schedule.degrees[0]
        if len(found) > 1 and (settled or before + _GROWTH * cost > clocks.work.limit):
            break
        if most and len(found) >= most and (most == 1 or previous.degree > schedule.degrees[0]):
            break
        clocks.resolution = resolution
        try:
            chains = chains_of(clocks)
        except (AccuracyError, BudgetError):
            if len(found) < 2:
                raise
            clocks.resolution = previous
            break
        last = [(resolution, chains), *last[:1]]
        solution = solution_of(model, chains)
        given, complements = term_values(model, chains.kernel.structure, model.values, solution)
        lesser = [min(given[name], complements.get(name, math.inf)) for name in names]
        found.append(np.concatenate([lesser, solution.shares]))
        pairs = zip(*((known.kernel, known.surviving) for _, known in last), strict=True)
        floor = max([schedule.floor, *(_undecided(*pair) for pair in pairs if len(last) > 1 and all(pair))])
        errors, cost = np.maximum(_errors(found, len(names)), floor), clocks.work.spent - before
    assert chains is not None
    by_term = dict(zip(names, errors.tolist(), strict=False))
    return chains, Refinement(by_term, float(errors[-1]), len(found), dict(last))


def _undecided(new: Kernel, old: Kernel) -> float:
    """The largest chance of a move whose count seems settled, into a state whose time is not.

    Where two clocks all but tie, the cells give each about half of the wins at every resolution, so the
    measures seem to settle. But the short time from one firing to the other shrinks with the cells.
    """
    structure = new.structure
    driven, before = (totals(kernel.driver, kernel.amount, structure.drivers) for kernel in (new, old))
    change = np.abs(driven - before) / np.maximum(driven, 1e-300)
    flow = driven[structure.driver] * new.gain
    entering = structure.carried & (change[structure.target] > np.maximum(3 * change[structure.driver], 0.1))
    part, whole = (totals(structure.source, x, structure.diagram.size) for x in (flow * entering, flow))
    return float((part[part > 0] / whole[part > 0]).max(initial=0.0))


def _schedule(clocks: Clocks, overlaps: Sequence[Overlap]) -> _Schedule:
    """The finest schedule whose first three steps are likely to fit the budget. Nothing is solved to tell."""
    live = max(overlap.most_live for overlap in overlaps)
    for schedule in _SCHEDULES[min(live, len(_SCHEDULES)) - 1 :]:
        if 2 * sum(clocks.least_work(o, schedule.resolutions[2]) for o in overlaps) < clocks.work.limit:
            return schedule
    widest = max(overlaps, key=lambda overlap: (overlap.most_live, len(overlap.states)))
    cause = (
        f"general clocks overlap across {len(widest.states):,} states, with up to {live} live at once, "
        "which is too much work to solve"
    )
    remedy = "Use `rpgt simulate`, or make some of the clocks exponential."
    name = clocks.model.diagram.clock_names[widest.clocks[0]]
    raise BudgetError(str(clocks.model.source.problem(("clocks", name), cause, remedy)))


def _errors(found: list[Floats], count: int) -> Floats:
    """The relative error of the first `count` entries, and the worst absolute error of the rest.

    The last change measures the error of the step before, which is larger. Two steps can agree by chance, so
    the change before counts too: at 1%, or in full if the changes are not falling.
    """
    changes = []
    for old, new in pairwise(found[-3:]):
        with np.errstate(all="ignore"):
            change = np.nan_to_num(
                np.where(old == new, 0.0, np.abs(new - old)), nan=math.inf, posinf=math.inf
            )
            relative = np.where(change[:count] > 0, change[:count] / np.minimum(old, new)[:count], 0.0)
        changes.append(np.append(relative, change[count:].max()))
    if len(changes) < 2:
        return np.full(count + 1, 3 * changes[0].max() if changes else math.inf)
    earlier, last = changes
    return np.asarray(np.where(last > earlier / 3, 3 * (last + earlier), np.maximum(3 * last, earlier / 100)))
