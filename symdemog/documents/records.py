"""A worked solution as plain data, for JSON."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import sympy as sp

from symdemog.documents.sections import Section
from symdemog.modelling.described import Described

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


def _section(part: Section) -> dict[str, Any]:
    check = None if part.verification is None else asdict(part.verification)
    if check is not None and check["worst_error"] == float("inf"):
        check["worst_error"] = None
    return {
        "title": part.title,
        "status": part.status,
        "remarks": list(part.remarks),
        "answers": [
            {**_plain(a._fields()), "evidence": a.evidence, "text": str(a), "latex": a.latex()} for a in part.answers
        ],
        "steps": [{"topic": step.topic, "text": str(step), "latex": step.latex()} for step in part.steps],
        "verification": check,
    }


def as_record(model: Described, sections: Sequence[Section]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "model": {**_plain(model._fields()), "text": str(model), "latex": model.latex()},
        "sections": [_section(part) for part in sections],
    }
