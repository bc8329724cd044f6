"""Growth and times in a life table's own unit of age, where one step of the model is not one such unit."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symdemog.algebra.decision.sign_conditions import from_sympy
from symdemog.core.analysis import Analysis, Inquiry, ModelFamily, Question, declare
from symdemog.core.quantity import Quantity
from symdemog.demography.derivation import Case
from symdemog.demography.matrix import lifetimes
from symdemog.demography.matrix.life_cycle import LifeCycle
from symdemog.numeric.samples import Number, context


@dataclass(frozen=True)
class AgeUnit:
    """One step is `step` units. The unit's `name` is one of a few known words."""

    step: sp.Rational
    name: str = "unit of age"

    @property
    def plural(self) -> str:
        return self.name.replace("unit", "units") if " " in self.name else f"{self.name}s"

    @property
    def number(self) -> Number:
        return context().mpf(self.step.p) / self.step.q


def growth(cycle: LifeCycle, unit: AgeUnit, continuous: bool) -> Quantity:
    """The factor by which the population grows in one unit, or its logarithm."""
    study, z = cycle.study, cycle.study.z
    top = cycle.growth_rate()
    study.begin(f"Growth per {unit.name}")

    def for_one_step(_: object, claimed: list[Number]) -> list[Number]:
        return [context().exp(value * unit.number) if continuous else value**unit.number for value in claimed]

    check = replace(cycle.projection.check(cycle.projection.growth), digest=for_one_step)
    if continuous:
        study.note(f"The intrinsic rate of increase is the logarithm of the growth factor for one {unit.name}.")
        return study.conclude(study.symbol("r_m", "rho"), [Case(sp.log(z) / unit.step, root=top)], check)
    study.note(f"One step is {{}} {unit.plural}, so the factor for one {unit.name} is a power of {{}}.", unit.step, z)
    label = sp.Symbol(f"{z.name}_{unit.name.split()[0]}")
    return study.conclude(label, [Case(z ** (1 / unit.step), root=top)], check)


def time(cycle: LifeCycle, unit: AgeUnit, in_steps: Callable[..., Quantity], title: str, *names: str) -> Quantity:
    study, steps = cycle.study, in_steps()
    study.working.steps += steps.steps
    study.begin(title)
    study.note(f"Multiply the number of steps by {{}}, for {unit.plural}.", unit.step)

    def check(value: Any, condition: sp.Basic) -> Any:
        return steps._verifier(value / unit.step, condition)

    case = Case(study.to_signed(steps.value * unit.step), from_sympy(study.to_signed(steps.condition)))
    return study.conclude(study.symbol(*names), [case], check)


def _questions(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    model = inquiry.model
    unit = model._age_unit

    def asked(title: str, question: Callable[..., Quantity], *arguments: Any, of: Any = model) -> Question:
        return Question(title, lambda budget: of._ask(budget, question, unit, *arguments))

    yield asked(f"Growth per {unit.name}", growth, False)
    yield asked(f"Intrinsic rate per {unit.name}", growth, True)
    for definition, names in lifetimes.LABELS.items():
        title = f"Generation time ({definition}) in {unit.plural}"
        yield asked(title, time, partial(model.generation_time, definition), title, *names)
    title = f"Life expectancy in {unit.plural}"
    yield asked(title, time, model.life_expectancy, title, "eta", "L", of=model._every_age or model)


declare(
    Analysis(
        name="age_units",
        title="In the table's unit of age",
        question="Give the growth rate and the times in the unit of age",
        families=(ModelFamily.LINEAR,),
        order=125,
        method="growth_rate",
        applies=lambda model: getattr(model, "_age_unit", None) is not None,
        plan=_questions,
    )
)
