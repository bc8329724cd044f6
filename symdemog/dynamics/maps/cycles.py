"""The cycles of a one-variable map: the roots of f^n(x) = x that have no shorter period."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy.polys.polyerrors import NotInvertible

from symdemog.algebra.decision.conditions import simplify
from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.piecewise import SWITCHES, pieces
from symdemog.algebra.decision.sign_conditions import (
    FALSE,
    TRUE,
    SignCondition,
    any_of,
    defined,
    negative,
    nonnegative,
    positive,
    zero,
)
from symdemog.algebra.decision.tidy import length, tidy
from symdemog.algebra.expressions.rational import coefficients, factorised, is_zero
from symdemog.algebra.roots.asymptotics import sign_near
from symdemog.algebra.roots.at_root import AtRoot, Root, Roots
from symdemog.algebra.roots.counting import in_words
from symdemog.algebra.roots.implicit import Equation, Implicit
from symdemog.algebra.roots.rolle import is_smooth, root_bound
from symdemog.algebra.roots.solve import as_equation, closed_roots
from symdemog.core.analysis import Analysis, Inquiry, ModelFamily, Question, declare
from symdemog.core.result_list import Results
from symdemog.dynamics.equilibria.forms import hides_a_factor
from symdemog.dynamics.equilibria.result import verdict
from symdemog.dynamics.equilibria.scalar_result import Cycle, introduced, nothing_missing
from symdemog.dynamics.maps.iterates import Iterate, iterate
from symdemog.dynamics.scalar_problem import Piece, ScalarProblem
from symdemog.errors import Undecided
from symdemog.notation.printing.display_nodes import Chain, Times, signed_total, with_decimal
from symdemog.numeric import search
from symdemog.numeric.samples import Sample, context
from symdemog.numeric.sampling import Space
from symdemog.numeric.scalar_field import Curve, ScalarField
from symdemog.sentence import clause, details, equation

_MAX_DEGREE, _MAX_WRITTEN = 64, 15
SEARCH_DIGITS = 32


def numerical_curve(power: Iterate, space: Space) -> Curve:
    sample = Sample(space.symbols, tuple(context().one for _ in space.symbols))
    return ScalarField(True, power.f, power.x, space).at(sample, power.period)


def as_float(value: object) -> sp.Float:
    return sp.Float(context().mpf(value)._mpf_, precision=context().prec).evalf(SEARCH_DIGITS)


def _around_fixed_point(g: sp.Expr, power: Iterate, domain: Domain) -> SignCondition | None:
    """Where there is a 2-cycle, if g has at most three roots and the map has one positive fixed point.

    A 2-cycle lies either side of a fixed point. So it exists exactly when the fixed point is the middle root of three,
    that is when g crosses zero there against its overall direction.
    """
    x = power.x
    fixed = closed_roots(power.f - x, x, domain)
    if fixed is None or len(fixed.roots) != 1 or fixed.everywhere != FALSE or domain.sign(power.f) != 1:
        return None
    at = AtRoot(fixed.roots[0], x, domain)
    ends = {signs for _, signs in at.existing.cases(lambda d: (sign_near(g, x, d), sign_near(g.subs(x, 1 / x), x, d)))}
    if ends not in ({(1, -1)}, {(-1, 1)}) or at.value(g) != 0 or not is_smooth(power.f, domain):
        return None
    return at.root.exists & at.holds(positive(ends.pop()[0] * g.diff(x)))


def _implicit_starts(model: ScalarProblem, g: sp.Expr, power: Iterate) -> Iterator[Root]:
    x, domain = power.x, model.domain
    if not is_smooth(g, domain) or len(coefficients(g, x) or ()) > _MAX_DEGREE:
        raise Undecided("The equation for the cycles is too large, or is not smooth.")
    problem, bound = Equation(g, x, tuple(tidy(rise, domain) for rise in power.rises)), root_bound(g, x, domain)
    model.note(f"It has at most {in_words(bound, 'positive root')}.")
    simple = (
        _around_fixed_point(g, power, domain) if power.period == 2 and bound == 3 and len(power.factors) == 1 else None
    )
    if simple is not None:
        model.note(
            "One is the positive equilibrium. The other two lie either side of it, and exist exactly when the left side"
            " crosses zero there against its overall direction."
        )
        yield Root(problem.root(1), simple, sp.S.Zero, factor=g)
        return
    for touching in (False, True):
        for rank in range(1, bound // power.period // (1 + touching) + 1):
            exists = nonnegative(problem.count(touching) - rank)
            yield Root(problem.root(rank, touching), exists, sp.S.Zero, touching, factor=g)


def _note_factor(model: ScalarProblem, opening: str, g: sp.Expr, found: Roots | None) -> None:
    """A quadratic in the state, or in its square, is shown just once."""
    x, moves = model.x, found.notes if found else ()
    weights = coefficients(g, x) or []
    in_square = len(weights) == 5 and not any(weights[1::2])
    if not moves or not (len(weights) == 3 or in_square):
        model.note(opening, show=as_equation(g, x, model.domain))
        model.working.extend(details(moves))
        return
    model.note(opening, show=moves[0].formula)
    if weights[1] or (in_square and weights[2]):
        model.detail(f"Use the quadratic formula{' for {}' * in_square}.", *[x**2] * in_square)
    model.working.extend(details(moves[1:]))


def _starts(model: ScalarProblem, power: Iterate) -> Iterator[AtRoot]:
    """The smallest point of each cycle."""
    x, domain, working = power.x, model.domain, model.working
    allowed = simplify(defined(power.orbit[-1]), domain) & power.within(model)
    if is_zero(power.orbit[-1] - x):
        raise Undecided(f"Every state returns after {power.period} steps, so the cycles form a continuum.")
    for n, g in enumerate(factors := [g for g in power.factors if not domain.refutes(zero(g))]):
        found, starts = closed_roots(g, x, domain), 0
        opening = "Setting aside the factors that belong to shorter periods leaves"
        if len(factors) > 1:
            opening = (
                "The next factor gives"
                if n
                else "Set aside the factors of shorter periods. The first that is left gives"
            )
        _note_factor(model, opening, g, found)
        if found is not None and found.everywhere != FALSE:
            working.gaps.append("At special parameter values the cycles may form a continuum, which is not listed.")
        for root in _implicit_starts(model, g, power) if found is None else found.roots:
            if root.exists != FALSE:
                demand = AtRoot(root, x, domain).holds(allowed & (TRUE if found is None else power.smallest))
                if (exists := simplify(root.exists & demand, domain)) != FALSE:
                    starts += 1
                    yield AtRoot(replace(root, exists=exists), x, domain)
        if len(factors) > 1 and not starts:
            working.note("That gives no cycle whose points are all in the range of the state.")
    start = {x: sp.S.Zero}
    through_zero = (defined(power.orbit[-1]) & zero(power.orbit[-1]) & power.smallest).subs(start)
    if (exists := simplify(through_zero, domain)) != FALSE:
        yield AtRoot(Root(sp.S.Zero, exists, sp.S.Zero), x, domain)


def _note_sum_and_product(
    model: ScalarProblem, line: list[sp.Expr], labels: tuple[sp.Symbol, ...], points: list[sp.Expr], name: sp.Expr
) -> None:
    """A slope that is linear needs only the sum and the product of the two points."""
    (constant, rise), total, product = line, sp.Add(*labels), sp.Mul(*labels)
    sign = -1 if (constant * rise).could_extract_minus_sign() else 1
    middle = Times(factorised(sign * constant * rise), total)
    model.detail(
        "that is,", show=Chain(name, signed_total([(1, constant**2), (sign, middle), (1, Times(rise**2, product))]))
    )
    values = (factorised(sp.expand(own)) for own in (sp.Add(*points), sp.Mul(*points)))
    model.detail("The quadratic gives", show=sp.Tuple(*map(equation, (total, product), values)))


def _record(
    model: ScalarProblem, rows: list[Cycle], points: list[sp.Expr], multiplier: sp.Expr, *conditions: sp.Basic
) -> None:
    exists, stable, unstable = conditions
    stem = model.fresh("p", "q", "z", "y")
    labels = tuple(sp.Symbol(f"{stem}_{len(rows) * len(points) + index + 1}") for index in range(len(points)))
    for index, pair in enumerate(zip(labels, points, strict=True)):
        shown = with_decimal(equation(pair[0], factorised(pair[1]) if hides_a_factor(pair[1]) else pair[1]))
        if index:
            model.working.extend([clause("maps to", show=shown)])
        elif exists == sp.true:
            model.note("A cycle starts at", show=shown)
        else:
            model.note("When {}, a cycle starts at", exists, show=shown)
    product = sp.Mul(*(model.call(label, 1) for label in labels))
    if (
        len(points) == 2
        and not model.f.has(*SWITCHES)
        and length(slope := tidy(model.f.diff(model.x), model.domain)) < _MAX_WRITTEN
    ):
        factors = Times(*(slope.xreplace({model.x: label}) for label in labels))
        model.note("By the chain rule its multiplier is", show=Chain(product, factors))
        if len(line := coefficients(slope, model.x) or []) == 2 and not sp.Tuple(*points).has(Implicit, sp.Float):
            _note_sum_and_product(model, line, labels, points, product)
        model.note("So", show=with_decimal(equation(product, multiplier)))
    else:
        model.note("Its multiplier is", show=with_decimal(equation(product, multiplier)))
    text, items = verdict(stable, unstable, sp.false)
    model.note(f"A cycle is stable when its multiplier lies between −1 and 1, so this one is {text}.", *items)
    rows.append(
        Cycle(
            value=tuple(map(model.to_user, points)),
            condition=model.to_user(exists),
            stable=model.to_user(stable),
            unstable=model.to_user(unstable),
            multiplier=model.to_user(multiplier),
            evidence="numerical" if model.working.searched else "proved",
            _labels=labels,
            **model.common(),
        )
    )


def _one_fraction(value: sp.Expr) -> sp.Expr:
    """As the quadratic formula gives it, unless that is much longer."""
    return sp.together(value) if not value.has(Implicit) and length(sp.together(value)) < length(value) + 2 else value


def _piece_by_piece(model: ScalarProblem, power: Iterate, rows: list[Cycle]) -> None:
    """For period 2: each point of a cycle lies inside one piece of the map, so try each pair of pieces."""
    x, domain, found = power.x, model.domain, []
    parts = pieces(power.f, domain)
    if power.period != 2 or not all(own.is_rational_function(x) for _, own in parts):
        raise Undecided("The map is not smooth.")
    for (here, first), (there, second) in ((one, other) for one in parts for other in parts):
        where, twice = here & there.subs({x: first}) & positive(first - x), second.xreplace({x: first})
        if domain.refutes(where := where & power.within(model)):
            continue
        if (roots := closed_roots(twice - x, x, domain)) is None or not domain.refutes(roots.everywhere & where):
            raise Undecided("The map is not smooth.")
        for root in roots.roots:
            at = AtRoot(root.within(AtRoot(root, x, domain).holds(where)), x, domain)
            if simplify(at.root.exists, domain) != FALSE:
                if not at.existing.proves(at.holds(Piece(first, where, roots, ()).interior)):
                    raise Undecided("A cycle may pass through a corner of the map.")
                found.append((at, first, second, twice))
    if not domain.refutes(any_of(region & positive(own) for region, own in parts).subs({x: sp.S.Zero})):
        raise Undecided("A cycle may pass through 0.")
    for at, first, second, twice in found:
        multiplier, exists = at.value(twice.diff(x)), at.root.exists
        inside = negative(multiplier - 1) & positive(multiplier + 1)
        outside = positive(multiplier - 1) | negative(multiplier + 1)
        if at.existing.refutes(inside | outside):
            raise Undecided("A cycle has multiplier ±1.")
        text = "Try each pair of pieces. A step by {} and then one by {} return to the start if"
        model.note(text, *(equation(model.call(x), own) for own in (first, second)), show=equation(twice, x))
        points = [tidy(power.unit * at.value(point), at.existing) for point in (x, first)]
        _record(
            model,
            rows,
            points,
            multiplier,
            model.written(exists),
            *(model.written(f, exists) for f in (inside, outside)),
        )
    model.note(
        f"With {'any other' if rows else 'each'} pair of pieces, the same equation gives only equilibria, "
        f"{'the same points, ' if rows else ''}or points outside those pieces."
    )


def _on_quadratic(formula: sp.Expr, at: AtRoot, x: sp.Symbol) -> sp.Expr:
    """The same at both roots of the cycle's equation, if that is a quadratic: a linear function, or a constant."""
    modulus = at.root.factor.as_poly(x)
    if modulus is None or modulus.degree() != 2 or not formula.is_rational_function() or formula.is_polynomial(x):
        return formula
    modulus, found = modulus.to_field(), sp.S.One
    for factor in sp.Mul.make_args(factorised(formula)):
        base, power = factor.as_base_exp()
        with suppress(NotInvertible):
            own = base.as_poly(x).rem(modulus)
            found = (found * (own if power > 0 else own.invert(modulus)) ** abs(int(power))).rem(modulus)
            continue
        return formula
    return sp.Add(*(factorised(weight) * x**n for (n,), weight in found.terms()))


def _exactly(model: ScalarProblem, power: Iterate, rows: list[Cycle]) -> None:
    if power.f.has(*SWITCHES):
        return _piece_by_piece(model, power, rows)
    for at in list(_starts(model, power)):
        exists = at.root.exists
        orbit = [_on_quadratic(point, at, power.x) for point in power.orbit[:-1]]
        points = [_one_fraction(tidy(power.unit * at.value(point), at.existing)) for point in orbit]
        if at.root.touching:
            multiplier, stable, unstable = sp.S.One, FALSE, TRUE
        else:
            multiplier = at.value(_on_quadratic(power.multiplier, at, power.x))
            stable = negative(multiplier - 1) & positive(multiplier + 1)
            unstable = positive(multiplier - 1) | negative(multiplier + 1)
        written = (model.written(formula, exists) for formula in (stable, unstable))
        if at.existing.refutes(stable | unstable):
            model.working.gaps.append("A cycle has multiplier ±1, so its stability could not be decided.")
            continue
        _record(model, rows, points, multiplier, model.written(exists), *written)
    model.note("There are no others." if rows else f"There is no cycle of period {power.period}.")


def _by_search(model: ScalarProblem, power: Iterate, rows: list[Cycle]) -> None:
    working, curve = model.working, numerical_curve(power, Space((), ()))
    working.searched = True
    working.gaps.append(
        "The cycles were found by a numerical search of states from {:g} to {:g}.".format(*search.STATES)
    )
    working.note("The equation has no exact solution here, so its roots are found numerically.")
    if model.ceiling is not None:
        raise Undecided("A numerical search for cycles takes no account of an upper bound. Leave it out.")
    for points in search.cycles(curve):
        multiplier = as_float(curve.slope(points[-1]) + 1)
        stable, unstable = sp.S(bool(abs(multiplier) < 1)), sp.S(bool(abs(multiplier) > 1))
        _record(model, rows, [power.unit * as_float(point) for point in points], multiplier, sp.true, stable, unstable)


def _note_second_iterate(model: ScalarProblem, power: Iterate) -> None:
    x, f = power.x, power.f
    if power.period == 2 and f.is_rational_function(x) and length(f) < _MAX_WRITTEN:
        model.note("So it solves", show=equation(f.xreplace({x: f}), x))
        factors = sp.factor_list(sp.numer(sp.together(power.orbit[-1] - x)))[1]
        product = sp.Mul(*(sp.collect(own, x, factorised) ** n for own, n in factors if own.has(x)))
        if length(product) < 3 * _MAX_WRITTEN:
            model.detail("The equilibria solve this too, so it factors:", show=equation(product, 0))


def cycles(model: ScalarProblem, period: int, budget: float) -> Results[Cycle]:
    def derive(rows: list[Cycle]) -> None:
        model.begin(f"Cycles of period {period}")
        power = iterate(model, period)
        model.note(f"A point of such a cycle returns to itself after {period} steps, and no sooner.")
        _note_second_iterate(model, power)
        numerical = power.f.free_symbols == {power.x}
        try:
            if period > 2 and not (power.f.is_rational_function(power.x) and (period < 5 or not numerical)):
                raise Undecided("Beyond period 2, only a rational map is solved exactly.")
            _exactly(model, power, rows)
        except Undecided as error:
            if not numerical or rows:
                advice = " Give the parameters values to search for cycles numerically." if not numerical else ""
                raise Undecided(error.reason + advice) from None
            _by_search(model, power, rows)
        is_continuous = not model.f.has(*SWITCHES) and model.domain.proves(defined(model.f))
        if period == 3 and rows and is_continuous:
            model.note(
                "The map is continuous. So where it has a cycle of period 3, it has cycles of every period, and orbits"
                " that are chaotic (the theorem of Li and Yorke). A stable cycle may still attract most starts."
            )

    return model.collect(budget, derive, introduced, partial(nothing_missing, model.field, period))


def _questions(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    if (period := inquiry.request.period) is not None:
        yield Question(f"{analysis.title} of period {period}", partial(inquiry.model._cycles, period))


declare(
    Analysis(
        name="cycles",
        title="Cycles",
        question="Find the cycles of period {period}, and determine their stability",
        families=(ModelFamily.DYNAMIC,),
        order=30,
        suits=lambda model: model._discrete,
        needs="period",
        plan=_questions,
    )
)
