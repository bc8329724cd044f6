"""A name such as S_∞, which is a multiple of Lambert's W, is worked with through the relation that defines it."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from symdemog.algebra.expressions.kernels import denest, in_order
from symdemog.algebra.expressions.rational import linear_in
from symdemog.dynamics.tasks.scope import Scope
from symdemog.notation.printing.display_nodes import (
    Chain,
    Derivative,
    Times,
)
from symdemog.sentence import Sentence, note


def by_lamberts_relation(formula: sp.Expr) -> sp.Expr:
    """With log(cW(z)) written as log(cz) - W(z), and exp(W(z)) as z/W(z)."""
    found = {}
    for call in formula.atoms(sp.log):
        for root in call.atoms(sp.LambertW):
            way = call.args[0].as_powers_dict().get(root, 0)
            if way in (1, -1) and not (scale := call.args[0] / root**way).has(root):
                found[call] = denest(sp.log(sp.cancel(scale * root.args[0] ** way))) - way * root
    for call in formula.atoms(sp.exp):
        for root in call.atoms(sp.LambertW):
            if (line := linear_in(call.args[0].xreplace({root: (w := sp.Dummy())}), w)) and line[0] in (1, -1):
                found[call] = sp.exp(line[1]) * (root.args[0] / root) ** line[0]
    return formula.xreplace(found)


def without_logarithm(
    scope: Scope, subject: sp.Expr, formula: sp.Expr, filled: Mapping[sp.Symbol, sp.Expr]
) -> sp.Expr | None:
    """The formula, if the relation can remove the logarithm of a name from it. It adds the working."""
    for name, value in filled.items():
        scale, root = value.as_independent(sp.LambertW, as_Add=False)
        calls = [
            own for own in in_order(formula.atoms(sp.log)) if own.has(name) and name in own.args[0].as_powers_dict()
        ]
        if isinstance(root, sp.LambertW) and calls:
            logarithm = by_lamberts_relation(calls[0].xreplace({name: value})).xreplace({root: name / scale})
            if logarithm.has(sp.LambertW) or any(own.has(name) for own in logarithm.atoms(sp.log)):
                continue
            scope.note(
                "By the relation that defines {},",
                scope.display(name),
                show=Chain(*map(scope.display, (calls[0], logarithm))),
            )
            found = scope.plain(formula.xreplace({calls[0]: logarithm}))
            scope.note("So", show=Chain(scope.display(subject), scope.display(found)))
            return found
    return None


def implicit_derivative(
    scope: Scope, formula: sp.Expr, by: sp.Symbol, shown: sp.Basic, form: sp.Expr
) -> list[Sentence] | None:
    """The working for a formula in one name that is a multiple of the principal branch of Lambert's W."""
    name, *others = scope.names_in(formula) or [by]
    scale, root = scope.unplaced(name).as_independent(sp.LambertW, as_Add=False)
    if others or not isinstance(root, sp.LambertW) or len(root.args) > 1 or not root.has(by):
        return None
    size, slope = scope.display(name), Derivative(scope.display(name), by)
    left, right = sp.log(name) + name / scale, scope.plain(sp.log(sp.cancel(scale * root.args[0])))
    if scope.inside.sign(scale * root.args[0]) != 1:
        return None
    weight, rest = 1 / name + 1 / scale, scope.plain((right - left).diff(by))
    told = [
        note("The relation that defines {} can be written", size, show=Chain(*map(scope.display, (left, right)))),
        note(
            "Differentiating it with respect to {},",
            by,
            show=Chain(Times(scope.display(weight), slope), scope.display(rest)),
        ),
    ]
    if scope.inside.sign(scale) == -1:
        text = "The left side of the relation is greatest at {}, and {} is its smaller root. So {}."
        told.append(
            note(text, scope.plain(-scale), size, scope.display(sp.Lt(name, scope.plain(-scale), evaluate=False)))
        )
    return [*told, note("Hence", show=Chain(shown, scope.display(form)))]
