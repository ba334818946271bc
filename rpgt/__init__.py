"""Exact reliability measures of repairable systems by the Regenerative Point Graphical Technique."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rpgt.errors import (
    AccuracyError,
    BudgetError,
    CheckError,
    InputError,
    RPGTError,
    RPGTWarning,
    UnsupportedError,
)

if TYPE_CHECKING:
    from rpgt.measures.solve import solve
    from rpgt.model.examples import example
    from rpgt.model.explore import explore
    from rpgt.model.loading import load
    from rpgt.model.model import Model
    from rpgt.output.convert import convert
    from rpgt.output.draw import draw
    from rpgt.output.report import report
    from rpgt.studies.audit import audit
    from rpgt.studies.cutoff import cutoff
    from rpgt.studies.explain import explain
    from rpgt.studies.fit import fit
    from rpgt.studies.formulas import formulas
    from rpgt.studies.optimize import optimize
    from rpgt.studies.sensitivity import sensitivity
    from rpgt.studies.simulate import simulate
    from rpgt.studies.sweep import sweep
    from rpgt.studies.transient import transient

__version__ = "0.1.0"
__all__ = [
    "AccuracyError",
    "BudgetError",
    "CheckError",
    "InputError",
    "Model",
    "RPGTError",
    "RPGTWarning",
    "UnsupportedError",
    "audit",
    "convert",
    "cutoff",
    "draw",
    "example",
    "explain",
    "explore",
    "fit",
    "formulas",
    "load",
    "optimize",
    "report",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
    "transient",
]

# Each name is imported when it is first used, so that no command pays for another's libraries.
_HOMES = {
    "Model": "model.model",
    "load": "model.loading",
    "example": "model.examples",
    "explore": "model.explore",
    "solve": "measures.solve",
    "formulas": "studies.formulas",
    "explain": "studies.explain",
    "audit": "studies.audit",
    "sweep": "studies.sweep",
    "cutoff": "studies.cutoff",
    "optimize": "studies.optimize",
    "sensitivity": "studies.sensitivity",
    "transient": "studies.transient",
    "simulate": "studies.simulate",
    "fit": "studies.fit",
    "convert": "output.convert",
    "draw": "output.draw",
    "report": "output.report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rpgt' has no attribute {name!r}")
    return getattr(import_module(f"rpgt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
