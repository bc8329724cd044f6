"""Whether a map can send a population below zero."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symdemog.algebra.asymptotics import holds_near, sign_near
from symdemog.algebra.conditions import simplify
from symdemog.algebra.extrema import supremum
from symdemog.algebra.formulas import FALSE, TRUE, Formula, any_of, defined, negative, nonnegative
from symdemog.algebra.notes import Note, equation, note
from symdemog.algebra.pieces import pieces
from symdemog.algebra.roots import positive_roots
from symdemog.dynamics.scalar import Scalar, roots_by_piece
from symdemog.errors import Undecided
from symdemog.modelling.cases import phrase
from symdemog.notation.displays import with_decimal
from symdemog.numeric.curves import System
from symdemog.numeric.negativity_check import check_negativity
from symdemog.numeric.tally import Verification
from symdemog.results.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Negativity(Result):
    """`starts` is the condition on a positive state for the very next one to be negative.

    `value` is the condition on the parameters for some other start to be carried into that range.
    """

    starts: sp.Basic
    _system: System

    def _check(self) -> Verification:
        return check_negativity(self._system, self.starts, self.value)

    def _statement(self) -> Note:
        if self.starts == sp.false:
            return note("The map never gives a negative population.")
        if self.starts == sp.true:
            return note("The map gives a negative population from every positive start.")
        later = {sp.true: "Other starts can always", sp.false: "No other start can"}.get(self.value, "Other starts can")
        ending = "" if self.value in (sp.true, sp.false) else " exactly when {}"
        text = f"The next population is negative when {{}}. {later} be carried into that range{ending}."
        return note(text, self.starts, *([self.value] if ending else []))

    def _fields(self) -> dict[str, Any]:
        return {"value": self.value, "starts": self.starts}


def _reached_across_gaps(model: Scalar, below: Formula) -> Formula:
    """Solve f(x) = y. The values y that are reached and then turn negative fill an interval, if there are any."""
    x, domain = model.x, model.domain
    y = sp.Symbol(model.fresh("y", "z"), positive=True)
    found = list(roots_by_piece(model.f - y, x, domain))
    if any(piece.found.everywhere != FALSE for piece in found):
        raise Undecided("The map has a jump or a gap, and is constant over a range.")
    wanted = simplify(any_of(at.root.exists for piece in found for at in piece.roots) & below.subs({x: y}), domain)
    model.working.note("The map has a jump or a gap, so find the values {} that it takes by solving for the state.", y)
    edges = [(sp.S.Zero, TRUE)] + [
        (root.value, root.exists)
        for edge in dict.fromkeys(literal.expr for literal in wanted.literals() if literal.expr.has(y))
        for root in positive_roots(edge, y, domain).roots
    ]
    return any_of(
        exists & case
        for edge, exists in dict.fromkeys(edges)
        for case, holds in domain.given(exists).cases(partial(holds_near, wanted.subs({y: edge + y}), y))
        if holds
    )


def _reached(model: Scalar, below: Formula) -> Formula:
    """A continuous f that changes sign takes every value from 0 up to its supremum."""
    x, f, domain, working = model.x, model.f, model.domain, model.working
    if f.has(sp.Piecewise) or simplify(defined(f), domain) != TRUE:
        return _reached_across_gaps(model, below)
    at_once = simplify(any_of(case for case, sign in domain.cases(lambda d: sign_near(f, x, d)) if sign < 0), domain)
    zeros = [at for piece in roots_by_piece(f, x, domain) for at in piece.roots]
    reached = at_once & any_of(at.root.exists for at in zeros)
    if at_once != FALSE:
        text, items = phrase("Small populations become negative", model.written(at_once))
        working.note(f"{text}, so any start that the map sends to 0 or near it does so too.", *items)
    if at_once == TRUE:
        return reached
    if any(at.root.after == 0 for at in zeros):
        raise Undecided("The sign of the map could not be followed through one of its zeros.")
    falls = [
        (at.root.exists & at.holds(negative(at.root.after)), at.root.value) for at in zeros if not at.root.touching
    ]
    falls += [
        (at.root.exists & at.holds(nonnegative(-at.root.after)), at.root.value) for at in zeros if at.root.touching
    ]
    for peak in supremum([(f, TRUE)], x, domain.given(~at_once))[0]:
        if peak.at is not None:
            shown = with_decimal(equation(model.call(peak.argument), peak.value))
            text, items = phrase("The largest value of the map", model.written(peak.where, ~at_once))
            working.note(
                f"{text} is {{}}, to be compared with the first state at which it turns negative.", *items, shown
            )
        reached |= ~at_once & peak.where & any_of(where & peak.exceeds(edge) for where, edge in falls)
    return reached


def _derive(model: Scalar) -> Negativity:
    model.working.topic = "Negative populations"
    parts = pieces(model.f, model.domain)
    below = simplify(any_of(region & defined(f) & negative(f) for region, f in parts), model.domain)
    later = FALSE if below in (FALSE, TRUE) else _reached(model, below)
    starts = model.written(below, subject=model.x)
    result = Negativity(value=model.out(model.written(later)), starts=model.out(starts), **model.common())
    model.working.extend([result._statement()])
    return replace(result, steps=tuple(model.working.steps))


def negativity(model: Scalar, budget: float) -> Negativity:
    return model.working.run(budget, lambda: _derive(model))
