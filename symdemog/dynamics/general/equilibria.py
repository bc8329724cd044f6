"""The equilibria of a one-variable model with a function that has no formula, as far as its signs decide them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.inequalities import condition
from symdemog.algebra.decision.sign_conditions import TRUE, SignCondition, negative, positive, zero
from symdemog.algebra.decision.tidy import tidy
from symdemog.algebra.expressions.rational import cancelled, linear_in
from symdemog.algebra.expressions.substitution import regular_value
from symdemog.core.cases import phrase
from symdemog.core.parameters import replaced
from symdemog.core.result_list import Results
from symdemog.dynamics.base import DynamicModel
from symdemog.dynamics.bifurcations.result import Bifurcation
from symdemog.dynamics.equilibria.mention import Mention
from symdemog.dynamics.equilibria.result import verdict
from symdemog.dynamics.equilibria.scalar_result import ScalarEquilibrium
from symdemog.dynamics.general.signs import Values
from symdemog.dynamics.scalar_problem import ScalarProblem
from symdemog.errors import Undecided
from symdemog.notation.printing.display_nodes import Chain
from symdemog.numeric.scalar_field import ScalarField
from symdemog.sentence import Sentence, equation, note
from symdemog.verification.general_rates import (
    GeneralClaim,
    check_general,
    check_general_bifurcation,
    check_general_list,
)
from symdemog.verification.outcome import Verification


@dataclass(frozen=True, kw_only=True, repr=False)
class GeneralEquilibrium(ScalarEquilibrium):
    """A positive one has a name for its `value`, which `equation` defines.

    If there may be several, it stands for each.
    """

    equation: sp.Eq
    _assumed: tuple[sp.Basic, ...]

    def _general_claim(self) -> GeneralClaim:
        return GeneralClaim(self.value, self._mention.label, self.exists, self.stable, self.unstable)

    def _check(self) -> Verification:
        return check_general(self._field, self._assumed, self._general_claim())

    def _shown(self) -> sp.Basic:
        return self.equation

    def _statement(self) -> Sentence:
        if self.exists == self.equation:
            text, items = verdict(self.stable, self.unstable, sp.false)
            return note(f"Any equilibrium with {{}} is {text}.", self.equation, *items)
        return self._sentence("The equilibrium with {}", self.equation) if self.value else super()._statement()

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"equation": self.equation}

    def _rest(self) -> Any:
        raise Undecided("This needs a formula for each function. Give one on another line.")


@dataclass(frozen=True, kw_only=True, repr=False)
class GeneralBifurcation(Bifurcation):
    _assumed: tuple[sp.Basic, ...]

    def _check(self) -> Verification:
        assert isinstance(self._field, ScalarField)
        return check_general_bifurcation(self._field, self._assumed, self.parameter, self.value, self.condition)


@dataclass
class GeneralProblem:
    """`f` is the right side in the symbols of `values`."""

    scalar: ScalarProblem
    values: Values
    f: sp.Expr
    assumed: tuple[sp.Basic, ...]

    @classmethod
    def of(cls, model: DynamicModel) -> GeneralProblem:
        if len(model.equations) > 1 or model._specification.delayed or model._is_timed or model._parameters.real_states:
            model._check_analysable()
        scalar, assumed = model._one_variable(), model._specification.about_functions
        values = Values([scalar.to_signed(own) for own in assumed])
        return cls(scalar, values, values.hidden(scalar.f), assumed)

    def at_zero(self, expr: sp.Expr) -> sp.Expr:
        return regular_value(self.values.moved(expr, self.scalar.x, sp.S.Zero), {self.scalar.x: sp.S.Zero})

    @cached_property
    def per_head(self) -> sp.Expr | None:
        """The change over the state, if the state is a factor of it."""
        x, change = self.scalar.x, self.scalar.change_of(self.f)
        return (
            sp.Add(*(cancelled(term / x) for term in sp.Add.make_args(change)))
            if regular_value(change, {x: sp.S.Zero}) == 0
            else None
        )

    @property
    def balance(self) -> sp.Expr:
        """What vanishes at a positive equilibrium."""
        return self.scalar.change_of(self.f) if self.per_head is None else self.per_head

    @property
    def domain(self) -> Domain:
        return self.values.domain(self.scalar.domain)

    def shown(self, item: sp.Basic, place: sp.Expr | None = None) -> Any:
        shown = self.values.shown(item)
        return shown if place is None else replaced(shown, {self.scalar.x: place})

    def written(self, formula: SignCondition, given: SignCondition = TRUE, place: sp.Expr | None = None) -> sp.Basic:
        return self.shown(condition(formula, self.domain.given(given)), place)

    def verdicts(self, slope: sp.Expr, given: SignCondition, place: sp.Expr) -> tuple[sp.Basic, sp.Basic]:
        """`slope` is that of the change."""
        inside, outside = (positive(slope + 2), negative(slope + 2)) if self.scalar.discrete else (TRUE, ~TRUE)
        return self.written(negative(slope) & inside, given, place), self.written(
            positive(slope) | outside, given, place
        )

    def row(
        self, value: sp.Expr, rule: sp.Eq, exists: sp.Basic, slope: sp.Expr, given: SignCondition
    ) -> GeneralEquilibrium:
        scalar, label = self.scalar, self.scalar.label() if value else self.scalar.label(0)
        stable, unstable = self.verdicts(slope, given, value)
        derivative = self.shown(slope + int(scalar.discrete), value)
        text, items = verdict(stable, unstable, sp.false)
        scalar.begin("Stability")
        scalar.working.paragraph()
        scalar.note(
            "Using the equilibrium equation," if value else "At extinction,",
            show=Chain(scalar.call(value, 1), derivative),
        )
        scalar.note(f"So {{}} is {text}.", label, *items)
        return GeneralEquilibrium(
            value=value,
            condition=scalar.to_user(exists),
            equation=scalar.to_user(rule),
            stable=scalar.to_user(stable),
            unstable=scalar.to_user(unstable),
            jacobian=sp.ImmutableMatrix([scalar.to_user(derivative)]),
            eigenvalues=(scalar.to_user(derivative),),
            _states=(scalar.field.x,),
            _mention=Mention(label, None if value else note("extinction")),
            _parameters=scalar.parameters,
            _assumed=self.assumed,
            **scalar.common(),
        )


def _crossing(problem: GeneralProblem, way: int) -> tuple[sp.Basic, SignCondition]:
    """Where a monotone balance has opposite signs at 0 and at infinity."""
    x, h = problem.scalar.x, problem.balance
    first, last = problem.at_zero(h), problem.values.moved(h, x, sp.oo)
    if first.has(sp.nan):
        raise Undecided("The equation has no value at 0.")
    if not last.has(x):
        both = negative(way * first) & positive(way * last)
        return problem.written(both), both
    far = sp.Rel(
        sp.Limit(problem.shown(h, own := sp.Symbol(x.name)), own, sp.oo), 0, ">" if way > 0 else "<", evaluate=False
    )
    unbounded = (
        linear_in(h, x) is not None
        and problem.domain.sign(h.diff(x)) == way
        and not h.diff(x).has(*problem.values.symbols.values())
    )
    sure = unbounded and problem.domain.proves(~negative(way * (problem.values.derivative(h, x) - h.diff(x))))
    return sp.And(problem.written(negative(way * first)), sure or far), negative(way * first)


def _positive(problem: GeneralProblem) -> tuple[sp.Eq, sp.Basic, sp.Expr, SignCondition] | None:
    """Its equation, where it exists, the slope of the change there, and what else is known there."""
    scalar, h = problem.scalar, problem.balance
    x, star, slope = scalar.x, scalar.label(), problem.values.derivative(h, scalar.x)
    losses = sp.Add(*(term for term in sp.Add.make_args(h) if term.could_extract_minus_sign()))
    rule = problem.shown(equation(h - losses, -losses) if losses not in (0, h) else equation(h, 0), star)
    scalar.note(
        "A positive equilibrium satisfies" if problem.per_head is None else "For {}, divide by {}:",
        *([] if problem.per_head is None else [sp.Gt(x, 0, evaluate=False), x]),
        show=rule,
    )
    way, there = problem.domain.sign(slope), tidy(slope if problem.per_head is None else x * slope)
    if problem.domain.refutes(zero(h)):
        scalar.note("By the assumptions, that cannot hold.")
        return None
    if not way:
        scalar.note(
            "The assumptions do not make either side monotone, so there may be any number of roots. What follows"
            " holds for each."
        )
        return rule, rule, there, zero(h)
    exists, given = _crossing(problem, way)
    scalar.note(
        "The difference of the two sides has the derivative {}, which is"
        f" {'positive' if way > 0 else 'negative'}. So there is at most one root.",
        problem.shown(slope),
    )
    if exists == sp.false:
        scalar.note("It has the same sign at both ends, so there is none.")
        return None
    text, items = phrase("The difference changes sign between 0 and infinity, so there is one", exists)
    scalar.note(
        "There is one exactly when the difference changes sign between 0 and infinity, that is when {}."
        if items
        else f"{text}.",
        *items,
    )
    return rule, exists, there, given & zero(h)


def equilibria(problem: GeneralProblem, budget: float) -> Results[Any]:
    scalar = problem.scalar

    def derive(rows: list[GeneralEquilibrium]) -> None:
        x, change = scalar.x, scalar.change_of(problem.f)
        scalar.begin("Equilibria")
        scalar.note(
            "Write {} for the right side, and take it to be smooth. An equilibrium satisfies {}.",
            scalar.call(x),
            equation(scalar.call(x), x if scalar.discrete else 0),
        )
        start, slope = problem.at_zero(change), problem.at_zero(problem.values.derivative(change, x))
        if sp.Tuple(start, slope).has(sp.nan):
            raise Undecided("The model has no value or no slope at 0.")
        if (rests := problem.written(zero(start))) != sp.false:
            text, items = phrase("One solution is {}", rests)
            scalar.note(f"{text}.", equation(scalar.label(0), 0), *items)
        inner = _positive(problem)
        scalar.begin("Stability")
        test = (
            sp.Lt(sp.Abs(scalar.call(scalar.label(), 1), evaluate=False), 1, evaluate=False)
            if scalar.discrete
            else sp.Lt(scalar.call(scalar.label(), 1), 0, evaluate=False)
        )
        scalar.note(
            "An equilibrium is stable if {}. Here",
            test,
            show=Chain(scalar.call(x, 1), problem.shown(problem.values.derivative(problem.f, x))),
        )
        if rests != sp.false:
            rows.append(problem.row(sp.S.Zero, equation(scalar.label(0), 0), rests, slope, zero(start)))
        if inner is not None:
            rows.append(problem.row(scalar.label(), *inner))

    nothing_missing = partial(_no_equilibrium_missing, scalar.field, problem.assumed)
    return scalar.collect(
        budget, derive, lambda rows: [replace(row, steps=tuple(scalar.working.steps)) for row in rows], nothing_missing
    )


def bifurcations(problem: GeneralProblem, p: sp.Symbol, budget: float) -> Results[Any]:
    """The one at extinction. Others lie at equilibria that have no formula."""
    scalar = problem.scalar

    def derive(rows: list[GeneralBifurcation]) -> None:
        scalar.begin(f"Bifurcations in {p}")
        slope = problem.values.derivative(problem.balance, scalar.x)
        if scalar.discrete or not problem.domain.sign(slope):
            scalar.working.gaps.append(
                "Those of a positive equilibrium depend on the shape of a function that has no formula."
            )
        else:
            scalar.note("The slope at a positive equilibrium is never zero, so there is no fold.")
        first = problem.at_zero(problem.balance)
        if not first.has(p):
            return
        line = linear_in(first, p)
        if problem.per_head is None or line is None or not problem.domain.sign(line[0]):
            raise Undecided(f"The condition at extinction could not be solved for {p}.")
        value = tidy(-line[1] / line[0])
        is_plain = bool(problem.domain.sign(problem.at_zero(slope)))
        found = GeneralBifurcation(
            value=scalar.to_user(problem.shown(value)),
            condition=scalar.to_user(problem.written(positive(value))),
            kind="tangent",
            normal_form="transcritical" if is_plain else None,
            degenerate=sp.false,
            parameter=scalar.to_user(p),
            point=scalar.point(sp.S.Zero),
            period=1,
            _assumed=problem.assumed,
            **scalar.common(),
        )
        scalar.note("Extinction changes its stability where {}.", equation(problem.shown(first), 0))
        scalar.working.extend([found._statement()])
        rows.append(found)

    afresh = replace(problem, scalar=replace(scalar, working=replace(scalar.working, steps=[], gaps=[])))
    nothing_missing = partial(_equilibria_hold, afresh, budget)
    return scalar.collect(
        budget, derive, lambda rows: [replace(row, steps=tuple(scalar.working.steps)) for row in rows], nothing_missing
    )


def _no_equilibrium_missing(field: Any, assumed: Any, rows: Sequence[GeneralEquilibrium]) -> Verification:
    return check_general_list(field, assumed, [row._general_claim() for row in rows])


def _equilibria_hold(problem: GeneralProblem, budget: float, _: Sequence[GeneralBifurcation]) -> Verification:
    return equilibria(problem, budget).verify(budget=budget)
