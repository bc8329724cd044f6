"""An age schedule whose rates have no formula. Its descriptors are the sums and integrals that define them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from symdemog.core.quantity import Quantity
from symdemog.demography.derivation import LinearDerivation
from symdemog.demography.matrix.growth import Growth
from symdemog.errors import Undecided
from symdemog.notation.printing.display_nodes import Asymptotic, Chain, Derivative
from symdemog.sentence import equation, note
from symdemog.verification.general_schedules import GeneralCohort
from symdemog.verification.outcome import Verification


@dataclass(frozen=True)
class GeneralSchedule:
    """`birth` and `loss` are in the caller's symbols, as the answers are. Births are not negative, and lives end."""

    study: LinearDerivation
    birth: sp.Expr
    loss: sp.Expr
    age: sp.Symbol
    cohort: GeneralCohort

    def __post_init__(self) -> None:
        if sp.Tuple(self.birth, self.loss).has(sp.Piecewise):
            raise Undecided("A rate that has no formula cannot be given by cases. Name the whole rate, as b(a).")

    @property
    def _z(self) -> sp.Symbol:
        return self.study.to_user(self.study.z)

    def _symbol(self, *names: str) -> sp.Symbol:
        taken = {call.name for call in sp.Tuple(self.birth, self.loss).atoms(AppliedUndef)}
        return self.study.symbol(*[name for name in names if name not in taken] or [f"{names[0]}_1"])

    def _named(self, *names: str, at: sp.Expr | None = None) -> sp.Expr:
        name, at = self._symbol(*names).name, self.age if at is None else at
        return sp.IndexedBase(name)[at] if self.cohort.discrete else sp.Function(name)(at)

    def _alive(self, at: sp.Expr) -> sp.Expr:
        s = self._symbol("s", "u", "k")
        loss = self.loss.xreplace({self.age: s})
        return sp.Product(loss, (s, 1, at)) if self.cohort.discrete else sp.exp(-sp.Integral(loss, (s, 0, at)))

    def _over_life(self, term: sp.Expr, first: int = 1) -> sp.Expr:
        return (
            sp.Sum(term, (self.age, first, sp.oo)) if self.cohort.discrete else sp.Integral(term, (self.age, 0, sp.oo))
        )

    @property
    def _discount(self) -> sp.Expr:
        return self._z**-self.age if self.cohort.discrete else sp.exp(-self._z * self.age)

    def _conclude(self, label: sp.Basic | None, value: sp.Basic, check: Callable[..., Verification]) -> Quantity:
        sentence = note("{}.", value if label is None else Chain(label, value))
        return Quantity(value=value, _sentence=sentence, _verifier=check, **self.study.context())

    def survivorship(self) -> Quantity:
        study, label = self.study, self._named("l", "L")
        study.begin("Survivorship")
        if self.cohort.discrete:
            study.note(
                "To reach an age is to survive every step before it, so", show=Chain(label, self._alive(self.age))
            )
        else:
            study.note(
                "A cohort dwindles by", show=Chain(Derivative(sp.Symbol(label.name), self.age), -self.loss * label)
            )
            study.note(
                "Separating the variables, and integrating from birth,", show=Chain(label, self._alive(self.age))
            )
        return self._conclude(label, self._alive(self.age), self.cohort.survivorship)

    def net_reproductive_rate(self) -> Quantity:
        alive, label = self.survivorship().value, self._symbol("R_0", "R")
        self.study.begin("Net reproductive rate")
        self.study.note(
            "The offspring of a newborn, over its whole life, are",
            show=Chain(label, self._over_life(self.birth * self._named("l", "L"))),
        )
        return self._conclude(label, self._over_life(self.birth * alive), self.cohort.lifetime_births)

    def euler_lotka(self) -> Quantity:
        study, alive, t, name = (
            self.study,
            self.survivorship().value,
            self._symbol("t", "T"),
            self._named("l", "L"),
        )
        births, earlier = (self._named("B", "C", at=when) for when in (t, t - self.age))
        study.begin("Euler–Lotka equation")
        study.note(
            "Those born at one time are the offspring of all who were born before and have survived:",
            show=Chain(births, self._over_life(self.birth * name * earlier)),
        )
        growing = self._z**t if self.cohort.discrete else sp.exp(self._z * t)
        study.note(
            "Take the births to be proportional to {}, and divide by it:",
            growing,
            show=equation(self._over_life(self.birth * name * self._discount), 1),
        )
        return self._conclude(
            None, equation(self._over_life(self.birth * alive * self._discount), 1), partial(self.cohort.lotka, self._z)
        )

    def growth_rate(self) -> Growth:
        """It has only a name, and its sign is that of R₀ - 1."""
        self.net_reproductive_rate()
        defined, study, z, level = self.euler_lotka().value, self.study, self._z, int(self.cohort.discrete)
        number = self._symbol("R_0", "R")
        study.begin("Growth rate")
        among, kind = (" through the positive numbers", "positive") if self.cohort.discrete else ("", "real")
        study.note(
            f"As {{}} rises{among}, every term of the left side falls. So the equation has at most one {kind} root.", z
        )
        study.note(
            "Suppose that there are some births, and none beyond some age. Then the left side is continuous. It"
            " tends to infinity as {}, and to 0 as {}, so there is a root.",
            *(Asymptotic(z, end, sp.true) for end in (sp.S.Zero if self.cohort.discrete else -sp.oo, sp.oo)),
        )
        study.note(
            "At {} the left side is {}. So {} exactly when {}.",
            equation(z, level),
            number,
            sp.Gt(z, level, evaluate=False),
            sp.Gt(number, 1, evaluate=False),
        )
        sentence = note(
            f"{{}} is the one {kind} root of {{}}. The population grows exactly when {{}}.",
            z,
            defined,
            sp.Gt(number, 1, evaluate=False),
        )
        return Growth(
            value=z,
            per_capita=z - level,
            _sentence=sentence,
            _verifier=partial(self.cohort.growth, z, defined),
            **study.context(),
        )

    def stable_distribution(self) -> Quantity:
        self.growth_rate()
        label, alive, name = self._named("w", "u"), self._alive(self.age), self._named("l", "L")
        self.study.begin("Stable age distribution")
        shown = name * self._discount / self._over_life(name * self._discount, 0)
        self.study.note(
            "Those of each age were born that long ago, when births were fewer by the growth since. So their share is",
            show=Chain(label, shown),
        )
        value = alive * self._discount / self._over_life(alive * self._discount, 0)
        return self._conclude(label, value, partial(self.cohort.distribution, self._z))
