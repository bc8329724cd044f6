"""The units of a model's symbols, and the natural scales that leave the fewest parameters.

The scalings that leave a model unchanged are the kernel of a matrix of exponents (Hubert and Labahn 2013, Scaling
invariants and symmetry reduction of dynamical systems). Each independent one removes a parameter.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice

import sympy as sp

from symdemog.dynamics.system_problem import SystemProblem
from symdemog.runtime.budget import checkpoint

_MAX_CHOICES = 400
_FRACTION, _GROUP = 6, 0.4  # the cost of an exponent that is not whole, and the weight of one in a group


@dataclass
class _Balance:
    """Each symbol's unit is an unknown exponent. `demands` must vanish for the model to keep its form."""

    unknowns: dict[sp.Symbol, sp.Symbol]
    states: dict[str, sp.Symbol]
    demands: list[sp.Expr] = field(default_factory=list)

    def alike(self, parts: Sequence[sp.Expr]) -> sp.Expr:
        first, *others = [self.unit(part) for part in parts if part != 0] or [sp.S.Zero]
        self.demands += [other - first for other in others]
        return first

    def unit(self, expr: sp.Basic) -> sp.Expr:
        if expr.is_Symbol or not expr.free_symbols:
            return self.unknowns.get(expr, sp.S.Zero)
        if expr.is_Mul:
            return sp.Add(*map(self.unit, expr.args))
        if expr.is_Add or isinstance(expr, sp.Min | sp.Max | sp.Abs | sp.Rel):
            return self.alike(expr.args)
        if isinstance(expr, sp.Piecewise):
            for relation in expr.atoms(sp.Rel):
                self.unit(relation)
            return self.alike([piece for piece, _ in expr.args])
        if expr.is_Pow:
            self.demands.append(self.unit(expr.exp))
            return expr.exp * self.unit(expr.base)
        if (state := self.states.get(getattr(expr, "name", ""))) is not None:  # at an earlier time
            self.unit(expr.args[0])
            return self.unit(state)
        self.demands += map(self.unit, expr.args)
        return sp.S.Zero


@dataclass(frozen=True)
class Units:
    """`exponents` has a column for each symbol, with an entry for each independent scaling."""

    exponents: dict[sp.Symbol, sp.Matrix]

    @classmethod
    def of(cls, problem: SystemProblem, time: sp.Symbol, pure: Collection[sp.Symbol] = ()) -> Units:
        """The `pure` variables have no units."""
        symbols = [*problem.xs, *([] if problem.discrete else [time]), *problem.domain.order]
        balance = _Balance({symbol: sp.Dummy() for symbol in symbols}, {x.name: x for x in problem.xs})
        for x, f in zip(problem.xs, problem.fs, strict=True):
            balance.alike([x if problem.discrete else x / time, f])
        balance.demands += map(balance.unit, pure)
        unknowns = list(balance.unknowns.values())
        rows = sp.Matrix([[demand.diff(u) for u in unknowns] for demand in (sp.S.Zero, *balance.demands)])
        kernel = sp.Matrix.hstack(sp.zeros(len(symbols), 0), *rows.nullspace(simplify=sp.cancel))
        return cls({symbol: kernel[n, :].T for n, symbol in enumerate(symbols)})

    def _matrix(self, symbols: Sequence[sp.Symbol]) -> sp.Matrix:
        size = next(iter(self.exponents.values())).rows
        return sp.Matrix.hstack(sp.zeros(size, 0), *(self.exponents[symbol] for symbol in symbols))

    def _unit(self, group: sp.Expr) -> list[sp.Expr] | None:
        """Its exponent in each scaling. None if it adds terms whose units differ."""
        rows = range(self._matrix([]).rows)
        balances = [_Balance({symbol: own[n] for symbol, own in self.exponents.items()}, {}) for n in rows]
        found = [sp.cancel(own.unit(group)) for own in balances]
        return None if any(sp.cancel(demand) != 0 for own in balances for demand in own.demands) else found

    def is_consistent(self, group: sp.Expr) -> bool:
        return self._unit(group) is not None

    def is_dimensionless(self, group: sp.Expr) -> bool:
        return (unit := self._unit(group)) is not None and not any(unit)

    def independent(self, symbols: Sequence[sp.Symbol]) -> list[sp.Symbol]:
        """As many as have independent units, from the first."""
        return [symbols[n] for n in self._matrix(symbols).rref(simplify=sp.cancel)[1]]

    def powers(self, basis: Sequence[sp.Symbol]) -> dict[sp.Symbol, list[sp.Expr]] | None:
        """The unit of each symbol, as powers of those of the `basis`. None if they are not a basis."""
        square, symbols = self._matrix(basis), list(self.exponents)
        if not square.is_square or sp.cancel(square.det(method="berkowitz")) == 0:
            return None
        solved = square.LUsolve(self._matrix(symbols)) if basis else self._matrix(symbols)
        return {symbol: list(map(sp.cancel, solved[:, n])) for n, symbol in enumerate(symbols)}


def product(bases: Sequence[sp.Expr], powers: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Mul(*(base**power for base, power in zip(bases, powers, strict=True)))


def _cost(powers: Sequence[sp.Expr]) -> float:
    return sum(float(abs(power)) if power.is_Integer else _FRACTION for power in powers)


def natural_scales(
    problem: SystemProblem, time: sp.Symbol, spared: Collection[sp.Symbol] = (), pure: Collection[sp.Symbol] = ()
) -> dict[sp.Symbol, sp.Expr]:
    """For each state and the time. Those that are one parameter are preferred, and then groups with small exponents.

    A `spared` parameter is used in no scale, if that can be avoided. The `pure` variables are scaled already.
    """
    units, variables = Units.of(problem, time, pure), [*problem.xs, *([] if problem.discrete else [time])]
    usable = [p for p in problem.domain.order if p.is_positive and any(units.exponents[p])]
    spanning = units.independent([*usable, *variables])
    unscaled = [symbol for symbol in spanning if symbol in variables]  # as the state of a linear model is

    def choices() -> Iterator[tuple[float, dict[sp.Symbol, sp.Expr]]]:
        for chosen in combinations(usable, len(spanning) - len(unscaled)):
            checkpoint()
            others = [p for p in units.independent([*chosen, *unscaled, *problem.domain.order]) if p not in chosen]
            if (powers := units.powers([*chosen, *others])) is not None and others[: len(unscaled)] == unscaled:
                cost = sum(_cost(own) * (1 if symbol in variables else _GROUP) for symbol, own in powers.items())
                scales = {symbol: product(chosen, powers[symbol][: len(chosen)]) for symbol in variables}
                yield round(cost + 100 * len({*chosen} & {*spared}), 6), scales

    return min(islice(choices(), _MAX_CHOICES), key=lambda choice: choice[0])[1]
