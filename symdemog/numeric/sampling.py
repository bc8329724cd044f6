"""Seeded parameter values at which to check an answer: at random, on both sides of each threshold, and on it."""

from __future__ import annotations

import math
import random
import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from typing import Any

import mpmath
import sympy as sp

from symdemog.algebra import smt
from symdemog.algebra.budget import checkpoint
from symdemog.algebra.formulas import from_sympy
from symdemog.algebra.implicit import Implicit
from symdemog.algebra.kernels import in_order
from symdemog.numeric.compiling import Context, compiled

Number = Any  # an mpf of this thread's context
DIGITS = 100
_RANDOM, _POOL = 6, 60
# How far a sample stands from a threshold, relative to the parameter.
_BESIDE = 2e-3
_threads = threading.local()


def context() -> Context:
    """An mpmath context of this thread's own, so that the user's precision is left alone."""
    if not hasattr(_threads, "context"):
        _threads.context = mpmath.MPContext()
        _threads.context.dps = DIGITS
    return _threads.context


@dataclass(frozen=True)
class Sample:
    """Values for `symbols`. On a `threshold`, the only claims to check are those that hold nowhere else."""

    symbols: tuple[sp.Symbol, ...]
    values: tuple[Number, ...]
    threshold: bool = False

    def __call__(self, item: sp.Basic) -> Any:
        """The value of a formula, or the truth of a condition."""
        return compiled(item, self.symbols, context())(*self.values)

    def moved(self, symbol: sp.Symbol, value: Number) -> Sample:
        return replace(
            self, values=tuple(value if s == symbol else v for s, v in zip(self.symbols, self.values, strict=True))
        )

    @property
    def floats(self) -> dict[sp.Symbol, float]:
        return {symbol: float(value) for symbol, value in zip(self.symbols, self.values, strict=True)}

    def __str__(self) -> str:
        return ", ".join(f"{symbol} = {value:.6g}" for symbol, value in self.floats.items()) or "the given numbers"


@dataclass(frozen=True)
class Space:
    """The values of `symbols` that satisfy every one of `assumptions`, which include each symbol's own sign."""

    symbols: tuple[sp.Symbol, ...]
    assumptions: tuple[sp.Basic, ...]
    whole: frozenset[sp.Symbol] = frozenset()

    @cached_property
    def bounds(self) -> dict[sp.Symbol, tuple[float, float]]:
        """The numbers between which each symbol is assumed to lie."""
        found = dict.fromkeys(self.symbols, (-math.inf, math.inf))
        for a in self.assumptions:
            if isinstance(a, sp.Rel) and a.rel_op not in ("==", "!="):
                if a.gts in found and a.lts.is_number:
                    found[a.gts] = max(found[a.gts][0], float(a.lts)), found[a.gts][1]
                elif a.lts in found and a.gts.is_number:
                    found[a.lts] = found[a.lts][0], min(found[a.lts][1], float(a.gts))
        return found

    def contains(self, sample: Sample) -> bool:
        return all(map(sample, self.assumptions))

    def may_be_negative(self, symbol: sp.Symbol) -> bool:
        return self.bounds[symbol][0] < 0

    def without(self, symbol: sp.Symbol) -> Space:
        """The other symbols, under the assumptions that do not involve this one. It stays, as a slot to be filled."""
        return replace(self, assumptions=tuple(a for a in self.assumptions if not a.has(symbol)))

    def samples(self, conditions: Iterable[sp.Basic | None]) -> list[Sample]:
        pool = _pool(self, context())
        chosen = list(pool[:_RANDOM])
        for condition in dict.fromkeys(c for c in conditions if c is not None and c.free_symbols):
            chosen += _around(self, condition, context())
        return list(dict.fromkeys(chosen))


def needs_quadrature(item: sp.Basic) -> bool:
    """Whether each value takes a numerical integral or a long sum."""
    parts = (item, *(root.equation.expr for root in item.atoms(Implicit)))
    return any(part.has(sp.Integral, sp.Sum) for part in parts)


def _draws(
    space: Space, rng: random.Random, spread: float, centre: Mapping[sp.Symbol, sp.Rational]
) -> Iterator[Sample]:
    while True:
        values = []
        for symbol in space.symbols:
            size = float(centre.get(symbol, 1)) * 10 ** rng.uniform(-spread, spread)
            if symbol not in centre and space.may_be_negative(symbol) and rng.random() < 0.4:
                size = -size
            low, high = space.bounds[symbol]
            if symbol not in centre and not low < size < high and high - low < math.inf:
                size = rng.uniform(low, high)
            values.append(context().mpf(round(size) if symbol in space.whole else size))
        yield Sample(space.symbols, tuple(values))


def _near_solution(space: Space, extra: sp.Basic, rng: random.Random) -> Iterator[Sample]:
    """Z3 finds the regions that are too small to hit by chance."""
    real = {symbol: sp.Symbol(symbol.name, real=True) for symbol in space.symbols}
    _, point = smt.solve(from_sympy(sp.And(*space.assumptions, extra)).subs(real), repeatable=True)
    centre = {symbol: point[twin] for symbol, twin in real.items() if twin in point}
    for spread in (0.3, 1e-2, 1e-4, 1e-7, 0) if centre else ():
        yield from islice(_draws(space, rng, spread, centre), 40)


@lru_cache(maxsize=256)
def _pool(space: Space, _: Context) -> tuple[Sample, ...]:
    rng, found = random.Random(0), dict[Sample, None]()
    for spread in (1, 3, None):
        draws = _near_solution(space, sp.true, rng) if spread is None else islice(_draws(space, rng, spread, {}), 600)
        for sample in draws:
            checkpoint()
            if space.contains(sample):
                found[sample] = None
            if len(found) >= _POOL or not space.symbols:
                return tuple(found)
        if len(found) >= _RANDOM:
            break
    return tuple(found)


def _crossings(gap: sp.Expr, base: Sample, symbol: sp.Symbol, signed: bool, exact: bool) -> Iterator[Number]:
    """Values of one symbol at which `gap` changes sign."""
    mp = context()
    start = base(symbol)
    line = [start * mp.mpf(10) ** (step * abs(step) / 16) for step in range(-9, 10)]
    line = sorted(line + [-value for value in line] * signed)

    def height(value: Number) -> Number:
        checkpoint()
        return base.moved(symbol, value)(gap)

    for (low, before), (high, after) in pairwise((value, height(value)) for value in line):
        if before * after < 0:
            for _ in range(16):
                middle = (low + high) / 2
                low, high = (middle, high) if height(middle) * before > 0 else (low, middle)
            if exact:
                a, b = low, high
                at_a, at_b = height(a), height(b)
                for _ in range(12):
                    if at_a != at_b:
                        a, b = b, b - at_b * (b - a) / (at_b - at_a)
                        at_a, at_b = at_b, height(b)
                low = b
            yield low


@lru_cache(maxsize=1024)
def _around(space: Space, condition: sp.Basic, _: Context) -> tuple[Sample, ...]:
    if needs_quadrature(condition):
        return _pool(space, context())[_RANDOM : _RANDOM + 2]
    slow = condition.has(Implicit)
    pool = _pool(space, context())[: 20 if slow else None]
    inside = [sample for sample in pool if sample(condition)]
    chosen = [*inside[:2], *[sample for sample in pool if sample not in inside][:2]]
    for relation in in_order(condition.atoms(sp.Rel)):
        symbols = [s for s in in_order(relation.free_symbols) if s not in space.whole]
        moves = ((base, symbol) for base in (*inside[:2], *pool) for symbol in symbols)
        beside = (_beside(space, condition, relation, *move) for move in islice(moves, 4 if slow else 24))
        chosen += next(filter(None, beside), [])
    if not any(sample(condition) for sample in chosen) and not slow:
        near = _near_solution(space, condition, random.Random(0))
        chosen += islice((s for s in near if space.contains(s) and s(condition)), 2)
    return tuple(chosen)


def _beside(space: Space, condition: sp.Basic, relation: sp.Rel, base: Sample, symbol: sp.Symbol) -> list[Sample]:
    """Samples at a place where `relation` alone decides `condition`."""
    equality = isinstance(relation, sp.Eq)
    for value in _crossings(relation.lhs - relation.rhs, base, symbol, space.may_be_negative(symbol), equality):
        step = _BESIDE * (abs(value) if abs(value) > 1e-6 else 1)
        sides = [base.moved(symbol, context().mpf(float(value + way * step))) for way in (-1, 1)]
        if equality:
            on = replace(base.moved(symbol, value), threshold=True)
            if space.contains(on) and on(condition):
                return [on]
        elif all(map(space.contains, sides)) and sides[0](condition) != sides[1](condition):
            return sides
    return []
