"""The range within which a map with one hump keeps a population, however it fluctuates."""

from __future__ import annotations

from functools import partial

from symdemog.algebra.decision.piecewise import SWITCHES
from symdemog.algebra.decision.sign_conditions import defined, negative, positive
from symdemog.algebra.decision.tidy import tidy
from symdemog.algebra.expressions.kernels import denest
from symdemog.algebra.roots.asymptotics import sign_near
from symdemog.algebra.roots.solve import closed_roots
from symdemog.core.analysis import Analysis, ModelFamily, declare, only_by_name
from symdemog.core.cases import phrase, provided
from symdemog.core.quantity import Quantity
from symdemog.dynamics.scalar_problem import ScalarProblem
from symdemog.errors import Undecided, Undefined
from symdemog.notation.names import subscripted
from symdemog.notation.printing.display_nodes import Chain, stated
from symdemog.sentence import equation, note
from symdemog.verification.long_run import check_bounds

_SHAPE = "Bounds are found for a smooth map with one hump and one positive equilibrium, both in closed form."


def bounds(model: ScalarProblem) -> Quantity:
    model.begin("Bounds")
    x, f, domain = model.x, model.f, model.domain
    humps, rests = (None if f.has(*SWITCHES) else closed_roots(own, x, domain) for own in (f.diff(x), f - x))
    if (
        humps is None
        or rests is None
        or len(humps.roots) != 1
        or len(rests.roots) != 1
        or not domain.proves(defined(f))
    ):
        raise Undecided(_SHAPE)
    hump, inside = humps.roots[0].value, domain.given(humps.roots[0].exists & rests.roots[0].exists)
    top = tidy(denest(f.xreplace({x: hump})), inside)
    bottom = tidy(denest(f.xreplace({x: top})), inside)
    holds = humps.roots[0].exists & rests.roots[0].exists & positive(top - hump) & positive(bottom)
    if domain.refutes(holds):
        raise Undefined("The map does not overshoot its hump and stay positive. Ask for the long run.")
    shaped = domain.given(holds)
    if sign_near(f - x, x, shaped) != 1 or not shaped.given(positive(x - hump)).proves(negative(f.diff(x))):
        raise Undecided(_SHAPE)
    high, low = (model.symbol(subscripted(x.name, end)) for end in ("max", "min"))
    model.note(
        "The slope {} changes sign only at {}. So after one step no population exceeds",
        equation(model.call(x, 1), tidy(f.diff(x), domain)),
        equation(x, hump),
        show=stated(Chain(high, model.call(hump)), top, top),
    )
    condition = model.written(holds)
    text, items = phrase("That lies beyond the hump, and is followed by a positive population,", condition)
    model.note(
        f"{text.rstrip(',')}. The map falls beyond the hump, so the deepest crash follows the highest peak:",
        *items,
        show=stated(Chain(low, model.call(high)), bottom, bottom),
    )
    model.note(
        "A population below the equilibrium grows. So one that stays positive enters the range from {} to {}, and"
        " never leaves it. The start {} attains both ends in turn.",
        low,
        high,
        equation(x, hump),
    )
    text, items = provided("In the end the population lies between {} and {}", condition)
    said = note(f"{text}.", stated(low, bottom, bottom), stated(high, top, top), *items)
    return model.quantity(
        (model.to_user(bottom), model.to_user(top)), said, partial(check_bounds, model.field), condition
    )


declare(
    Analysis(
        name="bounds",
        title="Bounds",
        question="Find the range within which the population stays",
        families=(ModelFamily.DYNAMIC,),
        order=104,
        applies=lambda model: len(model.equations) == 1,
        by_default=only_by_name,
        figure="bounds",
    )
)
