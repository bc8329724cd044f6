"""The parts of a worked solution. An answer gets in only after it has passed its numerical check."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from symdemog.algebra.kernels import in_order
from symdemog.dynamics import bifurcations, collapse, cycles, equilibria, msy, negativity
from symdemog.dynamics.iterates import check_period
from symdemog.dynamics.models import Model, Parameter
from symdemog.errors import ModelError, Undecided, Undefined
from symdemog.numeric.tally import Verification
from symdemog.results.result import Result
from symdemog.results.table import Results
from symdemog.results.working import Step

Status = Literal["verified", "incomplete", "undecided", "undefined", "failed"]


@dataclass(frozen=True)
class Section:
    """`remarks` say what is missing, and why. The steps of an undecided section are as far as the working got."""

    title: str
    status: Status
    steps: tuple[Step, ...] = ()
    answers: tuple[Result, ...] = ()
    remarks: tuple[str, ...] = ()
    verification: Verification | None = None


def section(title: str, analyse: Callable[[], Any], budget: float) -> Section:
    try:
        found = analyse()
    except Undefined as error:
        return Section(title, "undefined", remarks=(str(error),))
    except Undecided as error:
        steps = tuple(step for step in error.established if isinstance(step, Step))
        return Section(title, "undecided", steps, remarks=(error.reason,))
    answers = tuple(found) if isinstance(found, Results) else (found,)
    gaps = found.gaps if isinstance(found, Results) else ()
    if gaps and not answers:
        return Section(title, "undecided", found.steps, remarks=("None was found.", *gaps))
    try:
        check = found.verify(budget=budget)
    except Undecided as error:
        return Section(title, "undecided", remarks=(f"{error.reason} The unchecked answer is withheld.",))
    if not check.passed:
        remark = f"The answer failed its numerical check and is withheld: {check.failure}."
        return Section(title, "failed", remarks=(remark,), verification=check)
    return Section(title, "incomplete" if gaps else "verified", found.steps, answers, gaps, check)


def _turning_parameters(model: Model, rows: Sequence[Any], first: list[sp.Symbol]) -> list[sp.Symbol]:
    """Enough parameters that every threshold in the equilibria's conditions involves one of them."""
    conditions = [c for row in rows for c in (row.exists, row.stable) if c is not None and not c.has(sp.Eq)]
    thresholds = [relation for c in conditions for relation in in_order(c.atoms(sp.Rel)) if relation.free_symbols]
    chosen = list(first)
    for relation in thresholds:
        covered = bool(relation.free_symbols & set(chosen))
        if relation.lhs.is_Symbol and relation.lhs not in chosen and (not covered or (len(chosen) < 2 and not first)):
            chosen.append(relation.lhs)
        elif not covered:
            ((_, f),) = model.equations.items()
            involved = [p for p in model.parameters if relation.has(p)]
            chosen.append(min(involved, key=lambda p: f.diff(p).has(p)))  # the easiest is one in which f is linear
    return chosen


def sections(
    model: Model, vary: Sequence[Parameter], harvest: Parameter | None, period: int | None, budget: float
) -> list[Section]:
    find, twin, fresh = model._parameters.find, model._twin, model._scalar
    varied = list(dict.fromkeys(map(find, [vary] if isinstance(vary, str | sp.Symbol) else vary)))
    controls = [] if harvest is None else [find(harvest)]
    if period is not None and not model._discrete:
        raise ModelError("Only a map has cycles with a whole period.")
    periods = [] if period is None else [check_period(period, 2)]
    harvests = [
        section(title, analyse, budget)
        for c in map(twin, controls)
        for title, analyse in (
            ("Maximum sustainable yield", lambda c=c: msy.msy(fresh(), c, None, budget)),
            ("Critical harvest", lambda c=c: collapse.critical_harvest(fresh(), c, budget)),
        )
    ]
    found = [section("Equilibria", lambda: equilibria.equilibria(fresh(), budget), budget)]
    if len(model.equations) > 1:
        return found
    varied = varied or _turning_parameters(model, found[0].answers, controls)

    def bifurcating(p: sp.Symbol, n: int) -> Section:
        title = f"Bifurcations {f'of the cycles of period {n} ' if n > 1 else ''}in {p}"
        return section(title, lambda: bifurcations.bifurcations(fresh(), twin(p), n, budget), budget)

    found += [bifurcating(p, 1) for p in varied]
    for n in periods:
        found.append(section(f"Cycles of period {n}", lambda n=n: cycles.cycles(fresh(), n, budget), budget))  # type: ignore[misc]
        found += [bifurcating(p, n) for p in varied[:1]]
    if model._discrete:
        found.append(section("Negative populations", lambda: negativity.negativity(fresh(), budget), budget))
    return found + harvests
