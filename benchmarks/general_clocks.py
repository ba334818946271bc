"""The models with general clocks, which no peer takes: each as an rpgt model, and with its known measures."""

import math
import runpy
from dataclasses import dataclass

import rpgt
from benchmarks import truth
from benchmarks.families import ROOT

EXPONENTIAL = "exponential(mean=1)"


def _cold_standby(units, failure, repair):
    k_out_of_n = runpy.run_path(str(ROOT / "models/k_out_of_n.py"))["k_out_of_n"]
    return k_out_of_n(1, units, repair).with_parameters({"λ": failure, "α": 0})


@dataclass(frozen=True)
class GeneralRepair:
    """The shipped generator's 1-out-of-n plant in cold standby, with a gamma repair time of mean 1."""

    units: int
    failure: float = 0.998
    shape: float = 2.5

    def model(self, repair=None):
        return _cold_standby(self.units, self.failure, repair or f"gamma(shape={self.shape}, mean=1)")

    def known(self):
        return truth.gamma_standby(self.units, self.failure, self.shape)


@dataclass(frozen=True)
class WeibullRepair:
    """The same with a Weibull repair time, whose shape is the parameter T."""

    units: int
    failure: float = 0.998

    def model(self):
        return _cold_standby(self.units, self.failure, "weibull(shape=T, mean=1)").with_parameters({"T": 2})

    def known(self):
        return truth.weibull_standby(self.units, self.failure, 2)


@dataclass(frozen=True)
class StiffRing:
    """A ring across which one gamma clock of mean 1 runs. Every move goes from even to odd or back.

    Even states are left at the rate `fast`, and odd ones at 1, to either side. If the clock fires in an even
    state, the system fails. Either way the ring starts again after a time of mean 1.
    """

    size: int
    fast: float = 1e6
    shape: float = 2.5

    def model(self):
        def step(state):
            if state in ("failed", "up"):
                return state, [(0, 1)]
            rate, end = (1, "up") if state % 2 else (self.fast, "failed")
            moves = [((state + side) % self.size, rate / 2) for side in (1, -1)]
            return "up", [*moves, {"to": end, "clock": "g"}]

        return rpgt.explore(0, step, clocks={"g": f"gamma(shape={self.shape}, mean=1)"})

    def known(self):
        total = self.fast + 1
        even = (1 + self.fast * (1 + total / self.shape) ** -self.shape) / total
        return {"mtsf": (2 - even) / even, "availability": 1 - even / 2, "unavailability": even / 2}


@dataclass(frozen=True)
class RestartingRing(StiffRing):
    """The same ring goes on from where the clock fired, so the clock can start in every state.

    An even state fails at that moment, and is repaired in a time of mean 1.
    """

    def model(self):
        def step(state):
            if state < 0:
                return "failed", [(~state, 1)]
            rate, end = (1, state) if state % 2 else (self.fast, ~state)
            moves = [((state + side) % self.size, rate / 2) for side in (1, -1)]
            return "up", [*moves, {"to": end, "clock": "g"}]

        return rpgt.explore(0, step, clocks={"g": f"gamma(shape={self.shape}, mean=1)"})

    def known(self):
        """The parity is a chain of two states. The first firing in an even state ends the life."""
        return {"mtsf": 1 + self.fast, "unavailability": 1 / (2 + self.fast)}


@dataclass(frozen=True)
class Walk:
    """A counter that goes up and down while a lognormal repair runs, and loses one more when that ends."""

    size: int

    def model(self, repair="lognormal(mean=1, sigma=1)"):
        def step(n):
            moves = [(n + 1, int(n < self.size - 1)), (n - 1, int(n > 0))]
            return "failed" if n == 9 else "up", moves + [{"to": n - 1, "clock": "g"}] * (n > 0)

        return rpgt.explore(0, step, clocks={"g": repair})

    def known(self):
        return {}


@dataclass(frozen=True)
class Overhaul:
    """The shipped machine, which is overhauled at the age 400 unless it has worn out."""

    def model(self):
        return rpgt.load(ROOT / "models/overhaul.yaml")

    def known(self):
        return {"R(1000)": truth.two_overhauls(1000, 400, (3, 900), (2, 6))}


@dataclass(frozen=True)
class Overlapping:
    """Units in parallel, each with its own crew, so that one general clock of each is always live.

    They are independent, so the unavailability depends on the means alone.
    """

    live: int

    UNITS = (
        ("weibull(shape=2, mean={})", 500, "lognormal(sigma=0.6, mean={})", 80),
        ("weibull(shape=1.5, mean={})", 300, "lognormal(sigma=0.5, mean={})", 40),
        ("weibull(shape=3, mean={})", 800, "weibull(shape=1.5, mean={})", 90),
    )

    def model(self):
        units = {
            f"u{i}": {"life": life.format(mttf), "repair": repair.format(mttr)}
            for i, (life, mttf, repair, mttr) in enumerate(self.UNITS[: self.live])
        }
        system, crews = {"of": list(units), "need": 1}, {"crew": {"size": self.live}}
        return rpgt.Model.from_dict({"units": units, "system": system, "crews": crews})

    def known(self):
        down = math.prod(mttr / (mttf + mttr) for _, mttf, _, mttr in self.UNITS[: self.live])
        return {"availability": 1 - down, "unavailability": down}
