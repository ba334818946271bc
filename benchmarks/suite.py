"""The entries of the suite, in the order of their tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from benchmarks import analyses
from benchmarks import contenders as by
from benchmarks.families import Equipment, Grid, Priority, Standby, Study, Watchdog
from benchmarks.general_clocks import (
    GeneralRepair,
    Overhaul,
    Overlapping,
    RestartingRing,
    StiffRing,
    Walk,
    WeibullRepair,
)

STUDIES = ("soap", "desalination", "ice_cream", "compressors", "water")


@dataclass(frozen=True)
class Case:
    """One job for several tools; the first is rpgt's default. `patience` multiplies the time-out.

    `tolerance` is the relative error that rpgt promises; with None, the job must only finish.
    A short job whose ratio to another tool is near its target has more `runs`, to lessen the noise.
    """

    name: str
    family: Any
    tools: dict[str, Callable[..., by.Job]]
    patience: int = 1
    tolerance: float | None = 1e-9
    runs: int = 5
    table: str = ""


RPGT = {"rpgt": by.by_rpgt}
STORM = {
    "Storm default": by.by_storm,
    "Storm gmmxx": partial(by.by_storm, solver="GMMXX"),
    "Storm eigen": partial(by.by_storm, solver="EIGEN"),
}
SCIPY = {"SciPy spsolve": by.by_scipy, "SciPy tuned LU": partial(by.by_scipy, setting="tuned")}
METHODS = {f"rpgt {name}": partial(by.by_rpgt, method=name) for name in ("circuits", "reduction", "matrix")}
FORMULAS = {
    "rpgt": by.formula_by_rpgt,
    "rpgt elimination": by.elimination_by_rpgt,
    "Storm parametric": by.formula_by_storm,
    "SymPy linsolve": by.formula_by_sympy,
    "SymPy fraction-free": partial(by.formula_by_sympy, setting="fraction-free"),
}
ONE_SOLVE = {"baseline: one solve": analyses.one_solve}
EXPONENTIAL = {"baseline: exponential repair": analyses.exponential_solve}


def cases(quick):
    """With `quick`, the same jobs on small models; the studies are one, as the tests solve them all."""

    def sized(small, full):
        return small if quick else full

    return [replace(case, table=title) for title, table in TABLES.items() for case in table(sized)]


def _drawn(sized):
    storm = {name: STORM[name] for name in ("Storm default", "Storm eigen")}
    for name in sized(STUDIES[:1], STUDIES):
        yield Case(name, Study(name), RPGT | (METHODS if name == "soap" else {}) | sized({}, storm))
    exact = {"Storm exact": partial(by.by_storm, solver="exact")}
    for units in sized([6], [4, 6]):
        yield Case(f"standby of {units}", Standby(units), RPGT | sized({}, STORM | SCIPY) | exact)
    yield Case(
        "start-up", Study("soap"), {"rpgt": by.start_rpgt, "imports alone": by.start_imports}, 2, runs=20
    )


def _large(sized):
    bicgstab = {"SciPy bicgstab": partial(by.by_scipy, setting="bicgstab")}
    yield Case("priority plant", Priority(sized(9, 17)), RPGT | STORM | SCIPY | bicgstab)
    best = {"Storm gmmxx": STORM["Storm gmmxx"]}
    yield Case("priority plant from equipment", Equipment(sized(9, 17)), RPGT | sized({}, best), 2)
    storm = {name: partial(job, measures=["mtsf"]) for name, job in STORM.items()}
    storm = sized({"Storm eigen": storm["Storm eigen"]}, storm)
    yield Case("watchdog", Watchdog(sized(8, 128)), RPGT | storm, 2, runs=20)
    yield from sized([], [Case("small grid", Grid(100), RPGT | STORM | SCIPY)])
    yield Case("grid", Grid(sized(50, 316)), RPGT | sized({}, STORM | SCIPY))
    yield Case("chain from JSON", Standby(sized(2999, 999_999), 1, 1), {"rpgt": by.by_rpgt_from_json}, 12)
    yield from sized([], [Case("million-state grid", Grid(1000), RPGT, 12)])


def _general(sized):
    yield Case("general repair", GeneralRepair(sized(200, 3000)), RPGT | EXPONENTIAL, 3)
    exponential = {"baseline: one SciPy expm": analyses.one_exponential}
    yield Case("stiff ring, one start", StiffRing(sized(100, 2000)), RPGT | exponential, 4)
    yield Case("stiff ring, all starts", RestartingRing(sized(40, 2000)), RPGT, 4)
    yield Case("refusal", Walk(3000), {"rpgt": analyses.refusal} | sized({}, EXPONENTIAL), tolerance=None)
    for live, digits in sized({2: 8}, {2: 8, 3: 5}).items():
        simulation = partial(analyses.simulation, accuracy=10.0**-digits, events=sized(2e5, 1e6))
        tools = RPGT | {f"simulate, to {digits} digits": simulation}
        yield Case(f"{live} live clocks", Overlapping(live), tools, 6, 10.0**-digits)


def _analyses(sized):
    plant = WeibullRepair(sized(4, 249))
    yield Case("report, Weibull repair", plant, {"rpgt": analyses.report} | ONE_SOLVE, 6, None)
    for name, job, tolerance in (
        ("sensitivity", analyses.sensitivity, 1e-6),
        ("transient", analyses.settling, 1e-5),
    ):
        yield Case(f"{name}, Weibull repair", plant, {"rpgt": job} | sized({}, ONE_SOLVE), 4, tolerance)
    overhauls = {"rpgt": partial(analyses.overhauls, horizon=sized(1000, 15_000))}
    yield Case("transient, overhauls", Overhaul(), overhauls | sized({}, ONE_SOLVE), 3, 1e-5)
    counts = sized({"rpgt": 100}, {"rpgt": 100_000, "baseline: 10 times": 10})
    tools = {tool: partial(analyses.table_of_times, count=count) for tool, count in counts.items()}
    yield Case(f"transient, table of {counts['rpgt']:,}", Study("soap"), tools, 4)


def _sweeps(sized):
    def sweep(name, family, points, tools):
        tools = {tool: partial(job, points=points) for tool, job in tools.items()}
        return Case(f"sweep of {points:,}, {name}", family, tools, 2)

    tools = {"rpgt": by.sweep_by_rpgt, "NumPy stacked": by.sweep_by_numpy}
    for name in sized(["soap"], ["soap", "compressors"]):
        yield sweep(name, Study(name), sized(100, 100_000), tools)
    tools = {"rpgt": by.sweep_by_rpgt, "NumPy loop": by.sweep_by_loop}
    yield sweep("ice_cream", Study("ice_cream"), sized(100, 10_000), tools)
    tools = {"rpgt": analyses.shape_sweep, "baseline: a loop of solves": analyses.shape_loop}
    yield sweep("Weibull shape", WeibullRepair(2, 0.1), sized(20, 1000), tools)


def _formulas(sized):
    for name in sized([], ["compressors", "ice_cream"]):
        yield Case(f"MTSF formula, {name}", Study(name), FORMULAS)
    both = {name: partial(FORMULAS[name], measures=by.MEASURES) for name in ("rpgt", "Storm parametric")}
    yield sized(
        Case("MTSF formula, small plant", Priority(2), FORMULAS),
        Case("formulas, priority plant", Priority(4), both),
    )


TABLES = {
    "Drawn diagrams": _drawn,
    "Large models": _large,
    "General clocks": _general,
    "Analyses": _analyses,
    "Sweeps": _sweeps,
    "Formulas": _formulas,
}
