"""What every reader returns: plain data in the shape of a model file, and where each part stood."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rpgt.errors import Problem

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a value, such as ("transitions", 3, "rate")."""

MAX_DEPTH = 32


@dataclass(frozen=True)
class Source:
    """The file that a document came from, and the line of each place in it."""

    file: str | None = None
    lines: Mapping[Place, int] = field(default_factory=dict)

    def line(self, place: Place) -> int | None:
        """The line of `place`, or of the nearest enclosing place that has one."""
        enclosing = (place[:length] for length in range(len(place), -1, -1))
        return next((self.lines[outer] for outer in enclosing if outer in self.lines), None)

    def problem(self, place: Place, cause: str, remedy: str = "") -> Problem:
        return Problem(cause, remedy, self.file, self.line(place))


@dataclass(frozen=True)
class Document:
    """Dicts, lists and text.

    `problems` are faults that did not stop the reader; they are reported together with the model's own.
    """

    data: Any
    source: Source = Source()
    problems: tuple[Problem, ...] = ()
