"""The entries of the suite, and the targets that their ratios must meet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from benchmarks import contenders as by
from benchmarks.families import GeneralRepair, Grid, Priority, Standby, Study

STUDIES = ("soap", "desalination", "ice_cream", "compressors", "water")


@dataclass(frozen=True)
class Case:
    """One job for several tools; the first is rpgt's default. `patience` multiplies the time-out."""

    name: str
    family: Any
    tools: dict[str, Callable[..., by.Job]]
    patience: int = 1


@dataclass(frozen=True)
class Target:
    """`figure(time, memory)` must be at least `limit`, or with `most`, at most."""

    text: str
    figure: Callable[..., float]
    limit: float
    most: bool = False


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


def cases(quick):
    """With `quick`, the same entries on small models; the studies are one, as the tests solve them all."""

    def sized(small, full):
        return small if quick else full

    studies = sized(STUDIES[:1], STUDIES)
    storm = {name: STORM[name] for name in ("Storm default", "Storm eigen")}
    found = [Case(name, Study(name), RPGT | METHODS | sized({}, storm)) for name in studies]
    bicgstab = {"SciPy bicgstab": partial(by.by_scipy, setting="bicgstab")}
    found.append(Case("priority plant", Priority(sized(9, 17)), RPGT | STORM | SCIPY | bicgstab))
    found += [Case("small grid", Grid(100), RPGT | STORM | SCIPY)] * (not quick)
    found.append(Case("grid", Grid(sized(50, 316)), RPGT | sized({}, STORM) | SCIPY))
    exact = {"Storm exact": partial(by.by_storm, solver="exact")}
    for units in sized([6], [4, 6]):
        found.append(Case(f"standby of {units}", Standby(units), RPGT | sized({}, STORM | SCIPY) | exact))
    found.append(Case("general repair", GeneralRepair(sized(200, 3000)), RPGT, 3))
    found += [Case(f"MTSF formula, {name}", Study(name), FORMULAS) for name in sized([], STUDIES[2:4][::-1])]
    found += [Case("MTSF formula, small plant", Priority(2), FORMULAS)] * quick
    both = {name: partial(FORMULAS[name], measures=by.MEASURES) for name in ("rpgt", "Storm parametric")}
    found += [Case("formulas, priority plant", Priority(4), both)] * (not quick)
    for name in sized(["soap"], ["soap", "compressors"]):
        points = sized(100, 100_000)
        tools = {"rpgt": by.sweep_by_rpgt, "NumPy stacked": by.sweep_by_numpy}
        tools = {tool: partial(job, points=points) for tool, job in tools.items()}
        found.append(Case(f"sweep of {points:,}, {name}", Study(name), tools))
    tools = {"rpgt": by.sweep_by_rpgt, "NumPy loop": by.sweep_by_loop}
    tools = {tool: partial(job, points=sized(100, 10_000)) for tool, job in tools.items()}
    found.append(Case("sweep, ice_cream", Study("ice_cream"), tools))
    found.append(Case("start-up", Study("soap"), {"rpgt": by.start_rpgt, "imports alone": by.start_imports}))
    for name, states in sized({"short": 3000}, {"short": 100_000, "long": 1_000_000}).items():
        found.append(
            Case(f"{name} chain from JSON", Standby(states - 1, 1, 1), {"rpgt": by.by_rpgt_from_json}, 10)
        )
    if not quick:
        found.append(Case("million-state grid", Grid(1000), RPGT, 10))
    return found


def _beside(case, ours, *peers):
    return lambda time, memory: min(time(case, peer) for peer in peers) / time(case, ours)


def _growth(of):
    return of("long chain from JSON") / of("short chain from JSON")


TARGETS = [
    Target("priority plant: Storm's default / rpgt", _beside("priority plant", "rpgt", "Storm default"), 5),
    Target("priority plant: Storm's best / rpgt", _beside("priority plant", "rpgt", *STORM), 1),
    Target("grid: rpgt / spsolve", _beside("grid", "SciPy spsolve", "rpgt"), 1.5, most=True),
    *(
        Target(
            f"formula, {name}: Storm / rpgt's elimination",
            _beside(f"MTSF formula, {name}", "rpgt elimination", "Storm parametric"),
            10,
        )
        for name in ("compressors", "ice_cream")
    ),
    Target(
        "formulas, priority plant: seconds", lambda time, _: time("formulas, priority plant"), 2, most=True
    ),
    Target("sweep, ice_cream: loop / rpgt", _beside("sweep, ice_cream", "rpgt", "NumPy loop"), 10),
    Target("start-up: rpgt / imports alone", _beside("start-up", "imports alone", "rpgt"), 2.5, most=True),
    Target("million-state grid: GB", lambda _, memory: memory("million-state grid") / 1e9, 8, most=True),
    Target(
        "chain of 10 times the states: time",
        lambda time, _: _growth(partial(time, whole=True)),
        15,
        most=True,
    ),
    Target("chain of 10 times the states: memory", lambda _, memory: _growth(memory), 15, most=True),
]
