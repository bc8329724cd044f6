"""A model as its author gave it, checked and made exact."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symdemog.algebra.kernels import in_order
from symdemog.dynamics.parameters import Parameters, declared_sign, read_assumptions
from symdemog.errors import ModelError
from symdemog.notation.displays import Bounded
from symdemog.notation.style import Style
from symdemog.notation.values import as_formula, exact_number, without_floats
from symdemog.results.frozen import FrozenDict


@dataclass(frozen=True)
class Specification:
    equations: FrozenDict[sp.Symbol, sp.Expr]
    time: sp.Symbol
    parameters: Parameters
    style: Style = field(compare=False)

    def fixed(self, values: Mapping[Any, Any]) -> Specification:
        if not isinstance(values, Mapping):
            raise ModelError(f"Values are given as a mapping such as {{r: 2.5}}, not {values!r}.")
        numbers = {self.parameters.find(key): exact_number(value, str(key)) for key, value in values.items()}
        parameters = self.parameters.fixed(numbers)
        parameters.check_consistent()
        equations = {
            x: as_formula(f.xreplace(numbers), f"With these values, the equation for {x}")
            for x, f in self.equations.items()
        }
        decimals = any(isinstance(v, float | sp.Float) or (isinstance(v, str) and "." in v) for v in values.values())
        plain = {sp.Symbol(symbol.name): number for symbol, number in numbers.items()}
        sums = tuple(tuple(term.xreplace(plain) for term in terms) for terms in self.style.sums)
        style = replace(self.style, sums=sums, decimals=self.style.decimals or decimals)
        return Specification(FrozenDict(equations), self.time, parameters, style)

    def domain_phrase(self) -> tuple[str, list[sp.Basic]]:
        """ "r, K > 0 and b > 1", as a template and its formulas."""
        parameters = self.parameters
        bounds = [a for a in parameters.assumptions if isinstance(a, sp.Rel) and a.rel_op != "!="]
        implied = {a.gts for a in bounds if a.lts.is_number and a.lts >= 0}
        groups: dict[str, list[sp.Symbol]] = {}
        for relation in parameters.sign_conditions:
            if not (relation.rel_op.startswith(">") and relation.lhs in implied and not _only_weak(relation, bounds)):
                groups.setdefault(relation.rel_op, []).append(relation.lhs)
        parts: list[tuple[str, sp.Basic]] = [("{}", Bounded(sp.Tuple(*group), Str(op))) for op, group in groups.items()]
        if parameters.assumptions:
            parts.append(("{}", sp.And(*parameters.assumptions)))
        bounded = set().union(*(a.free_symbols for a in bounds))
        for word, chosen in (
            ("real", [s for s, sign in parameters.signs.items() if sign == "real" and s not in bounded]),
            ("whole", [s for s in parameters.signs if s.is_integer]),
        ):
            if chosen:
                parts.append((f"{{}} {'is' if len(chosen) == 1 else 'are'} {word}", sp.Tuple(*chosen)))
        return " and ".join(text for text, _ in parts), [item for _, item in parts]


def _only_weak(sign: sp.Rel, bounds: list[sp.Rel]) -> bool:
    """Whether a positive parameter's only lower bound in the assumptions is ≥ 0."""
    own = [bound for bound in bounds if bound.gts == sign.lhs and bound.lts.is_number]
    return sign.rel_op == ">" and all(bound.lts <= 0 and "=" in bound.rel_op for bound in own)


def _is_loss(symbol: sp.Symbol, equations: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether a parameter only scales what is taken away, as a harvest or a death rate does."""
    terms = [term for f in equations.values() for term in sp.Add.make_args(f) if term.has(symbol)]
    return all(term.as_coeff_Mul()[0] < 0 and not (term / symbol).has(symbol) for term in terms)


def specify(equations: object, assume: object, time: object, style: Style | None = None) -> Specification:
    if not isinstance(equations, Mapping) or not equations:
        raise ModelError("A model is a mapping from each state variable to its right-hand side, as in {N: r*N}.")
    for symbol in (*equations, *([] if time is None else [time])):
        if not isinstance(symbol, sp.Symbol):
            raise ModelError(f"State variables and the time must be SymPy symbols, not {symbol!r}.")
    states = {state.name: state for state in equations}
    given = {}
    for x, value in equations.items():
        f = as_formula(value, f"The equation for {x}", states)
        given[x] = f.xreplace({sp.Symbol(name): s for name, s in states.items()}) if isinstance(value, str) else f
    exact = {
        x: without_floats(f).replace(sp.Heaviside, lambda *a: sp.Heaviside(*a).rewrite(sp.Piecewise))
        for x, f in given.items()
    }
    symbols: dict[str, sp.Symbol] = {}
    for symbol in (*equations, *in_order(s for f in exact.values() for s in f.free_symbols), *([time] if time else [])):
        if not isinstance(symbol, sp.Symbol):
            raise ModelError(f"{symbol} is not a plain symbol.")
        if symbols.setdefault(symbol.name, symbol) != symbol:
            raise ModelError(f"Two different symbols are both called {symbol.name}. They were declared differently.")
    clock = time if isinstance(time, sp.Symbol) else symbols.get("t", sp.Symbol("t"))
    if clock in equations:
        raise ModelError(f"{clock} cannot be both a state variable and the time.")
    free = [symbol for symbol in symbols.values() if symbol not in equations and symbol != clock]
    if style is None:
        free.sort(key=lambda symbol: (_is_loss(symbol, exact), Style().rank(symbol)))  # SymPy forgets the order
        style = Style(tuple(s.name for s in free), tuple(states), (), any(f.has(sp.Float) for f in given.values()))
    else:
        free.sort(key=style.rank)
    assumptions = read_assumptions(assume, {s.name: s for s in (*equations, *free)}, equations)
    signs = FrozenDict({symbol: declared_sign(symbol, assumptions) for symbol in free})
    losses = [symbol for symbol in free if _is_loss(symbol, exact)]
    parameters = Parameters(tuple(equations), signs, tuple(dict.fromkeys(assumptions)), losses[-1] if losses else None)
    parameters.check_consistent()
    return Specification(FrozenDict(exact), clock, parameters, style)
