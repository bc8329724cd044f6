"""The end of a claim: true as required, or false at a counterexample."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import zip_longest

import sympy as sp

from symdemog.core.cases import provided
from symdemog.core.quantity import Quantity
from symdemog.core.round_values import RoundValues, awkwardness
from symdemog.dynamics.tasks.scope import Scope
from symdemog.errors import Undecided
from symdemog.notation.printing.display_nodes import Rounded
from symdemog.numeric.samples import Sample, context
from symdemog.sentence import Sentence, equation, gaps, note
from symdemog.verification.tasks import Demand, check_claim

_TRIES = 60
_UNDECIDED = (
    "The claim was not proved, and no counterexample was found. It may help to give more of the parameters values."
)


def _checker(
    scope: Scope, demands: Sequence[Demand], counterexample: Sequence[tuple[sp.Symbol, sp.Expr]] | None
) -> partial:
    user = [(scope.to_user(given), scope.to_user(then)) for given, then in demands]
    hints = [
        scope.to_user(scope.stated(part))
        for demand in demands
        for part in demand
        if not isinstance(demand[1], sp.Eq) or part is demand[0]
    ]
    return partial(check_claim, scope.setting(), user, hints, None if counterexample is None else tuple(counterexample))


def shown(scope: Scope, claim: Sentence, demands: Sequence[Demand]) -> Quantity:
    """`claim` is a clause, to follow "So"."""
    text, items = provided(claim.template, scope.unannounced())
    scope.note(f"So {text}{'' if items else ', as required'}.", *claim.inline, *items)
    text, items = provided(claim.template, scope.condition())
    return scope.answer(
        sp.true, note(f"It is true that {text}.", *claim.inline, *items), _checker(scope, demands, None)
    )


def _candidates(scope: Scope, demands: Sequence[Demand]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Round values first."""
    rounds, condition = RoundValues.of(scope.parameters.space), scope.to_user(scope.condition())
    rows = rounds.within(rounds.draw(20 * _TRIES, random.Random(0)), condition)
    rows = sorted(rows, key=lambda row: sum(map(awkwardness, row)))[:_TRIES]
    hints = [scope.to_user(sp.And(scope.stated(given), sp.Not(scope.stated(then)))) for given, then in demands]
    yield from map(rounds.values, rows)
    yield from map(rounds.values, rounds.within(rounds.beside([sp.And(condition, own) for own in hints]), condition))


def refuted(scope: Scope, demands: Sequence[Demand], failures: Sequence[Sentence] = ()) -> Quantity:
    """For a claim that could not be proved. Without a counterexample, it is undecided.

    `failures` say what it means for each demand to be broken. That for an equation is told by its two sides.
    """
    setting = scope.setting()
    for values in _candidates(scope, demands):
        sample = Sample(tuple(values), tuple(context().mpf(own.p) / own.q for own in values.values()))
        for (given, then), failure in zip_longest(demands, failures):
            if setting.truth(scope.to_user(given), sample) and setting.truth(scope.to_user(then), sample) is False:
                signed = {scope.to_signed(x): own for x, own in values.items()}
                used = sp.Tuple(scope.stated(given), scope.stated(then)).free_symbols
                said = _counterexample(
                    [equation(*own) for own in signed.items() if own[0] in used],
                    failure or _failure(scope, signed, then),
                )
                scope.working.extend([said])
                return scope.answer(sp.false, said, _checker(scope, demands, list(values.items())))
    raise Undecided(_UNDECIDED)


def _failure(scope: Scope, values: dict[sp.Symbol, sp.Expr], broken: sp.Basic) -> Sentence:
    if not isinstance(broken, sp.Eq):
        return note("{} fails", scope.display(broken))
    sides = [scope.value(side).xreplace(values) for side in broken.args]
    numbers = [own if own.is_Rational and own.q < 1000 else Rounded(own) for own in sides]
    return note("{} is {}, and not {}", scope.display(broken.lhs), *numbers)


def _counterexample(place: Sequence[sp.Eq], failure: Sentence) -> Sentence:
    opening = f"For example, take {gaps(place)}. Then" if place else "In fact"
    return note(f"The claim is false. {opening} {failure.template}.", *place, *failure.inline)
