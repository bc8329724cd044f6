"""The working for a small linear system: its eigenvalues, its eigenvectors, and the constants that fit the start."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from symdemog.algebra.decision.tidy import length
from symdemog.algebra.expressions.rational import is_zero
from symdemog.algebra.roots.implicit import Implicit
from symdemog.dynamics.system_problem import SystemProblem
from symdemog.notation.printing.display_nodes import Chain, Characteristic, Product, Total, with_decimal
from symdemog.sentence import Sentence, equation, note

_MAX_STATES, _MAX_LENGTH, _SHORT = 3, 45, 8


def _eigenvector(
    model: SystemProblem, adjugate: sp.Matrix, z: sp.Symbol, root: sp.Expr, shown: sp.Expr
) -> sp.Matrix | None:
    """With 1 as its first entry that is not zero, and with `shown` for the root."""
    for column in (adjugate[:, j] for j in range(adjugate.cols)):
        if (scale := next((own for own in column if not is_zero(own.xreplace({z: root}))), None)) is not None:
            return column.applyfunc(lambda own, scale=scale: model.neat((own / scale).xreplace({z: shown})))
    return None


def _homogeneous(
    model: SystemProblem, matrix: sp.Matrix, roots: Sequence[sp.Expr], start: sp.Matrix, who: sp.Basic, t: sp.Symbol
) -> Iterator[Sentence]:
    z, name = sp.Symbol(model.fresh("lambda", "z")), model.symbol("A", "M", "L")
    stems = (z.name, model.fresh("u", "e", "w"), model.fresh("c", "C", "k"))
    values, vectors, weights = ([sp.Symbol(f"{stem}_{n + 1}") for n in range(len(roots))] for stem in stems)
    shown = [root if length(root) < _SHORT or root.is_number else own for root, own in zip(roots, values, strict=True)]
    adjugate = (z * sp.eye(matrix.rows) - matrix).adjugate(method="berkowitz")
    columns = [_eigenvector(model, adjugate, z, *pair) for pair in zip(roots, shown, strict=True)]
    if None in columns or any(model.fresh(own.name, "") != own.name for own in (*values, *vectors, *weights)):
        return
    basis = sp.Matrix.hstack(*columns)
    constants = (basis.adjugate(method="berkowitz") * start / basis.det(method="berkowitz")).applyfunc(model.neat)
    if max(map(length, [*constants, *basis])) > _MAX_LENGTH:
        return
    polynomial = sp.collect(matrix.charpoly(z).as_expr(), z, model.neat)
    yield note("The matrix of the linear part is", show=Chain(name, sp.ImmutableMatrix(matrix)))
    yield note("Its eigenvalues solve", show=Chain(Characteristic(z, name), polynomial, sp.S.Zero))
    yield note("They are", show=sp.Tuple(*(with_decimal(equation(*pair)) for pair in zip(values, roots, strict=True))))
    law = Chain(Product(name, sp.Symbol(stems[1])), Product(z, sp.Symbol(stems[1])))
    found = (Chain(own, sp.ImmutableMatrix(column)) for own, column in zip(vectors, columns, strict=True))
    yield note("Solving {} for each gives the eigenvectors", law, show=sp.Tuple(*found))
    growths = (own**t if model.discrete else sp.exp(own * t) for own in values)
    yield note("So the general solution is", show=Chain(who, Total(*map(Product, weights, growths, vectors))))
    yield note("The start needs", show=Chain(Total(*map(Product, weights, vectors)), sp.ImmutableMatrix(start)))
    yield note("which gives", show=sp.Tuple(*map(Chain, weights, constants)))


def by_modes(
    model: SystemProblem,
    rules: dict[sp.Symbol, sp.Expr],
    roots: Sequence[sp.Expr],
    starts: dict[sp.Symbol, sp.Expr],
    t: sp.Symbol,
) -> list[Sentence]:
    """Nothing, unless the eigenvalues are real, distinct and short. A constant input is removed by a shift."""
    states, level = sp.Matrix(list(rules)), int(model.discrete)
    matrix = sp.Matrix(list(rules.values())).jacobian(states).applyfunc(model.neat)
    inputs, opening = sp.Matrix(list(rules.values())).xreplace(dict.fromkeys(rules, sp.S.Zero)), []
    rest, change = sp.zeros(len(rules), 1), matrix - level * sp.eye(len(rules))
    if len(rules) > _MAX_STATES or sp.Tuple(*roots).has(Implicit, sp.I, sp.CRootOf):
        return []
    if any(inputs):
        if is_zero(determinant := change.det(method="berkowitz")):
            return []
        rest = (-change.adjugate(method="berkowitz") * inputs / determinant).applyfunc(model.neat)
        roots = [root for root in roots if root != level]
        text = "The equations are linear, and at rest at {}. The gap from there has no constant input."
        opening = [note(text, sp.Tuple(*map(equation, states, rest)))]
    if len({*roots}) != len(rules):
        return []
    start = sp.Matrix([starts[x] for x in rules]) - rest
    found = list(_homogeneous(model, matrix, roots, start, sp.ImmutableMatrix(states - rest), t))
    return found and [*opening, *found]
