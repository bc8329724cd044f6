"""The end of a claim: true as required, or false at a counterexample."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import sympy as sp

from symdemog.algebra.decision import smt
from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.sign_conditions import all_of, from_sympy
from symdemog.core.cases import provided
from symdemog.core.quantity import Quantity
from symdemog.core.round_values import RoundValues, Values, awkwardness
from symdemog.dynamics.tasks.scope import Scope
from symdemog.errors import Undecided
from symdemog.notation.printing.display_nodes import Rounded
from symdemog.numeric.samples import Sample, context
from symdemog.sentence import Sentence, equation, gaps, note
from symdemog.verification.outcome import Verification
from symdemog.verification.tasks import Demand, check_claim

_TRIES = 60
_FALSE = "The claim “{}” is false."
_OFF_THE_ORBIT = (
    "The claim fails at some states, but the solution from the given start may not pass through them. Write a state on"
    " that solution as in N(t), or leave the start out."
)
_UNDECIDED = "The claim was not proved, and no counterexample was found. It may help to assume more, or to set values."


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


def _is_broken(scope: Scope, demand: Demand, values: Values) -> bool:
    """Exactly, as a point on the edge of a condition needs."""
    signed = {scope.to_signed(x): own for x, own in values.items()}
    given, then = (from_sympy(scope.stated(own)).subs(signed) for own in demand)
    return Domain().proves(scope.inside.assumptions.subs(signed) & given & ~then)


def _counterexamples(scope: Scope, demand: Demand) -> Iterator[Values]:
    """Round values first, and then a point that Z3 proposes."""
    rounds, condition = RoundValues.of(scope.parameters.space), scope.to_user(scope.condition())
    rows = rounds.within(rounds.draw(20 * _TRIES, random.Random(0)), condition)
    rows = sorted(rows, key=lambda row: sum(map(awkwardness, row)))[:_TRIES]
    breach = sp.And(scope.stated(demand[0]), sp.Not(scope.stated(demand[1])))
    setting, (given, then) = scope.setting(), map(scope.to_user, demand)
    for later in (False, True):
        rows = rounds.within(rounds.beside([sp.And(condition, scope.to_user(breach))]), condition) if later else rows
        for values in map(rounds.values, rows):
            sample = Sample(tuple(values), tuple(context().mpf(own.p) / own.q for own in values.values()))
            if setting.truth(given, sample) and setting.truth(then, sample) is False:
                yield values
    signs = all_of(from_sympy(scope.to_signed(own)) for own in scope.parameters.sign_conditions)
    _, point = smt.solve(signs & scope.inside.assumptions & from_sympy(breach), True)
    values = {x: point.get(twin, sp.S.One) for x, twin in scope.parameters.twins.items()}
    if point and _is_broken(scope, demand, values):
        yield values


def refuted(
    scope: Scope, demands: Sequence[Demand], failures: Sequence[Sentence] = (), doubt: str = _UNDECIDED
) -> Quantity:
    """For a claim that could not be proved. Without a counterexample, it is undecided.

    `failures` say what it means for each demand to be broken. That for an equation is told by its two sides.
    """
    for demand, failure in zip_longest(demands, failures):
        for values in _counterexamples(scope, demand):
            signed = {scope.to_signed(x): own for x, own in values.items()}
            used = sp.Tuple(*map(scope.stated, demand)).free_symbols
            place, why = (
                [equation(*own) for own in signed.items() if own[0] in used],
                failure or _failure(scope, signed, demand[1]),
            )
            if scope.sources.starts and used & {*scope.rules}:
                raise Undecided(_OFF_THE_ORBIT)
            opening = f"For example, take {gaps(place)}. Then" if place else "In fact"
            said = note(f"{_FALSE} {opening} {why.template}.", scope.text, *place, *why.inline)
            scope.working.extend([said])
            return scope.answer(sp.false, said, _checker(scope, demands, list(values.items())))
    raise Undecided(doubt)


def _check_comparison(found: Quantity, is_true: bool, verdict: sp.Basic, _: sp.Basic) -> Verification:
    check = found._check()
    return check if bool(verdict) == is_true else replace(check, passed=False, failure="the limit says otherwise")


def by_comparison(scope: Scope, found: Quantity, is_true: bool) -> Quantity:
    """For a claim that is settled by what has just been `found`, whose check it has."""
    verdict, own = note("That is as required.") if is_true else note(_FALSE, scope.text), found._statement()
    scope.working.extend([verdict])
    said = note(f"{'The claim is true.' if is_true else verdict.template} {own.template}", *verdict.inline, *own.inline)
    return scope.answer(
        sp.S(is_true), said, partial(_check_comparison, found, is_true), scope.to_signed(found.condition)
    )


def _failure(scope: Scope, values: dict[sp.Symbol, sp.Expr], broken: sp.Basic) -> Sentence:
    if not isinstance(broken, sp.Rel):
        return note("{} fails", scope.display(broken))
    sides = [scope.value(side).xreplace(values) for side in broken.args]
    numbers = [own if own.is_Rational and own.q < 1000 else Rounded(own) for own in sides]
    words = {"==": "", "<": "below ", "<=": "at most ", ">": "above ", ">=": "at least ", "!=": "other than "}
    return note(f"{{}} is {{}}, and not {words[broken.rel_op]}{{}}", scope.display(broken.lhs), *numbers)
