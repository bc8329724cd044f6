"""The descriptors of an age schedule at given numbers, by summing or integrating its rates in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from symdemog.numeric.lambdify import compiled
from symdemog.numeric.logarithms import signed_logarithm
from symdemog.numeric.samples import Sample
from symdemog.numeric.sampling import Space
from symdemog.runtime.budget import checkpoint
from symdemog.verification.oracle import Check, Probe

Found = list[Probe] | None
_AGES, _NODES, _SETTLED = 40_000, 20, 1e-11
_TOLERANCE, _DIGITS, _NUDGE = 2e-5, 38, 1e-5


class _Unsettled(Exception):
    """Floating point cannot tell at this sample."""


@cache
def _rule() -> tuple[Any, Any, Any]:
    """Gauss–Legendre nodes and weights on [0, 1], and the matrix that integrates from 0 up to each node."""
    legendre = np.polynomial.legendre
    x, w = legendre.leggauss(_NODES)
    running = legendre.legval(x, legendre.legint(np.eye(_NODES), lbnd=-1)).T @ np.linalg.inv(
        legendre.legvander(x, _NODES - 1)
    )
    return (x + 1) / 2, w / 2, running / 2


@dataclass
class _Table:
    """Logarithms of the survivorship and the birth rate at the ages that stand for a sum or an integral.

    Every growth rate here is an exponent. `marks` are ages at which answers are probed.
    """

    discrete: bool
    ages: Any
    widths: Any
    alive: Any
    births: Any  # they may stop short of the other columns
    marks: list[tuple[float, float, float, float]]  # age, log survivorship, birth rate, loss

    def log_total(self, logs: Any) -> float:
        top = logs.max()
        if not np.isfinite(top):
            return float(top)
        terms = np.exp(logs - top) * self.widths[: len(logs)]
        total, count = terms.sum(), 2 if self.discrete else 2 * _NODES
        before, last = terms[-count:].reshape(2, -1).sum(axis=1)
        if self.discrete and 0 < last < before * (1 - 1e-12):
            return float(top + np.log(total + last * last / (before - last)))  # the tail is taken to be geometric
        return float(top + np.log(total)) if last <= _SETTLED * total else math.inf

    def lotka(self, r: float, weight: Any = 0.0) -> float:
        checkpoint()
        logs = self._maternity + (weight - r * self.ages)[: len(self.births)]
        return self.log_total(logs[: np.flatnonzero(logs >= logs.max() - 200).max(initial=0) + 4 * _NODES])

    @cached_property
    def _maternity(self) -> Any:
        return self.births + self.alive[: len(self.births)]

    def solve(self, height: Callable[[float], float]) -> float:
        from scipy.optimize import brentq

        span = next((s for s in 4.0 ** np.arange(9) if height(-s) > 0 > height(s)), None)
        if span is None:
            raise _Unsettled
        return float(brentq(lambda r: min(height(r), 1e3), -span, span, xtol=1e-15, maxiter=500))

    @property
    def barren(self) -> bool:
        return not np.isfinite(self._maternity).any()

    @cached_property
    def root(self) -> float:
        return self.solve(self.lotka)

    @property
    def sharp_root(self) -> float:
        """Other quantities cannot be trusted if the root is at the very edge of convergence."""
        if not abs(self.lotka(self.root - 1e-9)) < 1e-4:
            raise _Unsettled
        return self.root

    def growth(self, r: float) -> float:
        return math.exp(r) if self.discrete else r


def largest_modulus(classes: int, sample: Sample, entries: list[Any]) -> list[Any]:
    """Among the eigenvalues of a matrix that is cut down to its first `classes`."""
    size = math.isqrt(len(entries))
    matrix = np.array(entries, dtype=float).reshape(size, size)[:classes, :classes]
    return [float(np.abs(np.linalg.eigvals(matrix)).max())]


def _probes(method: Callable[..., Found], arguments: tuple[Any, ...], sample: Sample) -> Found:
    try:
        with np.errstate(all="ignore"):
            return method(sample, *arguments)
    except (_Unsettled, OverflowError):
        return []


@dataclass(frozen=True)
class Cohort:
    """What a check may know of a schedule. Each oracle takes a sample first."""

    space: Space
    birth: sp.Expr
    loss: sp.Expr
    age: sp.Symbol
    discrete: bool

    def check(self, oracle: Callable[..., Found], *arguments: Any) -> Check:
        return Check(self.space, partial(_probes, oracle, arguments), None, _TOLERANCE, _DIGITS)

    def _at(self, formula: sp.Expr, sample: Sample, ages: Any) -> Any:
        return compiled(formula, (self.age, *sample.symbols))(ages, *sample.floats.values())

    def _breakpoints(self, sample: Sample) -> list[float]:
        lines = (
            self._at(r.lhs - r.rhs, sample, np.array([0.0, 1.0])) for r in sp.Tuple(self.birth, self.loss).atoms(sp.Rel)
        )
        return sorted({0.0, *(max(0.0, float(start / (start - end))) for start, end in lines)})

    def _table(self, sample: Sample) -> _Table:
        points = self._breakpoints(sample)
        marks = [*((a + b) / 2 for a, b in pairwise(points)), points[-1] + 0.3, points[-1] + 1.7]
        if self.discrete:
            marks = sorted({1.0, *(math.ceil(point) + step for point in points for step in (0, 1, 2))} - {0})
            if marks[-1] > _AGES / 4:
                raise _Unsettled
            ages = np.arange(1.0, _AGES + 1)
            widths, alive = np.ones(_AGES), np.cumsum(np.log(self._at(self.loss, sample, ages)))
            logs = alive[np.array(marks, dtype=int) - 1]
        else:
            nodes, weights, running = _rule()
            offsets = 1.25 ** np.arange(-110, 95)
            edges = np.unique(np.concatenate([points, marks, offsets, *(p + offsets[60::2] for p in points[1:])]))
            ages, spans = edges[:-1, None] + np.diff(edges)[:, None] * nodes, np.diff(edges)[:, None]
            hazard = np.nan_to_num(self._at(self.loss, sample, ages), nan=1e100).clip(max=1e100) * spans
            passed = np.concatenate([[0], np.cumsum(hazard @ weights)])
            alive = -(passed[:-1, None] + (hazard @ running.T).clip(0)).ravel()
            alive[alive < -1e60] = -np.inf
            ages, widths, logs = ages.ravel(), (spans * weights).ravel(), -passed[np.searchsorted(edges, marks)]
        _, births = signed_logarithm(self.birth, partial(self._at, sample=sample, ages=ages))
        faults = ~(births < np.inf) | np.isnan(alive)
        end = int(faults.argmax()) // _NODES * _NODES if faults.any() else len(ages)
        if end < 4 * _NODES:
            raise _Unsettled
        rates = (self._at(rate, sample, np.array(marks)) for rate in (self.birth, self.loss))
        return _Table(
            self.discrete,
            ages,
            widths,
            alive,
            births[:end],
            list(zip(marks, logs, *rates, strict=True)),
        )

    def _fertile(self, sample: Sample, compute: Callable[[_Table], Sequence[float] | Found]) -> Found:
        table = self._table(sample)
        found: Any = None if table.barren else compute(table)
        return [({}, found)] if found and not isinstance(found[0], tuple) else found

    def survivorship(self, sample: Sample) -> Found:
        return [({self.age: age}, [math.exp(alive)]) for age, alive, _, _ in self._table(sample).marks]

    def growth(self, sample: Sample) -> Found:
        return self._fertile(sample, lambda table: [table.growth(table.root)])

    def growth_or_decline(self, sample: Sample) -> Found:
        """Without births there is no growth rate, but the population surely declines."""
        return self.growth(sample) or [({}, [-1.0])]

    def lotka(self, sample: Sample, z: sp.Symbol) -> Found:
        def heights(table: _Table) -> Found:
            return [({z: table.growth(r)}, [math.exp(table.lotka(r))]) for r in (table.root + 0.11, table.root + 0.73)]

        return self._fertile(sample, heights)

    def replacement(self, sample: Sample) -> Found:
        found = self._table(sample).lotka(0)
        return None if found == math.inf else [({}, [math.exp(found)])]

    def _entering(self, table: _Table, r: float) -> tuple[Any, list[tuple[float, float]]]:
        """The logarithm of the discounted share that enters each age, and each marked age that is reached."""
        if not self.discrete:
            return table.alive - r * table.ages, [(a, alive - r * a) for a, alive, _, _ in table.marks if alive > -500]
        logs = np.concatenate([[0], table.alive[:-1]]) - r * (table.ages - 1)
        return logs, [(a, logs[int(a) - 1]) for a, *_ in table.marks if a <= len(logs) and logs[int(a) - 1] > -500]

    def shares(self, sample: Sample) -> Found:
        def compute(table: _Table) -> Found:
            logs, marked = self._entering(table, table.sharp_root)
            total = table.log_total(logs)
            return (
                None
                if total == math.inf
                else [({self.age: age - self.discrete}, [math.exp(own - total)]) for age, own in marked]
            )

        return self._fertile(sample, compute)

    def worths(self, sample: Sample) -> Found:
        def compute(table: _Table) -> Found:
            r = table.sharp_root
            marked = [(age, own) for age, own in self._entering(table, r)[1] if own > -12]
            return [
                ({self.age: a - self.discrete}, [math.exp(table.lotka(r, np.log(table.ages >= a)) - own)])
                for a, own in marked
            ]

        return self._fertile(sample, compute)

    def generation_time(self, sample: Sample, definition: str) -> Found:
        def compute(table: _Table) -> list[float] | None:
            r = table.sharp_root if definition == "stable" else 0.0
            if (offspring := table.lotka(r)) == math.inf:
                return None
            if definition == "replacement" and abs(offspring) > 1e-9:
                return [offspring / table.root]
            return [math.exp(table.lotka(r, np.log(table.ages)) - offspring)]

        return self._fertile(sample, compute)

    def slope(self, sample: Sample, parameter: sp.Symbol, relative: bool) -> Found:
        def compute(table: _Table) -> list[float]:
            value = sample(parameter)
            low, high = (self._table(sample.moved(parameter, value * (1 + way * _NUDGE))).root for way in (-1, 1))
            change = (table.growth(high) - table.growth(low)) / (2 * _NUDGE)
            if abs(value) < 1e-3:
                raise _Unsettled
            return [change / (table.growth(table.root) if relative else float(value))]

        return self._fertile(sample, compute)

    def impulses(self, sample: Sample, relative: bool) -> Found:
        """The root is found again after a small pulse of births, or of deaths, at one age."""

        def slope(table: _Table, height: Callable[[float, float], float], size: float) -> float:
            low, high = (table.growth(table.solve(partial(height, way * size))) for way in (-1, 1))
            return (high - low) / (2 * size * (table.growth(table.root) if relative else 1))

        def compute(table: _Table) -> Found:
            found: list[Probe] = []
            for age, alive, birth, loss in table.marks:
                if abs(alive - table.sharp_root * age) > 6:
                    continue

                def born(size: float, r: float, age: float = age, alive: float = alive) -> float:
                    return np.exp(table.lotka(r)) + size * math.exp(min(alive - r * age, 9)) - 1

                def spared(size: float, r: float, age: float = age) -> float:
                    return table.lotka(r, size * (table.ages >= age))

                scale = (1 if relative else 1 / loss) if self.discrete else -(loss if relative else 1)
                found.append(
                    (
                        {self.age: age},
                        [slope(table, born, 1e-7) * (birth if relative else 1), slope(table, spared, _NUDGE) * scale],
                    )
                )
            return found

        return self._fertile(sample, compute)
