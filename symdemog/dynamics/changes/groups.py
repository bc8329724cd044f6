"""Put scales into a model without multiplying anything out, and name the groups of parameters that this leaves."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain, count

import sympy as sp
from sympy.core.function import AppliedUndef

from symdemog.algebra.decision.tidy import length
from symdemog.algebra.expressions.kernels import in_order
from symdemog.algebra.expressions.rational import is_zero
from symdemog.dynamics.changes.result import Draft
from symdemog.dynamics.changes.units import product

_NAMES = ("alpha", "beta", "gamma", "delta", "epsilon", "kappa", "rho", "sigma", "eta", "theta")


def _powers(coefficient: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(coefficient))
    return {base: power for base, power in pairs if base.free_symbols or power.free_symbols}


def _raised(coefficient: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    pairs = [factor.as_base_exp() for factor in sp.Mul.make_args(coefficient)]
    if all(base.is_positive for base, _ in pairs):
        return sp.Mul(*(base ** (power * exponent) for base, power in pairs))
    return coefficient**exponent


@dataclass
class Scaler:
    """`scaled` gives each old variable as a scale times a new one. `slots` stand for the coefficients that appear."""

    draft: Draft
    scaled: Mapping[sp.Symbol, tuple[sp.Expr, sp.Symbol]]
    slots: dict[sp.Expr, sp.Symbol] = field(default_factory=dict)

    @property
    def _scales(self) -> sp.Tuple:
        return sp.Tuple(*(scale for scale, _ in self.scaled.values()))

    def _collected(self, coefficient: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A number, and a product with one power of each base. A bracket is written as it is in the scales."""
        sign, powers = sp.S.One, defaultdict[sp.Expr, sp.Expr](int)
        for factor in sp.Mul.make_args(sp.expand_power_base(coefficient)):
            base, power = factor.as_base_exp()
            if power.is_Integer and -base in self._scales.atoms(sp.Add):
                sign, base = sign * (-1) ** power, -base
            powers[base] += power
        number, rest = product(list(powers), list(map(sp.cancel, powers.values()))).as_coeff_Mul()
        return sign * number, rest

    def _slot(self, coefficient: sp.Expr) -> sp.Expr:
        number, rest = self._collected(coefficient)
        if not rest.free_symbols:
            return number * rest
        if (bracket := self._bracket(rest)) is not None:
            base, power = bracket.as_base_exp()
            plain = [term for term in base.args if term.free_symbols <= self._scales.free_symbols]
            if plain or power == 1:
                unit = in_order(plain)[0].as_coeff_Mul()[1] if plain else bracket / rest
                inside = sp.Add(*(self._slot(term / unit) for term in base.args))
                return number * self._slot(rest / bracket * unit**power) * inside**power
        return number * self.slots.setdefault(rest, sp.Dummy(positive=True))

    def _bracket(self, coefficient: sp.Expr) -> sp.Expr | None:
        """A sum of parameters is taken apart, unless it is a scale, as 1/(γ + μ) may be."""
        sums = (f for f in sp.Mul.make_args(coefficient) if f.as_base_exp()[0].is_Add and f.as_base_exp()[1].is_Integer)
        return next((own for own in sums if own.as_base_exp()[0] not in self._scales.atoms(sp.Add)), None)

    def _alike(self, parts: list[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]]:
        """A unit for terms that are added or compared, and each term in that unit. The plainest term sets it."""
        lead = min(
            (part for part in in_order(parts) if part != 0),
            key=lambda part: (len(part.free_symbols - self.scaled.keys()), part.has(*self.scaled)),
        )
        factors = sp.Mul.make_args(self._split(lead)[0].as_coeff_Mul()[1])
        unit = sp.Mul(*(factor for factor in factors if self.draft.problem.domain.sign(factor) == 1))
        return unit, [self.whole(part, 1 / unit) for part in parts]

    def _compared(self, condition: sp.Basic) -> sp.Basic:
        if isinstance(condition, sp.Rel):
            return condition.func(*self._alike(list(condition.args))[1], evaluate=False)
        return condition.func(*map(self._compared, condition.args)) if condition.args else condition

    def _split(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A coefficient in the old parameters, and the rest in the new variables."""
        if expr in self.scaled:
            return self.scaled[expr]
        if not expr.has(*self.scaled):
            return expr, sp.S.One
        if expr.is_Mul:
            coefficients, shapes = zip(*map(self._split, expr.args), strict=True)
            return sp.Mul(*coefficients), sp.Mul(*shapes)
        if expr.is_Add or isinstance(expr, sp.Min | sp.Max | sp.Abs):
            unit, parts = self._alike(list(expr.args))
            return unit, expr.func(*parts)
        if isinstance(expr, sp.Piecewise):
            unit, parts = self._alike([piece for piece, _ in expr.args])
            return unit, sp.Piecewise(*zip(parts, (self._compared(case) for _, case in expr.args), strict=True))
        if expr.is_Pow and not expr.exp.has(*self.scaled):
            coefficient, shape = self._split(expr.base)
            return _raised(coefficient, expr.exp), shape ** self.whole(expr.exp)
        for x, (scale, new) in self.scaled.items():
            if isinstance(expr, AppliedUndef) and expr.name == x.name:  # a state at an earlier time
                clock = self.scaled[self.draft.old.time][0]
                return scale, sp.Function(new.name)(self.whole(expr.args[0], 1 / clock))
        return sp.S.One, expr.func(*map(self.whole, expr.args))

    def whole(self, expr: sp.Expr, factor: sp.Expr = sp.S.One) -> sp.Expr:
        """The formula times the factor, in the new variables and the slots."""
        terms = sp.Add.make_args(expr) if expr.has(*self.scaled) else [expr]
        return sp.Add(*(self._slot(factor * coefficient) * shape for coefficient, shape in map(self._split, terms)))

    def _through_groups(self, coefficient: sp.Expr) -> sp.Expr | None:
        """As a product of powers of the groups so far, or as one of them less 1."""
        groups = self._known
        columns, wanted = [_powers(value) for value in groups.values()], _powers(coefficient)
        unknowns = [sp.Dummy() for _ in groups]
        equations = [
            sp.Add(*(u * column.get(base, 0) for u, column in zip(unknowns, columns, strict=True)))
            - wanted.get(base, 0)
            for base in {*wanted, *chain(*columns)}
        ]
        for powers in sp.linsolve(equations, unknowns) if unknowns else ():
            kept = all(groups.get(symbol) == symbol for symbol in powers.free_symbols)
            if kept and is_zero(sp.expand_power_base(product(list(groups.values()), powers)) - coefficient):
                return product(list(groups), powers)
        shifted = ((1 + way * name, 1 + way * value) for name, value in groups.items() for way in (-1, 1))
        return next((own for own, value in shifted if is_zero(value - coefficient)), None)

    @property
    def _known(self) -> dict[sp.Symbol, sp.Expr]:
        bases = (own.as_base_exp()[0] for own in self.slots if own.as_base_exp()[1].is_Integer)
        return {own: own for own in bases if own.is_Symbol and not self._scales.has(own)} | self.draft.groups

    def _name(self, coefficient: sp.Expr) -> sp.Expr:
        """A new group grows with the parameter that it replaces, and is no power of a simpler one."""
        if coefficient.is_Symbol:
            return coefficient
        draft, powers = self.draft, _powers(coefficient)
        own = [power for base, power in powers.items() if not base.free_symbols <= self._scales.free_symbols]
        exponent = sp.S.One
        if all(power.is_Integer for power in powers.values()):
            exponent = sp.Integer(math.gcd(*powers.values())) * (-1 if own and max(own) < 0 else 1)
        value = product(list(powers), [power / exponent for power in powers.values()])
        if not is_zero(value**exponent - coefficient):
            value, exponent = coefficient, sp.S.One
        names = chain(_NAMES, (f"alpha_{n}" for n in count(1)))
        name = draft.first_free(names, positive=draft.problem.domain.sign(value) == 1)
        draft.groups[name] = value
        return name**exponent

    def named(self) -> dict[sp.Symbol, sp.Expr]:
        """What each slot is, in the fewest groups. A parameter that has no units keeps its name."""
        found = {}
        for coefficient in sorted(self.slots, key=length):
            known = self._through_groups(coefficient)
            found[self.slots[coefficient]] = self._name(coefficient) if known is None else known
        return found

    def assumption(self, condition: sp.Basic) -> sp.Basic | None:
        """In the groups that have been named, if they are enough."""
        if not isinstance(condition, sp.Rel) or 0 in condition.args:
            return None
        domain = self.draft.problem.domain
        for first, second, turned in ((*condition.args, condition), (*condition.args[::-1], condition.reversed)):
            number, ratio = (first / second).as_coeff_Mul()
            known = self._through_groups(ratio) if domain.sign(second) == 1 else None
            if known is not None and not sp.denom(known).free_symbols - sp.numer(known).free_symbols:
                return turned.func(number * known, 1, evaluate=False)
            if known is not None and sp.numer(known) != 1 and domain.sign(ratio) == 1:
                return turned.func(number * sp.numer(known), sp.denom(known), evaluate=False)
        return None
