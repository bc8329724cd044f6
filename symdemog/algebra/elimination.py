"""Two equations in a state x and a parameter p: solve one for either unknown, and put it into the other."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symdemog.algebra.conditions import is_thin, simplify
from symdemog.algebra.domain import Domain
from symdemog.algebra.formulas import FALSE, TRUE, ZERO, Formula, Sign, all_of, conjuncts, disjuncts, zero
from symdemog.algebra.notes import Note, equation, note
from symdemog.algebra.rational import coefficients, is_zero, substitute_kernel, zero_factors
from symdemog.algebra.roots import as_equation, real_roots
from symdemog.algebra.solutions import AtRoot, Root, eliminations
from symdemog.algebra.tidy import length
from symdemog.errors import Undecided

# The roots of a longer transcendental equation cannot be counted within a time budget.
_MAX_LENGTH = 200


@dataclass(frozen=True)
class Solution:
    """The first unknown is a function of the second, and the second of the other parameters."""

    first: AtRoot
    second: AtRoot
    notes: tuple[Note, ...] = ()

    @property
    def exists(self) -> Formula:
        return self.second.root.exists

    def value(self, expr: sp.Expr) -> sp.Expr:
        return self.second.value(self.first.value(expr))

    def holds(self, formula: Formula) -> Formula:
        return self.second.holds(self.first.holds(formula))


class _NotThisWay(Exception):
    """This order of elimination does not finish; another may."""


@dataclass(frozen=True)
class _Order:
    """Solve `first` for `u`, and then `second` for `v`."""

    first: sp.Expr
    u: sp.Symbol
    second: sp.Expr
    v: sp.Symbol
    domain: Domain
    closed: bool

    def solve(self) -> list[Solution]:
        rows = real_roots(self.first, self.u, self.domain, closed=self.closed or self.first.has(self.v))
        if rows is None:
            raise _NotThisWay
        result = []
        for row in rows.roots:
            at = AtRoot(row, self.u, self.domain)
            rest = at.value(self.second, shown=False)
            notes: tuple[Note, ...]
            if any(s.signs == ZERO and s.expr.has(self.v) for s in row.exists.literals()) and is_thin(row.exists):
                places, notes = self._where(row.exists, zero(rest)), ()
            else:
                places, notes = self._roots(rest, row.exists)
            if places and rest.has(self.v) and row.value.has(self.v):
                factors = {place.root.factor for place in places} - {0} or {rest}
                shown = as_equation(sp.Mul(*factors), self.v, self.domain)
                notes = (note("Substituting {} leaves", equation(self.u, row.value), show=shown), *notes)
            result += [Solution(at, place, notes) for place in places]
        for place in self._where(rows.everywhere, TRUE):
            result += self._on_a_line(place)
        return result

    def _roots(self, expr: sp.Expr, demand: Formula) -> tuple[list[AtRoot], tuple[Note, ...]]:
        if not expr.has(self.v):
            if self.domain.refutes(zero(expr) & demand) or not is_zero(expr):
                return [], ()  # it holds for every v or for none, so nothing happens as v varies
            raise _NotThisWay
        if not expr.is_rational_function(self.v) and length(sp.Mul(*zero_factors(expr))) > _MAX_LENGTH:
            raise _NotThisWay
        found = real_roots(expr, self.v, self.domain, self.closed)
        if found is None or found.everywhere == TRUE:
            raise _NotThisWay
        roots = [root.within(AtRoot(root, self.v, self.domain).holds(demand)) for root in found.roots]
        return [AtRoot(r, self.v, self.domain) for r in roots if simplify(r.exists, self.domain) != FALSE], found.notes

    def _where(self, formula: Formula, demand: Formula) -> list[AtRoot]:
        """The values of v that are singled out by the equalities in `formula`."""
        places = []
        for case in disjuncts(formula):
            parts = conjuncts(case)
            equal = next((s for s in parts if isinstance(s, Sign) and s.signs == ZERO and s.expr.has(self.v)), None)
            if equal is not None:
                places += self._roots(equal.expr, all_of(s for s in parts if s != equal) & demand)[0]
        return places

    def _on_a_line(self, place: AtRoot) -> list[Solution]:
        """The first equation holds for every u at this v, so the second must fix u."""
        rows = real_roots(place.value(self.second), self.u, place.existing, self.closed)
        if rows is None:
            raise _NotThisWay
        fixed = AtRoot(Root(place.root.value, place.root.exists, sp.S.Zero), self.v, self.domain)
        return [Solution(fixed, AtRoot(row.within(place.root.exists), self.u, self.domain)) for row in rows.roots]


def _orders(g: sp.Expr, h: sp.Expr, x: sp.Symbol, p: sp.Symbol) -> list[tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Symbol]]:
    def cost(order: tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Symbol]) -> float:
        first, u, _, v = order
        if not first.has(v):
            return 0
        linear = len(coefficients(first, u) or ()) == 2
        return (1 if linear else 3 if u == x else 5) + (0 if first == g else 1) + (0.5 if u == x else 0)

    options = [(a, u, b, v) for a, b in ((g, h), (h, g)) for u, v in ((p, x), (x, p)) if a.has(u)]
    return sorted(options, key=cost)


def _equivalents(g: sp.Expr, h: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """h, and h without each transcendental kernel that g = 0 determines."""
    yield h
    for kernel, value in eliminations(g, domain):
        if not kernel.is_Symbol:
            yield sp.Mul(*zero_factors(substitute_kernel(h, kernel, value)))


def solve_together(g: sp.Expr, h: sp.Expr, x: sp.Symbol, p: sp.Symbol, domain: Domain) -> list[Solution]:
    """The isolated solutions of g = h = 0 with x > 0. `domain` must not bound p."""
    for closed in (True, False):
        for other in dict.fromkeys(_equivalents(g, h, domain)):
            for first, u, second, v in _orders(g, other, x, p):
                try:
                    return _Order(first, u, second, v, domain, closed).solve()
                except (_NotThisWay, Undecided):
                    continue
    raise Undecided("Neither unknown could be eliminated from a pair of equations.")
