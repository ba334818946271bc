"""Exact reliability measures of repairable systems by the Regenerative Point Graphical Technique."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rpgt.errors import InputError, RPGTError

if TYPE_CHECKING:
    from rpgt.model.loading import load
    from rpgt.model.model import Model

__version__ = "0.1.0"
__all__ = ["InputError", "Model", "RPGTError", "load"]

# Each name is imported when it is first used, so that no command pays for another's libraries.
_HOMES = {
    "Model": "model.model",
    "load": "model.loading",
    "example": "model.examples",
    "convert": "output.convert",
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
    "draw": "output.draw",
    "report": "output.report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rpgt' has no attribute {name!r}")
    return getattr(import_module(f"rpgt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
