"""The positive roots of an equation at given parameter values, each enclosed in an Arb ball.

Polynomials with rational coefficients are solved exactly by FLINT. For anything else, a value that cannot be told
from zero at `_LAST_BITS` bits is taken to be zero, and roots are sought between 2**-(2**64) and 2**(2**64).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import flint
import sympy as sp
from flint import arb

from symdemog.algebra.decision.balls import Ball, Point, evaluator, sign_of
from symdemog.algebra.expressions.rational import coefficients
from symdemog.algebra.roots.rolle import separators
from symdemog.runtime.budget import checkpoint
from symdemog.runtime.turns import precision

_LAST_BITS = 512
_FARTHEST = 64
_SMALL, _MAX_EXTRA_BITS = 2.0**-16, 20_000
Function = Callable[[Ball], Ball]


@dataclass(frozen=True)
class Enclosure:
    """`after` is the sign just above the root. A touching root has the same sign just below it."""

    ball: Ball
    after: int
    touching: bool


def rational_roots(weights: list[sp.Rational]) -> list[Enclosure]:
    """The positive roots of a polynomial, constant coefficient first, in increasing order."""
    polynomial = flint.fmpq_poly([flint.fmpq(int(w.p), int(w.q)) for w in weights])
    if polynomial.degree() < 1:
        return []
    real = [(z.real, count) for z, count in polynomial.numer().complex_roots() if z.imag.is_zero() and z.real > 0]
    found, sign = [], 1 if polynomial.coeffs()[-1] > 0 else -1
    for ball, count in sorted(real, key=lambda pair: pair[0].mid(), reverse=True):
        found.append(Enclosure(ball, sign, count % 2 == 0))
        sign *= (-1) ** count
    return found[::-1]


def _secant(function: Function, low: Ball, high: Ball, before: int) -> Ball | None:
    a, b, width = low, high, high * arb(2) ** (24 - flint.ctx.prec)
    at_a, at_b = function(a).mid(), function(b).mid()
    for _ in range(20):
        if at_a == at_b or abs(a - b) < width:
            break
        a, b = b, (b - at_b * (b - a) / (at_b - at_a)).mid()
        if not low <= b <= high:
            return None
        at_a, at_b = at_b, function(b).mid()
    left, right = (b - width).mid(), (b + width).mid()
    return left.union(right) if (sign_of(function(left)), sign_of(function(right))) == (before, -before) else None


def _refine(function: Function, low: Ball, high: Ball, before: int) -> Ball:
    """The one root between two points at which the signs are `before` and its opposite."""
    tried = False
    for _ in range(flint.ctx.prec + 64 + _FARTHEST):
        if not tried and high < low * 1.01:
            tried = True
            if (ball := _secant(function, low, high, before)) is not None:
                return ball
        middle = (low * high).sqrt().mid()
        sign = sign_of(function(middle))
        if not sign:  # the root may be at the midpoint itself, so cut somewhere else
            middle = ((low * low * high) ** (arb(1) / 3)).mid()
            sign = sign_of(function(middle))
        if not sign or not low < middle < high:
            break
        low, high = (middle, high) if sign == before else (low, middle)
    return low.union(high)


def _far(function: Function, start: Ball, way: int) -> list[tuple[Ball, int]]:
    """Points ever further from `start`, with their signs, as far as the first change of sign."""
    found: list[tuple[Ball, int]] = []
    for step in (0, 2, 4, 6, 8, 12, 20, 32, 48, _FARTHEST):
        point = (start * arb(2) ** (way * 2**step)).mid()
        if sign := sign_of(function(point)):
            found.append((point, sign))
            if sign != found[0][1]:
                break
    return found


class _Unclear(Exception):
    """A sign was not settled at this precision."""


def _isolate(g: sp.Expr, x: sp.Symbol, parameters: Callable[[], Point], last: bool) -> list[Enclosure]:
    checkpoint()
    evaluate, point = evaluator(g), parameters()

    def function(value: Ball) -> Ball:
        height = evaluate({**point, x: value})
        if sign_of(height) is None and value.is_exact() and 0 < value < _SMALL:
            # Terms such as 1 - exp(-x) - x cancel to a power of x.
            extra = -4 * int(value.log_base(2).mid().floor().unique_fmpz())
            with precision(flint.ctx.prec + min(extra, _MAX_EXTRA_BITS)):
                return evaluate({**parameters(), x: value})
        return height

    weights = coefficients(g, x)
    if weights is not None and len(weights) == 2:
        constant, slope = (evaluator(weight)(point) for weight in weights)
        return [Enclosure(-constant / slope, sign_of(slope) or 0, False)] if constant * slope < 0 else []
    cuts = [root.ball for factor, _ in separators(g, x) for root in _isolate(factor, x, parameters, last)]
    cuts.sort(key=lambda ball: ball.mid())
    cuts = [cut for index, cut in enumerate(cuts) if not index or not cut.overlaps(cuts[index - 1])]
    probes: list[tuple[Ball, int]] = []
    found = []
    for cut in cuts:
        if sign := sign_of(function(cut)):
            probes.append((cut.mid(), sign))
            continue
        if not last:
            raise _Unclear
        sides = [(cut * (1 + way * arb(2) ** -60)).mid() for way in (-1, 1)]
        before, after = (sign_of(function(side)) for side in sides)
        if before and before == after and before * function(cut.mid()) > abs(function(sides[0])) / 2:
            probes.append((cut.mid(), before))  # it does not dip towards zero, so only cancellation hid its sign
        elif before and after:
            found.append(Enclosure(cut, after, before == after))
            probes += [(sides[0], before), (cut.mid(), 0), (sides[1], after)]
    first, final = (cuts[0], cuts[-1]) if cuts else (arb(1), arb(1))
    probes = [*reversed(_far(function, first, -1)), *probes, *_far(function, final, 1)]
    for (low, before), (high, after) in pairwise(probes):
        if before * after < 0:
            found.append(Enclosure(_refine(function, low, high, before), after, False))
    return sorted(found, key=lambda root: root.ball.mid())


def isolate(g: sp.Expr, x: sp.Symbol, point: Callable[[], Point], bits: int) -> list[Enclosure]:
    """The positive roots of a smooth g, in increasing order. `point` gives the parameters at the working precision."""
    try:
        with precision(bits + 40):
            return _isolate(g, x, point, last=False)
    except _Unclear:
        with precision(max(_LAST_BITS, 2 * bits + 40)):
            return _isolate(g, x, point, last=True)
