"""The reproduction number of a flow whose one state counts the infected, as in the SIS model."""

from __future__ import annotations

import sympy as sp

from symdemog.algebra.decision.tidy import upright
from symdemog.algebra.expressions.rational import factorised, is_proportional
from symdemog.dynamics.equilibria.equations import per_head
from symdemog.dynamics.equilibria.mention import Threshold
from symdemog.dynamics.scalar_problem import ScalarProblem
from symdemog.notation.printing.display_nodes import Chain
from symdemog.sentence import equation


def counts_infected(model: ScalarProblem) -> bool:
    """It was named as the infected class, or has the usual letter for it."""
    return model.to_user(model.x) in model.parameters.infected or model.x.name == "I"


def note_reproduction_number(model: ScalarProblem, endemic: list[tuple[sp.Symbol, sp.Expr]]) -> list[Threshold]:
    """With the `endemic` states written through it. Nothing is said unless the gains and losses are plain."""
    head = per_head(model.f, model.x) if counts_infected(model) else None
    terms = (
        [] if head is None else [t.xreplace({model.x: sp.S.Zero}) for t in sp.Add.make_args(head - int(model.discrete))]
    )
    signs = [model.domain.sign(term) for term in terms]
    if None in signs or not {1, -1} <= {*signs}:
        return []
    gained, lost = (way * sp.Add(*(t for t, s in zip(terms, signs, strict=True) if s == way)) for way in (1, -1))
    name, number = sp.Symbol(model.fresh("R_0", "R_c"), positive=True), upright(gained / lost)
    if model.discrete and (gained.is_Add or lost.has(sp.S.One)):
        return []  # which of the terms are survival is not plain
    model.working.paragraph()
    text = (
        "one case causes {} new ones in a step, and ends with the chance {}"
        if model.discrete
        else "one case causes new ones at the rate {}, and ends at the rate {}"
    )
    model.note(
        f"While the infection is rare, {text}. So the basic reproduction number is",
        gained,
        lost,
        show=Chain(name, number),
    )
    rates = [p for p in model.domain.order if is_proportional(number, p)]
    for label, value in endemic if rates else ():
        through = factorised(value.xreplace({rates[0]: name * rates[0] / number}))
        if through.has(name - 1):
            model.note(
                "In terms of it, {}, which is positive exactly when {}.",
                Chain(label, through),
                sp.Gt(name, 1, evaluate=False),
            )
    return [Threshold(*map(model.to_user, (p, p / number, equation(name, 1)))) for p in rates]
