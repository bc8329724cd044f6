"""The author's wording, which stays text, and the wording of a question that they left to its default."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp

from symdemog.core.analysis import Analysis
from symdemog.errors import ParseError
from symdemog.notation.parsing.document_grammar import parse
from symdemog.notation.printing.display_nodes import Chain
from symdemog.request import TASKS, Request
from symdemog.sentence import Sentence, note

# As in Markdown, the dollars of "$5 and $6" are no formula.
_SPECIAL = re.compile(r"(?<!\\)\$(?=\S)([^$\n]*[^$\s\\])\$(?!\d)|\{(\w+)\}")


def _formula(source: str, names: list[sp.Symbol]) -> sp.Basic:
    """It is read by the grammar and printed anew, so no command in it reaches TeX."""
    try:
        sides = [parse(side, names) for side in re.split(r"(?<![<>!])=", source)]
    except ParseError as error:
        raise ParseError(
            f"A formula in the wording cannot be read. {error.reason}", error.text, error.position
        ) from None
    return Chain(*sides) if len(sides) > 1 else sides[0]


def worded(text: str, model: Any, values: Mapping[sp.Symbol, sp.Expr]) -> list[Sentence]:
    """A note for each paragraph. {r} is the value of the parameter r, or else its symbol, and $...$ is a formula."""
    parameters = {p.name: p for p in getattr(model, "parameters", ())}
    names, notes = [*parameters.values(), *getattr(model, "equations", ())], []
    for paragraph in filter(str.strip, re.split(r"\n\s*\n", text)):
        paragraph, start, items = " ".join(paragraph.split()), 0, list[Any]()
        for found in _SPECIAL.finditer(paragraph):
            if found[1] or found[2] in parameters:
                item = _formula(found[1], names) if found[1] else values.get(p := parameters[found[2]], p)
                items += [paragraph[start : found.start()], item]
                start = found.end()
        items = [item.replace("\\$", "$") if isinstance(item, str) else item for item in (*items, paragraph[start:])]
        notes.append(note("{}" * len(items), *items))
    return notes


def usual_question(analysis: Analysis, request: Request, free: list[sp.Symbol]) -> Sentence:
    text, items = analysis.question.format_map(vars(request)), list[sp.Basic | str]()
    if analysis.name in TASKS:
        items += getattr(request, analysis.name)
        text += " " + "; and ".join(["{}"] * len(items))
    elif free:
        text += " " + analysis.joins[0 if len(free) == 1 else 1]
        items.append(sp.Tuple(*free))
    for option, words in (("when", "for"), ("at", "at")):
        if option in (analysis.needs, *analysis.uses) and (given := list(map(str, getattr(request, option)))):
            text += f", {words} " + " and ".join(["{}"] * len(given))
            items += given
    if request.initial and "initial" in (analysis.needs, *analysis.uses):
        starts = [start[0] if len(start) == 1 else sp.ImmutableMatrix(start) for start in request.initial]
        text += ", starting from " + " and ".join(["{}"] * len(starts))
        items += starts
    return note(text + ".", *items)
