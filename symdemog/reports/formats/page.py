"""What a document is made of, whatever its format."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from symdemog.notation.printing.prose import Line
from symdemog.runtime.turns import SETTINGS

# Dates and versions are left out of a picture, so that the same input gives the same bytes.
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {"Software": None}}
TEX_TOKEN = re.compile(r"\\[A-Za-z]+|\\?.")
# A longer formula may have to be broken over lines, and so is not aligned with others.
_MAX_ALIGNED = 60


def tex_width(source: str) -> int:
    """Roughly, in characters, and never too few."""
    return sum(token not in "{} ^_" for token in TEX_TOKEN.findall(source))


def words(text: str) -> Line:
    return Line(((text, False),))


@dataclass(frozen=True)
class Heading:
    """Level 1 is the title."""

    text: str
    level: int = 1


@dataclass(frozen=True)
class Display:
    """A formula in LaTeX on its own line, and the punctuation that follows it."""

    source: str
    stop: str
    number: int | None

    @property
    def sides(self) -> tuple[str, str] | None:
        """Either side of its first equals sign outside all brackets, if it is short enough to be aligned there."""
        depth = 0
        for token in TEX_TOKEN.finditer(self.source) if tex_width(self.source) <= _MAX_ALIGNED else ():
            depth += (token[0] in ("{", r"\left", r"\begin")) - (token[0] in ("}", r"\right", r"\end"))
            if depth == 0 and token[0] == "=":
                return self.source[: token.start()].strip(), self.source[token.end() :].strip() + self.stop
        return None


def aligned(displays: list[Display]) -> list[tuple[str, str]]:
    """The sides of each, if there are several and all can be aligned."""
    sides = [own for display in displays if (own := display.sides) is not None]
    return sides if 1 < len(sides) == len(displays) else []


@dataclass(frozen=True)
class Paragraph:
    """Its formulas are already printed, for a terminal or in LaTeX. `opening` is a heading that runs into it."""

    lines: list[Line]
    opening: Line | None = None

    def passages(self) -> Iterator[tuple[Line, list[Display]]]:
        """Each sentence, and the formulas that are displayed after it with no words between them."""
        first, displays = None, []
        for line, following in zip(self.lines, [*self.lines[1:], None], strict=False):
            stacked = following is not None and not following.text()
            goes_on = stacked or (following is not None and following.text()[:1].islower())
            first = first or line
            if line.display is not None:
                displays.append(Display(line.display, "," if goes_on else ".", line.number))
            if not stacked:
                yield first, displays
                first, displays = None, []


@dataclass(frozen=True)
class Table:
    """The first row has the headings."""

    rows: list[list[Line]]


@dataclass(frozen=True)
class Picture:
    figure: Any
    caption: str

    def encoded(self, kind: str) -> bytes:
        import matplotlib

        stream = io.BytesIO()
        with SETTINGS, matplotlib.rc_context({"svg.hashsalt": "symdemog", "pdf.fonttype": 42}):
            self.figure.savefig(stream, format=kind, dpi=130 if kind == "png" else 220, metadata=_METADATA[kind])
        return stream.getvalue()


Block = Heading | Paragraph | Table | Picture
