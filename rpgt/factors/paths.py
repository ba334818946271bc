"""The simple paths from a base, and the circuits along them, listed one by one."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from itertools import pairwise
from typing import Any

from rpgt.errors import BudgetError
from rpgt.factors.chain import Chain, Rows
from rpgt.factors.circuits import Stop, path_sum

BUDGET = 100_000
"""The summed length of all that is listed. A complete graph on 7 states is within it; one on 8 is not."""

Trail = tuple[Stop, ...]
"""A simple path, or a circuit without its last step."""


class Paths:
    """Shorter paths come first, then those with earlier vertices. Raises `BudgetError` past `budget`.

    Stops that are alike to any depth share a loop factor: `loop[stop]` is the stop that stands for them, and
    `circuits` has the circuits of each such stop, inner loops first. A stop without a circuit is in neither.
    """

    def __init__(self, rows: Rows, base: int, budget: int = BUDGET) -> None:
        self.rows = rows
        self._budget = self._left = budget
        try:
            self.sums = path_sum(rows, base, 50 * budget)
        except BudgetError:
            raise self._refusal() from None
        self.start = next(iter(self.sums.onward))
        self.loop: dict[Stop, Stop] = {}
        self.circuits: dict[Stop, list[Trail]] = {}
        # As bit masks, the vertices that are one step from any path out of each stop.
        self._ahead: dict[Stop, int] = {}
        extent: dict[Stop, frozenset[int]] = {}
        seen: dict[tuple[int, frozenset[int]], Stop] = {}
        for stop in reversed(self.sums.onward):
            vertex = stop[0]
            self._ahead[stop] = sum(1 << j for j in rows[vertex])
            for after in self.sums.onward[stop].values():
                self._ahead[stop] |= self._ahead[after]
            if found := [trail for trail in self.trails(stop, vertex) if vertex in rows[trail[-1][0]]]:
                # The vertices of the circuits, nested ones included, settle the loop factor.
                passed = {each for trail in found for each in trail}
                extent[stop] = frozenset(v for each in passed for v in extent.get(each, [each[0]]))
                self.loop[stop] = seen.setdefault((vertex, extent[stop]), stop)
                self.circuits.setdefault(self.loop[stop], found)

    def trails(self, start: Stop, towards: int | None = None) -> Iterator[Trail]:
        """The simple paths from `start`; with `towards`, only those that can go on to that vertex."""
        level: list[Trail] = [(start,)]
        while level:
            yield from level
            longer = []
            for trail in level:
                for _, after in sorted(self.sums.onward[trail[-1]].items()):
                    if towards is None or self._ahead[after] >> towards & 1:
                        longer.append((*trail, after))
                        self._left -= len(trail)
                if self._left < 0:
                    raise self._refusal()
            level = longer

    def weight(self, trail: Trail, divisors: Mapping[Stop, Any], *, closed: bool = False) -> Any:
        """Π p along the trail, and back to its start if `closed`, over the divisors of its later stops."""
        vertices = [stop[0] for stop in trail] + [trail[0][0]] * closed
        above = math.prod(self.rows[i][j] for i, j in pairwise(vertices))
        below = [divisors[self.loop[stop]] for stop in trail[1:] if stop in self.loop]
        return above / math.prod(below) if below else above

    def _refusal(self) -> BudgetError:
        return BudgetError(
            f"the paths and circuits are too many to write out (over {self._budget:,} steps in all)"
        )


@contextmanager
def decimal_rows(chain: Chain) -> Iterator[Rows]:
    """A chain of floats as rows of decimals that sum to 1, with the digits that any 1 − L needs.

    The divisors along a path multiply to no less than the product of each row's smallest probability, so
    that product bounds the digits that subtraction can lose.
    """
    rows = chain.rows()
    lost = sum(-math.log10(min(row.values())) for row in rows)
    with localcontext(Context(prec=30 + int(lost), Emax=MAX_EMAX, Emin=MIN_EMIN)):
        totals = [sum(map(Decimal, row.values())) for row in rows]
        yield [
            {j: Decimal(p) / total for j, p in row.items()} for row, total in zip(rows, totals, strict=True)
        ]
