"""Find several unknowns from equations, by eliminating them one at a time."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import sympy as sp

from symdemog.algebra.decision.sign_conditions import TRUE, all_of, nonzero
from symdemog.algebra.expressions.kernels import denest
from symdemog.algebra.expressions.rational import linear_in
from symdemog.algebra.roots.at_root import Root
from symdemog.algebra.roots.implicit import Implicit
from symdemog.core.cases import provided
from symdemog.core.quantity import Quantity
from symdemog.dynamics.system_problem import written
from symdemog.dynamics.tasks.names import Names
from symdemog.dynamics.tasks.scope import Scope
from symdemog.dynamics.tasks.steps import is_same, unfold
from symdemog.dynamics.tasks.trials import vanishing_parts
from symdemog.dynamics.tasks.values import roots_in_range
from symdemog.errors import Undecided, Undefined
from symdemog.notation.parsing.tasks import Constants
from symdemog.notation.printing.display_nodes import with_decimal
from symdemog.sentence import Sentence, equation, gaps, note
from symdemog.verification.tasks import check_constants


def _next_unknown(
    scope: Scope, demands: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]
) -> tuple[sp.Expr, sp.Symbol, Root, list[Sentence]]:
    """An equation, an unknown that has just one value there, that root, and the working. Linear ones go first."""
    pairs = [(gap, x) for gap in demands for x in unknowns if gap.has(x)]
    pairs.sort(
        key=lambda pair: (sum(map(pair[0].has, unknowns)), linear_in(sp.numer(sp.together(pair[0])), pair[1]) is None)
    )
    for gap, x in pairs:
        with suppress(Undecided):
            found = roots_in_range(scope, gap, x)
            if found is not None and not found[0] and not gap.has(*(own for own in unknowns if own != x)):
                raise Undefined("No values in their ranges meet those equations.")
            if found is not None and len(found[0]) == 1 and not found[0][0].value.has(Implicit):
                return gap, x, found[0][0], found[1]
    raise Undecided("Those equations were not solved for one value of each unknown. Find them one at a time.")


def constants(names: Names, task: Constants) -> Quantity:
    """By elimination. With too few equations, each is to hold at all times and states."""
    scope, unknowns = names.scope, [names.variable(own) for own in task.unknowns]
    sides, demands = [(names.scalar(left), names.scalar(right)) for left, right in task.sides], list[sp.Expr]()
    for pair in sides:
        left, right = (unfold(scope, side) for side in pair)
        scope.suppose(all_of(nonzero(x) for x in unknowns if sp.Tuple(left, right).has(1 / x)))
        free = [x for x in (*scope.rules, scope.time) if (left - right).has(x) and x not in unknowns]
        if free and len(sides) < len(unknowns):
            demands += (own := vanishing_parts(scope, left - right, unknowns, *free)[1])
            text = f"For {{}} to hold at every value of {gaps(free)}, like terms must balance:"
            scope.note(text, equation(left, right), *free, show=sp.Tuple(*(equation(part, 0) for part in own)))
        else:
            demands.append(left - right)
            scope.note("So one equation is", show=equation(left, right))
    found, exists = dict[sp.Symbol, sp.Expr](), TRUE
    while len(found) < len(unknowns):
        gap, x, root, working = _next_unknown(scope, demands, [own for own in unknowns if own not in found])
        scope.note("Solve {} for {}.", equation(scope.plain(gap), 0), x)
        scope.working.extend(working)
        scope.note("So", show=with_decimal(equation(x, root.value)))
        step = {x: root.value}
        found = {y: scope.plain(own.xreplace(step)) for y, own in found.items()} | step
        demands = [denest(own.xreplace(step)) for own in demands if own is not gap]
        exists = exists.subs(step) & root.exists
    if not all(is_same(own, sp.S.Zero) for own in demands):
        raise Undecided("There are more equations than unknowns, and the rest were not shown to hold. Give fewer.")
    outer = scope.domain
    for x in unknowns:
        outer = outer.without(x)
    if (condition := written((exists & scope.inside.assumptions).subs(found), outer)) == sp.false:
        raise Undefined("No values in their ranges meet those equations.")
    lines = [with_decimal(equation(x, found[x])) for x in unknowns]
    text, items = provided(gaps(lines), condition)
    scope.note(f"Substituting back, {text}.", *lines, *items)
    pairs, value = (
        [tuple(map(scope.to_user, pair)) for pair in sides],
        sp.And(*(equation(*own) for own in found.items())),
    )
    check = partial(check_constants, scope.setting(), pairs, tuple(map(scope.to_user, unknowns)))
    return scope.answer(value, note(f"{text}.", *lines, *items), check, condition)
