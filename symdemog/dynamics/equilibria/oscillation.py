"""When a disturbance of an equilibrium oscillates, and with what period."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import sympy as sp

from symdemog.algebra.decision.sign_conditions import from_sympy, negative
from symdemog.algebra.decision.tidy import length, upright
from symdemog.algebra.expressions.rational import factorised
from symdemog.algebra.roots.implicit import Implicit
from symdemog.core.analysis import Analysis, Inquiry, ModelFamily, Question, declare, only_by_name
from symdemog.core.cases import phrase, provided
from symdemog.core.quantity import Quantity
from symdemog.dynamics.equilibria.response import Rest, isolated
from symdemog.dynamics.system_problem import written
from symdemog.errors import Undecided, Undefined
from symdemog.notation.printing.display_nodes import Chain, Scaled, Total, stated
from symdemog.sentence import note
from symdemog.verification.response import check_period


def _quadratic(rest: Rest, z: sp.Symbol) -> tuple[sp.Expr, sp.Expr, int]:
    """The sum and the product of the one pair of eigenvalues that can be complex, and the number of others."""
    if rest.jacobian is None or rest.jacobian.has(Implicit):
        raise Undecided("The period needs the Jacobian in closed form.")
    whole = sp.together((z * sp.eye(len(rest.point)) - rest.jacobian).det(method="berkowitz"))
    bases = (own.as_base_exp()[0] for own in sp.Mul.make_args(sp.numer(factorised(whole))))
    factors = [sp.Poly(own, z) for own in bases if own.has(z)]
    if not (others := [own for own in factors if own.degree() > 1]):
        raise Undefined("The eigenvalues are real, so a disturbance does not turn round the equilibrium.")
    if len(others) > 1 or others[0].degree() > 2:
        raise Undecided("The period is found where one quadratic factor holds the complex eigenvalues.")
    lead, middle, last = others[0].all_coeffs()
    return upright(factorised(-middle / lead)), upright(factorised(last / lead)), len(rest.point) - 2


def oscillation_period(rest: Rest) -> Quantity:
    problem, z = rest.problem, rest.problem.symbol("lambda", "z")
    (total, product, others), exists = _quadratic(rest, z), from_sympy(rest.exists)
    gap = min(upright(factorised(total**2 - 4 * product)), total**2 - 4 * product, key=length)
    if problem.domain.refutes(turns := exists & negative(gap)):
        raise Undefined("The eigenvalues are real, so a disturbance does not turn round the equilibrium.")
    problem.begin("Oscillation")
    problem.working.paragraph()
    terms = [z**2, *[Scaled(-total, z)] * (total != 0), product]
    opening = (
        "At {} two eigenvalues solve the following, and the rest are real:" if others else "At {} the eigenvalues solve"
    )
    problem.note(opening, rest.label, show=Chain(Total(*terms), sp.S.Zero))
    text, items = phrase(
        "It is negative, so that they are complex and a disturbance spirals round the equilibrium,",
        written(negative(gap), problem.domain.given(exists), problem.focus),
    )
    problem.note("The discriminant is", show=gap)
    problem.note(f"{text.rstrip(',')}.", *items)
    domain, omega = problem.domain.given(turns), problem.symbol("omega", "theta")
    if problem.discrete:
        speed = sp.acos(problem.neat(total / (2 * sp.sqrt(product)), domain))
        problem.note(
            "They then have the modulus {}, and each step turns the disturbance through",
            problem.neat(sp.sqrt(product), domain),
            show=stated(omega, speed, speed),
        )
    else:
        speed = min(problem.neat(sp.sqrt(-gap) / 2, domain), sp.sqrt(product - total**2 / 4), key=length)
        problem.note(
            "They then have the real part {}, and the imaginary part", total / 2, show=stated(omega, speed, speed)
        )
    value, name, condition = 2 * sp.pi / speed, problem.symbol("T", "P"), written(turns, problem.domain, problem.focus)
    problem.note("The period is", show=stated(Chain(name, 2 * sp.pi / omega), value, value))
    if items and not problem.discrete:
        problem.note("Where the discriminant is not negative, a disturbance dies away or grows without oscillating.")
    text, items = provided("At {} the period is {}", condition)
    said = note(f"{text}.", rest.label, stated(name, value, value), *items)
    check = partial(check_period, problem.field, rest.sizes, problem.to_user(rest.exists))
    return problem.quantity(problem.to_user(value), said, check, condition)


def _questions(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    rows = isolated(inquiry)
    for row in [row for row in rows if all(row.point.values())] or rows[-1:]:
        yield Question(analysis.title, row.oscillation_period)


declare(
    Analysis(
        name="oscillation_period",
        title="Oscillation",
        question="Find when a disturbance oscillates, and its period",
        families=(ModelFamily.DYNAMIC,),
        order=14,
        method="equilibria",
        applies=lambda model: len(model.equations) > 1,
        by_default=only_by_name,
        plan=_questions,
    )
)
