"""How results show in Jupyter, and convert to pandas.

Results inherit from here, below every stage; the output stage is imported only when a notebook asks.
"""

from abc import ABC, abstractmethod
from importlib import import_module
from typing import Any, ClassVar

from rpgt.errors import Problem, UnsupportedError


class Tabular(ABC):
    """A result with rows. `_command` names the module of the output stage that has its blocks."""

    _command: ClassVar[str]

    @abstractmethod
    def records(self) -> list[dict[str, Any]]:
        """One mapping for each row."""

    def to_pandas(self) -> Any:
        """`records()` as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise UnsupportedError(
                Problem("pandas is not installed", "Install it, or use records().")
            ) from None
        return pandas.DataFrame(self.records())

    def _repr_html_(self) -> str:
        blocks = import_module(f"rpgt.output.{self._command}_blocks").blocks(self)
        return str(import_module("rpgt.output.html").fragment(blocks))
