"""The working for linear equations whose solution is known in form: a recurrence with one lag, and a plane flow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from symdemog.algebra.expressions.rational import is_zero
from symdemog.dynamics.system_problem import SystemProblem
from symdemog.notation.printing.display_nodes import (
    Call,
    Chain,
    Characteristic,
    Derivative,
    Product,
    Total,
    with_decimal,
)
from symdemog.sentence import Sentence, equation, note


def _constants(model: SystemProblem) -> list[sp.Symbol]:
    first = next(pair for pair in ("AB", "CD", "PQ", ("c_1", "c_2")) if all(model.fresh(own) == own for own in pair))
    return [sp.Symbol(own) for own in first]


def by_characteristic_roots(
    model: SystemProblem,
    rules: Mapping[sp.Symbol, sp.Expr],
    roots: Sequence[sp.Expr],
    starts: Mapping[sp.Symbol, sp.Expr],
    t: sp.Symbol,
) -> list[Sentence]:
    """For x[t+1] = a x[t] + b x[t-1], if the roots are real. The second state is the memory of the first."""
    (x, f), *others = rules.items()
    if (
        not model.discrete
        or [g for _, g in others] != [x]
        or sp.Tuple(*roots).has(sp.I)
        or f.xreplace(dict.fromkeys(rules, 0)) != 0
    ):
        return []
    y, z, (first, second) = others[0][0], sp.Symbol(model.fresh("lambda", "z")), _constants(model)
    a, b, distinct = f.diff(x), f.diff(y), list(dict.fromkeys(roots))
    powers = [sp.Pow(own, t, evaluate=False) for own in distinct]
    shapes = powers if distinct[1:] else [powers[0], t * powers[0]]
    at = [[own.xreplace({t: moment}) for own in shapes] for moment in (sp.S.Zero, sp.S.NegativeOne)]
    values = sp.Matrix(at).LUsolve(sp.Matrix([starts[x], starts[y]])).applyfunc(model.neat)
    fits = [
        equation(first * row[0] + second * model.neat(row[1]), starts[own]) for row, own in zip(at, rules, strict=True)
    ]
    found = sp.Tuple(*(with_decimal(equation(z, own)) for own in distinct))
    return [
        note("Try {}. Then", Chain(Call(x, t), z**t), show=equation(z ** (t + 1), a * z**t + b * z ** (t - 1))),
        note("Dividing by {} gives the characteristic equation", z ** (t - 1), show=equation(z**2 - a * z - b, 0)),
        note("Its roots are" if distinct[1:] else "It has the double root", show=found),
        note(
            "The equation is linear, so the general solution is",
            show=Chain(Call(x, t), Total(*map(Product, (first, second), shapes))),
        ),
        note("The values at {} and at {} need", equation(t, 0), equation(t, -1), show=sp.Tuple(*fits)),
        note("which gives", show=sp.Tuple(*map(Chain, (first, second), values))),
    ]


def by_first_rates(
    model: SystemProblem,
    rules: Mapping[sp.Symbol, sp.Expr],
    roots: Sequence[sp.Expr],
    starts: Mapping[sp.Symbol, sp.Expr],
    t: sp.Symbol,
) -> list[Sentence]:
    """For a flow in the plane with complex or equal eigenvalues. Each state is fitted to its start and its rate."""
    matrix = sp.Matrix(list(rules.values())).jacobian(list(rules))
    if model.discrete or len(rules) != 2 or any(f.xreplace(dict.fromkeys(rules, 0)) != 0 for f in rules.values()):
        return []
    growth, z, name = model.neat(matrix.trace() / 2), sp.Symbol(model.fresh("lambda", "z")), model.symbol("M", "L")
    gap, (first, second) = model.neat(matrix.det() - growth**2), _constants(model)
    if not is_zero(gap) and model.domain.sign(gap) != 1:
        return []
    speed = sp.S.One if gap == 0 else model.neat(sp.sqrt(gap))
    inner = first + second * t if gap == 0 else first * sp.cos(speed * t) + second * sp.sin(speed * t)
    values = [growth] if gap == 0 else [growth + way * sp.I * speed for way in (1, -1)]
    lines = [
        note("The matrix of the equations is", show=Chain(name, sp.ImmutableMatrix(matrix))),
        note(
            "Its eigenvalues solve",
            show=Chain(Characteristic(z, name), z**2 - 2 * growth * z + model.neat(matrix.det()), sp.S.Zero),
        ),
        note(
            "There is one double root," if gap == 0 else "They are complex,",
            show=sp.Tuple(*(equation(z, own) for own in values)),
        ),
        note("So each state has the form", show=inner * sp.exp(growth * t)),
        note("At the start, this has the value {} and the rate {}.", first, growth * first + speed * second),
    ]
    for x, f in rules.items():
        rate = model.neat(f.xreplace(starts))
        fitted = sp.Tuple(Chain(first, starts[x]), Chain(second, model.neat((rate - growth * starts[x]) / speed)))
        lines.append(note("For {}, the model gives {} there, so", x, Chain(Derivative(x, t), rate), show=fitted))
    return lines
