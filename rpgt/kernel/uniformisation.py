"""A run as a series of non-negative terms: ∫ e^{Qt} dG = Σ P(N = n) Pⁿ, with P = I + Q / pace.

N counts the events of a Poisson process at that pace during the clock's time. The time spent is
Σ P(N > n) Pⁿ / pace. A series stops when a bound on its remainder is small against every reachable entry.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rpgt.kernel.densities import Distribution, stirling_error
from rpgt.kernel.generator import TINY, Generator, product
from rpgt.kernel.quadrature import NEGLIGIBLE, Array

MAX_TERMS = 400_000
"""Rounding grows by about 1e-16 a term, so longer series would spend the promised accuracy."""

_REMAINDER = 1e-14
_STORED_POWERS = 30_000_000


def poisson(means: Array, start: int, stop: int) -> Array:
    """P(N = n) for start ≤ n < stop, one row for each mean, in a form that stays accurate for large n."""
    n = np.maximum(np.arange(start, stop), 1.0)
    norm = np.log(2 * np.pi * n) / 2 + np.array([stirling_error(count) for count in n.tolist()])
    ratio = means[:, None] / n
    chances = np.exp(n * (np.log(ratio) - (ratio - 1)) - norm)
    if start == 0:
        chances[:, 0] = np.exp(-means)
    return np.asarray(chances)


class Counts:
    """The law of N, integrated stretch by stretch as far as the series asks for it."""

    def __init__(self, clock: Distribution, pace: float) -> None:
        self.clock, self.pace = clock, pace
        # terms[:, n] weighs Pⁿ in the firing chances and in the times; rests[:, n] sums those after n.
        self._terms, self._rests = np.empty((2, 0)), np.empty((2, 0))

    def weights(self, start: int, stop: int) -> tuple[Array, Array]:
        """The two weights of each power from `start` up to `stop`, and the two sums of all later ones."""
        while (known := self._terms.shape[1]) < stop:
            self._extend(known, known + min(max(32, known), 256 + 8 * math.isqrt(known)))
        return self._terms[:, start:stop], self._rests[:, stop - 1]

    def _extend(self, start: int, stop: int) -> None:
        margin = 9 * math.isqrt(stop) + 20
        first = max(0, min(start, stop - margin))
        distance = np.arange(first, stop + margin) - float(stop)
        beyond = distance >= 0
        summing = np.array([beyond, distance * beyond, ~beyond, -distance * ~beyond]).T

        def integrand(t: Array) -> Array:
            """P(N = n) in the stretch, P(N ≥ stop) and E[(N − stop)⁺], each summed from its short side."""
            x = np.minimum(self.pace * t, 1e305)
            chances = np.zeros((len(x), len(distance)))
            near = np.abs(np.sqrt(x) - math.sqrt(stop)) < 40 + math.sqrt(stop) - math.sqrt(first)
            chances[near] = poisson(x[near], first, stop + margin)
            above, excess, below, shortfall = (chances @ summing).T
            more = np.where(x < stop, above, 1 - below)
            extra = np.where(x < stop, excess, x - stop + shortfall)
            return np.column_stack([chances[:, start - first : stop - first], more, extra])

        # A Poisson peak has width 1/2 in √x.
        roots = np.arange(max(math.sqrt(start) - 6, 1.0), math.sqrt(stop) + 8, 2.0)
        values = self.clock.expect(integrand, roots**2 / self.pace)
        later = np.cumsum(values[-2:0:-1])[::-1]
        excess = np.cumsum(np.append(later, values[-1])[:0:-1])[::-1]
        self._terms = np.hstack([self._terms, [values[:-2], later / self.pace]])
        self._rests = np.hstack([self._rests, [later, excess / self.pace]])


def _settled(sums: Array, rests: Array, moving: Array, reachable: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each start, whether the chance still `moving` is too small to matter to any entry."""
    smallest = sums.min(axis=-1, where=reachable, initial=np.inf)
    remainder = np.multiply.outer(rests, moving)
    return np.asarray((remainder <= _REMAINDER * smallest + NEGLIGIBLE).all(axis=0))


def stride(size: int, terms: float) -> int:
    """How many powers of P the dense series stores, to balance their cost against its rounds."""
    return max(2, min(_STORED_POWERS // size**2, max(16, int(math.sqrt(3 * min(terms, MAX_TERMS))))))


def by_dense_series(generator: Generator, counts: Counts, expected: float, most: float) -> Array | None:
    """Firing chances and times, (2, points, starts, size), or None if `most` terms are too few.

    Terms are taken a stride at a time (Paterson and Stockmeyer), for O(√terms) matrix products.
    """
    size, points, length = generator.size, generator.points, stride(generator.size, expected)
    step = generator.steps(counts.pace)
    powers = np.empty((length, points, size, size))
    powers[0] = np.eye(size)
    for n in range(1, length):
        powers[n] = product(powers[n - 1], step)
    leap = product(powers[-1], step)
    reachable, resting = generator.reachable(), generator.outflow[:, None, :] == 0
    rows = powers[0][:, generator.starts]
    sums = np.zeros((2, *rows.shape))
    for start in range(0, int(most), length):
        terms, rests = counts.weights(start, start + length)
        largest = terms.max(axis=1, initial=TINY)[:, None]
        mixed = ((terms / largest / length) @ powers.reshape(length, -1)).reshape(2, points, size, size)
        sums += product(rows, mixed) * (largest * length)[:, :, None, None]
        rows = product(rows, leap)
        moving = rows.sum(axis=-1, where=~resting)
        if rests[0] * moving.max() > _REMAINDER:
            continue
        # What has come to rest in a state with no way out stays there for all later terms.
        result = sums + np.multiply.outer(rests, rows * resting)
        if _settled(result, rests, moving, reachable).all():
            return np.asarray(result)
    return None


def by_sparse_series(generator: Generator, counts: Counts, budget: float) -> Array | None:
    """The same for one point of a large block, or None once `budget` entries have been handled.

    A queue's powers stay about as sparse as P, so that a term costs O(starts).
    """
    from scipy.sparse import csr_array

    size, count, pace = generator.size, len(generator.starts), counts.pace
    states, outflow = np.arange(size), generator.outflow[0]
    entries = np.concatenate([generator.rates[0], pace - outflow]) / pace
    places = np.concatenate([generator.source, states]), np.concatenate([generator.target, states])
    step = csr_array((entries, places), shape=(size, size))
    step.eliminate_zeros()
    reachable, resting = generator.reachable(), outflow == 0
    rows = csr_array((np.ones(count), (np.arange(count), generator.starts)), shape=(count, size))
    offsets, sums = np.arange(count) * size, np.zeros((2, count, size))
    work = checked = 0.0
    for n in range(MAX_TERMS):
        terms, rests = counts.weights(n, n + 1)
        cells = np.repeat(offsets, np.diff(rows.indptr)) + rows.indices
        for total, weight in zip(sums, terms[:, 0], strict=True):
            np.add.at(total.reshape(-1), cells, weight * rows.data)
        rows = rows @ step
        if rows.nnz and rows.data.min() < TINY:
            rows.data[rows.data < TINY] = 0.0
            rows.eliminate_zeros()
        # The constant is the overhead of one term, and the test below reads every sum.
        work += rows.nnz * (1 + step.nnz / size) / 3 + 5000
        if work - checked > count * size / 2:
            checked = work
            result = sums.copy()
            result[:, :, resting] += np.multiply.outer(rests, rows[:, states[resting]].toarray())
            if _settled(result, rests, rows @ (~resting).astype(float), reachable).all():
                return result[:, None]
            if work > budget:
                break
    return None
