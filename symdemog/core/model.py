"""What a document needs to know of any model."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar, Self

from symdemog.core.analysis import ModelFamily
from symdemog.notation.printing import prose
from symdemog.notation.style import Style
from symdemog.request import Request
from symdemog.sentence import Sentence


class BaseModel:
    _family: ClassVar[ModelFamily]
    _sources: tuple[Path, ...] = ()  # the files that it was read from, which no report may overwrite
    _reading: tuple[Sentence, ...] = ()  # how its table was read

    _flow: Any = None  # the flow that it becomes without its chance or its space

    def _for_flow(self, request: Request) -> Request | None:
        """What a report asks of that flow, if anything."""
        return None

    def _as_matrix(self, request: Request) -> tuple[BaseModel, Request] | None:
        """The matrix model whose working stands for this one's on a page, and what is asked of it."""
        return None

    def _read_from(self, paths: Iterable[Path]) -> Self:
        vars(self)["_sources"] = tuple(path.resolve() for path in paths)
        return self

    @property
    def _style(self) -> Style:
        raise NotImplementedError

    def _prepared(self, request: Request) -> tuple[BaseModel, Request]:
        """The model and the request as a report is to answer them. It is an error if they do not fit."""
        return self, request

    def _answers_options_only(self, request: Request) -> bool:
        """Whether a report leaves out the analyses that no option asks for."""
        return False

    def _description(self) -> list[Sentence]:
        """The opening of a report."""
        raise NotImplementedError

    def _tabulated(self, request: Request) -> tuple[Sentence, list[list[Sentence]]] | None:
        """A sentence and a table that take the place of that opening, if the working needs nothing else."""
        return None

    def _fields(self) -> dict[str, Any]:
        """The kind of model, and its defining formulas."""
        raise NotImplementedError

    def latex(self) -> str:
        r"""The model and its domain, for LaTeX's math mode.

        Returns
        -------
        str
            It needs the amsmath package.

        Examples
        --------
        >>> import symdemog as sd
        >>> print(sd.parse_model("N' = rN").latex())
        \frac{dN}{dt} = r N \text{, where } r > 0
        """
        return self._latex(self._style)

    def _latex(self, style: Style) -> str:
        rows = [prose.math(sentence, style) for sentence in self._description()]
        return r"\begin{array}{l} " + r" \\ ".join(rows) + r" \end{array}"

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return " ".join(prose.plain(sentence, self._style) for sentence in self._description())
