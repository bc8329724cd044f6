"""Check where a map gives a negative population by iterating it from a fine grid of starts."""

from __future__ import annotations

import numpy as np
import sympy as sp

from symdemog.numeric.curves import GRID, Array, Curve, System
from symdemog.numeric.sampling import Sample, context
from symdemog.numeric.tally import Tally, Verification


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


def check_negativity(system: System, at_once: sp.Basic, later: sp.Basic) -> Verification:
    tally, mp = Tally(), context()
    for sample in system.space.samples([later]):
        if sample.threshold:
            continue
        tally.begin(sample, True)
        curve = system.at(sample)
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
