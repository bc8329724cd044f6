"""The time that a flow takes to reach a level, as an integral. It serves where the solution has no formula."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from symdemog.algebra.calculus.unevaluated import Quadrature
from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.piecewise import SWITCHES
from symdemog.algebra.decision.sign_conditions import FALSE, TRUE, SignCondition, all_of, defined, nonnegative, positive
from symdemog.algebra.expressions.kernels import denest, in_order
from symdemog.algebra.expressions.rational import factored, linear_in
from symdemog.dynamics.exact.moments import Asked, Moment, concluded
from symdemog.dynamics.invariants.first_integrals import independent_integrals, note_integral
from symdemog.dynamics.system_problem import SystemProblem, written
from symdemog.errors import Undecided, Undefined
from symdemog.notation.printing.display_nodes import Approximately, Chain, Derivative, Rounded, substituted
from symdemog.sentence import equation, gaps

_Values = Mapping[sp.Symbol, sp.Expr]


def _isolated(gap: sp.Expr, y: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """The value of a state that occurs only by itself, or only in its logarithm."""
    slot = sp.Dummy(real=True)
    for part, value in ((y, slot), (sp.log(y), sp.exp(slot))):
        plain = sp.expand_mul(gap).xreplace({part: slot})
        if not plain.has(y) and (line := linear_in(plain, slot)) is not None and domain.sign(line[0]):
            return denest(value.xreplace({slot: sp.expand_mul(-line[1] / line[0])}))
    return None


def _on_the_orbit(problem: SystemProblem, starts: _Values, x: sp.Symbol, time: sp.Symbol) -> _Values:
    """The other states as formulas in x, from the first integrals."""
    integrals, known = list(independent_integrals(problem)), dict[sp.Symbol, sp.Expr]()
    pending = [own - own.xreplace(starts) for own in integrals]
    while len(known) < len(problem.xs) - 1:
        options = (
            (gap, y, _isolated(gap.xreplace(known), y, problem.domain))
            for gap in pending
            if not gap.has(sp.zoo, sp.nan)
            for y in problem.xs[::-1]
            if y != x and y not in known and gap.xreplace(known).has(y)
        )
        if (found := next((own for own in options if own[2] is not None), None)) is None:
            raise Undecided(f"No conserved quantities were found that give the other states in terms of {x}.")
        gap, y, value = found
        pending.remove(gap)
        known = {other: own.xreplace({y: value}) for other, own in known.items()} | {y: value}
    for number, quantity in enumerate(integrals, 1):
        note_integral(problem, quantity, number, time)
    known = {y: denest(own) for y, own in known.items()}
    problem.working.paragraph()
    lines = sp.Tuple(*(Chain(y, known[y]) for y in problem.xs if y in known))
    problem.note(
        f"Take the constant{'s' * (len(known) > 1)} from the start, and solve in terms of {{}}:", x, show=lines
    )
    return known


def _keeps_its_sign(factor: sp.Expr, x: sp.Symbol, start: sp.Expr, end: sp.Expr, domain: Domain) -> SignCondition:
    """Where it has no zero between the two. If it is monotone or concave, its value at the end decides that."""
    between = domain.given(nonnegative((x - start) * (end - x)))
    if not (sign := domain.sign(denest(factor.xreplace({x: start})))) or not between.proves(defined(factor)):
        raise Undecided("The sign of the rate at the start is not known. Assume what fixes it.")
    if between.proves(positive(sign * factor)):
        return TRUE
    if len(between.signs(factor.diff(x)) - {0}) < 2 or 1 not in between.signs(sign * factor.diff(x, 2)):
        return positive(sign * denest(factor.xreplace({x: end})))
    if not sp.Tuple(factor, start, end).free_symbols - {x} and factor.is_polynomial(x):
        return FALSE if sp.Poly(factor, x).count_roots(*sorted([start, end])) else TRUE
    raise Undecided("Whether the rate vanishes before that level could not be decided. Give the parameters values.")


def applies(problem: SystemProblem, time: sp.Symbol, asked: Asked) -> bool:
    """To a level of one state, in a flow that is one formula and does not change with time."""
    if problem.discrete or asked.at is not None or sp.Tuple(*problem.fs, asked.level).has(time, *SWITCHES):
        return False
    gap = asked.level.lhs - asked.level.rhs
    return len(states := in_order(gap.free_symbols & {*problem.xs})) == 1 and linear_in(gap, states[0]) is not None


def passage(problem: SystemProblem, time: sp.Symbol, asked: Asked) -> Moment:
    gap, t, domain = asked.level.lhs - asked.level.rhs, problem.to_signed(time), problem.domain
    (x,) = gap.free_symbols & {*problem.xs}
    start, end = asked.starts[x], problem.neat(-gap.xreplace({x: sp.S.Zero}) / gap.diff(x))
    problem.begin("At a given moment")
    problem.note(f"The start is {gaps(asked.starts)}.", *(equation(*pair) for pair in asked.starts.items()))
    rate = problem.fs[problem.xs.index(x)]
    if len(problem.xs) > 1:
        rate = rate.xreplace(_on_the_orbit(problem, asked.starts, x, time))
        problem.note("This leaves one equation,", show=Chain(Derivative(x, t), rate))
    if not (way := domain.sign(denest(rate.xreplace({x: start})))):
        raise Undecided(f"Whether {x} rises or falls at the start is not known. Assume what fixes it.")
    holds = positive(way * (end - start)) & positive(end)
    inside = domain.given(holds)
    factors = [] if domain.refutes(holds) else [own for own, _ in factored(rate)[1] if own.has(x)]
    holds &= all_of(_keeps_its_sign(own, x, start, end, inside) for own in factors)
    if (condition := written(holds, domain)) == sp.false:
        raise Undefined("The solution never reaches that level.")
    u = sp.Symbol(problem.fresh("u", "w", "xi"), positive=True)
    value = Quadrature(1 / (way * rate).xreplace({x: u}), (u, *(start, end)[::way]))
    last = sp.Dummy()  # it keeps an integral in numbers from being printed as its value
    line = Chain(t, substituted(Quadrature(value.function, (u, *(start, last)[::way])), {last: end}))
    problem.note(
        f"So {{}} {'rises' if way > 0 else 'falls'}. Separating the variables, the time at which {{}} is",
        x,
        equation(x, end),
        show=line,
    )
    if value.is_number:
        problem.note("Numerically,", show=(line := Approximately(t, Rounded(value))))
    if condition != sp.true:
        problem.note("The level must lie ahead, with no zero of the rate on the way. This needs {}.", condition)
    return concluded(problem, time, asked, {t: value}, [line], condition)
