"""A page as Markdown, with formulas between dollar signs as Jupyter and Quarto take them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from symdemog.notation.printing.prose import Line
from symdemog.reports.formats.page import Block, Display, Heading, Paragraph, Picture, Table, aligned


def _text(text: str) -> str:
    """Jupyter takes an escaped bracket for mathematics, so these are entities. A span stops it pairing dollars."""
    plain = re.sub(
        r"[\\`*_{}\[\]<>&#|~^@$]|(?<=:)/|(?<=-)-", lambda found: f"&#{ord(found[0])};", re.sub(r"\s+", " ", text)
    )
    return re.sub("&#(?:36|92);", r"<span>\g<0></span>", plain)


def _formula(source: str) -> str:
    return source.replace(r"\allowbreak", "").strip()


def _inline(line: Line) -> str:
    return "".join(f"${_formula(piece)}$" if formula else _text(piece) for piece, formula in line.pieces).strip()


def _displayed(displays: list[Display]) -> list[str]:
    """An aligned block can have only one number, so numbered formulas stand apart."""
    if not any(own.number for own in displays) and (rows := aligned(displays)):
        body = " \\\\\n".join(f"{_formula(left)} &= {_formula(right)}" for left, right in rows)
        return [f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"]
    return [_formula(own.source) + own.stop + (rf" \tag{{{own.number}}}" if own.number else "") for own in displays]


def _paragraph(paragraph: Paragraph) -> str:
    parts = [f"**{_inline(paragraph.opening)}**" if paragraph.opening else ""]
    for line, displays in paragraph.passages():
        parts[-1] += f" {_inline(line)}"
        if displays:
            parts += [*(f"$$\n{source}\n$$" for source in _displayed(displays)), ""]
    opened = (re.sub(r"^(\d*)([-+=:.)])", lambda found: f"{found[1]}&#{ord(found[2])};", p.strip()) for p in parts)
    return "\n\n".join(filter(None, opened))


def _table(table: Table) -> str:
    head, *body = ([_inline(cell).replace("|", r"\vert ") for cell in row] for row in table.rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *body))


def as_markdown(blocks: Sequence[Block], link: Callable[[Picture], str]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"{'#' * block.level} {_text(block.text)}")
        elif isinstance(block, Paragraph):
            parts.append(_paragraph(block))
        elif isinstance(block, Table):
            parts.append(_table(block))
        else:  # text in the same paragraph keeps Quarto from repeating the caption
            parts.append(f"![{_text(block.caption)}]({link(block)})<br>*{_text(block.caption)}*")
    return "\n\n".join(parts) + "\n"
