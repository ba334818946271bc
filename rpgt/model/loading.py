"""From a file to a model."""

from collections.abc import Mapping
from typing import Any

from rpgt.files.formats import read_document
from rpgt.files.text import StrPath
from rpgt.model.model import Model, from_document


def load(path: StrPath, *, values: Mapping[str, Any] | None = None) -> Model:
    """Read and check a model file. `values` replace parameters or clocks before the check.

    Raises `InputError` with every problem in the file. Time and memory are linear in its size.

    >>> load("models/soap.yaml")
    <Model 'Soap plant': 7 states, 12 transitions>
    """
    return from_document(read_document(path), values)
