"""Arrays of any kind of number.

An array of numbers holds floats, or floats with one more axis for a batch of points, or objects such as
fractions, decimals and rational functions. Code that is written on these serves them all.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rpgt.model.diagram import Indices, Mask

Numbers = NDArray[Any]


def zeros(size: int, like: Numbers) -> Numbers:
    return np.zeros((size, *like.shape[1:]), dtype=like.dtype)


def totals(index: Indices, values: Numbers, size: int) -> Numbers:
    """For each number below `size`, the sum of the values that have it as their index."""
    if values.ndim == 1 and values.dtype == np.float64:
        return np.bincount(index, values, size).astype(np.float64, copy=False)
    sums = zeros(size, values)
    for position, value in zip(index.tolist(), values, strict=True):
        sums[position] += value
    return sums


def nonzero(values: Numbers) -> Mask:
    """Which entries are not zero, at any point of a batch."""
    return np.asarray((values != 0).any(axis=tuple(range(1, values.ndim))), dtype=bool)


def scalars(values: Numbers) -> list[Any]:
    """The entries one by one: Python's own numbers, which are quicker than NumPy's, or a batch each."""
    return list(values.tolist() if values.ndim == 1 else values)
