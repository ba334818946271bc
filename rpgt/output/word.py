"""Renders blocks as a Word document with native equations, through pandoc.

pandoc is given its own document tree, so users' text is never read as markup.
"""

import base64
import json
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rpgt.errors import Problem, UnsupportedError
from rpgt.output.blocks import Block, Equation, Heading, Inline, Math, Paragraph, Picture, Table, spans
from rpgt.output.layout import WIDE, column_widths, pieces

LINE = 92
"""Characters in a line of a table."""

_BARE: list[Any] = ["", [], []]


def require_pandoc() -> Any:
    try:
        import pypandoc

        pypandoc.get_pandoc_version()
    except (ImportError, OSError):
        remedy = (
            "Install the docx extra: pip install '.[docx]' in the checkout, or pip install pypandoc_binary."
        )
        raise UnsupportedError(Problem("a Word report needs pandoc", remedy)) from None
    return pypandoc


def _node(kind: str, content: Any = None) -> dict[str, Any]:
    return {"t": kind} if content is None else {"t": kind, "c": content}


def _inlines(content: Inline, wide: int = WIDE) -> list[Any]:
    found = []
    for span in spans(content):
        if isinstance(span, Math):
            found.append(_node("Math", [_node("InlineMath"), "".join(pieces(span.latex, wide))]))
        else:
            text = span if isinstance(span, str) else span.text
            found.append(_node("Str", "".join(sign if sign.isprintable() else " " for sign in text)))
    return found


def _table(table: Table) -> dict[str, Any]:
    widths = [width + 2 for width in column_widths(table, LINE - 2 * len(table.header))]
    columns = [
        [
            _node("AlignRight" if side == "r" else "AlignLeft"),
            _node("ColWidth", width / max(sum(widths), LINE)),
        ]
        for side, width in zip(table.align.ljust(len(widths)), widths, strict=True)
    ]
    header, *rows = (
        [
            _BARE,
            [
                [_BARE, _node("AlignDefault"), 1, 1, [_node("Plain", _inlines(cell, WIDE // 2))]]
                for cell in row
            ],
        ]
        for row in (table.header, *table.rows)
    )
    caption = [None, [_node("Plain", _inlines(table.caption))] if table.caption else []]
    return _node("Table", [_BARE, caption, columns, [_BARE, [header]], [[_BARE, 0, [], rows]], [_BARE, []]])


def _block(block: Block | Picture) -> dict[str, Any]:
    match block:
        case Heading(text, level):
            return _node("Header", [level, _BARE, _inlines(text)])
        case Paragraph(content, alert):
            return _node("Para", [_node("Strong", _inlines(content))] if alert else _inlines(content))
        case Equation(math):
            # Word breaks an equation at its operators, but not inside a fraction.
            return _node("Para", [_node("Math", [_node("DisplayMath"), "".join(pieces(math.latex))])])
        case Table():
            return _table(block)
        case Picture(_, caption, png):
            source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            image = _node("Plain", [_node("Image", [_BARE, _inlines(caption), [source, ""]])])
            return _node("Figure", [_BARE, [None, [_node("Plain", _inlines(caption))]], [image]])


def document(blocks: Iterable[Block | Picture], title: str) -> bytes:
    """The content of a .docx file."""
    pandoc = require_pandoc()
    tree = json.loads(pandoc.convert_text("", "json", format="markdown"))
    tree["meta"] = {"title": _node("MetaInlines", _inlines(title))}
    tree["blocks"] = [_block(block) for block in blocks]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "report.docx")
        pandoc.convert_text(json.dumps(tree), "docx", format="json", outputfile=file)
        return file.read_bytes()
