"""Whether a map can send a population below zero."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symdemog.algebra.calculus.extrema import supremum
from symdemog.algebra.decision.conditions import simplify
from symdemog.algebra.decision.domain import Domain, evident_signs
from symdemog.algebra.decision.piecewise import SWITCHES, pieces
from symdemog.algebra.decision.sign_conditions import FALSE, TRUE, SignCondition, any_of, defined, negative, nonzero
from symdemog.algebra.decision.tidy import length, tidy
from symdemog.algebra.roots.asymptotics import holds_near, limits, sign_near
from symdemog.algebra.roots.at_root import AtRoot
from symdemog.algebra.roots.existence import holds_somewhere
from symdemog.algebra.roots.implicit import Implicit
from symdemog.core.analysis import Analysis, ModelFamily, declare
from symdemog.core.cases import phrase
from symdemog.core.result import Result
from symdemog.dynamics.scalar_problem import Piece, ScalarProblem, roots_by_piece
from symdemog.errors import Undecided
from symdemog.notation.printing.display_nodes import Bounded, Chain, with_decimal
from symdemog.numeric.scalar_field import ScalarField
from symdemog.sentence import Sentence, equation, note
from symdemog.verification.negativity import check_negativity
from symdemog.verification.outcome import Verification

# A longer condition is not worth a paragraph that nobody asked for.
_SHORT = 8


@dataclass(frozen=True, kw_only=True, repr=False)
class Negativity(Result):
    """`starts` is the condition on a positive state for the very next one to be negative.

    `value` is the condition on the parameters for some other start to be carried into that range.
    """

    starts: sp.Basic
    _field: ScalarField

    def _check(self) -> Verification:
        return check_negativity(self._field, self.starts, self.value)

    def _statement(self) -> Sentence:
        if self.starts == sp.false:
            return note("The map never gives a negative population.")
        if self.starts == sp.true:
            return note("The map gives a negative population from every positive start.")
        later = "No other start can" if self.value == sp.false else "Some other starts"
        ending = "" if self.value in (sp.true, sp.false) else " exactly when {}"
        text = f"The next population is negative when {{}}. {later} lead into that range{ending}."
        return note(text, self.starts, *([self.value] if ending else []))

    def _fields(self) -> dict[str, Any]:
        return {"value": self.value, "starts": self.starts}


def _reached_across_gaps(model: ScalarProblem, below: SignCondition) -> SignCondition:
    """Solve f(x) = y, and look for a value y that is reached and then turns negative."""
    x, domain = model.x, model.domain
    y = sp.Symbol(model.fresh("y", "z"), positive=True)
    found = list(roots_by_piece(model.f - y, x, domain))
    if any(piece.found.everywhere != FALSE for piece in found):
        raise Undecided("The map has a jump or a gap, and is constant over a range.")
    wanted = simplify(any_of(at.root.exists for piece in found for at in piece.roots) & below.subs({x: y}), domain)
    model.note("The map has a jump or a gap, so find the values {} that it takes by solving for the state.", y)
    return holds_somewhere(wanted, y, domain)


def _reached_through_zero(model: ScalarProblem) -> SignCondition:
    """Where some start is sent to exactly 0, and 0 itself to a negative value, as under a quota."""
    x, domain = model.x, model.domain
    reaches = any_of(case for case, holds in domain.cases(partial(holds_near, defined(model.f), x)) if holds)
    if domain.refutes(reaches):
        return FALSE
    below = any_of(case & negative(value) for value, case in limits(model.f, x, domain.given(reaches)).items())
    if domain.refutes(reaches & below):
        return FALSE
    zeros = (at.root.exists for piece in roots_by_piece(model.f, x, domain) for at in piece.roots)
    return reaches & below & any_of(zeros)


def _is_plain(at: AtRoot, piece: Piece) -> SignCondition:
    """Where a zero is away from any corner, and its own formula gives the sign of the map beside it."""
    return at.holds(piece.interior & nonzero(at.root.after))


def _falls(model: ScalarProblem, at: AtRoot, piece: Piece, below: SignCondition) -> SignCondition:
    """Where the map is negative just above one of its zeros."""
    x, root, plain = model.x, at.root, _is_plain(at, piece)
    falls = plain & at.holds(negative(root.after))
    if (special := simplify(root.exists & ~plain, model.domain)) != FALSE:
        cases = model.domain.given(special).cases(partial(holds_near, below.subs({x: root.value + x}), x))
        falls |= special & any_of(case for case, holds in cases if holds)
    return root.exists & falls


def _somewhere_positive(model: ScalarProblem, zeros: list[tuple[AtRoot, Piece]], domain: Domain) -> SignCondition:
    """For a map that is negative for small populations. A zero at which it only touches the axis does not count."""
    crosses = any_of(at.root.exists & _is_plain(at, piece) for at, piece in zeros if not at.root.touching)
    special = simplify(~crosses & any_of(at.root.exists & ~_is_plain(at, piece) for at, piece in zeros), domain)
    if special == FALSE:
        return crosses
    peaks, _ = supremum([(model.f, TRUE)], model.x, domain.given(special))
    return crosses | (special & any_of(peak.where & peak.exceeds(sp.S.Zero) for peak in peaks))


def _reached(model: ScalarProblem, below: SignCondition) -> SignCondition:
    """A continuous f that changes sign takes every value from 0 up to its supremum."""
    x, f, domain, working = model.x, model.f, model.domain, model.working
    if f.has(sp.Piecewise) or simplify(defined(f), domain) != TRUE:
        return _reached_across_gaps(model, below)
    at_once = simplify(any_of(case for case, sign in domain.cases(lambda d: sign_near(f, x, d)) if sign < 0), domain)
    zeros = [(at, piece) for piece in roots_by_piece(f, x, domain) for at in piece.roots]
    reached = FALSE
    if at_once != FALSE:
        reached = at_once & _somewhere_positive(model, zeros, domain.given(at_once))
        text, items = phrase("A small population is followed by a negative one", model.written(at_once))
        working.note(f"{text}, so a start that leads to a small one fails a step later.", *items)
    if at_once == TRUE:
        return reached
    falls = [(_falls(model, at, piece, below), at.root.value) for at, piece in zeros]
    for peak in supremum([(f, TRUE)], x, domain.given(~at_once))[0]:
        if peak.at is not None:
            shown = with_decimal(equation(model.call(peak.argument), peak.value))
            text, items = phrase("The largest value of the map", model.written(peak.where, ~at_once))
            level = [] if f.has(*SWITCHES) else [Chain(model.call(x, 1), tidy(f.diff(x), domain), sp.S.Zero)]
            working.note(f"{text} is {'where {}, and is ' * len(level)}{{}}.", *items, *level, shown)
            if len(falls) == 1 and falls[0][0] == TRUE and not sp.Tuple(peak.value, falls[0][1]).has(Implicit):
                passes = Bounded(peak.value, Str(">"), falls[0][1])
                working.note("So a start leads to a negative population after two steps if {}.", passes)
        reached |= ~at_once & peak.where & any_of(where & peak.exceeds(edge) for where, edge in falls)
    return reached


def _is_telling(found: Negativity) -> bool:
    """Whether it fails only above one short bound, which other starts can pass, under a condition that is short too."""
    is_above = isinstance(found.starts, sp.Gt) and found.starts.lhs == found._field.x and length(found.starts) <= _SHORT
    return is_above and found.value != sp.false and length(found.value) <= 2 * _SHORT


def _derive(model: ScalarProblem) -> Negativity:
    model.begin("Negative populations")
    parts = pieces(model.f, model.domain)
    below = simplify(any_of(region & defined(f) & negative(f) for region, f in parts), model.domain)
    later = FALSE if below in (FALSE, TRUE) else _reached(model, below) | _reached_through_zero(model)
    starts = model.written(below, subject=model.x)
    result = Negativity(value=model.to_user(model.written(later)), starts=model.to_user(starts), **model.common())
    if _is_telling(result) and result.value != sp.true:
        text = (
            "The next value is negative when {}. So a start must at least have {}. The map keeps that whole range"
            " exactly when {}."
        )
        inside = sp.Le(*starts.args, evaluate=False)
        model.note(text, starts, inside, model.written(~later))
    else:
        if below == FALSE and -1 not in evident_signs(model.f):
            model.note("When {} is not negative, no factor of {} is negative.", model.x, model.f)
        model.working.extend([result._statement()])
    return replace(result, steps=tuple(model.working.steps))


def negativity(model: ScalarProblem, budget: float) -> Negativity:
    return model.working.run(budget, lambda: _derive(model))


declare(
    Analysis(
        name="negativity",
        title="Negative populations",
        question="Find when the model gives a negative population",
        families=(ModelFamily.DYNAMIC,),
        order=40,
        applies=lambda model: len(model.equations) == 1,
        is_dull=lambda model, _, found: not any(map(_is_telling, found)),
        by_default=lambda model, _: not (model._parameters.ceilings or model._parameters.real_states),
    )
)
