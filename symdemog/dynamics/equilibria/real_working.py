"""The working for states that may be negative, if the equations factor so that no sign needs a case of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.tidy import length, upright
from symdemog.algebra.expressions.rational import factorised, is_zero
from symdemog.algebra.roots.asymptotics import sign_near
from symdemog.algebra.roots.implicit import Implicit
from symdemog.core.working import Working
from symdemog.dynamics.equilibria.mention import Mention
from symdemog.dynamics.equilibria.result import verdict
from symdemog.dynamics.specification import Specification
from symdemog.notation.printing.display_nodes import Chain, Coordinates, Invariant, stated
from symdemog.sentence import equation, gaps

_MAX_LENGTH = 25


def _sides(model: Specification, row: Any) -> list[int] | None:
    """For a flow in one variable and in numbers: the signs of the rate just below and just above the equilibrium."""
    (x, f), *others = model.equations.items()
    if others or row._field.discrete or f.free_symbols != {x}:
        return None
    small = sp.Dummy(positive=True)
    return [sign_near(f.xreplace({x: row.value + way * small}), small, Domain()) for way in (-1, 1)]


def _note_sides(working: Working, below: int, above: int) -> None:
    words = {1: "positive", -1: "negative"}
    if below == above:
        side = "below" if below > 0 else "above"
        fate = f"semi-stable: it attracts from {side}, and repels on the other side. That counts as unstable"
        working.note(f"That decides nothing. But the rate is {words[below]} on both sides, so it is {fate}.")
    else:
        fate = "stable" if below > 0 else "unstable"
        working.note(
            f"That decides nothing. But the rate is {words[below]} just below it and {words[above]} just above, so it"
            f" is {fate}."
        )


def is_told_at_once(model: Specification, rows: Sequence[Any]) -> bool:
    """For one or two rational equations with short solutions, at which the eigenvalues decide."""
    states, level = tuple(model.equations), int(bool(rows) and rows[0]._field.discrete)
    if not rows or len(states) > 2 or not all(f.is_rational_function(*states) for f in model.equations.values()):
        return False
    return all(
        row.jacobian is not None
        and row.stable is not None
        and not row.exists.has(sp.Eq)
        and not sp.Tuple(*row.point.values()).has(Implicit)
        and max(map(length, (*row.point.values(), *row.jacobian))) < _MAX_LENGTH
        and (_sides(model, row) is not None or not any(is_zero(own**2 - level) for own in row.eigenvalues))
        and ("centre" not in row.types or row.types["centre"].has(sp.Eq))
        for row in rows
    )


def labelled(rows: Sequence[Any]) -> list[Any]:
    taken = {symbol.name for symbol in (*rows[0].point, *rows[0]._parameters.signs)}
    stem = next(name for name in ("E", "X", "Z", "Q") if name not in taken)
    names = (f"{stem}_{n}" for n in range(len(rows)))
    return [
        row if len(row.point) == 1 else replace(row, _mention=Mention(sp.Symbol(name)))
        for row, name in zip(rows, names, strict=True)
    ]


def _note_solutions(working: Working, model: Specification, rows: Sequence[Any], discrete: bool) -> None:
    working.topic = "Equilibria"
    opening = "Set each next value equal to the present one" if discrete else "Set each rate of change to zero"
    for n, (x, f) in enumerate(model.equations.items()):
        working.note(
            "" if n else f"{opening}, and factor:", show=equation(upright(factorised(f - x * int(discrete))), 0)
        )
    for n, row in enumerate(rows):
        values, label = list(row.point.values()), row._mention.label
        line = Chain(label, Coordinates(*values)) if values[1:] else stated(label, values[0], values[0])
        where, words = [row.exists] * (row.exists != sp.true), "is also" if n else "is the solution"
        working.note(f"{'When {}, there' if where else 'There'} {words}", *where, show=line)
    working.note("There are no other isolated solutions.")


def _note_verdict(working: Working, row: Any) -> None:
    words, items = verdict(row.stable, row.unstable, row.semistable or sp.false)
    kinds = [name for name, where in row.types.items() if where == sp.true]
    kind = f" It is a {kinds[0]}." if kinds else ""
    working.note(f"So{', where it exists,' * (row.exists != sp.true)} it is {words}.{kind}", *items)


def at_once(model: Specification, rows: Sequence[Any]) -> Working:
    working, states, discrete = Working(model.style, lambda item: item), list(model.equations), rows[0]._field.discrete
    _note_solutions(working, model, rows, discrete)
    working.topic, j = "Stability", sp.Symbol("J" if "J" not in map(str, (*states, *model.parameters.signs)) else "G")
    general = sp.ImmutableMatrix(list(model.equations.values())).jacobian(states)
    general = general.applyfunc(lambda own: min(own, sp.expand(own), factorised(own), key=length))
    if len(states) == 1:
        test = "has a size below 1" if discrete else "is negative"
        working.note(f"An equilibrium is stable if the slope of the right side {test} there. That is", show=general[0])
    else:
        side = "lie inside the unit circle" if discrete else "have negative real parts"
        working.note(
            f"An equilibrium is stable if all eigenvalues of the Jacobian {side}. Here", show=Chain(j, general)
        )
    for row in rows:
        working.paragraph()
        if len(states) == 1:
            working.note("At {} the slope is {}.", row._mention.label, row.jacobian[0])
        elif row.jacobian.is_upper or row.jacobian.is_lower:
            working.note("At {},", row._mention.label, show=Chain(j, row.jacobian))
            working.note("The matrix is triangular, so its eigenvalues are {} and {}.", *row.jacobian.diagonal())
        else:
            working.note("At {},", row._mention.label, show=Chain(j, row.jacobian))
            values = {"tr": row.jacobian.trace(), "det": row.jacobian.det(method="berkowitz")}
            lines = [Chain(Invariant(Str(name), j), upright(factorised(own))) for name, own in values.items()]
            need = (
                "a determinant below 1, and above the size of the trace less 1"
                if discrete
                else "a negative trace and a positive determinant"
            )
            working.note(f"Here {gaps(lines)}, and stability needs {need}.", *lines)
        if len(states) == 1 and row.jacobian[0] == 0 and (sides := _sides(model, row)):
            _note_sides(working, *sides)
        else:
            _note_verdict(working, row)
    return working
