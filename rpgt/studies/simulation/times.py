"""Random times from each general clock."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rpgt.model.diagram import Floats


@dataclass(frozen=True)
class Timer:
    """A general clock at the model's values. `frozen` is its SciPy distribution, if it is given as one."""

    name: str
    family: str
    arguments: Mapping[str, float]
    frozen: Any = None

    @property
    def fixed(self) -> bool:
        return self.family == "deterministic"

    @property
    def support(self) -> tuple[float, float]:
        if self.frozen is not None:
            low, high = self.frozen.support()
            return float(low), float(high)
        if self.fixed:
            return self.arguments["value"], self.arguments["value"]
        return self.arguments.get("low", 0.0), self.arguments.get("high", math.inf)

    @property
    def finite_variance(self) -> bool:
        return self.frozen is None or self.support[1] < math.inf or bool(np.isfinite(self.frozen.var()))

    def draw(self, random: np.random.Generator, size: int) -> Floats:
        given = self.arguments
        match self.family:
            case "erlang" | "gamma":
                return random.gamma(given["shape"], 1 / given["rate"], size)
            case "weibull":
                return given["scale"] * random.weibull(given["shape"], size)
            case "lognormal":
                return random.lognormal(given["mu"], given["sigma"], size)
            case "deterministic":
                return np.full(size, given["value"])
            case "uniform":
                return random.uniform(given["low"], given["high"], size)
            case "rayleigh":
                return random.rayleigh(given["sigma"], size)
            case "inverse_gaussian":
                return random.wald(given["mean"], given["shape"], size)
            case "lindley":
                # One exponential stage with probability θ/(1 + θ), and otherwise two.
                stages = 1 + (random.random(size) < 1 / (1 + given["theta"]))
                return random.gamma(stages, 1 / given["theta"], size)
            case "hyperexponential":
                phases = range(1, len(given) // 2 + 1)
                rates = random.choice(
                    [given[f"rate{k}"] for k in phases], size, p=[given[f"p{k}"] for k in phases]
                )
                return random.exponential(1 / rates, size)
            case _:
                return np.asarray(self.frozen.rvs(size=size, random_state=random), dtype=float)
