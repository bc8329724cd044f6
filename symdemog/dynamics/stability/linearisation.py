"""The Jacobian at an equilibrium of a system, split into blocks, and what its characteristic polynomial decides."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import flint
import sympy as sp

from symdemog.algebra.decision.balls import evaluator
from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.sign_conditions import (
    TRUE,
    SignCondition,
    all_of,
    any_of,
    negative,
    nonnegative,
    nonzero,
    positive,
    truth,
    zero,
)
from symdemog.algebra.decision.tidy import length, shortest, tidy
from symdemog.algebra.expressions.rational import cancelled, coefficients, factored, is_zero
from symdemog.algebra.matrices.characteristic import CharacteristicMatrix, SparseMatrix
from symdemog.algebra.matrices.hurwitz import Hurwitz
from symdemog.algebra.matrices.spectrum import neat
from symdemog.algebra.roots.implicit_kinds import ComplexEquation
from symdemog.runtime.turns import precision

# Larger blocks are not factored, and a map's are judged by their largest eigenvalue instead of by determinants.
SMALL = 4
_MAX_ADJUGATED = 150
_Z = sp.Dummy("z")


def _monic(block: SparseMatrix) -> list[tuple[sp.Expr, ...]]:
    """The coefficients of each factor of the characteristic polynomial, highest power first."""
    if block.size == 1:
        return [(sp.S.One, -block.entries.get((0, 0), sp.S.Zero))]
    pencil = CharacteristicMatrix(block, _Z)
    weights = [cancelled(pencil.expression(weight)) for weight in pencil.coefficients(pencil.characteristic)]
    return [tuple(weights[::-1])] if block.size > SMALL else split(weights)


def split(weights: Sequence[sp.Expr]) -> list[tuple[sp.Expr, ...]]:
    """The monic factors, highest power first, of the polynomial with these coefficients, constant first."""
    parts = factored(sp.Add(*(weight * _Z**power for power, weight in enumerate(weights))))[1]
    found = [coefficients(part, _Z) or [] for part, power in parts if part.has(_Z) for _ in range(power)]
    return [tuple(cancelled(weight / own[-1]) for weight in own[::-1]) for own in found]


@dataclass(frozen=True)
class Linearisation:
    rows: Sequence[Sequence[sp.Expr]]
    discrete: bool

    @cached_property
    def square(self) -> SparseMatrix:
        entries = {(i, j): e for i, row in enumerate(self.rows) for j, e in enumerate(row) if e != 0 and not is_zero(e)}
        return SparseMatrix.of(len(self.rows), entries)

    @cached_property
    def factors(self) -> list[Hurwitz]:
        blocks = (self.square.block(part) for part in self.square.graph.components)
        return [Hurwitz(weights, self.discrete) for block in blocks for weights in _monic(block)]

    def shapes(self) -> dict[str, SignCondition]:
        """In two dimensions, where the linear system has each kind of phase portrait."""
        (a, b), (c, d) = self.rows
        trace, determinant = a + d, a * d - b * c
        spread, level = (a - d) ** 2 + 4 * b * c, determinant - 1 if self.discrete else trace
        sides = (1 + determinant) ** 2 - trace**2 if self.discrete else determinant
        real = TRUE if is_zero(b * c) else nonnegative(spread)
        return {
            "saddle": negative(sides),
            "node": positive(sides) & real,
            "focus": ~real & nonzero(level),
            "centre": ~real & zero(level),
        }


def null_vectors(
    jacobian: sp.ImmutableMatrix, discrete: bool, domain: Domain
) -> tuple[list[sp.Expr], list[sp.Expr]] | None:
    """The left and right eigenvectors of an eigenvalue 0, or in a map 1, if it is proved simple throughout `domain`."""
    matrix = jacobian - sp.eye(jacobian.rows).as_immutable() * int(discrete)
    if matrix.rows > SMALL or length(matrix) > _MAX_ADJUGATED:
        return None
    adjugate = matrix.adjugate(method="berkowitz").applyfunc(cancelled)
    place = next((at for at in product(range(matrix.rows), repeat=2) if 0 not in domain.signs(adjugate[at])), None)
    if place is None or 0 in domain.signs(cancelled(adjugate.trace())):
        return None
    return list(adjugate[place[0], :]), list(adjugate[:, place[1]])


def polynomial(factor: Hurwitz, z: sp.Symbol) -> sp.Expr:
    return sp.Add(*(weight * z**power for power, weight in enumerate(factor.weights[::-1])))


def eigenvalues(factor: Hurwitz, z: sp.Symbol, domain: Domain) -> list[sp.Expr]:
    if factor.degree == 1:
        return [neat(-factor.weights[1], domain)]
    if factor.degree == 2:
        _, b, c = factor.weights
        if length(b) + length(c) < 16 and all(
            e.is_rational_function() is True and not e.has(sp.Function) for e in (b, c)
        ):
            b, root = tidy(b, domain, 0), tidy(sp.sqrt(shortest([b**2 - 4 * c, cancelled(b**2 - 4 * c)])), domain, 0)
        else:
            root = sp.sqrt(b**2 - 4 * c)
        return [(-b + way * root) / 2 for way in (1, -1)]
    problem = ComplexEquation(polynomial(factor, z), z)
    return [problem.root(rank + 1) for rank in range(factor.degree)]


def certified(factor: Hurwitz) -> int | None:
    """For numbers: the sign of the largest real part, or of the largest modulus less 1, if balls settle it."""
    with precision(600):
        weights = [evaluator(weight)({}) for weight in factor.weights[::-1]]
        try:
            roots = flint.acb_poly(weights).roots(tol=2.0**-100) if all(w.is_finite() for w in weights) else []
        except ValueError:  # a repeated root cannot be isolated
            return None
        sizes = [abs(root) - 1 if factor.discrete else root.real for root in roots]
    return 1 if any(size > 0 for size in sizes) else -1 if sizes and all(size < 0 for size in sizes) else None


def by_tests(tests: Sequence[sp.Expr]) -> tuple[SignCondition, SignCondition]:
    """Where every root is stable, and where one is certainly not."""
    return all_of(map(positive, tests)), any_of(map(negative, tests))


def by_sign(sign: int) -> tuple[SignCondition, SignCondition]:
    return truth(sign < 0), truth(sign > 0)
