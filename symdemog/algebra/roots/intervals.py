"""A formula that is defined for only some positive values: its intervals, each stretched over all positive values."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cmp_to_key
from itertools import pairwise

import sympy as sp

from symdemog.algebra.decision.conditions import by_factors, simplify
from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.piecewise import SWITCHES
from symdemog.algebra.decision.sign_conditions import FALSE, TRUE, SignCondition, defined, truth, zero
from symdemog.algebra.expressions.rational import cancelled, coefficients
from symdemog.algebra.roots.rolle import smooth_region


@dataclass(frozen=True)
class Interval:
    low: sp.Expr
    high: sp.Expr

    def point(self, u: sp.Expr) -> sp.Expr:
        """It rises from `low` to `high` as u goes from 0 to infinity."""
        return self.low + u if self.high == sp.oo else (self.low + self.high * u) / (1 + u)

    def position(self, x: sp.Expr) -> sp.Expr:
        """The inverse of `point`."""
        return x - self.low if self.high == sp.oo else (x - self.low) / (self.high - x)


def intervals(g: sp.Expr, x: sp.Symbol, domain: Domain) -> dict[Interval, SignCondition] | None:
    """Each interval of x > 0 on which g is smooth, and where it is one.

    None unless each end is the root of a linear factor, and g vanishes at none of them.
    """
    region = by_factors(smooth_region(g), domain)
    edges = [coefficients(literal.expr, x) or [] for literal in region.literals() if literal.expr.has(x)]
    if not edges or any(len(edge) != 2 for edge in edges) or g.has(*SWITCHES):
        return None
    if defined(g) != smooth_region(g) and not domain.refutes(zero(g) & defined(g) & ~region):
        return None

    def listed(case: Domain) -> list[Interval]:
        def order(a: sp.Expr, b: sp.Expr) -> int:
            return case.definite_sign(a - b)

        ends = [cancelled(-b / a) for b, a in edges if case.definite_sign(a) * case.definite_sign(b) < 0]
        ends = sorted(dict.fromkeys(ends), key=cmp_to_key(order))
        between = [
            Interval(a, b) for a, b in pairwise([sp.S.Zero, *ends, sp.oo]) if b == sp.oo or case.definite_sign(b - a)
        ]
        return [part for part in between if holds(region.subs({x: part.point(sp.S.One)}), case)]

    def holds(formula: SignCondition, case: Domain) -> bool:
        return formula.rewrite(lambda literal: truth(case.definite_sign(literal.expr) in literal.signs)) == TRUE

    found: dict[Interval, SignCondition] = {}
    for case, parts in domain.cases(listed):
        found.update({part: found.get(part, FALSE) | case for part in parts})
    return {part: simplify(where, domain) for part, where in found.items()}
