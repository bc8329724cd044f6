"""A closed population: the conserved sum, and the model with one state fewer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symdemog.algebra.decision.tidy import length
from symdemog.algebra.expressions.rational import is_zero, zero_factors
from symdemog.algebra.expressions.substitution import regular_value
from symdemog.core.frozen import FrozenDict
from symdemog.dynamics.base import DynamicModel
from symdemog.dynamics.changes.result import Change, Draft
from symdemog.dynamics.invariants.first_integrals import conserved_sums, note_conserved
from symdemog.dynamics.system_problem import SystemProblem
from symdemog.dynamics.trajectories import initial_state
from symdemog.errors import ModelError, Undefined
from symdemog.notation.printing.display_nodes import Chain

_USUAL_NAMES = ("N", "T", "M")


def _is_size(problem: SystemProblem, total: sp.Expr) -> bool:
    return problem.domain.sign(total) == 1


def _conserved(problem: SystemProblem, size: sp.Expr | None, eliminate: sp.Symbol | None) -> sp.Expr:
    """`size` is a parameter or a number that may be the total. Births in proportion to it keep the sum there."""
    sums = sorted(conserved_sums(problem), key=lambda total: not _is_size(problem, total))
    whole, change = sp.Add(*problem.xs), sp.Add(*problem.changes(problem.fs))
    last = problem.xs[-1]
    if not sums and size is not None and is_zero(change.xreplace({last: size - whole + last})):
        return whole
    if not sums:
        raise Undefined("No weighted sum of the states is conserved, so the population is not closed.")
    for total in (total for total in sums if eliminate is None or total.has(eliminate)):
        return total
    raise ModelError(f"{eliminate} is not part of the conserved sum {problem.to_user(sums[0])}. Eliminate one that is.")


def _spare(problem: SystemProblem, total: sp.Expr) -> sp.Symbol:
    """A state that can stay absent, as the infected can, is worth keeping."""
    changes = dict(zip(problem.xs, problem.changes(problem.fs), strict=True))
    own = [x for x in problem.xs if total.has(x)]
    fed = [x for x in own if regular_value(changes[x], {x: sp.S.Zero}) != 0]
    return fed[-1] if fed else own[0]


def _reduced(
    problem: SystemProblem, total: sp.Expr, name: sp.Expr, x: sp.Symbol
) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    value = (name - total.xreplace({x: sp.S.Zero})) / total.diff(x)
    return value, {y: f.xreplace({x: value}) for y, f in zip(problem.xs, problem.fs, strict=True) if y != x}


def fix_total(draft: Draft, total: sp.Expr, eliminate: sp.Symbol | None) -> Change:
    problem = draft.problem
    if len(problem.xs) < 2:
        raise Undefined("A model with one state has none to spare.")
    known = total if total.is_number else next((p for p in problem.domain.order if p.name == total.name), None)
    if known is None and not draft.is_free(total.name):
        raise ModelError(f"{total} is a variable of the model. Give the total another name.")
    conserved = _conserved(problem, known, eliminate)
    name = draft.new(total, _is_size(problem, conserved)) if known is None else known
    x = _spare(problem, conserved) if eliminate is None else eliminate
    note_conserved(problem, conserved, draft.old.time)
    if known is None:
        problem.note("So the total keeps its starting value. Call that {}, so that {}.", name, Chain(conserved, name))
    elif total.is_number:
        problem.note("So a total that starts at {} stays there: {}.", total, Chain(conserved, total))
    else:
        problem.note("Take the total to be the {} of the model. It then stays at {}.", name, Chain(conserved, name))
    value, equations = _reduced(problem, conserved, name, x)
    draft.groups = {} if total.is_number else {name: conserved}
    bounds = [] if problem.to_user(x) in problem.parameters.real_states else [value]
    model = draft.model(equations, bounds, are_populations=False)  # the eliminated state may be all that is left
    draft.note_model("Putting {} leaves", model, Chain(x, value))
    problem.note("Only states with {} belong to the population.", sp.Ge(value, 0, evaluate=False))
    change = draft.conclude(model, {y: value if y == x else y for y in problem.xs})
    return replace(change, _level=FrozenDict({draft.to_user(x): draft.to_user(value)})) if total.is_number else change


def total_of_closed(model: DynamicModel, initial: Sequence[Any] = ()) -> str | sp.Expr | None:
    """A name for the total, if the model has just one, and fixing it leaves equilibria that can be isolated.

    If all the `initial` states have one total in numbers, it is that number.
    """
    if len(model.equations) < 2 or not model._is_plain or length(sp.Tuple(*model.equations.values())) > 150:
        return None
    if model._parameters.ceilings:
        return None
    problem = model._coupled()
    sums = conserved_sums(problem)
    if len(sums) != 1 or not _is_size(problem, sums[0]):
        return None
    equations = _reduced(problem, sums[0], sp.Dummy(positive=True), _spare(problem, sums[0]))[1]
    changes = [f - x if problem.discrete else f for x, f in equations.items()]
    shared = set.intersection(*({*zero_factors(change)} for change in changes))
    if 0 in changes or (len(changes) > 1 and any(factor.has(*problem.xs) for factor in shared)):
        return None
    divides = any(
        sp.denom(term).has(p)
        for p in model.parameters
        if p.name == "N"
        for f in model.equations.values()
        for term in f.atoms(sp.Mul)
    )
    starts = (initial_state(list(model.equations), model.time, own, model._parameters) for own in initial)
    sizes = {problem.to_user(sums[0]).xreplace(own) for own in starts}
    if not divides and len(sizes) == 1 and (size := sizes.pop()).is_number and size > 0:
        return size
    return "N" if divides else problem.fresh(*_USUAL_NAMES)
