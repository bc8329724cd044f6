"""The brackets that an author wrote, such as 1 - N/K, put back into what is derived from them."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import sympy as sp

from symdemog.algebra.expressions.kernels import in_order

_MAX_TERMS = 3


def brackets(formulas: Iterable[sp.Expr], states: Collection[sp.Symbol]) -> list[sp.Expr]:
    """The short sums inside the formulas that hold a state."""
    found = {total for f in formulas for total in f.atoms(sp.Add) if total != f and total.has(*states)}
    return in_order(total for total in found if len(total.args) <= _MAX_TERMS)


def _scale(total: sp.Expr, group: sp.Expr) -> sp.Expr | None:
    """The product that turns the terms of the group into those of the sum."""
    if len(total.args) != len(group.args) or total.free_symbols != group.free_symbols:
        return None
    scales = (term / group.args[0] for term in total.args)
    return next((own for own in scales if {own * term for term in group.args} == {*total.args}), None)


def regrouped(expr: sp.Expr, groups: Collection[sp.Expr]) -> sp.Expr:
    """Each factor that is a multiple of a group is written as that: r(K - N)/K becomes r(1 - N/K)."""
    if expr.is_Add:
        return sp.Add(*(regrouped(term, groups) for term in expr.args))
    factors = []
    for factor in sp.Mul.make_args(expr):
        base, power = factor.as_base_exp()
        scales = ((group, _scale(base, group)) for group in groups if base.is_Add and power.is_Integer)
        group, scale = next((pair for pair in scales if pair[1] is not None and base not in groups), (None, None))
        factors += [factor] if group is None or scale is None else [group**power, scale**power]
    return sp.Mul(*factors)


def multiplied_out(expr: sp.Expr) -> sp.Expr:
    """With each product distributed, but with the brackets in denominators left whole."""
    below = {own: sp.Dummy() for own in in_order(expr.atoms(sp.Pow)) if own.base.is_Add and own.exp.is_negative}
    return sp.expand_mul(expr.xreplace(below)).xreplace({name: own for own, name in below.items()})


def with_joined_powers(expr: sp.Expr) -> sp.Expr:
    """Symbolic exponents of one base are added, over a common denominator, since they may then cancel."""

    def is_symbolic(part: sp.Basic) -> bool:
        return bool(part.is_Pow and not part.exp.is_number)

    if not expr.find(is_symbolic):
        return expr
    alike = expr.replace(is_symbolic, lambda part: sp.expand_mul(part.base) ** part.exp)
    terms = (sp.powsimp(own, combine="exp") for own in sp.Add.make_args(multiplied_out(alike)))
    return sp.Add(*terms).replace(is_symbolic, lambda part: part.base ** sp.cancel(part.exp))


def over_shared_symbols(total: sp.Expr) -> sp.Expr:
    """(b/d - 1)/a, for b/(ad) - 1/a."""
    if not total.is_Add:
        return total
    shared = set.intersection(*({*sp.Mul.make_args(sp.denom(term))} for term in total.args))
    below = sp.Mul(*(factor for factor in shared if factor.is_Symbol))
    return sp.Add(*(term * below for term in total.args)) / below
