"""A frozen scipy.stats distribution, read through its density alone.

SciPy's sf, ppf and isf fall back on 1 − cdf and on loose quadrature for many families, so the tails are
summed here from the density, whose total is checked against 1.
"""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from rpgt.errors import AccuracyError
from rpgt.kernel.densities import DROPS, Density
from rpgt.kernel.quadrature import LIMIT, Array, Panels

_SCAN = np.concatenate([-700 * 2.0 ** np.arange(16, 0, -0.25), np.arange(-700, 660, 0.5)])


def _standard_form(frozen: Any) -> tuple[Any, float]:
    """The distribution at loc 0 and scale 1, and its scale. A shift would round away short times."""
    family = getattr(frozen, "dist", None)
    if family is None:
        return frozen, 1.0
    names = (family.shapes or "").replace(",", " ").split()
    given = dict(zip([*names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    return family(*(given[name] for name in names)), float(given.get("scale", 1.0))


class Frozen(Density):
    """Z = log(T − low) up to a constant, or log((T − low) / (high − T)) on a bounded support."""

    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen
        self._standard, scale = _standard_form(frozen)
        self.low, self.high = (float(end) for end in frozen.support())
        self._start, self._end = (float(end) for end in self._standard.support())
        self._bounded = math.isfinite(self.high)
        self._width = self._end - self._start if self._bounded else 1.0
        self.scale = scale * self._width

    def time(self, z: Array) -> Array:
        if not self._bounded:
            return self.low + self.scale * np.exp(z)
        gap = self.scale / (1 + np.exp(np.abs(z)))
        return np.where(z < 0, self.low + gap, self.high - gap)

    def coordinate(self, t: Array) -> Array:
        t = np.clip(t, self.low, self.high)
        return np.log((t - self.low) / (self.high - t if self._bounded else self.scale))

    def _log_pdf(self, x: Array) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                values = np.asarray(self._standard.logpdf(x), dtype=float)
            except (TypeError, ValueError, ArithmeticError):
                # A density may be written for one number at a time, or overflow far out in a tail.
                values = np.array([self._log_pdf_at(point) for point in x])
        return np.where(np.isfinite(values), values, -np.inf)

    def _log_pdf_at(self, x: float) -> float:
        try:
            try:
                return float(self._standard.logpdf(x))
            except TypeError:
                # SciPy's public methods always pass arrays, which `math` functions refuse.
                return float(np.log(self._standard.dist._pdf(float(x), *self._standard.args)))
        except ArithmeticError:
            return -math.inf

    def _power(self, end: float, inward: float) -> tuple[float, float]:
        """The least gap from `end` that floats resolve, and the exponent of the density's power law there."""
        least = 4 * math.ulp(end) if end else 1e-290
        x = end + inward * least * (np.array([1.0, 16.0, 256.0]) if end else np.array([1.0, 1e40, 1e80]))
        near, far = np.diff(self._log_pdf(x)) / np.diff(np.log(np.abs(x - end)))
        return least, float(near) if abs(near - far) < 1e-6 and abs(near) > 1e-9 else 0.0

    @cached_property
    def _powers(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return self._power(self._start, 1.0), self._power(self._end, -1.0) if self._bounded else (0.0, 0.0)

    def log_density(self, z: Array) -> Array:
        upper = (z > 0) & self._bounded
        log_gap, log_slope = z, z
        if self._bounded:
            log_gap = math.log(self._width) - np.logaddexp(0.0, np.abs(z))
            log_slope = log_gap - np.logaddexp(0.0, -np.abs(z))
        least, power = np.array(self._powers)[upper.astype(int)].T
        gap = np.maximum(np.exp(log_gap), least)
        end = np.where(upper, self._end, self._start)
        x = np.where(upper, end - gap, end + gap)
        # Beside an end x is rounded, and the power law carries the density to the point that was meant.
        return np.asarray(self._log_pdf(x) + power * (log_gap - np.log(np.abs(x - end))) + log_slope)

    def _first_edges(self, hints: Array) -> Array:
        """Edges where the density crosses each level, from a scan that closes in on its peak."""
        z = np.concatenate([_SCAN, -_SCAN if self._bounded else [], hints])
        z = np.unique(z[np.isfinite(z)])
        level = self.log_density(z)
        for _ in range(8):
            top = int(np.clip(level.argmax(), 1, len(z) - 2))
            if not level[top] - min(level[top - 1], level[top + 1]) > 0.5:
                break
            z = np.union1d(z, np.linspace(z[top - 1], z[top + 1], 64))
            level = self.log_density(z)
        live = np.flatnonzero(level > -DROPS[-1])
        if not live.size:
            return z[[0, -1]]
        first, last = max(live[0] - 1, 0), min(live[-1] + 1, len(z) - 1)
        if not self._bounded and z[last] > 40 and np.isinf(level[last]):
            # The formula gave out in a heavy tail. Ending where it still holds lets `expect` weigh the rest.
            last = int(np.flatnonzero(level - z > -700)[-1])
        band = np.searchsorted(DROPS, level.max() - level)
        changes = np.flatnonzero(np.diff(band))
        outer = changes + (band[changes] < band[changes + 1])
        kept = np.concatenate([[first, last, level.argmax()], outer, np.searchsorted(z, hints)])
        return np.unique(z[np.clip(kept, first, last)])

    def _quantiles(self) -> Array:
        """SciPy's quantiles in Z: too rough to integrate with, but they point at a peak that a scan missed."""
        tail = 10.0 ** np.arange(-9, -1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                t = self._frozen.ppf(np.concatenate([tail, np.linspace(0.02, 0.98, 49), 1 - tail]))
            except (AttributeError, TypeError, ValueError, ArithmeticError, RuntimeError):
                return np.empty(0)
        z = self.coordinate(np.asarray(t, dtype=float))
        return np.asarray(z[np.isfinite(z)])

    @cached_property
    def table(self) -> tuple[Panels, Array]:
        for hints in (lambda: np.empty(0), self._quantiles):
            panels, errors = self.tabulate(self._first_edges(hints()))
            total = float(panels.value.sum())
            if abs(total - 1) <= LIMIT:
                return panels, errors
        raise AccuracyError(
            f"its density integrates to {total:.12g}, not to 1 within 1e-9: "
            "check that the distribution defines an accurate, normalised pdf"
        )

    @cached_property
    def edges(self) -> Array:
        panels = self.table[0]
        return np.append(panels.low, panels.high[-1])

    def doubt(self, t: Array) -> Array:
        later = np.cumsum(self.table[1][::-1])[::-1]
        return np.asarray(later[self._locate(t)[1]].reshape(t.shape))

    @cached_property
    def mean(self) -> float:
        """The mean, which may be infinite."""
        try:
            return float(self.expect(lambda t: t[:, None])[0])
        except AccuracyError:
            z = self.edges[-1] - np.array([10.0, 0.0])
            before, last = self.log_density(z) + z
            if self._bounded or z[1] < 40:
                raise
            if last >= before - 1e-9:
                return math.inf
            # A power tail that fades too slowly to integrate: SciPy's own families have a formula.
            if type(getattr(self._frozen, "dist", None)).__module__.startswith("scipy."):
                return float(self._frozen.mean())
            raise
