"""Check where a map gives a negative population by iterating it from a fine grid of starts."""

from __future__ import annotations

import numpy as np
import sympy as sp

from symdemog.numeric.samples import Number, Sample, context
from symdemog.numeric.scalar_field import GRID, Array, Curve, ScalarField
from symdemog.verification.outcome import Tally, Verification


def _bisect(curve: Curve, level: float, low: float, high: float) -> float:
    below = curve.steps(low) < level
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if (curve.steps(middle) < level) == below else (low, middle)
    return low


def _starts(curve: Curve) -> Array:
    """A wide grid, with more points at the map's highest value and beside each change of its sign."""
    values = np.nan_to_num(curve.steps(GRID), nan=0.0)
    top = int(np.argmax(values))
    parts = [GRID, np.linspace(GRID[max(top - 1, 0)], GRID[min(top + 1, len(GRID) - 1)], 200)]
    for index in np.nonzero((values[:-1] < 0) != (values[1:] < 0))[0][:10]:
        edge = _bisect(curve, 0, *GRID[index : index + 2])
        parts += [edge * (1 + way * np.geomspace(1e-13, 1e-2, 40)) for way in (-1, 1)]
    starts = np.sort(np.concatenate(parts))
    values = curve.steps(starts)
    # A narrow range of negative values can be stepped over, so aim at a few of its states too.
    doomed = starts[values < 0]
    for target in doomed[:: max(1, len(doomed) // 8)]:
        for index in np.nonzero((values[:-1] < target) != (values[1:] < target))[0][:4]:
            parts.append(np.array([_bisect(curve, target, *starts[index : index + 2])]))
    return np.concatenate(parts)


def _turning_points(curve: Curve) -> list[Number]:
    values = np.nan_to_num(curve.steps(GRID), nan=0.0)
    found = []
    for index in 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:]))[:10]:
        low, high = map(context().mpf, GRID[[index - 1, index + 1]])
        for _ in range(160):
            left, right = low + (high - low) * 0.382, low + (high - low) * 0.618
            low, high = (left, high) if curve.step(left) < curve.step(right) else (low, right)
        found.append(low)
    return found


def _check_on_threshold(curve: Curve, claimed: bool, tally: Tally) -> None:
    """If the map's largest value is exactly 0, only the fate of 0 itself can make a later population negative."""
    # Where the map only levels off, rounding error makes turning points that are not peaks.
    peaks = [curve.step(x) / x for x in _turning_points(curve) if curve.step(2 * x) < curve.step(x)]
    if peaks and abs(max(peaks)) < 1e-25 and not (curve.steps(GRID) > 1e-9 * GRID).any():
        seen = not curve.rests_at_zero() and curve.step(curve.tiny) < 0
        tally.require(seen == claimed, f"a start that is sent to 0 {'turns' if seen else 'does not turn'} negative")


def check_negativity(system: ScalarField, at_once: sp.Basic, later: sp.Basic) -> Verification:
    tally, mp = Tally(), context()
    for sample in system.space.samples([later]):
        tally.begin(sample, True)
        curve = system.at(sample)
        if sample.threshold:
            _check_on_threshold(curve, sample(later), tally)
            continue
        for x in map(mp.mpf, GRID[300:6300:131]):
            claimed, value = Sample((system.x, *sample.symbols), (x, *sample.values))(at_once), curve.step(x)
            if value != 0:  # exp(-1e20) is positive or negative only on paper
                tally.require(claimed == (value < 0), f"one step from {float(x):.4g} gives {float(value):.4g}")
        if curve.step(mp.mpf(10) ** -(10**7)) < 0 <= curve.step(mp.mpf(GRID[0])):
            continue  # the states that turn negative are too small for floating point
        starts = _starts(curve)
        first = curve.steps(starts)
        suspects = starts[(first >= 0) & (curve.steps(first) < 0)]
        firsts = [curve.step(mp.mpf(x)) for x in suspects[:: max(1, len(suspects) // 20)]]
        seen = any(x >= 0 and curve.step(x) < 0 for x in firsts)
        tally.require(
            seen == sample(later), f"iterating the map shows that it {'can' if seen else 'cannot'} turn negative later"
        )
    return tally.outcome()
