"""A worked solution as plain data, for JSON."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import sympy as sp

from symdemog.core.model import BaseModel
from symdemog.notation.printing import prose
from symdemog.notation.style import Style
from symdemog.reports.render_options import Level
from symdemog.reports.sections import Section
from symdemog.sentence import Sentence

FORMAT = 1


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, sp.MatrixBase):
        return [[str(entry) for entry in row] for row in value.tolist()]
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if value is sp.true or value is sp.false:
        return bool(value)
    return str(value) if isinstance(value, sp.Basic) else value


def _said(sentence: Sentence, style: Style) -> dict[str, str]:
    return {"text": prose.plain(sentence, style), "latex": prose.math(sentence, style)}


def _section(part: Section, styled: Callable[[Style], Style], working: Level) -> dict[str, Any]:
    steps = [step for step in part.steps if working and not (working == "brief" and step._note.routine)]
    check = None if part.verification is None else asdict(part.verification)
    if check is not None and check["worst_error"] == float("inf"):
        check["worst_error"] = None
    return {
        "quantity": part.name,
        "title": part.title,
        "status": part.status,
        "remarks": list(part.remarks),
        "answers": [
            {**_plain(a._fields()), "evidence": a.evidence, **_said(a._statement(), styled(a._style))}
            for a in part.answers
        ],
        "steps": [{"topic": step.topic, **_said(step._note, styled(step._style))} for step in steps],
        "verification": check,
    }


def as_record(
    model: BaseModel, sections: Sequence[Section], title: str | None, styled: Callable[[Style], Style], working: Level
) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "title": title,
        "model": {**_plain(model._fields()), "text": str(model), "latex": model.latex()},
        "reading": [prose.plain(sentence, model._style) for sentence in model._reading],
        "sections": [_section(part, styled, working) for part in sections],
    }
