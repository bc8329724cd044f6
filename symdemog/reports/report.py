"""A verified worked solution."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import sympy as sp

from symdemog.core.model import BaseModel
from symdemog.errors import ModelError
from symdemog.notation.printing.prose import Writer
from symdemog.notation.style import Style
from symdemog.reports import layout, saving
from symdemog.reports.formats import output, records
from symdemog.reports.formats.page import Block, Heading
from symdemog.reports.planning import growing_sections, prepared
from symdemog.reports.render_options import Level, RenderOptions, check_names
from symdemog.reports.sections import Section
from symdemog.request import TASKS, Request


@dataclass(frozen=True, repr=False)
class Report:
    _model: BaseModel
    _sections: tuple[Section, ...]
    _request: Request

    @property
    def complete(self) -> bool:
        """Whether every question was answered in full and verified, or shown to have no answer."""
        return all(part.status in ("verified", "undefined") for part in self._sections)

    @property
    def failures(self) -> tuple[str, ...]:
        """A message for each answer that failed its check, and was left out."""
        return tuple(f"{part.title}: {part.remarks[0]}" for part in self._sections if part.status == "failed")

    def _writer(self, rendering: RenderOptions, latex: bool, strict: bool = True) -> Writer:
        styles = (answer._style for part in self._sections for answer in part.answers if hasattr(answer, "variables"))
        style = replace(rendering.styled([self._model._style, *styles][-1]), brief=True)
        check_names(style, layout.formulas(self._model, self._sections), strict)
        return Writer(style, latex)

    def _shown(self, rendering: RenderOptions) -> list[Section]:
        return [part for part in self._sections if not (part.is_aside if rendering.working else part.is_retelling)]

    def _figures(self, rendering: RenderOptions, style: Style) -> Iterator[tuple[Section, Block]]:
        from symdemog.reports.illustrations import illustrations

        for model, request in {id(part.subject[0]): part.subject for part in self._sections}.values():
            if own := [part for part in self._shown(rendering) if part.subject[0] is model]:
                yield from illustrations(model, own, request, style, rendering.drawn_at)

    def _body(self, rendering: RenderOptions, writer: Writer, said: list[Any]) -> Iterator[Block]:
        drawn = list(self._figures(rendering, writer.style)) if rendering.figures else []
        for part in self._shown(rendering):
            yield from layout.paragraphs(part, writer, rendering.working, said)
            yield from (block for owner, block in drawn if owner is part)

    def _files(self, format: str, path: Path | None, rendering: RenderOptions) -> dict[Path, bytes]:
        writer = self._writer(rendering, latex=format != "text")
        if format == "json":
            record = records.as_record(
                self._model,
                [part for part in self._sections if not part.is_retelling],
                rendering.title,
                rendering.styled,
                rendering.working,
            )
            return {path or Path(): (json.dumps(record, indent=2, ensure_ascii=False) + "\n").encode(errors="replace")}
        rendering = replace(rendering, figures=rendering.figures and output.holds_pictures(format, path))
        blocks = [
            *([Heading(str(rendering.title))] if rendering.title else []),
            *layout.opening(self._model, writer, self._request if rendering.working else None),
            *self._body(rendering, writer, []),
            *layout.check_paragraph(self._shown(rendering), writer),
        ]
        return output.contents(blocks, format, path, rendering.fragment)

    def render(
        self,
        format: str = "text",
        *,
        title: str | None = None,
        working: Level = True,
        fragment: bool = False,
        figures: bool = True,
        display: Mapping[Any, str] | None = None,
        digits: int = 6,
    ) -> str:
        """The solution as text. Markdown and HTML hold their figures; LaTeX has them when it is saved.

        Parameters
        ----------
        format : {"text", "latex", "markdown", "html", "json"}
            The markup.
        title : str, optional
            A heading.
        working : bool or "brief", default True
            Whether to show all the working, its main lines, or the answers alone.
        fragment : bool, default False
            LaTeX or HTML that goes inside another document.
        figures : bool, default True
            Whether to draw figures, in the formats that can hold them.
        display : mapping, optional
            Other names for symbols.
        digits : int, default 6
            Significant digits of rounded numbers.

        Returns
        -------
        str
            The whole document, or the fragment.

        Examples
        --------
        >>> import symdemog as sd
        >>> report = sd.leslie([1, 4], ["1/2"]).report(quantities=["growth_rate"])
        >>> "λ = 2." in report.render(working=False)
        True
        """
        if saving.check_format(format) == "pdf":
            raise ModelError("A PDF is not text. Write it to a file, with save or -o.")
        (data,) = self._files(format, None, RenderOptions(title, working, fragment, figures, display, digits)).values()
        return data.decode()

    def save(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        *,
        title: str | None = None,
        working: Level = True,
        fragment: bool = False,
        figures: bool = True,
        display: Mapping[Any, str] | None = None,
        digits: int = 6,
    ) -> None:
        """Write the solution to a file. The figures of a LaTeX or Markdown file are written beside it.

        Parameters
        ----------
        path : str or path
            The file, which may not be one that the model was read from.
        format : str, optional
            One that `render` gives, or "pdf". By default, what the name implies.
        title : str, optional
            A heading.
        working : bool or "brief", default True
            Whether to show all the working, its main lines, or the answers alone.
        fragment : bool, default False
            LaTeX or HTML that goes inside another document.
        figures : bool, default True
            Whether to draw figures, in the formats that can hold them.
        display : mapping, optional
            Other names for symbols.
        digits : int, default 6
            Significant digits of rounded numbers.

        Examples
        --------
        >>> import symdemog as sd
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> folder = Path((scratch := TemporaryDirectory()).name)
        >>> sd.parse_model("N' = -N").report().save(folder / "solution.txt")
        >>> scratch.cleanup()
        """
        target, rendering = Path(path), RenderOptions(title, working, fragment, figures, display, digits)
        saving.check_writable(target, self._model._sources)
        saving.write(self._files(saving.format_for(target, format), target, rendering), self._model._sources)

    def _repr_markdown_(self) -> str:
        return self.render("markdown")

    def __repr__(self) -> str:
        return self.render()


def solved(model: BaseModel, request: Request) -> Report:
    """The one route from a model and a request to a report, for Python, the command, batches and sheets."""
    model, request = prepared(model, request)
    *_, sections = growing_sections(model, request)
    return Report(model, tuple(sections), request)


def report(model: BaseModel, initial: Any = None, **asked: Any) -> Report:
    """For a model's own method, which takes one initial state, and one name in place of a list."""
    for key in {"vary", "quantities", "invaders", "infected", "at", "when", *TASKS} & asked.keys():
        asked[key] = (asked[key],) if isinstance(asked[key], str | sp.Symbol) else tuple(asked[key])
    return solved(model, Request(initial=() if initial is None else (initial,), **asked))
