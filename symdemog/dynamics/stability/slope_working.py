"""The working for the slope at an equilibrium of one variable: the substitution, and the inequality that follows."""

from __future__ import annotations

import sympy as sp

from symdemog.algebra.decision.conditions import is_thin, simplify
from symdemog.algebra.decision.domain import evident_signs
from symdemog.algebra.decision.tidy import length, tidy
from symdemog.algebra.expressions.groups import brackets, regrouped
from symdemog.algebra.expressions.rational import is_zero
from symdemog.algebra.roots.at_root import AtRoot
from symdemog.algebra.roots.implicit import Implicit
from symdemog.algebra.roots.moves import balanced
from symdemog.dynamics.scalar_problem import ScalarProblem
from symdemog.notation.printing.display_nodes import Approximately, Chain, substituted, with_decimal
from symdemog.sentence import Sentence, equation, note

_SHORT, _MAX_SUBSTITUTED = 12, 32


def derivative(model: ScalarProblem) -> sp.Expr:
    """A product of several brackets is left as the product rule gives it, since most terms then vanish at a root."""
    x, found = model.x, model.f.diff(model.x)
    sums = [factor for factor in sp.Mul.make_args(model.f) if factor.is_Add and factor.has(x)]
    if len(sums) > 1 and model.f.is_polynomial(x):
        return found
    return regrouped(tidy(found, model.domain), brackets([model.f], [x]))


def in_terms_of(slope: sp.Expr, value: sp.Expr) -> sp.Expr:
    """With (r - 1)/r for 1 - 1/r, if the equilibrium's value has the bracket r - 1."""
    sums = (total for total in slope.atoms(sp.Add) if total != slope and sp.denom(sp.together(total)).is_Symbol)
    return slope.xreplace({total: sp.together(total) for total in sums if value.has(sp.numer(sp.together(total)))})


def _through(result: sp.Basic, step: sp.Basic) -> sp.Basic:
    """An equation, perhaps with its rounded value, with a step between its sides."""
    if not isinstance(result, Approximately):
        return Chain(result.lhs, step, result.rhs)
    exact, rounded = result.args
    return Approximately(_through(exact, step), rounded) if isinstance(exact, sp.Eq) else result


def note_slope(model: ScalarProblem, at: AtRoot, f: sp.Expr, slope: sp.Expr, label: sp.Symbol) -> None:
    x, root = model.x, at.root
    general, shown = derivative(model) if f == model.f else f.diff(x), in_terms_of(slope, root.value)
    if root.value.free_symbols and length(slope) > _SHORT:
        shown = min((shown, at.reduced(f.diff(x))[0].xreplace({x: label})), key=length)
    result = with_decimal(equation(model.call(label, 1), shown))
    rules = [equation(kernel.xreplace({x: label}), value) for kernel, value in root.rules[:1] if length(value) < 10]
    size = length(general) + general.count(x) * (length(root.value) - 1)
    exact = root.value.free_symbols or (root.value.is_Rational and root.value.q < 1000)
    if rules:
        model.note("Using {},", *rules, show=result)
    elif is_thin(simplify(root.exists, model.domain)) or not general.has(x):
        model.note("At {} the slope is {}.", label, result)
    elif exact and size < _MAX_SUBSTITUTED and not root.value.has(Implicit) and not shown.has(label):
        model.note("Substituting {},", label, show=_through(result, substituted(general, {x: root.value})))
    else:
        unchanged = is_zero(shown.xreplace({label: x, root.value: x}) - f.diff(x))
        simplified = unchanged or not shown.has(label)
        model.note("At {}," if simplified else "Using the equation for {},", label, show=result)


def reason(model: ScalarProblem, at: AtRoot, gap: sp.Expr) -> Sentence:
    """Why `gap` has the sign that it has at this equilibrium, as the end of a sentence."""
    if not gap.free_symbols or len(evident_signs(gap)) == 1:
        return note("")
    if not model.domain.sign(gap):
        exists = model.written(at.root.exists)
        return note(", since {}", exists) if length(exists) < _SHORT else note(" whenever the equilibrium exists")
    names = {symbol.name for symbol in gap.free_symbols}
    bounds = [own for own in model.parameters.assumptions if names & {symbol.name for symbol in own.free_symbols}]
    return note(", since {}", sp.And(*bounds)) if bounds else note("")


def above_minus_one(slope: sp.Expr) -> sp.Basic:
    """With 1 - X > -1 as X < 2."""
    gained, lost = balanced(slope + 1)
    return sp.Lt(lost, gained, evaluate=False) if lost.free_symbols else sp.Gt(gained, lost, evaluate=False)
