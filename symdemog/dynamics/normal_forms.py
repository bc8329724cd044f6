"""Which normal form a bifurcation has (Kuznetsov, Elements of Applied Bifurcation Theory, chapters 3 and 4).

Each function gives None unless the non-degeneracy conditions are proved for all values of the other parameters.
"""

from __future__ import annotations

import sympy as sp

from symdemog.algebra.asymptotics import leading_term
from symdemog.algebra.domain import Domain
from symdemog.algebra.elimination import Solution
from symdemog.algebra.formulas import Formula, negative, nonzero, positive, zero
from symdemog.algebra.tidy import tidy


def _always(formula: Formula, at: Solution, domain: Domain) -> bool:
    return domain.proves(at.holds(formula))


def tangent(change: sp.Expr, x: sp.Symbol, p: sp.Symbol, at: Solution, domain: Domain) -> str | None:
    if _always(nonzero(change.diff(p)), at, domain):
        # Where the parameter along the branch of equilibria has a strict extremum, the branch folds back.
        folds = at.first.x == p and at.second.x == x and not at.second.root.touching and at.second.root.after != 0
        if folds and _always(nonzero(at.second.root.after), at, domain) and at.first.root.factor.has(x):
            return "saddle-node"
        return "saddle-node" if _always(nonzero(change.diff(x, 2)), at, domain) else None
    if not _always(zero(change.diff(p)), at, domain):
        return None
    if _always(zero(change.diff(x, 2)), at, domain):
        return "pitchfork" if _always(nonzero(change.diff(x, p)) & nonzero(change.diff(x, 3)), at, domain) else None
    crossing = change.diff(x, p) ** 2 - change.diff(x, 2) * change.diff(p, 2)
    return "transcritical" if _always(nonzero(change.diff(x, 2)) & positive(crossing), at, domain) else None


def flip(f: sp.Expr, x: sp.Symbol, at: Solution, domain: Domain) -> str | None:
    """The second iterate is x - c x**3 near the point, with c = f''**2/2 + f'''/3."""
    cubic = 3 * f.diff(x, 2) ** 2 + 2 * f.diff(x, 3)
    cubic = at.value(cubic)
    return (
        "supercritical" if domain.proves(positive(cubic)) else "subcritical" if domain.proves(negative(cubic)) else None
    )


def at_zero(change: sp.Expr, x: sp.Symbol, domain: Domain) -> str | None:
    """From the leading power of the change, at the bifurcation itself."""
    terms = [term for _, term in domain.cases(lambda case: leading_term(change, x, case))]
    powers = {tidy(t.power, domain) if t.weight != 0 and t.growth == 0 and t.logs == 0 else None for t in terms}
    return {2: "transcritical", 3: "pitchfork"}.get(powers.pop() or 0) if len(powers) == 1 else None
