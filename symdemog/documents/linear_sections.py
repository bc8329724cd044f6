"""The questions that a worked solution asks of a linear model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import sympy as sp

from symdemog.demography.ages import AgeModel, DiscreteAge
from symdemog.demography.base import LinearModel, Parameter
from symdemog.demography.ergodicity import weak_ergodicity
from symdemog.demography.general_leslie import GeneralLeslie
from symdemog.demography.inputs import Intake
from symdemog.demography.lifetimes import DEFINITIONS
from symdemog.demography.matrices import MatrixModel
from symdemog.demography.seasons import Periodic
from symdemog.demography.space import Spatial
from symdemog.documents.sections import Section, section
from symdemog.errors import ModelError
from symdemog.notation.printer import MAX_COLUMNS

Question = tuple[str, Callable[..., Any]]


def _lifetimes(model: Any) -> Iterator[Question]:
    yield "Net reproductive rate", model.net_reproductive_rate
    for definition in DEFINITIONS:
        yield f"Generation time ({definition})", partial(model.generation_time, definition)


def _growth(model: Any) -> Iterator[Question]:
    opening = [("Euler–Lotka equation", model.euler_lotka), ("Growth rate", model.growth_rate)]
    yield from opening[:: -1 if isinstance(model, Spatial) else 1]
    if isinstance(model, Periodic):
        yield "Growth per step", partial(model.growth_rate, per_step=True)
        for phase in range(1, len(model._seasons) + 1):
            yield f"Stable distribution before season {phase}", partial(model.stable_distribution, phase=phase)
    else:
        yield "Stable distribution", model.stable_distribution
    yield "Reproductive value", model.reproductive_value


def _of_matrix(model: MatrixModel, started: bool) -> Iterator[Question]:
    size = model._square.size
    yield "Life cycle", model.structure
    yield "Characteristic polynomial", model.charpoly
    yield from _growth(model)
    if size <= MAX_COLUMNS:
        yield from (("Sensitivity", model.sensitivity), ("Elasticity", model.elasticity))
    if model._split()[0] is None:
        yield "Net reproductive rate", model.net_reproductive_rate  # its section says what is needed
    else:
        yield from _lifetimes(model)
        if size <= MAX_COLUMNS:
            yield "Fundamental matrix", model.fundamental_matrix
        yield from (("Life expectancy", model.life_expectancy), ("Momentum", model.momentum))
    if started or size <= 2 or not model.parameters:
        yield "Eigenvalues", model.eigenvalues
        yield from (("Damping ratio", model.damping_ratio), ("Period of oscillation", model.oscillation_period))
    if started and size <= MAX_COLUMNS:
        yield "Diagonalisation", model.jordan_form


def _from_start(model: Any, starts: Sequence[Any]) -> Iterator[Question]:
    if not isinstance(model, MatrixModel | Spatial):
        raise ModelError("Only a matrix model can start from a given population.")
    full = model._full() if isinstance(model, Spatial) else model
    if len(starts) > 2:
        raise ModelError("Give one initial population, or two to compare.")
    for start in starts:
        Intake().population(start, full._square.size)
    yield from (
        ("General solution", partial(full.solve, starts[0])),
        ("Long-run limit", partial(full.limit, starts[0])),
    )
    if len(starts) == 2:
        yield "Weak ergodicity", partial(weak_ergodicity, getattr(full, "_seasons", [full]), *starts)


def _questions(model: LinearModel, vary: Sequence[sp.Symbol], starts: Sequence[Any]) -> Iterator[Question]:
    if isinstance(model, MatrixModel):
        yield from _of_matrix(model, bool(starts))
    else:
        if isinstance(model, AgeModel):
            yield "Survivorship", model.survivorship
        yield from _growth(model)
        yield from _lifetimes(model)
    if isinstance(model, DiscreteAge) and model._can_be_lumped():
        yield "Lumped matrix", model._lumping
    for p in vary:
        if not model._parameters.is_whole(p):
            yield from (
                (f"Sensitivity to {p}", partial(model.sensitivity, p)),
                (f"Elasticity to {p}", partial(model.elasticity, p)),
            )
        yield f"Threshold in {p}", partial(model.threshold, p)
    if starts:
        yield from _from_start(model, starts)


def linear_sections(
    model: LinearModel, vary: Sequence[Parameter], starts: Sequence[Any], budget: float
) -> list[Section]:
    varied = list(dict.fromkeys(map(model._parameters.find, [vary] if isinstance(vary, str | sp.Symbol) else vary)))
    if not varied and isinstance(model, Spatial) and model._patches.is_Symbol:
        varied = [model._patches]
    questions = list(_questions(model, varied, starts))
    return [section(title, partial(ask, budget=budget), budget) for title, ask in questions]


def general_sections(model: GeneralLeslie, budget: float) -> list[Section]:
    questions = {
        "Characteristic polynomial": model.charpoly,
        "Euler–Lotka equation": model.euler_lotka,
        "Net reproductive rate": model.net_reproductive_rate,
        "Stable distribution": model.stable_distribution,
        "Reproductive value": model.reproductive_value,
    }
    return [section(title, ask, budget) for title, ask in questions.items()]
