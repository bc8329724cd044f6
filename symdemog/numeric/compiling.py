"""Formulas and conditions as NumPy or mpmath functions. A value that is not a real number comes out as NaN."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.pycode import MpmathPrinter

from symdemog.algebra.implicit import Implicit
from symdemog.errors import ModelError

Context = Any  # an mpmath context; None stands for NumPy
Function = Callable[..., Any]

_MP_NAMES = (
    "mpf", "log", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "e", "pi", "inf", "ninf", "nan",
    "floor", "ceil", "sign", "gamma", "erf",
)  # fmt: skip
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def _numpy_lambert(z: Any, branch: int) -> Any:
    from scipy.special import lambertw

    w = lambertw(z, branch)
    return np.where(z == -np.exp(-1), -1.0, np.where(w.imag == 0, w.real, np.nan))


def _mp_implicit(root: type[Implicit], context: Context) -> Function:
    def value(*arguments: Any) -> Any:
        if any(context.isnan(a) or context.isinf(a) or context.im(a) for a in arguments):
            return context.nan
        exact = tuple(sp.Float(context.mpf(a)._mpf_, precision=context.prec) for a in arguments)
        ball = root.ball(exact, context.prec)
        return context.ldexp(*map(int, ball.mid().man_exp())) if ball.is_finite() else context.nan

    return value


def _namespace(context: Context) -> dict[str, Any]:
    if context is None:
        return {"lambert": _numpy_lambert}

    def exp(u: Any) -> Any:
        # mpmath would try to write out the exponent of exp(exp(1e12)).
        return context.exp(u) if not abs(u) > 1e18 else context.inf if context.re(u) > 0 else context.zero

    return {name: getattr(context, name) for name in _MP_NAMES} | {"exp": exp, "lambert": context.lambertw}


def _expression(expr: sp.Expr, symbols: tuple[sp.Symbol, ...], context: Context) -> Function:
    names = _namespace(context)

    def call(root: Implicit) -> sp.Expr:
        name = type(root).__name__
        names[name] = root._imp_ if context is None else _mp_implicit(type(root), context)
        return sp.Function(name)(*root.args)

    # The generated code holds only our own names, whatever the user called their symbols.
    plain = [sp.Symbol(f"a{index}") for index in range(len(symbols))]
    expr = expr.replace(lambda e: isinstance(e, Implicit), call)
    expr = expr.replace(sp.LambertW, lambda z, branch=0: sp.Function("lambert")(z, branch))
    expr = expr.xreplace(dict(zip(symbols, plain, strict=True)))
    unknown = {type(f).__name__ for f in expr.atoms(sp.core.function.AppliedUndef)} - names.keys()
    if unknown:
        raise ModelError(f"The function {min(unknown)} has no formula, so it has no numerical value.")
    settings = {"fully_qualified_modules": False, "inline": True, "allow_unknown_functions": True}
    printer = (NumPyPrinter if context is None else MpmathPrinter)(settings)
    modules = [names, vars(np), {"reduce": reduce}] if context is None else [names]
    raw = sp.lambdify(plain, expr, modules, printer=printer, use_imps=False, docstring_limit=0)

    def with_numpy(*arguments: Any) -> Any:
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        with np.errstate(all="ignore"):
            value = np.asarray(raw(*arrays), dtype=float)
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        return (value if value.shape == shape else np.broadcast_to(value, shape).copy())[()]

    def with_mpmath(*arguments: Any) -> Any:
        try:
            value = context.convert(raw(*map(context.convert, arguments)))
        except (ZeroDivisionError, TypeError, OverflowError):  # TypeError: a complex number was compared
            return context.nan
        return context.nan if context.im(value) else context.re(value)

    return with_numpy if context is None else with_mpmath


def _relation(relation: sp.Rel, symbols: tuple[sp.Symbol, ...], context: Context) -> Function:
    left, right = (compiled(side, symbols, context) for side in relation.args)
    compare = _COMPARE[relation.rel_op]

    def holds(*arguments: Any) -> Any:
        a, b = left(*arguments), right(*arguments)
        rounding = 2.0**-48 if context is None else context.ldexp(1, -context.prec * 3 // 4)
        with np.errstate(all="ignore"):
            gap = a - b
            return compare(gap * (abs(gap) >= rounding * (abs(a) + abs(b))), 0) & (gap == gap)

    return holds


@lru_cache(maxsize=4096)
def compiled(item: sp.Basic, symbols: tuple[sp.Symbol, ...], context: Context = None) -> Function:
    """A function of `symbols`. In a condition, sides that agree to rounding error are equal."""
    if isinstance(item, sp.Expr):
        return _expression(item, symbols, context)
    if isinstance(item, sp.Rel):
        return _relation(item, symbols, context)
    if not isinstance(item, sp.And | sp.Or):
        if item not in (sp.true, sp.false):
            return compiled(item.to_nnf(), symbols, context)
        if context is not None:
            return lambda *arguments: bool(item)
        return lambda *arguments: np.full(np.broadcast_shapes(*map(np.shape, arguments)), bool(item))[()]
    parts: Sequence[Function] = [compiled(part, symbols, context) for part in item.args]
    join = operator.and_ if isinstance(item, sp.And) else operator.or_
    return lambda *arguments: reduce(join, [part(*arguments) for part in parts])
