"""Marked files, as text or as JSON."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from symdemog.checking.documents import Mark, Marked
from symdemog.checking.following.findings import Status
from symdemog.checking.reading.sources import Place
from symdemog.core.verdict import Cause, shown

FORMAT = 1


def comment(mark: Mark) -> str:
    """What a marker would write beside the link."""
    if mark.status is Status.GIVEN:
        return "given."
    lines = [f"{place.file}:{place.line}" if place.file else str(place.line) for place in mark.uses]
    sources = f"line{'s' if len(lines) > 1 else ''} {', '.join(lines)}"
    if mark.status is Status.WRONG:
        said = [mark.verdict.hint, f"It should read: {mark.corrected}." if mark.corrected else ""]
        said.append(f"It was compared with {sources}." if lines else "")
        are_statements = mark.verdict.values is not None and shown(mark.verdict.values[0]) in ("true", "false")
        comparison = "earlier statement is {} and this one is {}" if are_statements else "two sides are {} and {}"
        return replace(mark.verdict, hint=" ".join(filter(None, said)))._told(comparison)
    doubt = (
        f", {'not all of which were' if len(lines) > 1 else 'which was not'} checked" if mark.rests_on_unchecked else ""
    )
    return f"{mark.verdict} By {sources}{doubt}." if lines else str(mark.verdict)


def _remarks(marked: Marked) -> list[tuple[int, str]]:
    return [*marked.unread, *marked.source.problems]


def as_lines(marked: Marked) -> str:
    """In notes, a confirmed link is only counted, unless it goes on from a slip."""
    rows = [(index, f"not read. {reason}") for index, reason in _remarks(marked)]
    for mark in marked.marks:
        if mark.status is Status.UNCHECKED and not marked.is_working:
            rows.append((mark.index, f"not checked. {mark.verdict.hint}"))
        elif mark.status is Status.WRONG or (
            mark.status is not Status.GIVEN and (marked.is_working or mark.verdict.follows)
        ):
            rows.append((mark.index, comment(mark)))
    lines = []
    for index, text in sorted(dict.fromkeys(rows), key=lambda row: row[0]):
        place = marked.source.places[index]
        lines.append(f"{marked.path.parent / place.file if place.file else marked.path}:{place.line}: {text}\n")
    return "".join(lines)


def summary(files: Sequence[Marked]) -> str:
    table = [["file", *files[0].counts(), "formulas read"]]
    for marked in files:
        read = marked.formulas - len(marked.unread) - marked.counts()["malformed"]
        table.append([str(marked.path), *map(str, marked.counts().values()), f"{max(0, read)} of {marked.formulas}"])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() + "\n" for row in table
    )


def _place(place: Place) -> dict[str, Any]:
    return {"line": place.line, "input": place.file} if place.file else {"line": place.line}


def _record(mark: Mark, marked: Marked) -> dict[str, Any]:
    verdict, point = mark.verdict, mark.verdict.counterexample
    return {
        **_place(marked.source.places[mark.index]),
        **{name: getattr(verdict, name) for name in ("status", "evidence", "hint", "follows")},
        "counterexample": None if point is None else {symbol.name: str(value) for symbol, value in point.items()},
        "values": verdict.values and list(map(shown, verdict.values)),
        "corrected": mark.corrected,
        "uses": list(map(_place, mark.uses)),
    }


def _file(marked: Marked) -> dict[str, Any]:
    places = marked.source.places
    judged = (Status.CONFIRMED, Status.WRONG, *([Status.UNCHECKED] if marked.is_working else []))
    unchecked = (m for m in marked.with_status(Status.UNCHECKED) if m.verdict._cause is not Cause.UNREADABLE)
    return {
        "file": str(marked.path),
        "counts": marked.counts(),
        "formulas": marked.formulas,
        "unread": [{**_place(places[index]), "reason": reason} for index, reason in sorted(_remarks(marked))],
        "verdicts": [_record(mark, marked) for mark in marked.marks if mark.status in judged],
        "unchecked": [{**_place(places[mark.index]), "reason": mark.verdict.hint} for mark in unchecked],
        "given": [_place(places[index]) for index in dict.fromkeys(m.index for m in marked.with_status(Status.GIVEN))],
    }


def as_json(files: Sequence[Marked]) -> str:
    return json.dumps({"format": FORMAT, "files": list(map(_file, files))}, indent=2, ensure_ascii=False) + "\n"
