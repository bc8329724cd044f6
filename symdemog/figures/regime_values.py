"""Choose round parameter values that show each way in which a model can behave."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp

from symdemog.algebra.roots.implicit import Implicit
from symdemog.core.round_values import RoundValues, Row, Values, awkwardness
from symdemog.errors import Undecided
from symdemog.numeric.lambdify import is_slow
from symdemog.numeric.sampling import Space

# Where something exists, and where it is then stable.
Trait = tuple[sp.Basic, sp.Basic]
_Signature = tuple[int, ...]


def _signatures(rounds: RoundValues, traits: Sequence[Trait], rows: Sequence[Row]) -> list[_Signature]:
    """For each trait: 0 if it is absent, 1 if it is present, and 2 if it is stable too."""
    columns = [rounds.evaluate(exists, rows) * (1 + rounds.evaluate(stable, rows)) for exists, stable in traits]
    return [tuple(row) for row in np.array(columns).reshape(len(traits), len(rows)).T.tolist()]


def _moved(row: Row, index: int, value: float) -> Row:
    return (*row[:index], value, *row[index + 1 :])


def _distance(row: Row, other: Row) -> float:
    return sum(abs(math.log(a / b)) for a, b in zip(row, other, strict=True) if a * b > 0)


def _clear(
    rounds: RoundValues, traits: Sequence[Trait], rows: Sequence[Row], tries: int, widest: float = 0.2
) -> Row | None:
    """The first that stands well inside its regime. A regime that is only a threshold has none."""
    free = [i for i, own in enumerate(rounds.choices) if len(own) > 1]
    for margin in (widest, 0.05, 0.001):
        for row in islice(rows, tries):
            beside = [_moved(row, i, row[i] * (1 + way * margin)) for i in free for way in (1, -1)]
            inside = rounds.within([row, *beside])
            if (margin < 0.01 or len(inside) > 2 * len(free)) and len(set(_signatures(rounds, traits, inside))) == 1:
                return row
    return None


def _crowded(rounds: RoundValues, points: Sequence[Trait], rows: Sequence[Row]) -> Any:
    """Where two of the points that exist would be drawn on top of one another."""
    if len(points) < 2 or not rows:
        return np.zeros(len(rows))
    line = np.sort([np.where(rounds.evaluate(c, rows), rounds.evaluate(x, rows), np.nan) for c, x in points], axis=0)
    return (np.diff(line, axis=0) < 0.05 * np.fmax.reduce(line)).any(axis=0)


def _thresholds(rounds: RoundValues, traits: Sequence[Trait], index: int) -> list[Row]:
    """Where the regime changes, if only the parameter with this index is free."""
    first = tuple(own[0] for own in rounds.choices)
    line = rounds.within(_moved(first, index, value) for value in np.geomspace(1e-9, 1e9, 400).tolist())
    signatures = _signatures(rounds, traits, line)
    return [row for row, own, earlier in zip(line[1:], signatures[1:], signatures, strict=False) if own != earlier]


def _by_reach(rounds: RoundValues, traits: Sequence[Trait], rows: Sequence[Row], index: int) -> list[Row]:
    """First those from which a change in the parameter with this index leads to most regimes."""
    lines = {row: [_moved(row, index, v) for v in rounds.choices[index] if awkwardness(v) < 3] for row in rows}
    inside = rounds.within(other for line in lines.values() for other in line)
    regime = dict(zip(inside, _signatures(rounds, traits, inside), strict=True))
    return sorted(rows, key=lambda row: -len({regime[other] for other in lines[row] if other in regime}))


def _coincidences(space: Space, row: Row) -> int:
    """Equal values, and proportions p that equal 1 - p. Either may make a figure show a special case."""
    halves = sum(value == 0.5 and space.bounds[p] == (0, 1) for p, value in zip(space.symbols, row, strict=True))
    return len(row) - len(set(row)) + halves


def regime_values(
    space: Space,
    traits: Sequence[Trait],
    wanted: sp.Basic = sp.true,
    points: Sequence[Trait] = (),
    given: Values | None = None,
    varied: sp.Symbol | None = None,
    is_map: bool = False,
) -> list[Values]:
    """One set of values for each regime that is found, the richest first. Others differ from it as little as may be.

    `points` pairs conditions with places on a line, which are kept apart if they can be. `given` values are kept.
    The sets differ only in the `varied` parameter, where that is enough. A map with nothing stable is shown just past
    its threshold, where it has a simple cycle.
    """
    given = given or {}
    rounds, rng = RoundValues.of(space, {p: [float(value)] for p, value in given.items()}), random.Random(0)
    conditions = [wanted, *(part for trait in traits for part in trait)]
    slow = any(map(is_slow, conditions))
    count, tries = (120, 6) if slow else (1500, 40)
    rows = rounds.within([*rounds.draw(count, rng, 1.0), *rounds.draw(count, rng, 3.0)], wanted)
    near = rounds.beside(c for c in conditions if not c.has(Implicit))
    rows += rounds.within(
        (tuple(float(given.get(p, v)) for p, v in zip(space.symbols, row, strict=True)) for row in near), wanted
    )

    free = [index for index, own in enumerate(rounds.choices) if len(own) > 1]
    thresholds = _thresholds(rounds, traits, free[0]) if len(free) == 1 and not slow else []
    if thresholds:
        rounds = rounds.reaching(thresholds)
        rows += rounds.within((_moved(thresholds[0], free[0], v) for v in rounds.choices[free[0]]), wanted)

    def grouped(base: Row | None) -> dict[_Signature, list[Row]]:
        def cost(row: Row) -> float:
            moved = [p for p, a, b in zip(space.symbols, row, base or row, strict=True) if a != b]
            changes = len(moved) + 3 * (varied is not None) * sum(p != varied for p in moved)
            far = _distance(row, base) if base else 0
            far += max(0, min((_distance(row, own) for own in thresholds), default=0) - 0.7)
            return 6 * changes + 4 * far + sum(map(awkwardness, row)) + 1.5 * _coincidences(space, row)

        groups: dict[_Signature, list[Row]] = {}
        crowded = dict(zip(rows, _crowded(rounds, [p for p in points if not is_slow(p[1])], rows), strict=True))
        ordered = sorted(crowded, key=lambda row: (crowded[row], cost(row)))
        for row, signature in zip(ordered, _signatures(rounds, traits, ordered), strict=True):
            group = groups.setdefault(signature, [])
            if not group or crowded[row] == crowded[group[0]]:
                group.append(row)
        return dict(sorted(groups.items(), key=lambda pair: (np.count_nonzero(pair[0]), pair[0][::-1]), reverse=True))

    groups: Iterable[list[Row]] = grouped(None).values()
    if varied in space.symbols and len(free) > 1 and not slow:
        groups = (_by_reach(rounds, traits, group[:tries], space.symbols.index(varied)) for group in groups)
    base = next((row for group in groups if (row := _clear(rounds, traits, group, tries)) is not None), None)
    if base is None and given:
        raise Undecided("It does not apply at the values that were given.")
    if base is None:
        raise Undecided("No round values were found for the parameters. Give them values.")
    others = (_moved(base, i, v) for i, own in enumerate(rounds.choices) for v in own if not slow or awkwardness(v) < 3)
    rows += rounds.within(others, wanted)
    chosen = (
        _clear(rounds, traits, sorted(group[:6], key=partial(_distance, base)), tries, 0.1)
        if is_map and 2 not in signature
        else _clear(rounds, traits, group, tries)
        for signature, group in grouped(base).items()
    )
    return [{**rounds.values(row), **given} for row in dict.fromkeys([base, *chosen]) if row is not None]
