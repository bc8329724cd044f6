"""How an equilibrium of a system is stated and checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symdemog.core.cases import phrase
from symdemog.dynamics.equilibria.result import Equilibrium
from symdemog.notation.printing.display_nodes import with_decimal
from symdemog.numeric.vector_field import VectorField
from symdemog.sentence import Sentence, equation, note
from symdemog.verification.outcome import Verification
from symdemog.verification.system_equilibria import EquilibriumClaim, check_state


def coordinates(point: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    return sp.Tuple(*(with_decimal(equation(x, value)) for x, value in point.items() if value != x))


@dataclass(frozen=True, kw_only=True, repr=False)
class SystemEquilibrium(Equilibrium):
    _closed: bool = False  # whether the free states may be zero too
    _field: VectorField

    def _claim(self) -> EquilibriumClaim:
        stable = self.attracting if self.continuum else self.stable
        jacobian = self.jacobian
        if self._signs and jacobian is not None:
            jacobian = sp.ImmutableMatrix(sp.diag(*self._signs) * jacobian * sp.diag(*self._signs))
        return EquilibriumClaim(
            self._sizes, self.exists, stable, self.unstable, jacobian, self.eigenvalues, self.types, self.region
        )

    def _check(self) -> Verification:
        return check_state(self._field, self._claim())

    def _shown(self) -> sp.Basic:
        free = [x for x, value in self.point.items() if value == x]
        bounds = [(sp.Ge if self._closed else sp.Gt)(x, 0, evaluate=False) for x in free]
        return sp.Tuple(*coordinates(self.point), *bounds, *([self.region] if self.region != sp.true else []))

    def _statement(self) -> Sentence:
        if not self.continuum:
            return self._sentence("The equilibrium {}", self._shown())
        text, items = phrase("is an equilibrium", self.exists)
        return note(f"Every state with {{}} {text}.", self._shown(), *items)

    def _subject(self) -> Sentence:
        if self._mention.special and self.continuum:
            return note("the continuum of equilibria in the special case")
        return note(f"the {'equilibria with' if self.continuum else 'equilibrium'} {{}}", self._shown())

    def _row(self) -> dict[str, Any]:
        stable = "not isolated" if self.continuum else self.stable
        return {"equilibrium": self._shown(), "exists": self.exists, "stable": stable}

    def _fields(self) -> dict[str, Any]:
        names = ("point", "exists", "stable", "unstable", "eigenvalues", "types", "continuum", "region", "attracting")
        return {name: getattr(self, name) for name in names}
