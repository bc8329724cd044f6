"""The working for a flow in one variable by separating the variables. The solution itself is already known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symdemog.algebra.calculus.unevaluated import Quadrature
from symdemog.algebra.decision.tidy import upright
from symdemog.algebra.expressions.groups import with_joined_powers
from symdemog.algebra.expressions.kernels import denest
from symdemog.algebra.expressions.rational import factorised, is_zero
from symdemog.dynamics.exact.problem import Problem
from symdemog.errors import Undecided
from symdemog.notation.printing.display_nodes import Chain
from symdemog.notation.style import plain
from symdemog.sentence import Sentence, equation, note

_CURE = "Use the method 'substitution'."


def _primitive(term: sp.Expr, p: Problem) -> sp.Expr:
    """The integral from the initial state. A logarithm is of a ratio, which stays positive along a solution."""
    for part in (*term.atoms(sp.Add), p.x, *term.atoms(sp.log)):
        if part.has(p.x) and not (weight := sp.cancel(term * part / part.diff(p.x))).has(p.x):
            if (first := part.xreplace({p.x: p.start})).is_Rational:
                return weight * sp.log(sp.sign(first) * part) - weight * sp.log(abs(first))
            return weight * sp.log(part / first)
    if not (power := sp.cancel(p.x * term.diff(p.x) / term) + 1).has(p.x) and 0 not in p.domain.signs(power):
        return term.xreplace({p.x: sp.S.One}) * (p.x**power - p.start**power) / power
    found = sp.integrate(term, p.x) if term.is_rational_function(p.x) else None
    if found is None or found.has(sp.Integral, sp.Piecewise, sp.log, sp.I):
        raise Undecided(f"After separating the variables, the integral has no short form. {_CURE}")
    return found - found.xreplace({p.x: p.start})


def _negated(product: sp.Expr, p: Problem) -> sp.Expr:
    """The sign goes into a bracket, and by preference one that is negative at the start."""
    sums = [own for own in sp.Mul.make_args(product) if own.is_Add]
    turned = min(sums, key=lambda own: not own.xreplace({p.x: p.start}).is_negative, default=None)
    return -product if turned is None else -turned * (product / turned)


def _keep_brackets(p: Problem, terms: Sequence[sp.Expr]) -> None:
    """The working has 6000 - P from the partial fractions on, although the author wrote 1 - P/6000."""
    sums = [own.xreplace(name) for own in sp.Tuple(*terms).atoms(sp.Add) for name in ({}, {p.x: p.u})]
    typed = (tuple(sorted(map(plain, own.args), key=lambda term: term.could_extract_minus_sign())) for own in sums)
    p.working.style = replace(p.working.style, sums=(*p.working.style.sums, *typed))


def by_separation(p: Problem, solution: sp.Expr) -> list[Sentence]:
    """The last line is tested against the `solution`."""
    timed, own = (p.f if p.f.is_Mul else factorised(p.f)).as_independent(p.x, as_Add=False)
    if timed.could_extract_minus_sign():
        timed, own = -timed, _negated(own, p)
    if own.has(p.t) or not own.has(p.x):
        raise Undecided(f"The variables do not separate. {_CURE}")
    if is_zero(own.xreplace({p.x: p.start})):
        raise Undecided(f"The initial state is at rest, so the rate cannot be divided by. {_CURE}")
    terms = sp.Add.make_args(sp.apart(1 / own, p.x) if own.is_rational_function(p.x) else 1 / own)
    terms = tuple(map(p.neat, terms))
    left, right = sp.Add(*(_primitive(term, p) for term in terms)), p.accumulated(timed)
    _keep_brackets(p, [*terms, left])
    gap = denest((left.xreplace({p.x: solution}) - right).diff(p.t))
    if not (is_zero(gap) or is_zero(with_joined_powers(gap))):
        raise Undecided(f"Separating the variables was not shown to lead to the solution. {_CURE}")
    u, integral = p.u, Quadrature((1 / own).xreplace({p.x: p.u}), (p.u, p.start, p.x))
    notes = [note("Separate the variables, and integrate from the initial state:", show=Chain(integral, right))]
    if len(terms) > 1:
        notes.append(
            note("In partial fractions,", show=Chain(*(e.xreplace({p.x: u}) for e in (1 / own, sp.Add(*terms)))))
        )
    proviso = " with each bracket keeping its initial sign," if left.has(sp.log) else ""
    notes.append(note(f"Integrating between the limits,{proviso}", show=equation(left, right)))
    scale = next((term.as_independent(sp.log, as_Add=False)[0] for term in sp.Add.make_args(left)), sp.S.One)
    logs = [
        (sp.cancel(c / scale), rest)
        for c, rest in (t.as_independent(sp.log, as_Add=False) for t in sp.Add.make_args(left))
    ]
    if all(isinstance(rest, sp.log) and power.is_Integer for power, rest in logs):
        way = -1 if scale.could_extract_minus_sign() else 1
        ratio = sp.Mul(*(rest.args[0] ** (way * power) for power, rest in logs))
        notes.append(note("Exponentiating,", show=equation(upright(factorised(ratio)), sp.exp(way * right / scale))))
    return [*notes, note("Now solve this for {}.", p.x)]
