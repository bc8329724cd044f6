"""The answer that describes one bifurcation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symdemog.core.cases import provided
from symdemog.core.frozen import FrozenDict
from symdemog.core.result import Result
from symdemog.notation.printing.display_nodes import with_decimal
from symdemog.numeric.scalar_field import ScalarField
from symdemog.numeric.vector_field import VectorField
from symdemog.sentence import Sentence, equation, note
from symdemog.verification.bifurcations import BifurcationClaim, check_bifurcation
from symdemog.verification.outcome import Verification
from symdemog.verification.system_bifurcations import SystemBifurcationClaim, check_crossing

# A longer state is shown by its first coordinates.
_MAX_STATES = 4
_NAMES = {"hopf": "Hopf", "neimark-sacker": "Neimark–Sacker"}


@dataclass(frozen=True, kw_only=True, repr=False)
class Bifurcation(Result):
    """`parameter` takes `value` there. For a cycle, `point` is its smallest point.

    `normal_form` holds except in the special case `degenerate`. It is None if no one form was proved so generally.
    """

    kind: str
    normal_form: str | None
    degenerate: sp.Basic
    parameter: sp.Symbol
    point: FrozenDict[sp.Symbol, sp.Expr]
    period: int
    _field: ScalarField | VectorField
    _others: tuple[BifurcationClaim, ...] | None = ()
    _is_idle: bool = False  # whether it is known to be on an equilibrium that is unstable on both sides, and meets none

    def _claim(self) -> BifurcationClaim:
        (x,) = self.point.values()
        return BifurcationClaim(self.kind, self.value, x, self.condition, self.normal_form, self.degenerate)

    def _system_claim(self) -> SystemBifurcationClaim:
        point = tuple(self.point.values())
        return SystemBifurcationClaim(self.kind, self.value, point, self.condition, self.normal_form)

    def _check(self) -> Verification:
        if isinstance(self._field, VectorField):
            return check_crossing(self._field, self.parameter, self._system_claim())
        return check_bifurcation(self._field, self.parameter, self._claim(), self._others, self.period)

    @property
    def _short_name(self) -> str:
        if self.kind != "tangent" and self.normal_form:
            return f"{self.normal_form} {_NAMES.get(self.kind, self.kind)}"
        return (self.kind == "tangent" and self.normal_form) or _NAMES.get(self.kind, self.kind)

    @property
    def _full_name(self) -> str:
        if self.kind == "tangent":
            return f"tangent bifurcation ({self.normal_form})" if self.normal_form else "tangent bifurcation"
        return f"{self.normal_form or ''} {_NAMES.get(self.kind, self.kind)} bifurcation".strip()

    def _where(self) -> list[sp.Basic]:
        at, *state = (with_decimal(equation(*pair)) for pair in ((self.parameter, self.value), *self.point.items()))
        return [at, state[0] if len(state) == 1 else sp.Tuple(*state[:_MAX_STATES])]

    def _statement(self) -> Sentence:
        of = f" of the {self.period}-cycle" if self.period > 1 else ""
        text, items = provided("{}", self.condition)
        special = [self.degenerate] if self.degenerate != sp.false else []
        unless = ", unless {}" if special else ""
        form = f" ({self.normal_form}{unless})" if self.normal_form else ""
        return note(
            f"There is a {_NAMES.get(self.kind, self.kind)} bifurcation{form}{of} at {{}}, where {text}.",
            *special,
            *self._where(),
            *items,
        )

    def _meanings(self) -> dict[str, sp.Expr]:
        return {x.name: value for x, value in self.point.items()} | {self.parameter.name: self.value}

    def _subject(self) -> Sentence:
        return note(f"the {_NAMES.get(self.kind, self.kind)} bifurcation at {{}}", self._where()[0])

    def _row(self) -> dict[str, Any]:
        at, state = self._where()
        return {
            "kind": self.kind,
            "normal form": self.normal_form or "–",
            "at": at,
            "state": state,
            "if": self.condition,
        }

    def _fields(self) -> dict[str, Any]:
        return {
            n: getattr(self, n)
            for n in ("kind", "normal_form", "degenerate", "parameter", "value", "point", "condition", "period")
        }
