"""Check the course of a flow from a start, from the model's own rates."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symdemog.numeric.samples import Sample, context
from symdemog.numeric.vector_field import VectorField
from symdemog.verification.outcome import Tally, Verification
from symdemog.verification.tasks import Setting

_PLACES = 60


def check_euler(
    field: VectorField,
    time: sp.Symbol,
    start: Sequence[sp.Expr],
    step: sp.Expr,
    count: int,
    value: Sequence[sp.Expr],
    _: sp.Basic,
) -> Verification:
    tally, numbers = Tally(), Sample((), ())
    state, length = [numbers(own) for own in start], numbers(step)
    for n in range(count):
        rates = field.values(Sample((time,), (n * length,)), state)
        state = [x + length * rate for x, rate in zip(state, rates, strict=True)]
    tally.begin(numbers, True)
    for claimed, found in zip(value, state, strict=True):
        tally.close(numbers(claimed), found, "the steps lead elsewhere", 1e-30)
    return tally.outcome()


def check_end(setting: Setting, start: sp.Expr, value: sp.Expr, condition: sp.Basic) -> Verification:
    """The flow points towards the limit all the way from the start, and is at rest there."""
    tally, mp, (x,), (f,) = Tally(), context(), setting.field.xs, setting.field.fs
    shares = [mp.mpf(n) / _PLACES for n in range(_PLACES)]
    for sample in (own for own in setting.inside(tally, condition) if not own.threshold):
        tally.begin(sample, True)
        first = sample(start)
        if value.is_infinite:
            way = int(sp.sign(value))
            places = [first + way * (1 + abs(first)) * share / (1 - share) ** 4 for share in shares]
        else:
            last = sample(value)
            way, places = mp.sign(last - first), [first + (last - first) * share for share in shares]
            beside = sample.moved(x, last * 1.01 + 0.01)(f)
            tally.small(sample.moved(x, last)(f) / (beside or 1), "the limit is no equilibrium")
        tally.require(not way or all(sample.moved(x, own)(f) * way > 0 for own in places), "it stops before that")
    return setting.outcome(tally)
