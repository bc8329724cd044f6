"""Judge somebody's answer against a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symdemog.algebra.implicit import Implicit
from symdemog.checking.comparison import Comparison, as_item, bounded
from symdemog.errors import ModelError
from symdemog.notation.chains import LINK, slack_of
from symdemog.notation.spans import blanked, split
from symdemog.results.result import Result
from symdemog.results.verdict import Verdict


def _assumptions(result: Any) -> list[sp.Basic]:
    """The model's domain, which every result carries for its own check, and the result's condition."""
    holders = [result, *(getattr(result, name, None) for name in ("_system", "_field", "_verifier"))]
    holders += [getattr(holders[-1], "growth", None), *(leg.field for leg in getattr(result, "_legs", ()))]
    holders += getattr(holders[3], "args", ())[:1]
    space = next(
        filter(None, (getattr(h, "space", None) or getattr(h, "_space", None) for h in holders if h is not None)), None
    )
    own = [part for part in sp.And.make_args(result.condition) if not part.has(sp.Eq) and part != sp.false]
    return [*(space.assumptions if space else ()), *own]


def _read(answer: Any, expected: Any, names: Sequence[str]) -> tuple[Any, tuple[sp.Expr, ...]]:
    """ "N* = K/2" is read as K/2, unless an equation or a condition is expected."""
    text = repr(answer) if isinstance(answer, float) else answer
    if isinstance(answer, list | tuple) and answer and all(isinstance(entry, float) for entry in answer):
        text = repr(list(map(float, answer)))
    if not isinstance(text, str):
        return as_item(answer, names), ()
    plain = blanked(text)
    parts = split(plain, 0, len(plain), LINK)
    if isinstance(expected, sp.Expr | sp.MatrixBase | sp.FiniteSet) and all(
        mark in ("=", "≈", r"\approx") for mark, _ in parts[1:]
    ):
        start = parts[-1][1][0]
        text = " " * start + text[start:]
    found = as_item(text, names)
    if expected.has(sp.I) and "i" not in names:
        found = found.xreplace({sp.Symbol("i"): sp.I})
    return found, slack_of(blanked(text))


def _expected(result: Any) -> Any:
    value = tuple(result.value.values()) if isinstance(result.value, Mapping) else result.value
    return as_item(value[0] if isinstance(value, tuple) and len(value) == 1 else value)


def _rescaled(expected: sp.MatrixBase, given: sp.MatrixBase) -> sp.MatrixBase:
    """The eigenvector on the answer's own scale."""
    index = next((n for n, (a, b) in enumerate(zip(expected, given, strict=False)) if a != 0 and b != 0), None)
    return expected if index is None else expected * (given[index] / expected[index])


def check_answer(result: Result, answer: Any, budget: float) -> Verdict:
    expected, assume = _expected(result), _assumptions(result)
    meanings = {root.equation.name: root for root in expected.atoms(Implicit) if root.equation.name} | dict(
        getattr(result, "_names", {})
    )
    names = sorted({s.name for item in (expected, *assume) for s in item.free_symbols})
    given, slack = _read(answer, expected, names)
    given = given.xreplace(
        {s: meanings[s.name] for s in given.free_symbols if s.name in meanings and s.name not in names}
    )
    if isinstance(given, sp.Rel | sp.And | sp.Or) and isinstance(expected, sp.Expr) and hasattr(result, "grows"):
        expected, assume = result.grows, [a for a in assume if a not in sp.And.make_args(result.condition)]
    totals = None
    if getattr(result, "_unordered", False) and isinstance(given, sp.MatrixBase | sp.FiniteSet):
        totals = (sum(expected), sum(given)) if given.is_Matrix and len(given) == len(expected) and not slack else None
        expected, given = (sp.FiniteSet(*side) for side in (expected, given))
    comparison = Comparison(assume)

    def judge() -> Verdict:
        verdict = comparison(expected, given, slack)
        if verdict and totals and not (counted := comparison(*totals)):
            return replace(counted, hint="The wrong one is repeated, as the sums show.")
        if verdict or not (getattr(result, "_scalable", False) and given.is_Matrix and len(given) == len(expected)):
            return verdict
        scaled = comparison(_rescaled(expected, given), given, slack)
        return replace(scaled, hint="It is right up to scale.") if scaled else verdict if slack else scaled

    return bounded(budget, judge)


def check_list(rows: Sequence[Result], complete: bool, answer: Any, budget: float) -> Verdict:
    """The answer is the set of values of the rows that exist for more than special parameter values."""
    rows = [row for row in rows if not row.condition.has(sp.Eq)]
    if not all(isinstance(row.value, sp.Expr) for row in rows):
        raise ModelError("Only a list of single values can be checked as a whole. Check its members one by one.")
    expected, assume = sp.FiniteSet(*(row.value for row in rows)), [a for row in rows for a in _assumptions(row)]
    names = sorted({s.name for item in (expected, *assume) for s in item.free_symbols})
    text = isinstance(answer, str) and "{" not in answer.strip()[:7].replace(r"\frac{", "").replace(r"\sqrt{", "")
    given = as_item(rf"\{{{answer}\}}" if text else set(answer) if isinstance(answer, list | tuple) else answer, names)
    if not complete:
        return Verdict("undecided", hint="The list itself may be incomplete.")
    return bounded(budget, lambda: Comparison(assume)(expected, given))
