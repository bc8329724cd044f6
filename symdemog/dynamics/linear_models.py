"""A flow or a map whose equations are linear: its growth rate, its stable shares and its reproductive values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symdemog.algebra.decision.sign_conditions import SignCondition, all_of, any_of, positive
from symdemog.algebra.expressions.rational import is_zero
from symdemog.algebra.roots.implicit import Implicit
from symdemog.core.analysis import Analysis, ModelFamily, declare, only_by_name
from symdemog.core.cases import by_cases, provided
from symdemog.core.quantity import Quantity
from symdemog.dynamics.stability.leading import grows, is_positive_system, leading_rate
from symdemog.dynamics.stability.linearisation import Linearisation, eigenvalues, polynomial
from symdemog.dynamics.system_problem import SystemProblem, written
from symdemog.errors import Undecided, Undefined
from symdemog.notation.printing.display_nodes import Chain, Characteristic, stated
from symdemog.request import Request
from symdemog.sentence import equation, note
from symdemog.verification.response import check_linear_growth, check_mode

_MAX_CLASSES = 6


def matrix_of(problem: SystemProblem) -> sp.ImmutableMatrix | None:
    """A, if the right sides are A times the states."""
    if not all(f.is_polynomial(*problem.xs) for f in problem.fs):
        return None
    matrix = sp.ImmutableMatrix(problem.fs).jacobian(problem.xs)
    rests = (f.xreplace(dict.fromkeys(problem.xs, sp.S.Zero)) for f in problem.fs)
    return None if matrix.has(*problem.xs) or any(rests) else matrix


def _opening(problem: SystemProblem) -> tuple[sp.ImmutableMatrix, sp.Symbol, sp.Expr]:
    """The matrix, the name of an eigenvalue, and the growth rate."""
    if (matrix := matrix_of(problem)) is None:
        raise Undefined(
            "The equations are not linear, so no one rate holds. For growth when rare, ask for the invasion."
        )
    name, z = problem.symbol("A", "M"), sp.Symbol(problem.fresh("lambda", "z"))
    factors = Linearisation(matrix.tolist(), problem.discrete).factors
    problem.begin("Growth rate")
    problem.note("The equations are linear, with the matrix", show=Chain(name, matrix))
    product = sp.Mul(*(polynomial(factor, z) for factor in factors))
    problem.note("Its eigenvalues solve", show=Chain(Characteristic(z, name), product, sp.S.Zero))
    roots = [root for factor in factors for root in eigenvalues(factor, z, problem.domain)]
    if len(roots) > 1 and not sp.Tuple(*roots).has(Implicit):
        problem.note("They are {}.", sp.Tuple(*roots))
    rate = leading_rate(matrix.tolist(), problem.discrete, problem.domain)
    largest = "modulus" if problem.discrete else "real part"
    problem.note(f"In the long run the population grows at the largest {largest}, which is", show=stated(z, rate, rate))
    if is_positive_system(matrix.tolist(), problem.discrete, problem.domain):
        rises = written(grows(matrix.tolist(), problem.discrete), problem.domain, problem.focus)
        if rises.free_symbols:
            problem.note("It increases exactly when {}.", rises)
    return matrix, z, rate


def _quantity(problem: SystemProblem, label: sp.Basic, value: Any, condition: sp.Basic, check: Any) -> Quantity:
    text, items = provided("{}", condition)
    return Quantity(
        value=problem.to_user(value),
        condition=problem.to_user(condition),
        _sentence=problem.working.sentence_to_user(note(f"{text}.", stated(label, value, value), *items)),
        _verifier=check,
        **problem.context(),
    )


def growth_rate(problem: SystemProblem) -> Quantity:
    _, z, rate = _opening(problem)
    return _quantity(problem, z, rate, sp.true, partial(check_linear_growth, problem.field))


def _modes(
    problem: SystemProblem, matrix: sp.ImmutableMatrix, left: bool
) -> Iterator[tuple[SignCondition, sp.Expr, sp.Matrix]]:
    """Each block whose eigenvalue can lead alone, where it does, and a column of the adjugate there."""
    square, z = Linearisation(matrix.tolist(), problem.discrete).square, sp.Dummy()
    parts = square.graph.components
    rates = [leading_rate(square.block(part).matrix.tolist(), problem.discrete, problem.domain) for part in parts]
    if sp.Tuple(*rates).has(Implicit, sp.Piecewise, sp.Max):
        raise Undecided("The leading eigenvalue has no one formula. Give the matrix itself, or numbers for its rates.")
    adjugate = (z * sp.eye(matrix.rows) - matrix).adjugate(method="berkowitz")
    for part, rate in zip(parts, rates, strict=True):
        leads = all_of(positive(rate - other) for own, other in zip(parts, rates, strict=True) if own != part)
        if not problem.domain.refutes(leads):
            if problem.discrete and square.graph.period(part) > 1:
                raise Undefined("The classes follow one another in a fixed cycle, so their shares never settle.")
            yield leads, rate, (adjugate[part[0], :].T if left else adjugate[:, part[0]]).xreplace({z: rate})


def mode(problem: SystemProblem, left: bool) -> Quantity:
    """The stable shares, or on the `left` the reproductive values."""
    (matrix, z, _), label = _opening(problem), problem.symbol(*(("v", "u") if left else ("w", "u")))
    if not is_positive_system(matrix.tolist(), problem.discrete, problem.domain) or matrix.rows > _MAX_CLASSES:
        raise Undecided(f"Shares are found for up to {_MAX_CLASSES} classes, none of which can make another negative.")
    if not (modes := list(_modes(problem, matrix, left))):
        raise Undefined("Two sets of classes grow at the same leading rate, so the outcome depends on the start.")
    problem.begin("Reproductive value" if left else "Stable distribution")
    unknowns, where, vectors = (
        sp.Matrix([sp.Symbol(f"{label}_{n + 1}") for n in range(matrix.rows)]),
        any_of(m[0] for m in modes),
        [],
    )
    for n, (row, own) in enumerate(zip((matrix.T if left else matrix) * unknowns, unknowns, strict=True)):
        problem.note("" if n else f"The {'left' if left else 'right'} eigenvector satisfies", show=Chain(row, z * own))
    for leads, rate, vector in modes:
        domain = problem.domain.given(leads)
        scale = next(entry for entry in vector if not is_zero(entry)) if left else sum(vector)
        vectors.append(sp.ImmutableMatrix([problem.neat(entry / scale, domain) for entry in vector]))
        scaling = "the first entry that is not zero to 1" if left else "the entries to add up to 1"
        problem.note(
            f"Solving with {{}}, and scaling {scaling},",
            equation(z, rate),
            show=stated(label, vectors[-1], vectors[-1]),
        )
        if (case := written(leads, problem.domain)) != sp.true:
            problem.note("That eigenvalue leads when {}.", case)
    cases = [written(leads, problem.domain.given(where)) for leads, _, _ in modes]
    value = sp.ImmutableMatrix([by_cases([vector[n] for vector in vectors], cases) for n in range(matrix.rows)])
    found = _quantity(problem, label, value, written(where, problem.domain), partial(check_mode, problem.field, left))
    return replace(found, _scalable=True)


def _is_linear(model: Any) -> bool:
    return model._is_plain and matrix_of(model._coupled()) is not None


def _is_linear_system(model: Any, request: Request) -> bool:
    """A question about two sexes has its own growth rate."""
    return len(model.equations) > 1 and not request.options and _is_linear(model)


for _order, _name, _question, _by_default in (
    (22, "growth_rate", "Find the long-run growth rate", _is_linear_system),
    (23, "stable_distribution", "Find the long-run share of each class", only_by_name),
    (24, "reproductive_value", "Find the reproductive value of each class", only_by_name),
):
    declare(
        Analysis(
            name=_name,
            title=_name.replace("_", " ").capitalize(),
            question=_question,
            families=(ModelFamily.DYNAMIC,),
            order=_order,
            suits=_is_linear,
            by_default=_by_default,
        )
    )
