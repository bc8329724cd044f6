"""Which equilibria are stable between one bifurcation and the next: the table that ends a solution."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cmp_to_key, partial
from itertools import pairwise
from typing import Any

import sympy as sp

from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.sign_conditions import TRUE, SignCondition, all_of, defined, from_sympy, positive
from symdemog.algebra.decision.tidy import length
from symdemog.algebra.expressions.rational import is_zero
from symdemog.algebra.roots.implicit import Implicit
from symdemog.core.analysis import Analysis, Inquiry, ModelFamily, Question, declare
from symdemog.core.result import Result
from symdemog.dynamics.bifurcations.cases import by_label, by_value, cases, listed, remarks
from symdemog.dynamics.bifurcations.questions import varied_parameters
from symdemog.dynamics.bifurcations.result import Bifurcation
from symdemog.dynamics.equilibria.mention import as_written
from symdemog.dynamics.equilibria.result import Equilibrium
from symdemog.dynamics.system_problem import SystemProblem, written
from symdemog.errors import Undecided
from symdemog.numeric.vector_field import VectorField
from symdemog.sentence import Sentence, equation, note
from symdemog.verification.outcome import Verification, combined
from symdemog.verification.regimes import check_cases, check_regimes

_MAX_GUARD = 60
# What takes the place of the last stable equilibrium.
_BEYOND = {
    "supercritical Hopf": "none, but a stable limit cycle is born",
    "supercritical period-doubling": "none, but a stable cycle of period 2 is born",
    **dict.fromkeys(("Hopf", "Neimark–Sacker", "period-doubling"), "none (near the threshold, oscillations grow)"),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Regimes(Result):
    """`value` has the values of `parameter` at which the stable equilibria change, in increasing order.

    `stable` has one more entry: the stable equilibria below the first value, between each pair, and above the last.
    """

    parameter: sp.Symbol
    stable: tuple[tuple[Equilibrium, ...], ...]
    _kinds: tuple[str, ...]
    _cycles: tuple[tuple[sp.Basic, int], ...] = ()  # where a cycle that was asked for is stable, and its period
    _otherwise: tuple[Equilibrium, ...] | None  # those that are stable wherever the condition fails, if that is known
    _elsewhere: Regimes | None = None  # the table where the condition fails, if that has ranges of its own
    _is_covered: bool = False  # whether the first range or the last then holds every value, and is right
    _equilibria: tuple[Equilibrium, ...]
    _field: VectorField

    def _check(self) -> Verification:
        points = [[tuple(row.point.values()) for row in own] for own in self.stable]
        others = [(tuple(row.point.values()), row.exists) for row in self._equilibria]
        found = check_regimes(self._field, self.parameter, self.value, points, others, self.condition)
        if self._elsewhere is not None:
            return combined([found, self._elsewhere._check()])
        if self._otherwise is None:
            return found
        rest = [tuple(row.point.values()) for row in self._otherwise]
        return combined([found, check_cases(self._field, [_reversed(self.condition)], [rest], others)])

    def _ranges(self) -> Iterator[sp.Basic]:
        """Through the names that the working has given, where it has them."""
        mentions = [row._mention for row in self._equilibria]
        named = [as_written(mentions, self.parameter, value) for value in self.value]
        plain = [equation(self.parameter, value) for value in self.value]
        ends = [other if own is None else own for own, other in zip(named, plain, strict=True)]
        if len({end.lhs for end in ends}) > 1:
            ends = plain
        return _between(ends[0].lhs, [end.rhs for end in ends])

    def _body(self) -> list[list[Sentence]]:
        ends = (*(f"{kind} bifurcation" for kind in self._kinds), "")
        rows = zip(self._ranges(), self.stable, ends, strict=True)
        body = [[note("{}", where), by_label(states), note(end)] for where, states, end in rows]
        for n, kind in enumerate(self._kinds):
            for row in body[n : n + 2] if kind in _BEYOND else ():
                row[1] = row[1] if row[1].inline or self._cycles else note(_BEYOND[kind])
        for where, period in self._cycles:
            body = _with_cycle(body, where, period)
        if self._otherwise is not None and not self._is_covered:
            body.append([note("{}", _reversed(self.condition)), by_label(self._otherwise), note("")])
        return body

    def _table(self) -> list[list[Sentence]]:
        headings = [note("Range"), note("Stable equilibria"), note("Change to the next row")]
        if self._elsewhere is None:
            return [headings, *self._body()]
        parts = ((own.condition, row) for own in (self, self._elsewhere) for row in own._body())
        return [[note("Case"), *headings], *([note("{}", case), *row] for case, row in parts)]

    def _statement(self) -> Sentence:
        rows = zip(_between(self.parameter, self.value), self.stable, strict=True)
        return listed([(where, by_value(states, self._equilibria)) for where, states in rows], self.condition)

    def _fields(self) -> dict[str, Any]:
        stable = tuple(tuple(row.point for row in own) for own in self.stable)
        return {"parameter": self.parameter, "value": self.value, "condition": self.condition, "stable": stable}


def _reversed(condition: sp.Basic) -> sp.Basic:
    """A strict inequality stays strict, since the tables leave out the thresholds themselves."""
    if isinstance(condition, sp.Lt | sp.Gt):
        return condition.reversed.func(*condition.args, evaluate=False)
    return sp.Not(condition).to_nnf()


def _with_cycle(body: list[list[Sentence]], where: sp.Basic, period: int) -> list[list[Sentence]]:
    """A stable cycle that begins where the last range does gets the first part of that range."""
    *others, (last, states, _) = body
    words = f"a cycle of period {period} is stable"
    rest = [own for own in sp.And.make_args(where) if own != last.inline[0]]
    if not states.inline and len(rest) == 1 and where != rest[0] and isinstance(rest[0], sp.Lt):
        beyond = note("{}", sp.Gt(*rest[0].args, evaluate=False))
        return [
            *others,
            [note("{}", where), note(f"none, but {words}"), note("the cycle loses stability")],
            [beyond, note("none"), note("")],
        ]
    return [*body, [note("{}", where), note(f"({words})"), note("")]]


def _between(subject: sp.Expr, ends: Sequence[sp.Expr]) -> Iterator[sp.Basic]:
    for low, high in pairwise((None, *ends, None)):
        above = [] if low is None else [sp.Gt(subject, low, evaluate=False)]
        yield sp.And(*above, *([] if high is None else [sp.Lt(subject, high, evaluate=False)]))


def _in_order(model: SystemProblem, rows: Sequence[Bifurcation], domain: Domain) -> list[tuple[sp.Expr, str]]:
    def compare(first: tuple[sp.Expr, str], second: tuple[sp.Expr, str]) -> int:
        if sign := domain.sign(first[0] - second[0]):
            return sign
        raise Undecided("The order of the bifurcations depends on the other parameters. Assume more about them.")

    kinds: dict[sp.Expr, list[str]] = {}
    for row in rows:
        value = model.to_signed(row.value)
        kinds.setdefault(next((own for own in kinds if is_zero(own - value)), value), []).append(row._short_name)
    return sorted(((value, " and ".join(dict.fromkeys(own))) for value, own in kinds.items()), key=cmp_to_key(compare))


def _elsewhere(
    model: SystemProblem, p: sp.Symbol, states: Sequence[Equilibrium], rows: Sequence[Bifurcation], condition: sp.Basic
) -> Regimes | None:
    """The ranges where one inequality is reversed, if those of the bifurcations that still occur settle them."""
    other = from_sympy(_reversed(condition))
    outside = model.domain.given(other)
    kept = [row for row in rows if not outside.refutes(from_sympy(model.to_signed(row.condition)))]
    if not all(outside.proves(from_sympy(model.to_signed(row.condition))) for row in kept):
        return None
    with suppress(Undecided):
        return _derive(replace(model, working=replace(model.working, steps=[])), p, states, kept, other)
    return None


def _derive(
    model: SystemProblem,
    p: sp.Symbol,
    states: Sequence[Equilibrium],
    rows: Sequence[Bifurcation],
    case: SignCondition = TRUE,
) -> Regimes:
    rows = [row for row in rows if not row._is_idle] or rows
    if not rows:
        raise Undecided(f"There is no bifurcation in {p} to divide its range.")
    formulas = [*(part for row in rows for part in (row.value, row.condition)), *(row.exists for row in states)]
    if any(row.stable is None or row.stable.has(Implicit) for row in states) or sp.Tuple(*formulas).has(Implicit):
        raise Undecided("The regimes are tabulated only where every threshold has a formula.")
    together = case & all_of(from_sympy(model.to_signed(row.condition)) for row in rows)
    if model.domain.refutes(together):
        raise Undecided("Which bifurcations occur depends on the other parameters. Assume more about them.")
    domain, stable = model.domain.given(together), []
    thresholds = _in_order(model, rows, domain)
    conditions = [from_sympy(model.to_signed(sp.And(row.exists, row.stable))) for row in states]
    for low, high in pairwise((None, *(value for value, _ in thresholds), None)):
        between = (TRUE if low is None else positive(p - low)) & (TRUE if high is None else positive(high - p))
        inside = domain.given(between)
        holding = [inside.proves(own) for own in conditions]
        if domain.refutes(between) or not all(
            h or inside.refutes(own) for h, own in zip(holding, conditions, strict=True)
        ):
            raise Undecided(f"The bifurcations in {p} do not settle which equilibria are stable.")
        stable.append(tuple(row for row, holds in zip(states, holding, strict=True) if holds))
    changes = [n for n in range(len(thresholds)) if stable[n] != stable[n + 1]]
    if not changes:
        raise Undecided(f"No bifurcation in {p} changes which equilibria are stable.")
    thresholds, stable = [thresholds[n] for n in changes], [stable[0], *(stable[n + 1] for n in changes)]
    condition, otherwise, elsewhere = written(together, model.domain), None, None
    outside = model.domain.given(from_sympy(_reversed(condition)) if isinstance(condition, sp.Rel) else ~together)
    if isinstance(condition, sp.Rel) and case == TRUE:
        if all(outside.proves(own) or outside.refutes(own) for own in conditions):
            otherwise = tuple(row for row, own in zip(states, conditions, strict=True) if outside.proves(own))
        elif length(condition) < _MAX_GUARD / 4:
            elsewhere = _elsewhere(model, p, states, rows, condition)
    model.begin("Regimes")
    model.working.extend(remarks(states, max(map(len, stable))))
    ends = ((stable[0], thresholds[0][0] - p), (stable[-1], p - thresholds[-1][0]))
    is_covered = any(own == otherwise and outside.proves(positive(gap) & defined(gap)) for own, gap in ends)
    guard = [] if condition == sp.true or is_covered or elsewhere else [condition]
    if guard and length(condition) > _MAX_GUARD:
        otherwise = None
        model.note("Where each of these bifurcations occurs, the stable equilibria change as follows.")
    elif otherwise is None or is_covered:
        model.note(f"{'For {}, t' if guard else 'T'}he stable equilibria change as follows.", *guard)
    else:
        model.note("For {}, the stable equilibria change as follows. The last row is for the other case.", condition)
    return Regimes(
        value=tuple(model.to_user(value) for value, _ in thresholds),
        condition=model.to_user(condition),
        parameter=model.to_user(p),
        stable=tuple(stable),
        _otherwise=otherwise,
        _elsewhere=elsewhere,
        _is_covered=is_covered,
        _kinds=tuple(kind for _, kind in thresholds),
        _equilibria=tuple(row for row in states if not row.continuum),
        **model.common(),
    )


def regimes(
    model: SystemProblem, p: sp.Symbol, states: Sequence[Equilibrium], rows: Sequence[Bifurcation], budget: float
) -> Regimes:
    """These must be all the equilibria, and all their bifurcations in the parameter."""
    found = model.working.run(budget, lambda: _derive(model, p, states, rows))
    return replace(found, steps=(*states[0].steps, *found.steps))  # the table uses their names


def _stable_cycles(inquiry: Inquiry) -> Iterator[tuple[sp.Basic, int]]:
    if inquiry.request.period is not None and inquiry.is_verified("cycles"):
        for cycle in inquiry.answers("cycles"):
            where = sp.And(cycle.exists, cycle.stable)
            if where != sp.false and not where.has(Implicit):
                yield where, len(cycle.value)


def _closing_table(inquiry: Inquiry, varied: list[sp.Symbol], budget: float) -> Result:
    """By ranges of one parameter if they cover every case, or if it was named. Otherwise by cases, if they are few."""
    model, states, ranges = inquiry.model, inquiry.answers("equilibria"), None
    for p in varied[:1] if inquiry.is_verified("bifurcations") else ():
        rows = [row for row in inquiry.answers("bifurcations") if (row.parameter, row.period) == (p, 1)]
        with suppress(Undecided):
            ranges = regimes(model._system(), model._twin(p), states, rows, budget / 2)
            ranges = replace(ranges, _cycles=tuple(_stable_cycles(inquiry)))
    if ranges is not None and (
        inquiry.request.vary or ranges.condition == sp.true or ranges._otherwise is not None or ranges._elsewhere
    ):
        return ranges
    try:
        return cases(model._system(), states, budget / 2)
    except Undecided:
        if ranges is None:
            raise
        return ranges


def _by_cases(inquiry: Inquiry, budget: float) -> Result:
    states = inquiry.answers("equilibria", shown=True)
    if not inquiry.is_verified("equilibria"):
        raise Undecided("The regimes need all the equilibria, and some are undecided.")
    return cases(inquiry.model._system(), states, budget)


def _ranges_or_cases(inquiry: Inquiry, p: sp.Symbol, budget: float) -> Result:
    try:
        return inquiry.model.regimes(p, budget=budget / 2)
    except Undecided as error:
        with suppress(Undecided):
            return _by_cases(inquiry, budget / 2)
        raise error


def _questions(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    """A whole report already has the answers that the table is made from."""
    model, request = inquiry.model, inquiry.request
    if request.quantities and request.vary:
        for p in dict.fromkeys(map(model._parameters.find, request.vary)):
            yield Question("Regimes in", partial(_ranges_or_cases, inquiry, p), p)
    elif request.quantities:
        yield Question("Regimes", partial(_by_cases, inquiry))
    elif not (model._answers_options_only(request) or model._parameters.real_states):
        varied = [p for p in varied_parameters(inquiry) if not p.is_integer]
        if varied and inquiry.is_verified("equilibria"):
            yield Question("Regimes", partial(_closing_table, inquiry, varied), optional=True, extra=True)


declare(
    Analysis(
        name="regimes",
        title="Regimes",
        question="Tabulate the stable equilibria",
        families=(ModelFamily.DYNAMIC,),
        order=120,
        uses=("vary",),
        plan=_questions,
        is_dull=lambda model, request, _: model._is_affine and not request.vary,
        keeps_symbolic="vary",
    )
)
