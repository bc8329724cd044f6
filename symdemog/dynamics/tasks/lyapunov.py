"""A function along the orbits: a conserved quantity, or a Lyapunov function with LaSalle's principle."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symdemog.algebra.decision.domain import Domain, NeedsCases
from symdemog.algebra.decision.sign_conditions import (
    SignCondition,
    all_of,
    any_of,
    defined,
    from_sympy,
    negative,
    nonnegative,
    nonzero,
    positive,
    zero,
)
from symdemog.algebra.expressions.rational import cancelled, linear_in
from symdemog.algebra.expressions.substitution import regular_value
from symdemog.algebra.roots.asymptotics import limit
from symdemog.core.quantity import Quantity
from symdemog.dynamics.equilibria.system_result import coordinates
from symdemog.dynamics.tasks import verdicts
from symdemog.dynamics.tasks.names import Names
from symdemog.dynamics.tasks.rates import derivative, next_value
from symdemog.dynamics.tasks.regions import faces, is_smooth
from symdemog.dynamics.tasks.scope import Scope
from symdemog.dynamics.tasks.steps import introduce, is_same, is_signed_by_terms, note_sign, unfold
from symdemog.errors import Undecided
from symdemog.notation.printing.display_nodes import Chain, Times, Total
from symdemog.sentence import Sentence, equation, note
from symdemog.verification.outcome import Verification, combined
from symdemog.verification.tasks import Meaning, check_only_rest

Point = Mapping[sp.Symbol, sp.Expr]
_SMALL = sp.Symbol("small quantity", positive=True)


def _labelled(scope: Scope, formula: sp.Expr) -> sp.Symbol:
    if formula in scope.named:
        scope.note("Let", show=Chain(scope.display(formula), scope.display(scope.named[formula].form)))
        return formula
    if formula.is_Symbol:
        return formula
    label = scope.symbol("V", "H", "W")
    scope.note("Let", show=Chain(label, scope.display(formula)))
    return scope.add(label.name, Meaning(formula), label, formula)


def _change(names: Names, function: sp.Symbol) -> sp.Expr:
    """Its rate, or in a map its gain in one step."""
    if names.sources.model._discrete:
        return next_value(names.scope, function) - function
    return derivative(names.scope, function, names.scope.time)


def _note_closed_orbits(scope: Scope, name: sp.Expr) -> None:
    """In the plane, round an equilibrium at which a conserved function has a strict extreme."""
    function, xs = scope.value(name), list(scope.rules)
    if len(xs) != 2 or scope.model._discrete or scope.model._is_timed or function.has(scope.time):
        return
    with suppress(Undecided):
        rows = scope.sources.all_rests
        are_isolated = rows.complete and not any(row.continuum for row in rows)
        for row in (row for row in rows if are_isolated and row.exists == sp.true):
            point = {scope.to_signed(x): scope.to_signed(own) for x, own in row.point.items()}
            slopes = [regular_value(function.diff(x), point) for x in xs]
            curvature = sp.hessian(function, xs).applyfunc(lambda own, point=point: regular_value(own, point))
            if sp.Tuple(*slopes, *curvature).has(sp.nan) or not all(is_same(own, sp.S.Zero) for own in slopes):
                continue
            determinant, way = scope.plain(curvature.det()), scope.inside.sign(curvature[0, 0])
            if way and scope.inside.sign(determinant) == 1:
                scope.note(
                    "At the equilibrium {} both its slopes are 0, and its second derivatives have the determinant {}."
                    f" So it has a strict {'minimum' if way > 0 else 'maximum'} there, and its level curves nearby are"
                    " closed. Each is an orbit, so that equilibrium is a centre: stable, but not attracting.",
                    coordinates(row.point),
                    sp.Gt(determinant, 0, evaluate=False),
                )


def conserved(names: Names, formula: sp.Expr) -> Quantity:
    scope = names.scope
    function = _labelled(scope, formula)
    change = _change(names, function)
    found, demands = unfold(scope, change, target=sp.S.Zero), [(sp.true, equation(change, 0))]
    if not is_same(found, sp.S.Zero):
        return verdicts.refuted(scope, demands)
    starts = scope.starts
    if starts and not (first := regular_value(scope.value(function), starts | {scope.time: sp.S.Zero})).has(sp.nan):
        scope.note("At the start it is {}.", scope.plain(first))
    _note_closed_orbits(scope, function)
    return verdicts.shown(scope, note("{} is constant along every orbit", scope.display(function)), demands)


def _away(point: Point) -> SignCondition:
    return any_of(nonzero(x - value) for x, value in point.items())


def _with_zeros(xs: Sequence[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    return {x: sp.Symbol(x.name, nonnegative=True) for x in xs if x.is_positive}


def _parts(function: sp.Expr, xs: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr] | None:
    """Its slope in each state, if it is a sum of functions of one state each."""
    slopes = {x: cancelled(function.diff(x)) for x in xs}
    return None if any(own.has(y) for x, own in slopes.items() for y in xs if y != x) else slopes


def _why_least(scope: Scope, name: sp.Expr, point: Point, domain: Domain) -> Sentence | None:
    """Why the function has a strict minimum at the point, which is its least value."""
    function, xs = scope.value(name), list(scope.rules)
    slopes = _parts(function, xs)
    if slopes and all(
        domain.given(nonzero(x - point[x])).proves(positive(own * (x - point[x]))) for x, own in slopes.items()
    ):
        text = (
            "The slope of {} in each state is negative below that state's value at the equilibrium, and positive above"
        )
        return note(f"{text} it. So {{}} is least there, and only there.", scope.display(name), scope.display(name))
    least, closed = regular_value(function, point), _with_zeros(xs)
    beside = Domain((domain.assumptions & _away(point)).subs(closed), domain.order)
    if not least.has(sp.nan) and beside.proves(defined(gap := (function - least).xreplace(closed)) & positive(gap)):
        return note(
            "Now {} is {} at the equilibrium, and is larger everywhere else.", scope.display(name), scope.plain(least)
        )
    return None


def _tends_to_infinity(formula: sp.Expr, x: sp.Symbol, path: sp.Expr, domain: Domain) -> bool:
    try:
        own = sp.expand_mul(formula).as_independent(x, as_Add=True)[1]
        return bool(limit(own.xreplace({x: path}), _SMALL, domain) == sp.oo)
    except (NeedsCases, Undecided):
        return False


def _grows_outwards(function: sp.Expr, xs: Sequence[sp.Symbol], domain: Domain) -> bool:
    """For one with a strict minimum: a quadratic, or a sum of parts that each grow without bound."""
    if (
        function.is_polynomial(*xs)
        and sp.Poly(function, *xs).total_degree() == 2
        and not any(x.is_positive for x in xs)
    ):
        return True
    paths = ((x, way / _SMALL) for x in xs for way in ((1,) if x.is_positive else (1, -1)))
    return _parts(function, xs) is not None and all(_tends_to_infinity(function, *own, domain) for own in paths)


def _is_bounded(sides: Sequence[sp.Basic], scope: Scope) -> bool:
    """Whether each state is held down by a sum of states with positive weights."""
    rooms = [scope.value(face.gts - face.lts) for face in sides]
    slopes = [
        {x: scope.inside.sign(room.diff(x)) for x in scope.rules}
        for room in rooms
        if not any(room.diff(x).has(*scope.rules) for x in scope.rules)
    ]
    caps = [own for own in slopes if {*own.values()} <= {0, -1}]
    return all(x.is_positive and any(own[x] for own in caps) for x in scope.rules)


def _note_lasalle(scope: Scope, rate: sp.Expr, point: Point, edges: Sequence[sp.Symbol], domain: Domain) -> bool:
    """Whether the point is the only orbit along which the rate stays 0. The states in `edges` may be 0 on it."""
    closed = _with_zeros(edges)
    domain, value = Domain(domain.assumptions.subs(closed), domain.order), cancelled(scope.value(rate)).xreplace(closed)
    rules = {x.xreplace(closed): f.xreplace(closed) for x, f in scope.rules.items()}
    limits = {x.xreplace(closed): own for x, own in point.items()}
    if not all(domain.proves(defined(own)) for own in (value, *rules.values())):
        return False
    known, steps, pinned = zero(value), list[Sentence](), dict[sp.Symbol, sp.Expr]()
    while len(pinned) < len(rules):
        free = [x for x in rules if x not in pinned]
        fresh = {x: limits[x] for x in free if domain.given(known).proves(zero(x - limits[x]))}
        if fresh and not pinned:
            steps.append(note("It is 0 only where {}.", sp.And(*(equation(*pair) for pair in fresh.items()))))
        elif fresh:
            resting = [scope.model._left_side(x) for x in map(sp.Symbol, map(str, pinned))]
            steps.append(
                note(
                    "An orbit that stays there has {}, which needs {}.",
                    Chain(*resting, sp.S.Zero),
                    sp.And(*(equation(*pair) for pair in fresh.items())),
                )
            )
        elif fresh := _settling(rules, pinned, limits, domain):
            ((x, rest),) = fresh.items()
            law = Chain(scope.model._left_side(sp.Symbol(x.name)), rules[x].xreplace(pinned))
            steps.append(
                note(
                    "There {}, and the only solution of this that is bounded for all time is {}.",
                    law,
                    equation(x, rest),
                )
            )
        else:
            return False
        pinned |= fresh
        known &= all_of(zero(x - own) & zero(rules[x]) for x, own in fresh.items())
    scope.working.extend(steps)
    return True


def _settling(rules: Point, pinned: Point, limits: Point, domain: Domain) -> dict[sp.Symbol, sp.Expr]:
    """A state whose equation has become linear in itself alone."""
    for x in (x for x in rules if x not in pinned and pinned):
        line = linear_in(rules[x].xreplace(pinned), x)
        if line and not sp.Tuple(*line).has(*rules) and domain.sign(line[0]) and is_same(-line[1] / line[0], limits[x]):
            return {x: limits[x]}
    return {}


def _attracts(scope: Scope, name: sp.Expr, rate: sp.Expr, point: Point, domain: Domain, is_confined: bool) -> bool:
    """Whether every positive start tends to the point. Its orbit is bounded, by the region or by the function."""
    function, xs = scope.value(name), list(scope.rules)
    if len(xs) == 1 and _why_least(scope, name, point, domain) and _parts(function, xs):
        return domain.given(_away(point)).proves(negative(scope.value(rate))) and _note_lasalle(
            scope, rate, point, (), domain
        )
    if not (is_confined or (_why_least(scope, name, point, domain) and _grows_outwards(function, xs, domain))):
        return False
    edges = [x for x in xs if x.is_positive and not _tends_to_infinity(function, x, _SMALL, domain)]
    inflows = (regular_value(scope.rules[x], {x: sp.S.Zero}) for x in edges)
    if any(own.has(sp.nan) or not scope.inside.proves(nonnegative(own)) for own in inflows if not is_confined):
        return False
    if any(regular_value(function, {x: sp.S.Zero}).has(sp.nan) for x in edges):
        return False
    return _note_lasalle(scope, rate, point, edges, domain)


def _named(scope: Scope, row: Any) -> sp.Basic:
    """By its label, if the working above has given it one."""
    return row._mention.label if any(row is own for own in scope.sources.used) else coordinates(row.point)


def _both(first: Any, second: Any, value: sp.Basic, condition: sp.Basic) -> Verification:
    return combined([first(value, condition), second(condition)])


def _note_sign_of_rate(scope: Scope, rate: sp.Expr) -> None:
    product = unfold(scope, rate, simplified=scope.product)
    is_plain = product.is_Mul or is_signed_by_terms(scope, product, scope.inside)
    if not is_plain and (factors := scope.product(product)) != product:
        scope.note("In factors,", show=Chain(scope.display(rate), product := factors))
    note_sign(scope, product, scope.inside)


def _note_quadratic_form(scope: Scope, rate: sp.Expr) -> bool:
    """Whether the rate is a negative definite form in the distances of two states from their starred values."""
    stars, value = [sp.Symbol(f"{x.name}*", real=True) for x in scope.rules], cancelled(scope.value(rate))
    if len(stars) != 2 or not all(own in scope.named for own in stars) or not value.is_polynomial(*scope.rules):
        return False
    (x, y), (u, v) = scope.rules, (x - star for x, star in zip(scope.rules, stars, strict=True))
    a, b, c = (scope.plain(own) for own in (value.diff(x, 2) / 2, value.diff(x, y), value.diff(y, 2) / 2))
    if sp.Tuple(a, b, c).has(x, y) or not is_same(value, scope.value(a * u**2 + b * u * v + c * v**2)):
        return False
    if not scope.inside.sign(a) == scope.inside.sign(spread := scope.product(b**2 - 4 * a * c)) == -1:
        return False
    introduce(scope, rate)
    terms = (Times(weight, *map(scope.display, own)) for weight, *own in ((a, u**2), (b, u, v), (c, v**2)) if weight)
    scope.note(
        "Each rate is 0 at the equilibrium. Subtract those equations, so that only the distances from it are left:",
        show=Chain(scope.display(rate), Total(*terms)),
    )
    scope.note(
        "This quadratic form has the first coefficient {} and the discriminant {}, so it is never positive.",
        *(sp.Lt(own, 0, evaluate=False) for own in (a, spread)),
    )
    return True


def lyapunov(
    names: Names, formula: sp.Expr, region: sp.Basic, is_invariant: Any, rests: Sequence[Any] | None
) -> Quantity:
    """`region` bounds the states, and `is_invariant` shows that it is never left. The task may name the `rests`."""
    scope = names.scope
    if scope.model._discrete or scope.model._is_timed:
        raise Undecided("Lyapunov functions are for flows that do not change with time. For a map, show V[t+1] <= V.")
    if scope.value(formula).has(scope.time):
        raise Undecided("A Lyapunov function is one of the states alone. Leave out the time.")
    function = _labelled(scope, formula)
    rate, domain = _change(names, function), scope.inside
    if not _note_quadratic_form(scope, rate):
        _note_sign_of_rate(scope, rate)
    demands = [(sp.true, sp.Le(rate, 0, evaluate=False))]
    if not domain.proves(nonnegative(-scope.value(rate))):
        return verdicts.refuted(scope, demands)
    sides = faces(scope, region)
    if region != sp.true and not is_invariant():
        raise Undecided("The function does not rise in that region, but it was not shown that solutions stay there.")
    is_confined = region != sp.true and _is_bounded(sides, scope)
    for row in (
        row for row in rests or scope.sources.isolated if domain.proves(from_sympy(scope.to_signed(row.exists)))
    ):
        point = {scope.to_signed(x): scope.to_signed(own) for x, own in row.point.items()}
        least = _why_least(scope, function, point, domain)
        if is_smooth(scope, domain) and _attracts(scope, function, rate, point, domain, is_confined):
            return _conclude(scope, function, row, least, region, demands, is_confined)
        if least is not None:
            scope.working.extend([least])
            words = "{} is a Lyapunov function, and a solution that starts near the equilibrium {} stays near it"
            return verdicts.shown(scope, note(words, scope.display(function), _named(scope, row)), demands)
    raise Undecided("The function never rises along an orbit, but it was not shown to be least at one equilibrium.")


def _conclude(
    scope: Scope, function: sp.Expr, row: Any, least: Sentence | None, region: sp.Basic, demands: Any, is_confined: bool
) -> Quantity:
    scope.working.extend([least] if least else [])
    if len(scope.rules) > 1:
        why = "The region is bounded" if is_confined else "The function grows without bound far away"
        scope.note(f"{why}, so every orbit is bounded, and LaSalle's principle applies.")
    where = "" if not any(x.is_positive for x in scope.rules) else " with positive states"
    where += " in the region" * (region != sp.true)
    verb = "is stable, and attracts" if least else "attracts"
    words = f"the equilibrium {{}} {verb} every solution that starts{where or ' anywhere'}"
    found = verdicts.shown(scope, note(words, _named(scope, row)), demands)
    rests = partial(check_only_rest, scope.setting(), tuple(row.point.values()), scope.to_user(region))
    return replace(found, _verifier=partial(_both, found._verifier, rests))
