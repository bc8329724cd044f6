"""The conditions of a formula by cases, so that they do not overlap."""

from __future__ import annotations

from collections.abc import Collection
from itertools import pairwise

import sympy as sp


def _flat(cases: sp.Piecewise) -> list[sp.Tuple]:
    """Further cases under "otherwise" join the list."""
    *first, (piece, case) = cases.args
    return [*first, *_flat(piece)] if case == sp.true and isinstance(piece, sp.Piecewise) else list(cases.args)


def _after(earlier: sp.Rel, case: sp.Rel, whole: Collection[str]) -> sp.Basic:
    """Two upper bounds on one variable. Between whole numbers there may be just one value."""
    x, lower = case.lhs, earlier.negated
    first, last = earlier.rhs + int(earlier.rel_op == "<="), case.rhs - int(case.rel_op == "<")
    if (x.is_integer or x.name in whole) and first == last:
        return sp.Eq(x, last, evaluate=False)
    return sp.And(lower, case)


def disjoint_cases(cases: sp.Piecewise, whole: Collection[str] = ()) -> list[tuple[sp.Expr, sp.Basic]]:
    """SymPy means "the first that holds". A reader takes a < 2 and a < 3 to overlap, and wants 2 ≤ a < 3.

    The symbols that are named in `whole` take only whole values.
    """
    rows = _flat(cases)
    bounds = [case for _, case in rows if case != sp.true]
    is_ladder = all(isinstance(own, sp.Lt | sp.Le) and own.lhs.is_Symbol and own.lhs == bounds[0].lhs for own in bounds)
    if not is_ladder or len(bounds) < 2:
        return [(piece, case) for piece, case in rows]
    ranges = [bounds[0], *(_after(*pair, whole) for pair in pairwise(bounds)), bounds[-1].negated]
    return [(piece, case) for (piece, _), case in zip(rows, ranges, strict=False)]
