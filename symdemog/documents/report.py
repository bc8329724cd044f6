"""A verified worked solution."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symdemog.demography.base import LinearModel
from symdemog.demography.general_leslie import GeneralLeslie
from symdemog.documents import files, layout, records
from symdemog.documents.dynamic_sections import Request, dynamic_sections, season_sections
from symdemog.documents.linear_sections import general_sections, linear_sections
from symdemog.documents.sections import Section
from symdemog.dynamics.models import Model, Parameter
from symdemog.dynamics.seasons import Season
from symdemog.errors import ModelError
from symdemog.modelling.described import Described


@dataclass(frozen=True, repr=False)
class Report:
    _model: Described
    _sections: tuple[Section, ...]

    @property
    def complete(self) -> bool:
        """Whether every question was answered in full and verified, or shown to have no answer."""
        return all(part.status in ("verified", "undefined") for part in self._sections)

    @property
    def failures(self) -> tuple[str, ...]:
        """A message for each answer that failed its check, and was left out."""
        return tuple(f"{part.title}: {part.remarks[0]}" for part in self._sections if part.status == "failed")

    def render(self, format: str = "text") -> str:
        """The solution as "text", as a whole "latex" document, or as "json"."""
        if format == "json":
            return json.dumps(records.as_record(self._model, self._sections), indent=2, ensure_ascii=False) + "\n"
        if format not in ("text", "latex"):
            raise ModelError(f"The format is text, latex or json, not {format!r}.")
        return (layout.as_text if format == "text" else layout.as_latex)(self._model, self._sections)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the solution. Unless a format is given, the name must end in .tex, .txt or .json."""
        files.write(Path(path), self.render(files.format_for(Path(path), format)))

    def __repr__(self) -> str:
        return self.render()


def report(model: Model, budget: float, **asked: Any) -> Report:
    return Report(model, tuple(dynamic_sections(model, Request(**asked), budget)))


def season_report(
    season: Season, initial: Any, best: Parameter | None, vary: Sequence[Parameter], budget: float
) -> Report:
    return Report(season, tuple(season_sections(season, initial, best, vary, budget)))


def linear_report(
    model: LinearModel | GeneralLeslie, vary: Sequence[Parameter], starts: Sequence[Any], budget: float
) -> Report:
    if isinstance(model, LinearModel):
        return Report(model, tuple(linear_sections(model, vary, starts, budget)))
    if vary or starts:
        raise ModelError("With a symbolic number of classes, there is nothing to vary or to start from.")
    return Report(model, tuple(general_sections(model, budget)))
