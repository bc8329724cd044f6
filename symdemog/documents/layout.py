"""A worked solution as headed paragraphs, set as terminal text or as a LaTeX document."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby

from symdemog.algebra.notes import Note, note
from symdemog.documents.sections import Section
from symdemog.modelling.described import Described
from symdemog.notation.names import escape
from symdemog.notation.prose import Line, Writer
from symdemog.numeric.tally import combined

Paragraph = tuple[str, list[Line]]

_WIDTH = 100
# LaTeX source longer than this is too wide to sit inside a line of text.
_INLINE_LIMIT = 110
_LABELS = {"incomplete": "Incomplete.", "undecided": "Undecided.", "undefined": "Undefined.", "failed": "Check failed."}
_PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage{amsmath,graphicx}
\usepackage[margin=25mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1.2ex}
\setlength{\emergencystretch}{6em}
\setlength{\lineskip}{2.5pt}
\setlength{\lineskiplimit}{1.5pt}
% A displayed formula that is too wide is broken over lines, or failing that is scaled down.
\newsavebox{\formulabox}
\newcommand{\formula}[1]{%
  \sbox{\formulabox}{$\displaystyle #1$}%
  \ifdim\wd\formulabox>\linewidth
    \[\resizebox{\linewidth}{!}{\usebox{\formulabox}}\]%
  \else\[#1\]\fi}
\newcommand{\longformula}[1]{%
  \sbox{\formulabox}{$\displaystyle #1$}%
  \ifdim\wd\formulabox>1.15\linewidth
    \begin{center}$\displaystyle #1$\end{center}%
  \else\formula{#1}\fi}
\begin{document}
"""


def _check_note(sections: Sequence[Section]) -> list[Note]:
    checks = [s.verification for s in sections if s.verification is not None and s.verification.passed]
    if not checks:
        return []
    total = combined(checks)
    digits = min(15, int(-math.log10(max(total.worst_error, 1e-20))))
    text = f"Every answer above was recomputed numerically from the model, and agreed to {digits} digits or more."
    unreached = note("No trial met the condition of one or more special cases, so those rest on the algebra alone.")
    return [note(text)] + [unreached] * (not total.reached)


def paragraphs(model: Described, sections: Sequence[Section], writer: Writer) -> Iterator[Paragraph]:
    def lines(notes: Sequence[Note]) -> list[Line]:
        return [line for item in notes for line in writer.lines(item)]

    yield "Model", lines(model._description())
    previous, said = "", set[tuple[str, Note]]()
    for part in sections:
        fresh = [pair for pair in _notes(part) if pair not in said]  # later answers build on the same working
        said.update(fresh)
        for topic, group in groupby(fresh, key=lambda pair: pair[0]):
            yield topic * (topic != previous), lines([item for _, item in group])
            previous = topic
    if closing := _check_note(sections):
        yield "Check", lines(closing)


def _notes(part: Section) -> Iterator[tuple[str, Note]]:
    yield from ((step.topic, step._note) for step in part.steps)
    if part.status != "verified":
        unchecked = ["The working above is not checked."] * (part.status == "undecided" and bool(part.steps))
        text = " ".join([_LABELS[part.status], *part.remarks, *unchecked])
        yield part.steps[-1].topic if part.steps else part.title, Note("{}", (text,))


def _stops(lines: list[Line]) -> Iterator[tuple[Line, str]]:
    """Each line, and the punctuation that follows its displayed formula."""
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        yield line, "," if following is not None and following.text()[:1].islower() else "."


def as_text(model: Described, sections: Sequence[Section]) -> str:
    blocks = []
    for heading, lines in paragraphs(model, sections, Writer(model._style)):
        rows, words = [heading, "-" * len(heading)] * bool(heading), ""
        for line in lines:
            # A formula is kept on one line unless it is longer than half of one.
            words += " " + "".join(p.replace(" ", "\0") if f and len(p) < _WIDTH // 2 else p for p, f in line.pieces)
            if line.display is not None:
                rows += [*_wrapped(words, ""), *_displayed(line.display)]
                words = ""
        blocks.append("\n".join(rows + _wrapped(words, "")))
    return "\n\n".join(blocks) + "\n"


def _displayed(formula: str) -> list[str]:
    """A formula that is too long for one line starts a new one for each row of a matrix, and before its rounding."""
    parts = (
        re.split(r"(?<=\],) (?=\[)|(?<=[\])]) (?=≈)|(?<=\]\],) ", formula) if len(formula) > _WIDTH - 4 else [formula]
    )
    return [
        row
        for index, part in enumerate(parts)
        for row in _wrapped(part, "    " + "     " * (part[:1] == "[" and index > 0))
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


def _display(formula: str, stop: str) -> str:
    """TeX can break a formula only outside all braces and tall brackets, so one with a long unbroken run is scaled."""
    depth = run = longest = 0
    for token in re.findall(r"\\left|\\right|\\begin|\\end|\\[A-Za-z]+|.", formula):
        depth += (token in ("{", r"\left", r"\begin")) - (token in ("}", r"\right", r"\end"))
        run = 0 if depth == 0 and token in ("+", "-", "=", "<", ">", r"\allowbreak") else run + (token not in "{} ^_")
        longest = max(longest, run)
    if len(formula) <= _INLINE_LIMIT:
        return f"\n\\[ {formula}{stop} \\]\n"
    return f"\n\\{'longformula' if longest < 60 else 'formula'}{{{formula}{stop}}}\n"


def _typeset(line: Line, stop: str) -> str:
    text, pieces = "", list(line.pieces)
    for index, (piece, formula) in enumerate(pieces):
        if not formula:
            text += escape(piece)
        elif len(piece) <= _INLINE_LIMIT:
            text += f"${piece}$"
        else:
            rest = pieces[index + 1][0]
            mark = rest[0] if rest[:1] in (".", ",", ":") else ""
            pieces[index + 1] = (rest[len(mark) :].lstrip(), False)
            text = text.rstrip() + _display(piece, mark)
    return text.rstrip() + ("\n" if line.display is None else _display(line.display, stop))


def as_latex(model: Described, sections: Sequence[Section]) -> str:
    blocks = []
    for heading, lines in paragraphs(model, sections, Writer(model._style, latex=True)):
        body = "".join(_typeset(line, stop) for line, stop in _stops(lines))
        blocks.append(f"\\textbf{{{escape(heading)}.}}\n" * bool(heading) + re.sub(r"\n+", "\n", body))
    return _PREAMBLE + "\n" + "\n".join(blocks) + "\n\\end{document}\n"
