"""Rolle's theorem: simpler functions whose roots separate those of a given one.

Between two roots of g lies a root of A or of (g/A)'. Taking for A a coefficient of the outermost exponential, power
or logarithm removes one term of g, so repeating the step ends in polynomials.
"""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from symdemog.algebra.decision.domain import Domain, evident_signs
from symdemog.algebra.decision.piecewise import SWITCHES
from symdemog.algebra.decision.sign_conditions import (
    NEGATIVE,
    POSITIVE,
    ZERO,
    Sign,
    SignCondition,
    all_of,
    defined,
    positive,
)
from symdemog.algebra.expressions.derivatives import derivative
from symdemog.algebra.expressions.kernels import denest, in_order, is_exponential, is_radical, is_signed_power
from symdemog.algebra.expressions.rational import coefficients, expansion, factored
from symdemog.errors import Undecided
from symdemog.runtime.budget import checkpoint

_MAX_DEPTH = 8
_MAX_TERMS = 250


def _no_method() -> Undecided:
    return Undecided("No method bounds the number of roots of this equation.")


def vanishing_factors(expr: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, int]]:
    """The factors of the numerator that contain x and might be zero for x > 0, with their powers."""
    return [
        (factor, power)
        for factor, power in factored(denest(expr))[1]
        if power > 0 and factor.has(x) and evident_signs(factor) not in (POSITIVE, NEGATIVE) and not _is_power(factor)
    ]


def _is_power(expr: sp.Expr) -> bool:
    return is_exponential(expr) or is_radical(expr)


def smooth_region(expr: sp.Expr) -> SignCondition:
    """Where `expr` is defined, and the base of each of its exponentials and radicals is positive."""
    bases = (power.base for power in in_order(expr.atoms(sp.Pow)) if is_signed_power(power) and power.base != -1)
    return defined(expr).rewrite(lambda literal: Sign(literal.expr, literal.signs - ZERO)) & all_of(
        map(positive, bases)
    )


def is_smooth(expr: sp.Expr, domain: Domain) -> bool:
    return not expr.has(*SWITCHES) and domain.proves(smooth_region(expr))


@lru_cache(maxsize=2048)
def separators(g: sp.Expr, x: sp.Symbol) -> tuple[tuple[sp.Expr, int], ...]:
    """Functions, with multiplicities, such that g has at most one root between neighbouring roots of them."""
    checkpoint()
    found = expansion(g, x)
    special = [kernel for kernel in in_order(found.kernels) if kernel != x]
    if not special:
        return tuple(vanishing_factors(derivative(g, x), x))
    top = special[-1]
    if len(found.terms) > _MAX_TERMS or not (_is_power(top) or isinstance(top, sp.log | sp.atan)):
        raise _no_method()
    parts = found.by_power(top)
    if _is_power(top):
        power = min(parts, key=lambda n: (len(vanishing_factors(parts[n], x)), sp.count_ops(parts[n])))
        divisor = parts[power] * top**power
    else:
        divisor = parts[max(parts)]
    return (*vanishing_factors(divisor, x), *vanishing_factors(derivative(g / divisor, x), x))


def sign_changes(weights: list[sp.Expr], domain: Domain) -> int:
    """The most changes of sign that the sequence can have."""
    best = {1: 0, -1: 0}  # the longest alternating run that ends with each sign
    for signs in map(domain.signs, weights):
        best = {s: max(best[s], best[-s] + 1) if s in signs else best[s] for s in best}
    return max(0, max(best.values()) - 1)


def root_bound(g: sp.Expr, x: sp.Symbol, domain: Domain, depth: int = 0) -> int:
    """An upper bound on the positive roots of a smooth g, counted with multiplicity, unless g is zero throughout."""
    weights = coefficients(g, x)
    if weights is not None:
        return sign_changes(weights, domain)
    if depth > _MAX_DEPTH:
        raise _no_method()
    if domain.sign(g):
        return 0
    return 1 + sum(power * root_bound(factor, x, domain, depth + 1) for factor, power in separators(g, x))
