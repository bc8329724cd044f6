"""A page as a LaTeX document or a fragment of one. It needs only amsmath and graphicx."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from symdemog.documents.formats.page import Block, Heading, Paragraph, Picture
from symdemog.notation.names import escape
from symdemog.notation.prose import Line

# LaTeX source longer than this is too wide to sit inside a line of text.
_INLINE_LIMIT = 110
_PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage{amsmath,graphicx}
\usepackage[margin=25mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1.2ex}
"""
_SETTINGS = r"""\setlength{\emergencystretch}{6em}
\setlength{\lineskip}{2.5pt}
\setlength{\lineskiplimit}{1.5pt}
% A displayed formula that is too wide is broken over lines, or failing that is scaled down.
\def\formula#1{%
  \sbox0{$\displaystyle #1$}%
  \ifdim\wd0>\linewidth
    \[\resizebox{\linewidth}{!}{$\displaystyle #1$}\]%
  \else\[#1\]\fi}
\def\brokenformula#1{\begin{center}$\displaystyle #1$\end{center}}
\def\longformula#1{%
  \sbox0{$\displaystyle #1$}%
  \ifdim\wd0>1.15\linewidth\brokenformula{#1}\else\formula{#1}\fi}
"""


def _text(text: str) -> str:
    """A very long word, such as an address, may break anywhere."""
    parts = re.split(r"(?<=\S{20})(?=\S{12})", text) if re.search(r"\S{32}", text) else [text]
    return r"\allowbreak{}".join(map(escape, parts))


def _display(formula: str, stop: str) -> str:
    """TeX can break a formula only outside all braces and tall brackets, so one with a long unbroken run is scaled."""
    depth = run = longest = 0
    for token in re.findall(r"\\left|\\right|\\begin|\\end|\\[A-Za-z]+|.", formula):
        depth += (token in ("{", r"\left", r"\begin")) - (token in ("}", r"\right", r"\end"))
        run = 0 if depth == 0 and token in ("+", "-", "=", "<", ">", r"\allowbreak") else run + (token not in "{} ^_")
        longest = max(longest, run)
    if len(formula) <= 70:
        return f"\n\\[ {formula}{stop} \\]\n"
    # TeX cannot measure a box that is wider than about 5 metres.
    kind = (
        "formula"
        if longest >= 60 and len(formula) < 5000
        else "longformula"
        if len(formula) < 2000
        else "brokenformula"
    )
    return f"\n\\{kind}{{{formula}{stop}}}\n"


def _typeset(line: Line, stop: str) -> str:
    text, pieces = "", [*line.pieces, ("", False)]
    for index, (piece, formula) in enumerate(pieces):
        if not formula:
            text += _text(piece)
        elif len(piece) <= _INLINE_LIMIT:
            text += f"${piece}$"
        else:
            rest = pieces[index + 1][0]
            mark = rest[0] if rest[:1] in (".", ",", ":") else ""
            pieces[index + 1] = (rest[len(mark) :].lstrip(), False)
            text = text.rstrip() + _display(piece, mark)
    return text.rstrip() + ("\n" if line.display is None else _display(line.display, stop))


def _paragraph(paragraph: Paragraph) -> str:
    body = re.sub(r"\n+", "\n", "".join(_typeset(line, stop) for line, stop in paragraph.stops()))
    return body if paragraph.opening is None else f"\\textbf{{{_typeset(paragraph.opening, '').strip()}}}\n{body}"


def _block(block: Block, link: Callable[[Picture], str]) -> str:
    if isinstance(block, Paragraph):
        return _paragraph(block)
    if isinstance(block, Heading):
        return f"\\{'sub' * (block.level - 1)}section*{{{_text(block.text)}}}\n"
    return (
        "\\begin{center}\\begin{minipage}{\\linewidth}\\centering\n"
        f"\\includegraphics[width={min(1, block.figure.get_figwidth() / 7.6):.2f}\\linewidth]{{{link(block)}}}\\par\n"
        f"\\small {_text(block.caption)}\n\\end{{minipage}}\\end{{center}}\n"
    )


def as_latex(blocks: Sequence[Block], link: Callable[[Picture], str], fragment: bool) -> str:
    """`link` gives the name of each picture's file."""
    body = "\n".join(_block(block, link) for block in blocks)
    if fragment:
        return f"% This needs the packages amsmath and graphicx.\n\\begingroup\n{_SETTINGS}\n{body}\n\\par\\endgroup\n"
    return f"{_PREAMBLE}{_SETTINGS}\\begin{{document}}\n\n{body}\n\\end{{document}}\n"
