"""The critical harvest: the setting of a control beyond which no positive equilibrium is left."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symdemog.algebra.calculus.extrema import Peak, supremum
from symdemog.algebra.decision.conditions import simplify
from symdemog.algebra.decision.inequalities import condition
from symdemog.algebra.decision.sign_conditions import FALSE, TRUE, SignCondition, any_of, positive
from symdemog.algebra.decision.tidy import tidy
from symdemog.algebra.roots.asymptotics import limits
from symdemog.core.analysis import Analysis, Inquiry, ModelFamily, Question, always, declare
from symdemog.core.cases import by_cases, phrase
from symdemog.core.frozen import FrozenDict
from symdemog.core.result import Result
from symdemog.dynamics.harvesting.control import Harvest, harvest
from symdemog.dynamics.scalar_problem import ScalarProblem
from symdemog.notation.printing.display_nodes import Asymptotic, with_decimal
from symdemog.numeric.scalar_field import ScalarField
from symdemog.sentence import Sentence, details, equation, note
from symdemog.verification.harvesting import check_collapse
from symdemog.verification.outcome import Verification


@dataclass(frozen=True, kw_only=True, repr=False)
class CriticalHarvest(Result):
    """`value` is infinite if the stock survives every setting. `point` is the stock as that setting is approached.

    A point at 0 means that the stock dwindles away; a positive one, that it collapses suddenly.
    """

    point: FrozenDict[sp.Symbol, sp.Expr]
    _parameter: sp.Symbol
    _left: sp.Expr
    _field: ScalarField

    def _check(self) -> Verification:
        return check_collapse(
            self._field, self._parameter, self._left, self.value, self.point[self._field.x], self.condition
        )

    def _statement(self) -> Sentence:
        c, ((x, stock),) = self._parameter, self.point.items()
        if self.condition == sp.false:
            return note("No value of {} in the domain separates survival from collapse.", c)
        opening, items = ("The", []) if self.condition == sp.true else ("Provided that {}, the", [self.condition])
        if self.value == sp.oo:
            return note(f"{opening} stock has a positive equilibrium however large {{}} is.", *items, c)
        critical = with_decimal(equation(c, self.value))
        if stock == 0:
            return note(
                f"{opening} stock dwindles to 0 at {{}}, and has no positive equilibrium beyond.", *items, critical
            )
        text = f"{opening} stock collapses beyond {{}}, where the last positive equilibrium is {{}}."
        return note(text, *items, critical, with_decimal(equation(x, stock)))

    def _meanings(self) -> dict[str, sp.Expr]:
        return {x.name: value for x, value in self.point.items()} | {self._parameter.name: self.value}

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("value", "point", "condition")}


def _last_stock(taken: Harvest, peak: Peak) -> sp.Expr:
    x, domain = taken.model.x, taken.model.domain.without(taken.control).given(peak.where)
    if peak.at is not None:
        return peak.at.value(taken.stock)
    if peak.argument not in (0, sp.oo):
        return tidy(taken.stock.xreplace({x: peak.argument}), domain)
    found = limits(taken.stock.xreplace({x: x if peak.argument == 0 else 1 / x}), x, domain)
    return by_cases(list(found), [condition(case, domain) for case in found.values()])


def _derive(model: ScalarProblem, c: sp.Symbol) -> CriticalHarvest:
    x, working, outer = model.x, model.working, model.domain.without(c)
    working.topic = "Critical harvest"
    model.note_varied()
    taken = harvest(model, c)
    size = "the stock" if taken.escapement is None else "the number left to breed"
    branches, rows = list[tuple[sp.Expr, SignCondition]](), []
    for at, demand in taken.settings():
        if not at.root.value.has(x):
            working.note("With {} a whole range of states is at rest.", equation(c, at.root.value))
            continue
        opening = (
            "Over another range it is"
            if branches
            else f"Solving the equilibrium equation for the harvest, {size} is held at {{}} by"
        )
        working.note(opening, *([x] if not branches else []), show=equation(c, at.root.value))
        # A setting need only be admissible near the top of its range, so its sign is checked afterwards.
        plain = simplify(at.root.exists, outer.given(positive(at.root.value))) if c.is_positive else at.root.exists
        branches.append((at.root.value, plain & demand & positive(taken.stock)))
    peaks, notes = supremum(branches, x, outer)
    if branches:
        working.note("So look for the largest value of the right side.")
    working.extend(details(notes))
    for peak in peaks:
        bounds = model.domain.constraints_on(c)
        allowed = bounds.subs({c: peak.value}) if peak.value != sp.oo or bounds == TRUE else TRUE
        where = simplify(peak.where & allowed & (positive(peak.value) if c.is_nonnegative else TRUE), outer)
        if where == FALSE:
            continue
        rows.append((where, peak.value, _last_stock(taken, peak)))
        place = equation(x, peak.argument) if peak.at else Asymptotic(x, peak.argument, sp.true)
        text, items = phrase("{}", condition(where, outer))
        way = "is greatest at" if peak.at else "grows without bound as" if peak.value == sp.oo else "is greatest as"
        working.note(f"It {way} {text}.", place, *items)
    where = any_of(row[0] for row in rows)
    cases = [condition(row[0], outer.given(simplify(where, outer))) for row in rows]
    result = CriticalHarvest(
        value=model.to_user(by_cases([row[1] for row in rows], cases)),
        point=model.point(by_cases([row[2] for row in rows], cases)),
        condition=model.to_user(condition(where, outer)),
        _parameter=model.to_user(c),
        _left=model.to_user(taken.left),
        **model.common(),
    )
    working.extend([result._statement()])
    return replace(result, steps=tuple(working.steps))


def critical_harvest(model: ScalarProblem, control: sp.Symbol, budget: float) -> CriticalHarvest:
    return model.working.run(budget, lambda: _derive(model, control))


def _briefly(inquiry: Inquiry, budget: float) -> CriticalHarvest:
    """In a whole report it needs no working of its own, if the bifurcations have already found it."""
    found = inquiry.model.critical_harvest(inquiry.request.harvest, budget=budget)
    if inquiry.request.quantities or not inquiry.is_verified("equilibria", "bifurcations"):
        return found
    rows = (row for row in inquiry.answers("bifurcations") if row.parameter == found._parameter)
    is_known = found.value == sp.oo or any(row.value == found.value for row in rows)
    return replace(found, steps=found.steps[-1:]) if is_known and not found.value.has(sp.Piecewise) else found


def _questions(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    if inquiry.request.harvest is not None:
        yield Question(analysis.title, partial(_briefly, inquiry))


declare(
    Analysis(
        name="critical_harvest",
        title="Critical harvest",
        question="Find the harvest beyond which the stock collapses",
        families=(ModelFamily.DYNAMIC,),
        order=90,
        as_given=always,
        needs="harvest",
        applies=lambda model: len(model.equations) == 1,
        is_dull=lambda model, _, found: all(own.condition == sp.false for own in found),
        plan=_questions,
        keeps_symbolic="harvest",
    )
)
