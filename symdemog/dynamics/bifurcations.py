"""Where, as one parameter varies, an equilibrium or a cycle has a critical slope."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import sympy as sp

from symdemog.algebra.asymptotics import limits
from symdemog.algebra.conditions import simplify
from symdemog.algebra.elimination import solve_together
from symdemog.algebra.formulas import FALSE, TRUE, Formula, defined, nonzero, zero
from symdemog.algebra.inequalities import condition
from symdemog.algebra.notes import Note, equation, note
from symdemog.algebra.pieces import SWITCHES, pieces
from symdemog.algebra.rational import is_zero, zero_factors
from symdemog.algebra.rolle import vanishing_factors
from symdemog.algebra.roots import as_equation, real_roots
from symdemog.algebra.solutions import AtRoot
from symdemog.algebra.tidy import tidy
from symdemog.dynamics import normal_forms
from symdemog.dynamics.cycles import as_float, numerical_curve
from symdemog.dynamics.equilibria import rests_at_zero
from symdemog.dynamics.iterates import Iterate, iterate
from symdemog.dynamics.orbits import phrase
from symdemog.dynamics.scalar import Scalar
from symdemog.errors import Undecided
from symdemog.notation.displays import with_decimal
from symdemog.numeric import search
from symdemog.numeric.bifurcation_check import SLOPES, BifurcationClaim, check_all_bifurcations, check_bifurcation
from symdemog.numeric.curves import System
from symdemog.numeric.sampling import Space
from symdemog.numeric.tally import Verification
from symdemog.results.frozen import FrozenDict
from symdemog.results.result import Result
from symdemog.results.table import Results


@dataclass(frozen=True, kw_only=True, repr=False)
class Bifurcation(Result):
    """`parameter` takes `value` there. For a cycle, `point` is its smallest point.

    `normal_form` is None where the bifurcation is degenerate, or its form depends on the other parameters.
    """

    kind: str
    normal_form: str | None
    parameter: sp.Symbol
    point: FrozenDict[sp.Symbol, sp.Expr]
    period: int
    _system: System
    _others: tuple[BifurcationClaim, ...] = ()

    def _claim(self) -> BifurcationClaim:
        return BifurcationClaim(self.kind, self.value, self.point[self._system.x], self.condition, self.normal_form)

    def _check(self) -> Verification:
        return check_bifurcation(self._system, self.parameter, self._claim(), self._others, self.period)

    def _where(self) -> list[sp.Basic]:
        return [with_decimal(equation(*pair)) for pair in ((self.parameter, self.value), *self.point.items())]

    def _statement(self) -> Note:
        form = f" ({self.normal_form})" if self.normal_form else ""
        of = f" of the {self.period}-cycle" if self.period > 1 else ""
        text, items = phrase("{}", self.condition)
        text = text.replace(" when", ", provided that")
        return note(f"There is a {self.kind} bifurcation{form}{of} at {{}}, where {text}.", *self._where(), *items)

    def _row(self) -> dict[str, Any]:
        at, state = self._where()
        return {
            "kind": self.kind,
            "normal form": self.normal_form or "–",
            "at": at,
            "state": state,
            "if": self.condition,
        }

    def _fields(self) -> dict[str, Any]:
        return {
            n: getattr(self, n) for n in ("kind", "normal_form", "parameter", "value", "point", "condition", "period")
        }


def _nothing_missing(system: System, p: sp.Symbol, period: int, rows: Sequence[Bifurcation]) -> Verification:
    return check_all_bifurcations(system, p, [row._claim() for row in rows], period)


@dataclass
class _Search:
    model: Scalar
    p: sp.Symbol
    period: int
    rows: list[Bifurcation]

    def __post_init__(self) -> None:
        self.outer = self.model.domain.without(self.p)
        self.bounds = self.model.domain.constraints_on(self.p)
        self.kinds = dict(list(SLOPES.items())[: 1 + self.model.discrete])
        self.seen: list[tuple[str, sp.Expr, sp.Expr, Formula]] = []

    def record(self, kind: str, value: sp.Expr, state: sp.Expr, exists: Formula, form: str | None) -> None:
        model = self.model
        for other_kind, other_value, other_state, where in self.seen:
            if other_kind == kind and is_zero(value - other_value) and is_zero(state - other_state):
                exists = simplify(exists & ~where, self.outer)
        if exists == FALSE:
            return
        self.seen.append((kind, value, state, exists))
        row = Bifurcation(
            kind=kind,
            normal_form=form,
            parameter=model.out(self.p),
            value=model.out(value),
            point=model.point(state),
            condition=model.out(condition(exists, self.outer)),
            period=self.period,
            evidence="numerical" if model.working.searched else "proved",
            **model.common(),
        )
        model.working.extend([row._statement()])
        self.rows.append(replace(row, steps=tuple(model.working.steps)))

    def at_zero(self) -> None:
        model, p, x = self.model, self.p, self.model.x
        rests = rests_at_zero(model)
        if rests == FALSE:
            return
        slopes = limits(model.change / x, x, model.domain.given(rests))
        if any(p in case.symbols for case in slopes.values()):
            model.working.note("The slope at 0 jumps as {} varies. Such a change is not counted as a bifurcation.", p)
        for slope, case in slopes.items():
            for kind, critical in self.kinds.items() if slope.has(p) else ():
                found = real_roots(slope - critical, p, self.outer)
                for root in found.roots if found else ():
                    demand = AtRoot(root, p, self.outer).holds(rests & case & self.bounds)
                    if (exists := simplify(root.exists & demand, self.outer)) == FALSE:
                        continue
                    shown = equation(model.call(0, 1), tidy(slope + int(model.discrete), model.domain))
                    model.working.note("At 0 the slope is {}.", shown)
                    there, domain = model.change.xreplace({p: root.value}), self.outer.given(exists)
                    crosses = domain.proves(AtRoot(root, p, self.outer).holds(nonzero(slope.diff(p))))
                    form = (
                        _or_none(partial(normal_forms.at_zero, there, x, domain))
                        if kind == "tangent" and crosses
                        else None
                    )
                    self.record(kind, root.value, sp.S.Zero, exists, form)

    def _pairs(self, power: Iterate, kind: str) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """Pairs of equations whose common solutions are the bifurcations of one kind."""
        x, p = power.x, self.p
        change = self.model.change_of(power.f) if self.period == 1 else None
        factors = power.factors if change is None else [g for g, _ in vanishing_factors(change, x)]
        simple = factors if change is None else [g for g, count in vanishing_factors(change, x) if count == 1]
        factors = [g for g in factors if not self.model.domain.refutes(zero(g))]
        for g in (g for g in factors if g in simple):
            if change is not None and kind == "tangent":
                # The slope vanishes where a factor has a double root, or where a second factor vanishes too.
                seconds = [*zero_factors(g.diff(x)), *(f for f in zero_factors(change) if f.has(p) and not f.has(x))]
            else:
                seconds = zero_factors(power.multiplier - 1 - SLOPES[kind])
            yield from ((g, h) for h in seconds if h.has(x, p) and not is_zero(h - g))
        if change is not None and kind == "tangent":
            yield from combinations(factors, 2)

    def away_from_zero(self, power: Iterate, region: Formula) -> None:
        model, p, x = self.model, self.p, power.x
        last = power.orbit[-1]
        allowed = simplify(defined(last), model.domain) & region & self.bounds
        for kind in self.kinds:
            for g, h in self._pairs(power, kind):
                if not (g.has(p) or h.has(p)) or model.domain.refutes(zero(g) & zero(h) & region):
                    continue
                with model.working.attempt(f"A {kind} bifurcation") if self.period == 1 else nullcontext():
                    solutions, notes = solve_together(g, h, x, p, model.domain), True
                    for at in solutions.found:
                        exists = simplify(at.exists, self.outer)
                        if exists == FALSE or (exists := simplify(exists & at.holds(allowed), self.outer)) == FALSE:
                            continue
                        if notes:
                            self._note_pair(kind, g, h, x)
                            model.working.extend(solutions.notes)
                        domain, notes = self.outer.given(exists), False
                        if kind == "tangent":
                            form = partial(normal_forms.tangent, last - x if model.discrete else last, x, p, at, domain)
                        else:
                            form = partial(normal_forms.flip, last, x, at, domain)
                        self.record(kind, at.value(p), tidy(power.unit * at.value(x), domain), exists, _or_none(form))

    def _note_pair(self, kind: str, g: sp.Expr, h: sp.Expr, x: sp.Symbol) -> None:
        level = SLOPES[kind] + int(self.model.discrete)
        what = "A positive equilibrium has slope" if self.period == 1 else "A cycle has multiplier"
        both = sp.Tuple(*(as_equation(side, x, self.model.domain) for side in (g, h)))
        self.model.working.note(f"{what} {{}} when", level, show=both)

    def numerically(self, power: Iterate) -> None:
        model, p = self.model, self.p
        others = sorted(symbol.name for symbol in (power.f.free_symbols | self.bounds.symbols) - {power.x, p})
        if others:
            raise Undecided(
                f"There is no exact method for this. Give {', '.join(others)} a value to search numerically."
            )
        space = model.parameters.space
        own = tuple(model.parameters.inward(a) for a in space.assumptions if a.free_symbols == {model.out(p)})
        curve = numerical_curve(power, Space((p,), own))
        model.working.searched = True
        model.working.gaps.append(
            "The bifurcations were found by a numerical search, with {} from {:g} to {:g} in size.".format(
                p, *search.PARAMETERS
            )
        )
        model.working.note("The two equations have no exact solution here, so they are solved numerically.")
        found = [
            (value, x, kind)
            for kind, slope in self.kinds.items()
            for x, value in search.critical_cycles(curve, p, slope)
        ]
        for value, x, kind in sorted(found):
            self.record(kind, as_float(value), power.unit * as_float(x), TRUE, None)

    def of_equilibria(self) -> None:
        model, working = self.model, self.model.working
        slope = model.call(model.label(), 1)
        if model.discrete:
            text = "As {} varies, a tangent bifurcation needs {}, and a period-doubling needs {}."
            working.note(text, self.p, equation(slope, 1), equation(slope, -1))
        else:
            working.note("As {} varies, a tangent bifurcation needs {}.", self.p, equation(slope, 0))
        with working.attempt("The bifurcations of 0"):
            self.at_zero()
        for region, f in pieces(model.f, model.domain):
            self.away_from_zero(Iterate(f, model.x, sp.S.One, 1), region)
        if any(switch.has(model.x) for switch in model.f.atoms(*SWITCHES)):
            working.note("An equilibrium can also change on reaching a corner of the model. That is not counted here.")

    def of_cycles(self) -> None:
        power = iterate(self.model, self.period, keep=self.p)
        text = f"As {{}} varies, a cycle of period {self.period} bifurcates where its multiplier is 1 or −1."
        self.model.working.note(text, self.p)
        if self.period == 2 and not power.f.has(*SWITCHES):
            before = len(self.model.working.steps)
            try:
                return self.away_from_zero(power, power.smallest)
            except Undecided:
                if power.f.free_symbols - {power.x, self.p} and self.rows:
                    raise
                del self.model.working.steps[before:], self.rows[:], self.seen[:]
        self.numerically(power)


def _or_none(classify: Callable[[], str | None]) -> str | None:
    try:
        return classify()
    except Undecided:
        return None


def bifurcations(model: Scalar, p: sp.Symbol, period: int, budget: float) -> Results[Bifurcation]:
    def derive(rows: list[Bifurcation]) -> None:
        model.working.topic = "Bifurcations" if period == 1 else f"Bifurcations of the cycles of period {period}"
        found = _Search(model, p, period, rows)
        (found.of_equilibria if period == 1 else found.of_cycles)()
        if not model.working.gaps:
            model.working.note("There are no others." if rows else "This never happens in the domain.")

    def finish(rows: list[Bifurcation]) -> list[Bifurcation]:
        return [replace(row, _others=tuple(other._claim() for other in rows if other is not row)) for row in rows]

    return model.collect(budget, derive, finish, partial(_nothing_missing, model.system, model.out(p), period))
