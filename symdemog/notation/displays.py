"""Things that are only ever displayed, and that SymPy must not try to evaluate."""

from __future__ import annotations

import sympy as sp


class Approximately(sp.Basic):
    """An exact statement, and its right side rounded."""


class Asymptotic(sp.Basic):
    """The first tends to the second if the third is true, and otherwise is equivalent to it."""


class Bounded(sp.Basic):
    """Some symbols, and the relation that they all have to 0."""


class Chain(sp.Basic):
    """a = b = c."""


class Derivative(sp.Basic):
    """The derivative of the first with respect to the second."""


def with_decimal(statement: sp.Eq) -> sp.Basic:
    """An equation, followed by a rounded value if its right side is a number that is not plain to read."""
    value = statement.rhs
    if (
        not value.is_number
        or value.is_Float
        or not value.is_finite
        or (value.is_Rational and (value.q < 10 or 10**6 % value.q == 0))
    ):
        return statement
    return Approximately(statement, value.evalf(6))
