"""The one place where bytes are read, decoded and written."""

import codecs
import os
from pathlib import Path

from rpgt.errors import InputError, Problem, suggestion

StrPath = str | os.PathLike[str]
MEGABYTE = 10**6

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: StrPath, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    file = Path(path)
    too_large = Problem(f"the file is larger than the limit of {limit // MEGABYTE} MB", file=str(path))
    try:
        if file.stat().st_size > limit:
            raise InputError(too_large)
        with file.open("rb") as stream:
            content = stream.read(limit + 1)  # a pipe reports no size
    except FileNotFoundError:
        near = suggestion(file.name, sorted(other.name for other in file.parent.glob("*.*")))
        remedy = near if near.startswith("Did") else "Check the path."
        raise InputError(Problem("no such file", remedy, str(path))) from None
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", file=str(path))) from None
    if len(content) > limit:
        raise InputError(too_large)
    return content


def read_text(path: StrPath, limit: int) -> str:
    """The text of a file: UTF-8, or what its byte-order mark says."""
    content = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(Problem("the text is not UTF-8", "Save it as UTF-8.", str(path), line)) from None


def write_whole(path: StrPath, content: str | bytes) -> None:
    """Write a file whole or not at all. Text is written as UTF-8."""
    file = Path(path)
    draft = file.with_name(f".{file.name}.{os.urandom(4).hex()}.part")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(file)
    except OSError as error:
        raise InputError(Problem(f"cannot be written: {error.strerror}", file=str(path))) from None
    finally:
        if draft.exists():
            draft.unlink()
