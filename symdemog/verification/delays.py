"""Check a flow with a delay by its rightmost characteristic root, which Lambert's W gives (Corless et al. 1996)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy as sp

from symdemog.numeric.lambdify import compiled
from symdemog.numeric.samples import Number, Sample, context
from symdemog.numeric.sampling import Space
from symdemog.verification.outcome import Tally, Verification

_STEP, _MARGIN = 1e-35, 1e-15


@dataclass(frozen=True)
class DelayField:
    """x' = `rhs`, in which `past` is the state one `delay` ago."""

    rhs: sp.Expr
    x: sp.Symbol
    past: sp.Symbol
    delay: sp.Expr
    space: Space

    def rightmost(self, sample: Sample, state: Number) -> Any:
        mp, rule = context(), compiled(self.rhs, (self.x, self.past, *sample.symbols), context())
        step, delay = _STEP * (state or mp.one), sample(self.delay)
        base = rule(state, state, *sample.values)
        now, then = (
            (rule(state + step * a, state + step * b, *sample.values) - base) / step for a, b in ((1, 0), (0, 1))
        )
        then = then if abs(then) > 1e-25 * abs(now) else 0
        return now + (mp.lambertw(then * delay * mp.exp(-now * delay)) / delay if delay else then)


def check_delayed(
    field: DelayField,
    state: sp.Expr,
    exists: sp.Basic,
    stable: sp.Basic,
    unstable: sp.Basic,
    overshoots: sp.Basic | None,
) -> Verification:
    """Where a disturbance `overshoots`, the rightmost root is not real."""
    tally = Tally()
    for sample in field.space.samples([stable, unstable], exists):
        tally.begin(sample, holds := sample(exists))
        if holds and not sample.threshold and abs((root := field.rightmost(sample, sample(state))).real) > _MARGIN:
            tally.require(
                (sample(stable), sample(unstable)) == (root.real < 0, root.real > 0),
                "its rightmost root says otherwise",
            )
            if overshoots is not None:
                tally.require(sample(overshoots) == (abs(root.imag) > _MARGIN), "it oscillates under another condition")
    return tally.outcome()


def check_onset(
    field: DelayField, p: sp.Symbol, value: sp.Expr, state: sp.Expr, period: sp.Expr, condition: sp.Basic
) -> Verification:
    tally = Tally()
    for sample in field.space.without(p).samples((), condition):
        tally.begin(sample, holds := sample(condition))
        if holds and not sample.threshold:
            root = field.rightmost(sample.moved(p, sample(value)), sample(state))
            tally.small(root.real / abs(root), "the rightmost root is not on the imaginary axis")
            tally.close(2 * context().pi / sample(period), abs(root.imag), "it has another frequency")
    return tally.outcome()


def check_no_other_onset(
    field: DelayField,
    p: sp.Symbol,
    states: Sequence[tuple[sp.Expr, sp.Basic]],
    listed: Sequence[tuple[sp.Expr, sp.Basic]],
) -> Verification:
    """Each change of stability along the parameter must be listed. Both are given with their conditions."""
    tally, grid = Tally(), [context().mpf(10) ** (n / 5 + 0.01) for n in range(-15, 16)]
    for sample in field.space.without(p).samples(())[:4]:
        tally.begin(sample, True)
        values = [sample(value) for value, condition in listed if sample(condition)]
        for state, exists in states:
            trials = [sample.moved(p, value) for value in grid]
            growth = [
                field.rightmost(own, own(state)).real if field.space.contains(own) and own(exists) else 0
                for own in trials
            ]
            for (low, high), (first, second) in zip(pairwise(grid), pairwise(growth), strict=True):
                crosses = first * second < 0 and min(abs(first), abs(second)) > _MARGIN
                tally.require(
                    not crosses or any(low <= value <= high for value in values),
                    "an equilibrium changes its stability elsewhere",
                )
    return tally.outcome()
