"""Check a table of regimes by the numerical eigenvalues of each equilibrium, near both ends of each range."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import sympy as sp

from symdemog.errors import Undecided
from symdemog.numeric.samples import Number, Sample
from symdemog.numeric.vector_field import VectorField, eigenvalues
from symdemog.verification.outcome import Tally, Verification

Point = tuple[sp.Expr, ...]
_MARGIN = 1e-9


def _trials(low: Number | None, high: Number | None) -> list[Number]:
    if low is not None and high is not None:
        return [low + (high - low) * share for share in (0.01, 0.5, 0.99)]
    (end,), way = (own for own in (low, high) if own is not None), 1 if high is None else -1
    return [end + way * share * (abs(end) or 1) for share in (0.01, 0.5)]


def _is_stable(field: VectorField, sample: Sample, point: Point) -> bool | None:
    state = [abs(sample(value)) for value in point]
    if not field.has_settled(sample, state):
        return None
    top = max(map(field.growth, eigenvalues(field.jacobian(sample, state))))
    return top < 0 if abs(top) > _MARGIN else None


def _compare(
    field: VectorField,
    sample: Sample,
    listed: Sequence[Point],
    equilibria: Sequence[tuple[Point, sp.Basic]],
    tally: Tally,
) -> None:
    tally.begin(sample, True)
    for point, exists in equilibria:
        seen = _is_stable(field, sample, point) if sample(exists) else False
        tally.require(seen in (None, point in listed), "the eigenvalues contradict the table")


def _outcome(tally: Tally) -> Verification:
    if not tally.samples:
        raise Undecided("No parameter values were found at which to test the table.")
    return tally.outcome()


def check_regimes(
    field: VectorField,
    parameter: sp.Symbol,
    thresholds: Sequence[sp.Expr],
    stable: Sequence[Sequence[Point]],
    equilibria: Sequence[tuple[Point, sp.Basic]],
    condition: sp.Basic,
) -> Verification:
    """`equilibria` are all that there are, each with the condition for it to exist."""
    tally = Tally()
    samples = field.space.without(parameter).samples((), condition)
    for sample in [own for own in samples if own(condition) and not own.threshold][:4]:
        ranges = pairwise((None, *map(sample, thresholds), None))
        for (low, high), listed in zip(ranges, stable, strict=True):
            for moved in filter(field.space.contains, (sample.moved(parameter, p) for p in _trials(low, high))):
                _compare(field, moved, listed, equilibria, tally)
    return _outcome(tally)


def check_cases(
    field: VectorField,
    cases: Sequence[sp.Basic],
    stable: Sequence[Sequence[Point]],
    equilibria: Sequence[tuple[Point, sp.Basic]],
) -> Verification:
    """The same for cases that are given by their conditions."""
    tally = Tally()
    tally.expect_cases(cases)
    for case, listed in zip(cases, stable, strict=True):
        for sample in [own for own in field.space.samples((), case) if own(case) and not own.threshold][:3]:
            _compare(field, sample, listed, equilibria, tally)
            tally.tested_cases(sample)
    return _outcome(tally)
