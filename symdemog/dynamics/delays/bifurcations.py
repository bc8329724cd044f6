"""The bifurcations of a flow with a delay: those without it, and the first Hopf point of each equilibrium."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symdemog.algebra.decision.sign_conditions import from_sympy, negative
from symdemog.algebra.decision.tidy import tidy
from symdemog.algebra.roots.at_root import AtRoot
from symdemog.algebra.roots.solve import positive_roots
from symdemog.core.cases import provided
from symdemog.core.result_list import Results
from symdemog.dynamics.bifurcations.result import Bifurcation
from symdemog.dynamics.delays.stability import DelayEquilibrium, DelayProblem, Feedback, critical_delay
from symdemog.errors import Undecided
from symdemog.notation.printing.display_nodes import stated
from symdemog.sentence import equation
from symdemog.verification.delays import DelayField, check_no_other_onset, check_onset
from symdemog.verification.outcome import Verification


@dataclass(frozen=True, kw_only=True, repr=False)
class Onset(Bifurcation):
    """A Hopf point at which an equilibrium loses its stability. The oscillation starts with `onset_period`."""

    onset_period: sp.Expr
    _delayed: DelayField

    def _check(self) -> Verification:
        (state,) = self.point.values()
        return check_onset(self._delayed, self.parameter, self.value, state, self.onset_period, self.condition)

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"onset_period": self.onset_period}


def _onsets(problem: DelayProblem, row: DelayEquilibrium, p: sp.Symbol) -> Iterator[Onset]:
    scalar = problem.scalar
    if row._feedback is None:
        raise Undecided("Its stability is not known.")
    own = Feedback(*map(scalar.to_signed, (row._feedback.now, row._feedback.then, row._feedback.delay)))
    rings = from_sympy(scalar.to_signed(row.exists)) & negative(own.now + own.then) & negative(own.then - own.now)
    if scalar.domain.refutes(rings):
        return
    domain = scalar.domain.given(rings)
    angle, frequency, stand_in = own.angle(domain), own.frequency(domain), sp.Dummy(positive=True)
    # A delay of 0 gives no onset, so its positive values are enough.
    if angle.has(p) or not (p.is_positive or p == own.delay):
        raise Undecided(f"The condition for it cannot be solved for {p}. Vary the delay instead.")
    for root in positive_roots(own.delay * frequency - stand_in, p, scalar.domain.without(p)).roots:
        holds = root.exists & AtRoot(root, p, scalar.domain.without(p)).holds(rings & scalar.domain.constraints_on(p))
        if not scalar.domain.without(p).refutes(holds):
            value = (
                angle / frequency if own.delay == p and not frequency.has(p) else root.value.xreplace({stand_in: angle})
            )
            period = tidy((2 * sp.pi / frequency).xreplace({p: value}), domain)
            found = Onset(
                value=scalar.to_user(value),
                condition=scalar.to_user(scalar.written(holds).xreplace({stand_in: angle})),
                kind="hopf",
                normal_form=None,
                degenerate=sp.false,
                parameter=scalar.to_user(p),
                point=scalar.point(scalar.to_signed(row.value).xreplace({p: value})),
                period=1,
                onset_period=scalar.to_user(period),
                _delayed=problem.field,
                **scalar.common(),
            )
            if own.delay != p:
                crossing = equation(own.delay * frequency, angle)
                scalar.note("At {} a pair of roots is on the imaginary axis where {}.", row._mention.label, crossing)
            if own.delay == p and own.now and value.free_symbols:
                text, items = provided("So {} has a Hopf bifurcation at the critical delay, {}", found.condition)
                scalar.note(f"{text}.", row._mention.label, equation(p, critical_delay(problem)), *items)
            else:
                scalar.working.extend([found._statement()])
                scalar.note("The period at onset is {}.", stated(scalar.symbol("P", "Pi"), period, period))
            yield found


def bifurcations(
    problem: DelayProblem,
    p: sp.Symbol,
    states: Results[DelayEquilibrium],
    tangents: Results[Bifurcation] | None,
    budget: float,
) -> Results[Bifurcation]:
    """`tangents` are those of the flow without its delay, if that has the parameter."""
    scalar = problem.scalar

    def derive(rows: list[Bifurcation]) -> None:
        scalar.working.steps += [*states.steps, *(tangents.steps if tangents else ())]
        scalar.working.gaps += [*states.gaps, *(tangents.gaps if tangents is not None else ())]
        scalar.begin(f"Bifurcations in {p}")
        rows += tangents or ()
        for row in (row for row in states if not row.continuum):
            with scalar.working.attempt(f"The Hopf bifurcation of {row._mention.label}"):
                rows.extend(_onsets(problem, row, p))
        if any(isinstance(row, Onset) for row in rows):
            scalar.note(
                "Further pairs cross at longer delays, when the equilibrium is unstable already. They are not listed."
            )
        elif not scalar.working.gaps:
            scalar.note("No pair of roots crosses the imaginary axis at a stable equilibrium.")

    points = [(row.value, row.exists) for row in states if not row.continuum]
    nothing_missing = partial(_nothing_missing, problem.field, scalar.to_user(p), points)
    return scalar.collect(
        budget, derive, lambda rows: [replace(row, steps=tuple(scalar.working.steps)) for row in rows], nothing_missing
    )


def _nothing_missing(field: Any, p: sp.Symbol, points: list[Any], rows: Sequence[Bifurcation]) -> Verification:
    return check_no_other_onset(field, p, points, [(row.value, row.condition) for row in rows])
