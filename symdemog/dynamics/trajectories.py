"""Run a model forward from given numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symdemog.algebra.budget import OutOfTime, within
from symdemog.errors import ModelError, Undecided
from symdemog.notation.values import exact_number
from symdemog.numeric import simulation
from symdemog.numeric.compiling import compiled


class Trajectory(dict[sp.Symbol, Any]):
    """An array for each state variable, at the `times`."""

    times: Any


def _initial_values(states: list[sp.Symbol], initial: object) -> list[float]:
    names = [state.name for state in states]
    if isinstance(initial, Mapping):
        given = {getattr(key, "name", key): value for key, value in initial.items()}
    else:
        listed = (
            list(initial)
            if isinstance(initial, Sequence | np.ndarray | sp.MatrixBase) and not isinstance(initial, str)
            else [initial]
        )
        given = dict(zip(names, listed, strict=False)) if len(listed) == len(names) else {}
    if set(given) != set(names):
        raise ModelError(f"The initial state needs one value for each of {', '.join(names)}, and no others.")
    values = [float(exact_number(given[name], name)) for name in names]
    if min(values) < 0:
        raise ModelError(f"The initial value of {names[values.index(min(values))]} is negative.")
    return values


def simulate(
    discrete: bool,
    equations: Mapping[sp.Symbol, sp.Expr],
    time: sp.Symbol,
    initial: object,
    until: object,
    budget: float,
) -> Trajectory:
    states = list(equations)
    free = sorted({s.name for f in equations.values() for s in f.free_symbols} - {s.name for s in (*states, time)})
    if free:
        raise ModelError(f"A simulation needs a value for {', '.join(free)}.")
    start, end = _initial_values(states, initial), float(exact_number(until, "until"))
    if not 0 <= end < math.inf:
        raise ModelError(f"The simulation starts at time 0, so it cannot run until {until}.")
    functions = [compiled(f, (time, *states)) for f in equations.values()]

    def rule(now: float, state: Any) -> Any:
        values = np.array([function(now, *state) for function in functions])
        if np.isnan(values).any() and (not discrete or min(state) == 0) and min(state) > -1e-9 * max(start):
            # N log N has a limit at 0, and an integrator may step a rounding error below it.
            values = np.array([function(now, *np.maximum(state, 1e-300)) for function in functions])
            values[np.abs(values) < 1e-100] = 0
        return values

    try:
        times, rows = within(
            budget, lambda: (simulation.iterate if discrete else simulation.integrate)(rule, start, end)
        )
    except OutOfTime:
        raise Undecided("The time budget ran out during the simulation.") from None
    trajectory = Trajectory(zip(states, rows, strict=True))
    trajectory.times = times
    return trajectory
