"""A page as terminal text."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence

from symdemog.reports.formats.page import Block, Heading, Paragraph, Table

_WIDTH, _NUMBER_COLUMN = 100, 70


def _printable(text: str) -> str:
    """A control character in somebody's title would be obeyed by the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def _paragraph(paragraph: Paragraph) -> str:
    heading = _printable(paragraph.opening.text()) if paragraph.opening else ""
    rows, words = [heading, "-" * len(heading)] if heading else [], ""
    for line in paragraph.lines:
        # A formula is kept on one line unless it is longer than half of one.
        words += " " + "".join(
            p.replace(" ", "\0") if f and len(p) < _WIDTH // 2 else _printable(p) for p, f in line.pieces
        )
        if line.display is not None:
            rows += [*_wrapped(words, ""), *_displayed(line.display)]
            if line.number is not None:
                rows[-1] = f"{rows[-1]:<{_NUMBER_COLUMN}}  ({line.number})"
            words = ""
    return "\n".join(rows + _wrapped(words, ""))


def _table(table: Table) -> str:
    rows = [[_printable(cell.text()) for cell in row] for row in table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(("    " + "   ".join(map(str.ljust, row, widths))).rstrip() for row in rows)


def as_text(blocks: Sequence[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"{_printable(block.text)}\n{'=' * min(_WIDTH, len(block.text))}")
        elif isinstance(block, Paragraph):
            parts.append(_paragraph(block))
        elif isinstance(block, Table):
            parts.append(_table(block))
    return "\n\n".join(parts) + "\n"


def _matrix(formula: str) -> list[str] | None:
    """The rows of "A = [[...], [...]]" one below another, with their columns in line, if they fit."""
    found = re.fullmatch(r"([^\[]*)\[\[(.*)\]\]([^\]]*)", formula)
    rows = [row.split(", ") for row in found[2].split("], [")] if found else []
    if not found or len(rows) < 3 or "[" in "".join(map("".join, rows)) or {*map(len, rows)} != {len(rows)}:
        return None
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["[" + "  ".join(map(str.rjust, row, widths)) + "]" for row in rows]
    lines = [f"    {found[1] if n == 0 else ' ' * len(found[1])}{line}" for n, line in enumerate(lines)]
    return [*lines[:-1], lines[-1] + found[3]] if len(lines[0]) <= _WIDTH else None


def _displayed(formula: str) -> list[str]:
    """A formula that is too long for one line starts a new one for each row of a matrix, and before its rounding."""
    if aligned := _matrix(formula):
        return aligned
    is_long = len(formula) > _WIDTH - 4 and formula.count("det [") < 2
    parts = re.split(r"(?<=\],) (?=\[)|(?<=[\])]) (?=≈)|(?<=\]\],) ", formula) if is_long else [formula]
    return [
        row
        for index, part in enumerate(parts)
        for row in _wrapped(part, "    " + ("     " if part[:1] == "[" and index > 0 else ""))
    ]


def _wrapped(text: str, indent: str) -> list[str]:
    rows = textwrap.wrap(
        text.strip(),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent * 2,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [row.replace("\0", " ") for row in rows]
