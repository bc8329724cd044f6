"""States that only follow the others, as the recovered do in an epidemic with births.

Such a state does not feed back, and obeys z' = g - kz with a constant k > 0. If g has a limit, z tends to it over k.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.sign_conditions import nonnegative
from symdemog.dynamics.long_run.cases import Argument, Rest
from symdemog.dynamics.long_run.plane import Plane
from symdemog.dynamics.system_problem import SystemProblem
from symdemog.errors import Undecided


def _follows(problem: SystemProblem, z: sp.Symbol, left: dict[sp.Symbol, sp.Expr]) -> bool:
    f = left[z]
    if any(own.has(z) for x, own in left.items() if x != z) or not f.is_polynomial(*problem.xs):
        return False
    decay, source = -f.diff(z), f.xreplace({z: sp.S.Zero})
    return not decay.has(*problem.xs) and problem.domain.sign(decay) == 1 and problem.domain.proves(nonnegative(source))


def leading_plane(problem: SystemProblem, rests: Sequence[Rest]) -> Plane | None:
    """The two states that are left without the followers, if there are just two."""
    left = dict(zip(problem.xs, problem.fs, strict=True))
    while len(left) > 2:
        if (z := next((z for z in reversed(left) if _follows(problem, z, left)), None)) is None:
            return None
        del left[z]
    kept, followers = [problem.xs.index(x) for x in left], [x for x in problem.xs if x not in left]
    problem.note(
        "The equations for {} do not involve {}, so study those two first. Each other state decays at a constant rate"
        " and is fed by the rest, so it settles whenever they do.",
        sp.Tuple(*left),
        sp.Tuple(*followers),
    )
    seen = [
        replace(
            rest,
            point=tuple(rest.point[n] for n in kept),
            jacobian=None if rest.jacobian is None else rest.jacobian.extract(kept, kept),
        )
        for rest in rests
    ]
    return Plane(replace(problem, xs=tuple(left), fs=tuple(left.values())), seen, ())


def argue(plane: Plane, rests: Sequence[Rest], domain: Domain) -> Argument:
    """`rests` have every state."""
    found = plane.argue(domain)
    whole = {seen.point: rest.point for seen, rest in zip(plane.rests, rests, strict=True)}
    outcomes = []
    for outcome in found.outcomes:
        if outcome.limit is None or outcome.limit not in whole:
            raise Undecided("With more than two states, only an approach to an equilibrium is followed.")
        outcomes.append(replace(outcome, limit=whole[outcome.limit]))
    return replace(found, outcomes=tuple(outcomes))
