"""A one-variable model at given numbers, studied only by evaluating its right-hand side."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from symdemog.algebra.decision.balls import evaluator
from symdemog.numeric.lambdify import Context, compiled, from_ball
from symdemog.numeric.samples import Number, Sample, context
from symdemog.numeric.sampling import Space
from symdemog.runtime.budget import checkpoint
from symdemog.runtime.turns import precision

Array = Any  # numpy.ndarray
GRID = np.concatenate(
    [np.geomspace(1e-120, 1e-8, 300), np.geomspace(1.01e-8, 1e8, 6000), np.geomspace(1.01e8, 1e60, 150)]
)
_MAX_BRACKETS = 400
_DEEP_BITS = 600
_HUGE, _MAX_EXTRA_BITS = 1e15, 20_000


@dataclass(frozen=True)
class ScalarField:
    """What a check may know of a model: its right-hand side and its domain."""

    discrete: bool
    rhs: sp.Expr
    x: sp.Symbol
    space: Space
    ceiling: sp.Expr = sp.oo  # the most that the state can be

    def at(self, sample: Sample, period: int = 1) -> Curve:
        return Curve(self, sample, period)


@dataclass(frozen=True)
class Curve:
    """For a map with a `period`, everything is about that many steps at once."""

    system: ScalarField
    sample: Sample
    period: int = 1

    def moved(self, symbol: sp.Symbol, value: Number) -> Curve:
        return replace(self, sample=self.sample.moved(symbol, value))

    def room(self, x: Number) -> Number:
        """How far x is below the ceiling, as a share of that. It is 0 for a state that is at it to rounding."""
        if self.system.ceiling == sp.oo:
            return 1
        share = 1 - x / self.sample(self.system.ceiling)
        return 0 if abs(share) < 1e-30 else share

    def step(self, x: Number) -> Number:
        function = compiled(self.system.rhs, (self.system.x, *self.sample.symbols), context())
        return function(x, *self.sample.values)

    def change(self, x: Number) -> Number:
        """dx/dt, or the change over one period."""
        checkpoint()
        y, mp = x, context()
        # A huge population may change by a few individuals, and for a tiny one terms like 1 - exp(-x) cancel.
        extreme = _HUGE < abs(x) < mp.inf or 0 < abs(x) < 1 / _HUGE
        with mp.extraprec(min(2 * abs(mp.mag(x)), _MAX_EXTRA_BITS) if extreme else 0):
            for _ in range(self.period):
                y = self.step(y)
            return y - x if self.system.discrete else y

    def steps(self, x: Array, varied: dict[sp.Symbol, Array] | None = None) -> Array:
        values = self.sample.floats | (varied or {})
        return compiled(self.system.rhs, (self.system.x, *values))(x, *values.values())

    def changes(self, x: Array, varied: dict[sp.Symbol, Array] | None = None) -> Array:
        y = x
        for _ in range(self.period):
            y = self.steps(y, varied)
        with np.errstate(all="ignore"):
            return y - x if self.system.discrete else y

    def distance_to_root(self, x: Number) -> Number:
        """About how far a positive x is from an equilibrium, relative to x."""
        step, here = context().mpf(10) ** -8, self.change(x)
        rises = [abs(self.change(x * (1 + way * step)) - here) for way in (-1, 1)]
        rise = max((r for r in rises if r == r), default=0)
        return 0 if here == 0 else abs(here) * step / rise if rise else context().inf

    def slope(self, x: Number) -> Number:
        step = x * context().mpf(10) ** -30
        return (self.change(x + step) - self.change(x - step)) / (2 * step)

    def slopes_beside(self, x: Number) -> list[Number]:
        steps = (way * x * context().mpf(10) ** -30 for way in (-1, 1))
        return [(self.change(x + 2 * step) - self.change(x + step)) / step for step in steps]

    @property
    def tiny(self) -> Number:
        """A state that stands for the limit at 0. On a threshold it must stay clear of the parameters' rounding."""
        return context().mpf(10) ** (-25 if self.sample.threshold else -150)

    def ratios_near_zero(self) -> tuple[Number, Number]:
        """change(x)/x at a tiny x, and at a far tinier one."""
        far, near = _near_zero(self, context())
        return far.ratio, near.ratio

    def slope_diverges_at_zero(self) -> bool:
        """Whether change(x)/x grows without end: it doubles, or its gains from probe to probe do not shrink."""
        far, near = self.ratios_near_zero()
        if abs(near) > 2 * abs(far):
            return True
        with context().workdps(900):
            first, second, third = (_probe(self, self.tiny**power).ratio for power in (1, 2, 3))
        return bool(abs(third - second) >= 0.999 * abs(second - first) > 1e-6 * abs(second))

    def rests_at_zero(self) -> bool:
        far, near = (abs(probe.ratio * probe.x) for probe in _near_zero(self, context()))
        if near == 0 or near < far / 2 or not self.sample.threshold:
            return bool(near == 0 or near < far / 2)
        # On a threshold a constant term vanishes only to rounding, and a slow power must be taken far enough to match.
        with precision(_DEEP_BITS):
            point = dict(zip(self.sample.symbols, map(arb, self.sample.values), strict=True))
            return bool(
                abs(evaluator(self.system.rhs)(point | {self.system.x: arb(2) ** -(10**15)}))
                < 1e-60 * float(min(far, 1))
            )

    def fates_of_zero(self, nearest: Number) -> set[int]:
        """As `fates`, for a start far below the `nearest` other equilibrium. It is empty if that is out of reach."""
        mp, (_, near) = context(), _near_zero(self, context())
        gain = abs(near.ratio + 1) - 1 if self.system.discrete and near.ratio < -1 else near.ratio
        if abs(gain) > 1e-20 and near.x < nearest * 1e-10:
            return {int(mp.sign(gain))}
        offset = min(max(mp.mpf(10) ** -60, self.tiny), nearest * mp.mpf(10) ** -10)
        found = self.fates(mp.zero, offset) if offset > mp.mpf(10) ** -600 else set()
        if found == {0} and self.system.rhs.has(sp.exp):  # exp(-1/x) is too small to be seen so close to 0
            return self.fates(mp.zero, min(mp.mpf(10) ** -9, nearest / 1000)) - {0}
        return found

    def fates(self, x: Number, offset: Number) -> set[int]:
        """For a start at x + offset and, if x > 0, at x - offset: -1 if it comes closer, 1 if it moves away, or 0.

        A start above the ceiling is left out.
        """
        mp, found = context(), set()
        with mp.workdps(mp.dps if x else mp.dps - 4 * int(mp.log10(offset))):
            for start in (offset,) if not x else (offset, -offset) if self.room(x) else (-offset,):
                gain = self.change(x + start) / start
                if self.system.discrete:
                    moved = start * (1 + gain)
                    # A second step undoes the change of side, which would otherwise hide a slow drift.
                    crosses = gain < -1 if x else abs(gain + 2) < 1e-20
                    gain = abs((moved + self.change(x + moved) if crosses else moved) / start) - 1
                if gain == gain:
                    noise = mp.mpf(10) ** -70 if x and self.system.discrete else 0
                    found.add(int(mp.sign(gain)) if abs(gain) > noise else 0)
        return found - {0} if x > _HUGE else found

    def brackets(self, grid: Array = GRID) -> list[tuple[float, float]]:
        """Neighbouring points of the grid between which the sign changes, in floating point."""
        values = self.changes(grid)
        keep = np.isfinite(values) & (np.abs(values) > 1e-13 * grid * self.system.discrete)
        points, signs = grid[keep], np.sign(values[keep])
        return [(points[i], points[i + 1]) for i in np.nonzero(signs[:-1] != signs[1:])[0][:_MAX_BRACKETS]]

    def root_in(self, low: float, high: float) -> Number | None:
        """The equilibrium in a bracket, or None if the change of sign is a pole, a jump or rounding error."""
        mp = context()
        with mp.workdps(mp.dps + max(0, -3 * int(np.log10(low)))):
            a, b = mp.mpf(low), mp.mpf(high)
            before, after = self.change(a), self.change(b)
            if not before * after < 0:
                return None
            for _ in range(130):
                middle = (a + b) / 2
                a, b = (middle, b) if self.change(middle) * before > 0 else (a, middle)
            return a if abs(self.change(a)) + abs(self.change(b)) < 1e-9 * (abs(before) + abs(after)) else None

    def roots_other_than(self, known: list[Number], grid: Array = GRID) -> Iterator[Number]:
        for low, high in self.brackets(grid):
            if not any(low * (1 - 1e-9) <= value <= high * (1 + 1e-9) for value in known):
                root = self.root_in(low, high)
                if root is not None:
                    yield root


class _Probe(NamedTuple):
    x: Number
    ratio: Number  # change(x)/x


def _probe(curve: Curve, x: Number) -> _Probe:
    return _Probe(x, curve.change(x) / x)


def _deep_probe(curve: Curve, power: int) -> _Probe | None:
    """At x = 2**-power, unless cancellation leaves too few digits there."""
    mp, system = context(), curve.system
    with precision(_DEEP_BITS):
        point = {symbol: arb(value) for symbol, value in zip(curve.sample.symbols, curve.sample.values, strict=True)}
        x = arb(2) ** -power
        ratio = evaluator(system.rhs)(point | {system.x: x}) / x - int(system.discrete)
        if curve.period > 1 or not ratio.is_finite() or not ratio.rad() < 1e-30 * (1 + abs(ratio.mid())):
            return None
        return _Probe(from_ball(x, mp), from_ball(ratio, mp) if not ratio.contains(0) else mp.zero)


@lru_cache(maxsize=256)
def _near_zero(curve: Curve, mp: Context) -> tuple[_Probe, _Probe]:
    """A power such as x**0.002 is far from its limit at any state that can be written out, so it is probed deeper."""
    with mp.workdps(900):
        far, near = (_probe(curve, x) for x in (curve.tiny, curve.tiny**2))
        if mp.isnan(near.ratio) and curve.system.rhs.has(sp.exp):  # exp(1/x) is out of range so close to 0
            return _probe(curve, mp.mpf(10) ** -7), _probe(curve, mp.mpf(10) ** -14)
    slow = any(not power.exp.is_Integer for power in curve.system.rhs.atoms(sp.Pow)) or curve.system.rhs.has(sp.log)
    if slow and not abs(near.ratio - far.ratio) <= 1e-20 * abs(near.ratio):
        deep, deeper = (_deep_probe(curve, power) for power in (10**15, 10**30))
        if deep is not None and deeper is not None:
            return deep, deeper
    return _Probe(far.x, +far.ratio), _Probe(near.x, +near.ratio)
