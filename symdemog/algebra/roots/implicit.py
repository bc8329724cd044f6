"""Roots without a closed form, as SymPy functions of the parameters of their equation.

A root is named by its rank among the positive roots at which the function changes sign. Those alternate between
rising and falling, so a rank keeps its meaning when other roots merge. Roots that only touch zero are ranked apart.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from typing import Any, ClassVar

import flint
import mpmath
import numpy as np
import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from symdemog.algebra.decision.balls import UNDEFINED, Ball, evaluator, require_in_reach, to_float, to_rational
from symdemog.algebra.expressions.rational import coefficients
from symdemog.algebra.roots.isolation import Enclosure, isolate, rational_roots
from symdemog.algebra.roots.vectorised import positive_root
from symdemog.runtime.turns import precision

# For fewer values than this, each root is enclosed exactly.
_FEW = 8
_MAX_EXPONENT = 100
_INLINE = {"fully_qualified_modules": False, "inline": True}


@dataclass(frozen=True)
class Equation:
    """expr = 0, for positive values of `variable` at which everything in `where` is positive.

    It is `single` if it is known to have at most one such root. A root is printed as `name`, if there is one.
    """

    expr: sp.Expr
    variable: sp.Symbol
    where: tuple[sp.Expr, ...] = ()
    single: bool = False
    name: str = ""

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        symbols = self.expr.free_symbols.union(*(e.free_symbols for e in self.where)) - {self.variable}
        return tuple(sorted(symbols, key=lambda symbol: symbol.name))

    @property
    def float_weights(self) -> Callable[..., list[Any]] | None:
        """The coefficients as a NumPy function of the parameters, if every positive root of a polynomial counts."""
        return _float_weights(self) if type(self) is Equation and not self.where else None

    def root(self, rank: int, touching: bool = False) -> sp.Expr:
        """Rank 1 is the smallest root and rank -1 the largest."""
        return _function(self, rank, touching)(*self.parameters)

    def count(self, touching: bool = False) -> sp.Expr:
        return _function(self, 0, touching)(*self.parameters)

    def balls(self, values: tuple[sp.Expr, ...], bits: int, touching: bool) -> Sequence[Ball]:
        """The roots in order of rank, at exact values of the parameters."""
        return [root.ball for root in enclosures(self, values, bits) if root.touching == touching]

    def weights_at(self, values: tuple[sp.Expr, ...]) -> list[sp.Expr] | None:
        """The coefficients of a polynomial, constant first, with these values put in.

        None also if a power would get a long or large exponent. SymPy would work that out, and cannot be interrupted.
        """
        exact, weights = dict(zip(self.parameters, values, strict=True)), coefficients(self.expr, self.variable)
        powers = (power for weight in weights or () for power in weight.atoms(sp.Pow) if power.exp.free_symbols)
        exponents = (power.exp.xreplace(exact) for power in powers)
        if weights is None or not all(e.is_Rational and max(abs(e.p), e.q) <= _MAX_EXPONENT for e in exponents):
            return None
        return [weight.xreplace(exact) for weight in weights]

    def point(self, values: tuple[sp.Expr, ...]) -> dict[sp.Symbol, Ball]:
        return {symbol: evaluator(value)({}) for symbol, value in zip(self.parameters, values, strict=True)}


@lru_cache(maxsize=256)
def _float_weights(equation: Equation) -> Callable[..., list[Any]] | None:
    weights = coefficients(equation.expr, equation.variable)
    if not weights or any(not isinstance(f, sp.exp | sp.log) for w in weights for f in w.atoms(sp.Function)):
        return None
    plain = {symbol: sp.Symbol(f"a{index}") for index, symbol in enumerate(equation.parameters)}
    formulas = [weight.xreplace(plain) for weight in weights[next(n for n, w in enumerate(weights) if w != 0) :]]
    return sp.lambdify(list(plain.values()), formulas, [vars(np)], printer=NumPyPrinter(_INLINE), docstring_limit=0)


@lru_cache(maxsize=8192)
def enclosures(equation: Equation, values: tuple[sp.Expr, ...], bits: int) -> tuple[Enclosure, ...]:
    """Every root of the equation at exact values of its parameters."""
    x, point, weights = equation.variable, partial(equation.point, values), equation.weights_at(values)
    with precision(bits + 40):
        if weights and all(weight.is_Rational for weight in weights):
            found = rational_roots(weights)
        else:
            found = isolate(equation.expr, x, point, bits)
        at = point()
        return tuple(r for r in found if all(evaluator(e)({**at, x: r.ball}) > 0 for e in equation.where))


def _exact(value: sp.Expr) -> sp.Expr:
    for number in value.atoms(sp.Float):
        require_in_reach(number._mpf_[2])
    return value.xreplace({number: sp.Rational(number) for number in value.atoms(sp.Float)})


class Implicit(sp.Function):
    """A root of `equation`, or with rank 0 the number of them. It is NaN where there is no such root."""

    equation: ClassVar[Equation]
    rank: ClassVar[int]
    touching: ClassVar[bool]

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        if cls.rank == 0 and all(argument.is_number for argument in args):
            return sp.nan if sp.nan in args else sp.Integer(len(cls._roots(args, 64)))
        return cls._rational(args) if args and all(argument.is_Rational for argument in args) else None

    @classmethod
    def _rational(cls, values: tuple[sp.Expr, ...]) -> sp.Rational | None:
        """The root, if it is a fraction at these values. SymPy could not otherwise decide that it equals one."""
        weights = cls.equation.weights_at(values) if type(cls.equation) is Equation else None
        if not weights or not any(weights) or not all(weight.is_Rational for weight in weights):
            return None
        polynomial = flint.fmpq_poly([flint.fmpq(int(w.p), int(w.q)) for w in weights])
        for root in (root for root, _ in polynomial.roots() if root > 0):
            ball = cls.ball(values, 128)
            with precision(512):
                if ball.is_finite() and ball.overlaps(flint.arb(root)):
                    return sp.Rational(int(root.p), int(root.q))
        return None

    @classmethod
    def _roots(cls, values: tuple[sp.Expr, ...], bits: int) -> Sequence[Ball]:
        return cls.equation.balls(tuple(map(_exact, values)), -(-bits // 64) * 64, cls.touching)

    @classmethod
    def ball(cls, values: tuple[sp.Expr, ...], bits: int) -> Ball:
        if any(not value.is_finite or value.is_extended_real is False for value in values):
            return UNDEFINED
        roots = cls._roots(values, bits)
        if cls.rank == 0:
            return flint.arb(len(roots))
        return roots[cls.rank - (cls.rank > 0)] if abs(cls.rank) <= len(roots) else UNDEFINED

    def enclose(self, balls: list[Ball]) -> Ball:
        """The value at the midpoints of `balls`, widened in proportion to their radii."""
        if not all(ball.is_finite() for ball in balls) or not self.equation.variable.is_real:
            return UNDEFINED
        value = self.ball(tuple(map(to_rational, balls)), flint.ctx.prec)
        if self.rank == 0 or all(ball.is_exact() for ball in balls):
            return value
        x, expr = self.equation.variable, self.equation.expr
        near = value * (1 + flint.arb(0, 2 ** (-flint.ctx.prec // 2)))
        point = dict(zip(self.equation.parameters, balls, strict=True))
        # One interval Newton step encloses the root for every parameter value in the balls.
        step = value.mid() - evaluator(expr)({**point, x: value.mid()}) / evaluator(expr.diff(x))({**point, x: near})
        return step if near.contains(step) else UNDEFINED

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if not all(argument.is_number for argument in self.args):
            return None
        return to_float(self.ball(self.args, prec + 10), prec)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if self.rank == 0:
            return sp.S.Zero
        expr, x = self.equation.expr, self.equation.variable
        slope = -expr.diff(self.equation.parameters[argindex - 1]) / expr.diff(x)
        return slope.xreplace({**self.arguments, x: self})

    @property
    def arguments(self) -> dict[sp.Symbol, sp.Expr]:
        return dict(zip(self.equation.parameters, self.args, strict=True))

    def _eval_is_extended_real(self) -> bool | None:
        return self.equation.variable.is_real

    def _eval_is_finite(self) -> bool:
        return True

    def _eval_is_extended_positive(self) -> bool | None:
        return self.equation.variable.is_positive if self.rank else None

    def _eval_is_extended_negative(self) -> bool | None:
        return self.equation.variable.is_negative

    def _label(self) -> str:
        kind = "double_root" if self.touching else "root"
        return f"{kind}_count" if self.rank == 0 else f"{kind}[{self.rank}]"

    def _sympystr(self, printer: Any) -> str:
        x = self.equation.variable
        return f"{self._label()}({printer._print(self.equation.expr.xreplace(self.arguments))}, {x})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        body = printer._print(self.equation.expr.xreplace(self.arguments))
        name = self._label().replace("_", r"\_")
        text = rf"\operatorname{{{name}}}_{{{printer._print(self.equation.variable)}}}\left({body}\right)"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"

    def _mpmathcode(self, printer: Any) -> str:
        return f"{type(self).__name__}.precisely({', '.join(map(printer._print, self.args))})"

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _restore, (self.equation, self.rank, self.touching, self.args)


def _restore(equation: Equation, rank: int, touching: bool, args: tuple[sp.Expr, ...]) -> sp.Expr:
    return _function(equation, rank, touching)(*args)


@cache
def _function(equation: Equation, rank: int, touching: bool) -> type[Implicit]:
    """One class for each root, because SymPy tells functions apart by their class."""

    kind = float if equation.variable.is_real else complex

    def as_float(*values: complex) -> complex:
        return kind(root.ball(tuple(sp.Float(float(value.real)) for value in values), 64).mid())

    one_by_one = np.vectorize(as_float, otypes=[kind])

    def as_floats(*values: Any) -> Any:
        arrays = np.broadcast_arrays(*values)
        if not arrays or arrays[0].size < _FEW or touching or (weights := equation.float_weights) is None:
            return one_by_one(*values)
        flat = [np.real(array).ravel().astype(float) for array in arrays]
        found, settled = positive_root(np.array(np.broadcast_arrays(flat[0], *weights(*flat))[1:], dtype=float), rank)
        if not settled.all():
            found[~settled] = one_by_one(*(column[~settled] for column in flat))
        return found.reshape(arrays[0].shape)

    def precisely(*values: Any) -> Any:
        bits = mpmath.mp.prec
        exact = tuple(sp.Expr._from_mpmath(mpmath.mpmathify(value), bits) for value in values)
        return to_float(root.ball(exact, bits + 10), bits)._to_mpmath(bits)

    vars(as_floats)["precisely"] = precisely  # sympy.lambdify passes on one object for each function
    formulas = sp.srepr(sp.Tuple(equation.expr, equation.variable, *equation.where))
    identity = f"{type(equation).__name__} {formulas} {equation.single} {equation.name} {rank} {touching}"
    members = {
        "equation": equation,
        "rank": rank,
        "touching": touching,
        "_imp_": staticmethod(as_floats),  # where sympy.lambdify looks
    }
    root: type[Implicit] = type(f"root_{hashlib.sha256(identity.encode()).hexdigest()[:12]}", (Implicit,), members)
    return root
