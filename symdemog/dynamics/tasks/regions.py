"""Show that no solution leaves a region. A flow must point inwards on each face, and a map must take it into itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.sign_conditions import (
    all_of,
    defined,
    from_sympy,
    nonnegative,
    positive,
    zero,
)
from symdemog.algebra.expressions.kernels import in_order
from symdemog.algebra.expressions.rational import cancelled, linear_in
from symdemog.core.quantity import Quantity
from symdemog.dynamics.tasks import verdicts
from symdemog.dynamics.tasks.names import Names
from symdemog.dynamics.tasks.rates import derivative
from symdemog.dynamics.tasks.scope import Scope
from symdemog.dynamics.tasks.steps import introduce, note_sign, unfold
from symdemog.errors import ModelError, Undecided
from symdemog.notation.printing.display_nodes import Chain
from symdemog.sentence import note
from symdemog.verification.tasks import Demand, Meaning


def faces(scope: Scope, region: sp.Basic) -> list[sp.Basic]:
    """Those of the states that cannot be negative, and then the region's own."""
    own = in_order(sp.And.make_args(region)) if region != sp.true else []
    if not all(isinstance(part, sp.Le | sp.Ge) and scope.stated(part).has(*scope.rules) for part in own):
        raise ModelError("A region is given by inequalities in the states that include its edge, as in 'S + I <= N'.")
    found = [*(sp.Ge(x, 0, evaluate=False) for x in scope.rules if x.is_nonnegative), *own]
    return list({part.gts - part.lts: part for part in found[::-1]}.values())[::-1]


def _room(scope: Scope, face: sp.Basic) -> sp.Expr:
    return scope.value(face.gts - face.lts)


def _measured(scope: Scope, face: sp.Basic) -> tuple[sp.Expr, int]:
    """The side that has the states, and the way in which it may move."""
    if not scope.value(face.lts).has(*scope.rules):
        return face.gts, 1
    return (face.lts, -1) if not scope.value(face.gts).has(*scope.rules) else (face.gts - face.lts, 1)


def is_smooth(scope: Scope, domain: Domain) -> bool:
    """So that solutions are unique, up to the edge."""
    rates = sp.Tuple(*scope.rules.values())
    has_roots = any(own.base.has(*scope.rules) and not own.exp.is_Integer for own in rates.atoms(sp.Pow))
    return not (has_roots or rates.has(sp.Piecewise)) and all(domain.proves(defined(f)) for f in rates)


def _on_face(names: Names, face: sp.Basic, domain: Domain) -> tuple[bool, Demand]:
    """Whether the flow points inwards there, or along it. A curved face must be crossed strictly, or be invariant."""
    scope, (subject, way) = names.scope, _measured(names.scope, face)
    rate, room = derivative(names.scope, subject, scope.time), _room(scope, face)
    edge, on = sp.Eq(face.lhs, face.rhs, evaluate=False), domain.given(zero(room))
    is_flat = not any(room.diff(x).has(*scope.rules) for x in scope.rules)
    scope.working.paragraph()
    introduce(scope, rate)
    value = scope.value(rate)
    lines = [(x, line) for x in scope.rules if (line := linear_in(room, x)) and domain.sign(line[0])]
    options = (scope.product(value.xreplace({x: -line[1] / line[0]}), on) for x, line in lines)
    there = min(options, key=sp.count_ops, default=scope.product(value, on))
    scope.note("On the face {},", scope.display(edge), show=Chain(scope.display(rate), there))
    note_sign(scope, there, on)
    is_tangent = domain.proves(defined(cancelled(value / room)))
    is_inward = on.proves((nonnegative if is_flat else positive)(way * there)) or is_tangent
    return is_inward, (edge, (sp.Ge if way > 0 else sp.Le)(rate, 0, evaluate=False))


def _after_a_step(names: Names, face: sp.Basic, domain: Domain) -> tuple[bool, Demand]:
    scope, gap = names.scope, face.gts - face.lts
    later = scope.add(
        f"next {gap}",
        Meaning(gap, place=tuple(scope.rules.items())),
        sp.Symbol("next"),
        _room(scope, face).xreplace(scope.rules),
    )
    product = scope.product(scope.value(later), domain)
    scope.note("After one step, {} becomes", scope.display(gap), show=product)
    note_sign(scope, product, domain, "In the region, this")
    value = scope.value(later)
    scope.named[later] = replace(scope.named[later], shown=product)
    return domain.proves(defined(value) & nonnegative(value)), (sp.true, sp.Ge(later, 0, evaluate=False))


def note_invariance(names: Names, sides: Sequence[sp.Basic]) -> tuple[bool, list[Demand]]:
    """Whether it is proved, and what the check is to test."""
    scope, region = names.scope, sp.And(*sides)
    domain = scope.inside.given(from_sympy(scope.stated(region)))
    if domain.refutes(all_of(positive(_room(scope, face)) for face in sides)):
        raise Undecided("The region has no inside. If a total is constant, show that, and fix it with 'total'.")
    if not (scope.model._discrete or is_smooth(scope, domain)):
        raise Undecided("The rates are not smooth throughout the region, so their signs on its faces do not decide.")
    found = [(_after_a_step if scope.model._discrete else _on_face)(names, face, domain) for face in sides]
    return all(is_kept for is_kept, _ in found), [(sp.And(region, given), then) for _, (given, then) in found]


def _invariant_face(names: Names, face: sp.Eq) -> Quantity:
    """A surface is invariant if the gap between its sides is a factor of the gap's own rate."""
    scope, gap = names.scope, face.lhs - face.rhs
    if scope.model._discrete or not is_smooth(scope, scope.inside):
        raise Undecided("An invariant surface is shown only for a flow with smooth rates.")
    rate = derivative(scope, gap if scope.value(face.rhs).has(*scope.rules) else face.lhs, scope.time)
    value, demands = unfold(scope, rate), [(face, sp.Eq(rate, 0, evaluate=False))]
    if not scope.value(gap).has(*scope.rules):
        raise ModelError("A surface is an equation in the states, as in 'I = 0'.")
    factor = cancelled(value / scope.value(gap))
    if not scope.inside.proves(defined(factor)):
        return verdicts.refuted(scope, demands)
    scope.note("This is a multiple of {}, and so is 0 wherever {}.", scope.display(gap), scope.display(face))
    multiple = sp.Eq(rate, gap * factor, evaluate=False)
    said = note("a solution that starts with {} keeps to that", scope.display(face))
    return verdicts.shown(scope, said, [(sp.true, multiple)])


def invariant_region(names: Names, region: sp.Basic) -> Quantity:
    scope = names.scope
    if isinstance(region, sp.Eq):
        return _invariant_face(names, names.read(region))
    sides = faces(scope, names.read(region))
    is_kept, demands = note_invariance(names, sides)
    if not is_kept:
        return verdicts.refuted(scope, demands)
    scope.working.paragraph()
    if not scope.model._discrete:
        scope.note("On no face does the flow point outwards.")
    return verdicts.shown(
        scope, note("no solution leaves the region {}", sp.Tuple(*map(scope.display, sides))), demands
    )
