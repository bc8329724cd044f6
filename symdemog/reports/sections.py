"""The parts of a worked solution. An answer gets in only after it has passed its numerical check."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy as sp

from symdemog.core.result import Result
from symdemog.core.result_list import Results
from symdemog.core.working import Step
from symdemog.errors import Undecided, Undefined
from symdemog.sentence import Sentence, note
from symdemog.verification.outcome import VALUE, Verification

Status = Literal["verified", "incomplete", "undecided", "undefined", "failed"]


@dataclass(frozen=True)
class Section:
    """`remarks` say what is missing, and why. The steps of an undecided section are as far as the working got."""

    name: str  # of the quantity
    title: str
    status: Status
    steps: tuple[Step, ...] = ()
    answers: tuple[Result, ...] = ()
    remarks: tuple[str, ...] = ()
    verification: Verification | None = None
    unchecked: tuple[Sentence, ...] = ()  # each part of an answer that no trial tested
    withheld: bool = False  # whether an answer was found, and is not given
    parameter: sp.Symbol | None = None  # the one that the title ends in
    is_aside: bool = False  # whether a page of working leaves it out, since nobody asked for it
    is_retelling: bool = False  # whether it only tells in other terms what the asides answer, for a page of working
    found: Any = None  # the answer, or the list of them
    subject: Any = None  # the model and the request that it answers
    place: tuple[int, ...] = ()  # where it stands in a report


def _untested(subject: Sentence, check: Verification) -> list[Sentence]:
    return [
        note(subject.template if name == VALUE else f"{name} of {subject.template}", *subject.inline)
        for name in check.unchecked
    ]


def _verified(found: Any, title: str, budget: float) -> tuple[Verification, list[Sentence]]:
    if not isinstance(found, Results):
        check = found.verify(budget=budget)
        return check, _untested(note("the answer under “{}”", title), check)
    check, rows = found._verified(budget)
    return check, [item for row, own in zip(found, rows, strict=True) for item in _untested(row._subject(), own)]


def section(name: str, title: str, parameter: sp.Symbol | None, analyse: Callable[[], Any], budget: float) -> Section:
    whole_title = title if parameter is None else f"{title} {parameter}"
    return replace(_answered(name, whole_title, analyse, budget), parameter=parameter)


def _answered(name: str, title: str, analyse: Callable[[], Any], budget: float) -> Section:
    try:
        found = analyse()
    except Undefined as error:
        return Section(name, title, "undefined", remarks=(str(error),))
    except Undecided as error:
        steps = tuple(step for step in error.established if isinstance(step, Step))
        return Section(name, title, "undecided", steps, remarks=(error.reason,))
    answers = tuple(found) if isinstance(found, Results) else (found,)
    gaps = found.gaps if isinstance(found, Results) else ()
    if gaps and not answers:
        return Section(name, title, "undecided", found.steps, remarks=("None was found.", *gaps))
    try:
        check, unchecked = _verified(found, title, budget)
    except Undecided as error:
        return Section(
            name, title, "undecided", remarks=(f"{error.reason} The unchecked answer is withheld.",), withheld=True
        )
    if not check.passed:
        remark = f"The answer failed its numerical check and is withheld: {check.failure}."
        return Section(name, title, "failed", remarks=(remark,), verification=check, withheld=True)
    status: Status = "incomplete" if gaps else "verified"
    return Section(name, title, status, found.steps, answers, gaps, check, tuple(unchecked), found=found)
