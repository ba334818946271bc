"""Picks the reader or the writer by a file's extension."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from rpgt.errors import InputError, Problem
from rpgt.files.document import Document
from rpgt.files.text import StrPath

_MODULES = {".yaml": "yaml_file", ".yml": "yaml_file", ".json": "json_file"}


def _module(path: StrPath) -> ModuleType:
    extension = Path(path).suffix.lower()
    if extension not in _MODULES:
        remedy = f"Use one of {', '.join(_MODULES)}."
        raise InputError(Problem(f"unknown kind of file '{extension}'", remedy, str(path)))
    return import_module(f"rpgt.files.{_MODULES[extension]}")


def read_document(path: StrPath) -> Document:
    document: Document = _module(path).read(path)
    return document


def write_document(data: dict[str, Any], path: StrPath) -> None:
    _module(path).write(data, path)
