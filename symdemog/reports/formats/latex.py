"""A page as a LaTeX document or a fragment of one. It needs only amsmath and graphicx."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from symdemog.notation.letters import escape
from symdemog.notation.printing.prose import Line
from symdemog.reports.formats.page import (
    TEX_TOKEN,
    Block,
    Display,
    Heading,
    Paragraph,
    Picture,
    Table,
    aligned,
    tex_width,
)

# LaTeX source longer than this is too wide to sit inside a line of text.
_INLINE_LIMIT = 110
_BREAKS = ("+", "-", "=", "<", ">", r"\le", r"\ge", r"\approx", r"\quad", r"\allowbreak")
_PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage{amsmath,graphicx}
\usepackage[margin=25mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1.2ex}
"""
_SETTINGS = r"""\setlength{\emergencystretch}{6em}
\setlength{\lineskip}{2.5pt}
\setlength{\lineskiplimit}{1.5pt}
% A displayed formula that is too wide is broken over lines, and a part that cannot be broken is scaled to fit.
\def\fitted#1{\sbox0{$\displaystyle #1$}%
  \ifdim\wd0>0.95\linewidth\mbox{\resizebox{0.95\linewidth}{!}{$\displaystyle #1$}}\else#1\fi}
\def\longformula#1{\begin{center}$\displaystyle #1$\end{center}}
\def\formula#1{\sbox0{$\displaystyle #1$}\ifdim\wd0>\linewidth\longformula{#1}\else\[#1\]\fi}
\def\numbered#1#2{\sbox0{$\displaystyle #2$}%
  \ifdim\wd0>0.9\linewidth\longformula{#2\allowbreak\qquad\mbox{(#1)}}\else\[#2\tag{#1}\]\fi}
"""


def _text(text: str) -> str:
    """A very long word, such as an address, may break anywhere."""
    parts = re.split(r"(?<=\S{20})(?=\S{12})", text) if re.search(r"\S{32}", text) else [text]
    return r"\allowbreak{}".join(map(escape, parts))


def _runs(formula: str) -> list[str]:
    """TeX can break a formula only at a sign outside all braces and tall brackets. These are the parts between."""
    runs, depth = [""], 0
    for token in TEX_TOKEN.findall(formula):
        depth += (token in ("{", r"\left", r"\begin")) - (token in ("}", r"\right", r"\end"))
        if depth == 0 and token in _BREAKS:
            runs += [token + (r"\allowbreak " if token == r"\quad" else ""), ""]
        else:
            runs[-1] += token
    return runs


def _tag(display: Display) -> str:
    return rf" \tag{{{display.number}}}" if display.number else ""


def _display(display: Display) -> str:
    formula, width = display.source + display.stop, tex_width(display.source)
    if width <= 42:
        return f"\n\\[ {formula}{_tag(display)} \\]\n"
    body = "".join(rf"\fitted{{{run}}}" if tex_width(run) > 50 else run for run in _runs(formula))
    if width >= 1000:  # TeX measures up to 5 metres
        number = rf"\qquad\mbox{{({display.number})}}" if display.number else ""
        return f"\n\\longformula{{{body}{number}}}\n"
    return f"\n\\numbered{{{display.number}}}{{{body}}}\n" if display.number else f"\n\\formula{{{body}}}\n"


def _displayed(displays: list[Display]) -> str:
    if not (sides := aligned(displays)):
        return "".join(map(_display, displays))
    rows = (f"{left} &= {right}{_tag(own)}" for (left, right), own in zip(sides, displays, strict=True))
    return "\n\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}\n"


def _typeset(line: Line, displays: list[Display]) -> str:
    text, pieces = "", [*line.pieces, ("", False)]
    for index, (piece, formula) in enumerate(pieces):
        if not formula:
            text += _text(piece)
        elif len(piece) <= _INLINE_LIMIT:
            text += f"${''.join(_runs(piece))}$"
        else:
            rest = pieces[index + 1][0]
            mark = rest[0] if rest[:1] in (".", ",", ":") else ""
            pieces[index + 1] = (rest[len(mark) :].lstrip(), False)
            text = text.rstrip() + _display(Display(piece, mark, None))
    return text.rstrip() + (_displayed(displays) or "\n")


def _paragraph(paragraph: Paragraph) -> str:
    body = re.sub(r"\n+", "\n", "".join(_typeset(*passage) for passage in paragraph.passages()))
    return body if paragraph.opening is None else f"\\textbf{{{_typeset(paragraph.opening, []).strip()}}}\n{body}"


def _table(table: Table) -> str:
    def cell(line: Line) -> str:
        return "".join(rf"$\displaystyle {piece}$" if formula else _text(piece) for piece, formula in line.pieces)

    head, *body = (" & ".join(map(cell, row)) for row in table.rows)
    rows = "".join(rf"\rule[-2.4ex]{{0pt}}{{6.4ex}}{row} \\" + "\n" for row in body)
    columns = "l" * len(table.rows[0])
    source = f"\\begin{{tabular}}{{{columns}}}\n{head} \\\\ \\hline\n{rows}\\end{{tabular}}"
    return f"\\nopagebreak\n\\[ \\fitted{{\\mbox{{{source}}}}} \\]\n"


def _block(block: Block, link: Callable[[Picture], str]) -> str:
    if isinstance(block, Paragraph):
        return _paragraph(block)
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Heading):
        return f"\\{'sub' * (block.level - 1)}section*{{{_text(block.text)}}}\n"
    return (
        "\\noindent\\begin{minipage}{\\linewidth}\\centering\n"
        f"\\includegraphics[width={min(1, block.figure.get_figwidth() / 7.6):.2f}\\linewidth]{{{link(block)}}}\\par\n"
        f"\\small {_text(block.caption)}\n\\end{{minipage}}\\medskip\n"
    )


def as_latex(blocks: Sequence[Block], link: Callable[[Picture], str], fragment: bool) -> str:
    """`link` gives the name of each picture's file."""
    body = "\n".join(_block(block, link) for block in blocks)
    if fragment:
        return f"% This needs the packages amsmath and graphicx.\n\\begingroup\n{_SETTINGS}\n{body}\n\\par\\endgroup\n"
    return f"{_PREAMBLE}{_SETTINGS}\\begin{{document}}\n\n{body}\n\\end{{document}}\n"
