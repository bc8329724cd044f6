"""The quadratic formula, in its most readable arrangement."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from symdemog.algebra.domain import Domain
from symdemog.algebra.rational import factored
from symdemog.algebra.tidy import common_denominator, length, shortest, tidy


def _scales(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> Iterator[sp.Expr]:
    yield from (sp.S.One, a, b, c)
    for coefficient in (a, c):
        yield from (factor for factor, _ in factored(coefficient)[1])


def _fractions(root: sp.Expr) -> list[sp.Expr]:
    """Numerical fractions inside sums, as in 1/2 + sqrt(1/4 - q): a lecturer takes the 2 outside."""
    sums = [total for total in root.atoms(sp.Add) if common_denominator(total) == 1]
    return [term for total in sums for term in total.args if term.as_coeff_Mul()[0].q > 1]


@lru_cache(maxsize=1024)
def quadratic_roots(a: sp.Expr, b: sp.Expr, c: sp.Expr, domain: Domain) -> tuple[sp.Expr, sp.Expr]:
    """(-b - sqrt(d))/(2a) and (-b + sqrt(d))/(2a), after dividing the equation by whatever shortens them most."""
    pairs = []
    for scale in dict.fromkeys(_scales(a, b, c)):
        sign = domain.sign(scale)
        if not sign:
            continue
        for size in (sign * scale, 2 * sign * scale):
            way = -1 if domain.sign(a) == -1 else 1
            middle, product = tidy(-way * b / size, domain), tidy(4 * a * c / size**2, domain)
            inside = shortest([middle**2 - product, tidy((b**2 - 4 * a * c) / size**2, domain)])
            outside = tidy(way * size / (2 * a), domain)
            root = shortest([sp.sqrt(inside), tidy(sp.sqrt(inside), domain)])
            pairs.append((outside * (middle - way * root), outside * (middle + way * root)))
    return min(pairs, key=lambda pair: round(length(pair[1]) + 1.5 * len(_fractions(pair[1])), 6))
