"""What a document needs to know of any model."""

from __future__ import annotations

from typing import Any

from symdemog.algebra.notes import Note
from symdemog.notation import prose
from symdemog.notation.style import Style


class Described:
    @property
    def _style(self) -> Style:
        raise NotImplementedError

    def _description(self) -> list[Note]:
        """The opening of a report."""
        raise NotImplementedError

    def _fields(self) -> dict[str, Any]:
        """The kind of model, and its defining formulas."""
        raise NotImplementedError

    def latex(self) -> str:
        """The model and its domain, for LaTeX's math mode."""
        rows = [prose.math(sentence, self._style) for sentence in self._description()]
        return r"\begin{array}{l} " + r" \\ ".join(rows) + r" \end{array}"

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return " ".join(prose.plain(sentence, self._style) for sentence in self._description())
