"""One equation with its initial value, and the linear equation that every substitution leads to."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symdemog.algebra.calculus.sums_integrals import Accumulator
from symdemog.algebra.calculus.unevaluated import Quadrature, Series
from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.sign_conditions import TRUE, SignCondition
from symdemog.algebra.decision.tidy import length, upright
from symdemog.algebra.expressions.groups import multiplied_out
from symdemog.algebra.expressions.kernels import denest, in_order
from symdemog.algebra.expressions.rational import cancelled, factorised, is_zero
from symdemog.algebra.matrices.spectrum import neat
from symdemog.core.working import Working
from symdemog.dynamics.equilibria.forms import starred
from symdemog.errors import Undecided
from symdemog.notation.names import subscripted
from symdemog.notation.printing.display_nodes import Call, Chain, Coordinates, Derivative, Times, substituted
from symdemog.sentence import equation

# A longer solution is written as a sum over its exponentials.
_MAX_PRODUCT = 25
TIME_AS_INTEGRAL = "The option 'when' may still give the time to reach a level, as an integral."


@dataclass(frozen=True)
class Path:
    """A formula that holds `where` the parameters allow, and for as long as `clock` has not reached zero.

    At that time the population becomes infinite if it `explodes`, and otherwise is 0.
    """

    formula: sp.Expr
    where: SignCondition = TRUE
    clock: sp.Expr | None = None
    explodes: bool = True
    once: bool = False  # whether the clock is known to reach zero at most once
    end: sp.Expr | None = None  # that time, if it always comes
    linear: sp.Expr = sp.S.One  # the solution before tidying, which shows each division


@dataclass(frozen=True)
class Problem:
    discrete: bool
    x: sp.Symbol
    f: sp.Expr
    start: sp.Expr
    t: sp.Symbol
    domain: Domain
    working: Working
    u: sp.Symbol  # the name for a new variable

    def neat(self, formula: sp.Expr) -> sp.Expr:
        return neat(denest(formula), self.domain)

    def law(self, x: sp.Symbol, f: sp.Expr) -> sp.Basic:
        later = sp.Symbol(f"{self.now(x).name}+1")
        now = substituted(f, {own: self.now(own) for own in (self.x, self.u)})
        return Chain(later, now) if self.discrete else Chain(Derivative(x, self.t), f)

    def now(self, x: sp.Symbol) -> sp.Symbol:
        return sp.Symbol(subscripted(x.name, self.t.name)) if self.discrete else x

    def accumulated(self, rate: sp.Expr) -> sp.Expr:
        """The integral, or the sum, from 0 up to t."""
        adder = Accumulator(self.discrete, self.t, self.domain)
        return adder.total(rate, sp.S.Zero, self.t) if self.discrete else adder.integral_from(rate, sp.S.Zero)

    def note_linear(self, u: sp.Symbol, a: sp.Expr, b: sp.Expr, start: sp.Expr) -> bool:
        """How u' = au + b, or u[t+1] = au + b, is solved. It says whether that has shown the solution."""
        t, level = self.t, int(self.discrete)
        if a.has(t) or b.has(t):
            if not self.discrete and b == 0 and start != 0 and u != self.u:
                integral = sp.Integral(a.xreplace({t: self.u}), (self.u, 0, t))
                line = Chain(sp.log(u / start), integral, self.neat(self.accumulated(a)))
                self.working.note("Separating the variables and integrating,", show=line)
            elif a == level and b.has(t) and u != self.u:
                total = (
                    Series(b.xreplace({t: self.u}), (self.u, 0, t - 1))
                    if self.discrete
                    else Quadrature(b.xreplace({t: self.u}), (self.u, 0, t))
                )
                way = "Adding up the gains of each step," if self.discrete else "Integrating from the start,"
                self.working.note(way, show=Chain(self.now(u) - start, total, self.neat(self.accumulated(b))))
            elif not self.discrete and b != 0 and a != 0:
                factor = denest(sp.exp(-self.accumulated(a)))
                forcing = self._term_by_term(denest(b * factor))
                self.working.note(
                    "With the integrating factor {} it becomes",
                    factor,
                    show=Chain(Derivative(Coordinates(u * factor), t), forcing),
                )
                added = self._term_by_term(self.accumulated(denest(b * factor)))
                self.working.note("Integrating from 0 to {},", t, show=Chain(u * factor - start, added))
        elif b != 0 and not is_zero(a - level):
            rest, factor = self.neat(b / (level - a)), a**t if self.discrete else sp.exp(a * t)
            name = rest if rest.is_Atom else starred(u)
            first = start - name
            gap = Chain(self.now(u) - name, Times(first, factor) if first.is_Add else first * factor)
            way = "is multiplied by {} at each step" if self.discrete else "changes exponentially, at the rate {}"
            self.working.note(
                f"It is at rest at {{}}, and the gap from there {way}:",
                equation(u if rest.is_Atom else name, rest),
                a,
                show=gap,
            )
            return True
        elif u != self.u and start != 0 and a not in (0, level):
            self._note_proportional(u, a, start)
        elif u != self.u and b != 0 and a == level:
            way = (
                "Each step adds {}, and there are {} steps."
                if self.discrete
                else "The rate {} is constant, and acts for the time {}."
            )
            self.working.note(way, b, t)
        return False

    def _note_proportional(self, u: sp.Symbol, a: sp.Expr, start: sp.Expr) -> None:
        if self.discrete:
            steps = (Chain(Call(u, sp.Integer(n)), Times(a, Call(u, sp.Integer(n - 1))), a**n * start) for n in (1, 2))
            self.working.note("Each step multiplies it by {}:", a, show=sp.Tuple(*steps))
            self.working.note("By induction, {} steps multiply it by {}.", self.t, sp.Pow(a, self.t, evaluate=False))
            if self.domain.sign(a) == -1:
                self.working.note("That factor is negative, so the sign alternates from step to step.")
        else:
            integral = Quadrature(1 / self.u, (self.u, start, u))
            self.working.note(
                "Separating the variables and integrating,",
                show=Chain(integral, sp.log(u / start, evaluate=False), a * self.t),
            )

    def linear(self, a: sp.Expr, b: sp.Expr, start: sp.Expr) -> sp.Expr:
        """The solution of u' = au + b, or of u[t+1] = au + b."""
        t = self.t
        if self.discrete and (a.has(t) or a == 0):
            if a.has(t):
                raise Undecided("The growth factor changes with time, and its product has no closed form here.")
            return sp.Piecewise((start, t < 1), (b.xreplace({t: t - 1}), True))
        growth = a**t if self.discrete else denest(sp.exp(self.accumulated(a)))
        if not (a.has(t) or b.has(t) or is_zero(a - int(self.discrete))):
            rest = self.neat(b / (int(self.discrete) - a))
            if start == 0:
                return rest * (1 - growth)
            return rest + (start - rest if sp.denom(rest).has(sp.Add) else self.neat(start - rest)) * growth
        added = self.accumulated(denest(b / growth / (a if self.discrete else 1))) if b != 0 else sp.S.Zero
        gained = sp.expand_mul(added * growth, deep=False)
        return start * growth + (self.neat(gained) if self.discrete else self._by_exponentials(gained))

    def _by_exponentials(self, total: sp.Expr) -> sp.Expr:
        """c(exp(-at) - exp(-bt)), and not c(exp((b - a)t) - 1)exp(-bt)."""
        merged = sp.Add(*(sp.powsimp(term, combine="exp") for term in sp.Add.make_args(total)))
        merged = merged.replace(sp.exp, lambda power: sp.exp(self.neat(power)))
        names = {call: sp.Dummy() for call in in_order(merged.atoms(sp.exp))}
        if len(names) < 2 or not merged.xreplace(names).is_rational_function():
            return self.neat(total)
        found = upright(factorised(merged.xreplace(names)).xreplace({name: call for call, name in names.items()}))
        return found if length(found) < _MAX_PRODUCT else self._term_by_term(total)

    def _term_by_term(self, total: sp.Expr) -> sp.Expr:
        """With one term for each function of the time, if these are powers times exponentials."""
        weights: dict[sp.Expr, sp.Expr] = {}
        for term in sp.Add.make_args(multiplied_out(total)):
            weight, shape = sp.powsimp(term, combine="exp").as_independent(self.t, as_Add=False)
            shape = shape.replace(sp.exp, lambda power: sp.exp(self.neat(power)))
            if shape.has(sp.Integral) or sp.denom(shape.replace(sp.exp, lambda _: 1)).has(self.t):
                return total
            weights[shape] = weights.get(shape, sp.S.Zero) + weight
        found = sp.Add(*(upright(factorised(weight)) * shape for shape, weight in weights.items()))
        return found if length(found) < length(total) + _MAX_PRODUCT / 2 else total


def line(f: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) if f = ax + b."""
    a = cancelled(denest(f.diff(x)))
    b = None if a.has(x) else cancelled(denest(f - a * x))
    return None if b is None or b.has(x) else (a, b)
