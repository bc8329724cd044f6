"""The lines that a student writes between an equation and its solution."""

from __future__ import annotations

import sympy as sp

from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.tidy import length, tidy
from symdemog.algebra.expressions.rational import coefficients
from symdemog.sentence import Sentence, detail, equation

_MAX_LENGTH = 30


def balanced(gap: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The terms with a plus sign, and what is taken from them."""
    terms = sp.Add.make_args(gap)
    lost = [term for term in terms if term.could_extract_minus_sign()]
    return sp.Add(*(term for term in terms if term not in lost)), -sp.Add(*lost)


def isolated(left: sp.Expr, right: sp.Expr, x: sp.Symbol, domain: Domain) -> sp.Eq | None:
    """With the one bracket that holds x alone on the left."""
    if left.count(x) != 1:
        return None
    constant, left = left.as_independent(x, as_Add=True)
    scale, bracket = left.as_independent(x, as_Add=False)
    base, power = bracket.as_base_exp()
    if not base.is_Add or power not in (1, -1, 2, -2) or right == constant or not domain.sign(scale):
        return None
    level = (right - constant) / scale
    return equation(base ** abs(power), tidy(level ** sp.sign(power), domain))


def _cleared(left: sp.Expr, right: sp.Expr, x: sp.Symbol) -> sp.Eq | None:
    terms = sp.Add.make_args(left)
    below = {factor for term in terms for factor in sp.Mul.make_args(sp.denom(term)) if factor.has(x)}
    if not below:
        return None
    gained, lost = balanced(sp.Add(*(term * sp.Mul(*below) for term in (*terms, -right))))
    return equation(gained, lost) if gained.has(x) else equation(lost, gained)


def why_none(left: sp.Expr, right: sp.Expr, x: sp.Symbol, domain: Domain) -> list[Sentence]:
    """For an equation that is known to have no positive root, if it is a quadratic with no real one."""
    if length(left) > _MAX_LENGTH or not left.is_rational_function(x):
        return []
    weights = coefficients(sp.numer(sp.cancel(left - right)), x) or []
    if len(weights) != 3 or not (way := domain.sign(weights[2])):
        return []
    c, b, a = (sp.factor(way * weight) for weight in weights)
    line = detail("As a quadratic this is", show=equation(a * x**2 + b * x + c, 0))
    if -1 not in domain.signs(b) | domain.signs(c):
        return [line, detail("Its left side is positive.")]
    spread = sp.factor(b**2 - 4 * a * c)
    return [line, detail("Its discriminant, {}, is negative.", spread)] if domain.sign(spread) == -1 else []


def first_move(left: sp.Expr, right: sp.Expr, x: sp.Symbol, domain: Domain) -> list[Sentence]:
    """For a short rational equation that cannot be solved at sight."""
    if length(left) > _MAX_LENGTH or not left.is_rational_function(x):
        return []
    if (line := isolated(left, right, x, domain)) is not None:
        return [detail("Rearranging,", show=line)] if line.lhs != left else []
    line = _cleared(left, right, x)
    return [] if line is None else [detail("Clearing the denominator,", show=line)]
