"""The equilibria of a changed model, and their thresholds, in the original states and parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symdemog.algebra.decision.sign_conditions import FALSE, all_of, from_sympy, nonnegative
from symdemog.algebra.decision.tidy import length
from symdemog.algebra.roots.implicit import Implicit
from symdemog.core.frozen import FrozenDict
from symdemog.core.parameters import replaced
from symdemog.core.result import Result
from symdemog.core.result_list import Results
from symdemog.dynamics.base import DynamicModel
from symdemog.dynamics.equilibria.forms import plainest, starred
from symdemog.dynamics.equilibria.result import Equilibrium, verdict
from symdemog.dynamics.equilibria.system_result import coordinates
from symdemog.dynamics.system_problem import SystemProblem, written
from symdemog.errors import Undecided, Undefined
from symdemog.numeric.vector_field import VectorField
from symdemog.sentence import Sentence, note
from symdemog.verification.changes import check_restored
from symdemog.verification.outcome import Verification

_MAX_LENGTH = 28


@dataclass(frozen=True)
class Translation:
    """`inverse` has each old state, in the new states and the old parameters."""

    old: DynamicModel
    groups: Mapping[sp.Symbol, sp.Expr]
    inverse: Mapping[sp.Symbol, sp.Expr] | None

    @property
    def constants(self) -> dict[sp.Symbol, sp.Expr]:
        """The groups other than a conserved total, which stays as a parameter."""
        return {name: value for name, value in self.groups.items() if not value.has(*self.old.equations)}


@dataclass(frozen=True, kw_only=True, repr=False)
class Restored(Result):
    """An equilibrium in the original variables. With a conserved total, it is `stable` among states of that total."""

    stable: sp.Basic | None
    _unstable: sp.Basic | None
    _source: Equilibrium
    _constants: FrozenDict[sp.Symbol, sp.Expr]
    _field: VectorField

    @property
    def exists(self) -> sp.Basic:
        return self.condition

    @property
    def point(self) -> FrozenDict[sp.Symbol, sp.Expr]:
        return FrozenDict(zip(self._field.xs, self.value, strict=True))

    def _check(self) -> Verification:
        source = self._source
        claims = (self.exists, self.stable), (source.exists, source.stable)
        return check_restored(self._field, self.value, *claims, self._constants)

    def _statement(self) -> Sentence:
        return self._stating(self.point)

    def _stating(self, point: dict[sp.Symbol, sp.Expr]) -> Sentence:
        where, items = ("", []) if self.exists == sp.true else (" exists when {}, and then", [self.exists])
        text, more = verdict(self.stable, self._unstable, getattr(self._source, "semistable", None) or sp.false)
        label, shown = self._source._mention.label, coordinates(point)
        return note(f"The equilibrium {{}} has {{}}. It{where} is {text}.", label, shown, *items, *more)

    def _subject(self) -> Sentence:
        return note("{} in the original variables", self._source._mention.label)

    def _row(self) -> dict[str, Any]:
        return {"equilibrium": coordinates(self.point), "exists": self.exists, "stable": self.stable}

    def _fields(self) -> dict[str, Any]:
        return {"point": self.point, "exists": self.exists, "stable": self.stable}


def _restore(problem: SystemProblem, translation: Translation, row: Equilibrium) -> Restored | None:
    constants, inverse = translation.constants, translation.inverse or {}

    def old(item: sp.Basic) -> Any:
        return problem.to_signed(replaced(item, constants))

    point = [old(inverse[x].xreplace(dict(row.point))) for x in problem.field.xs]
    if sp.Tuple(*point).has(sp.nan, sp.zoo):
        problem.note("The equilibrium {} is no state of the original model.", row._mention.label)
        return None
    point = [value if value.has(Implicit) else plainest(value, problem) for value in point]
    sizes = (v for x, v in zip(problem.field.xs, point, strict=True) if x not in problem.parameters.real_states)
    exists = from_sympy(old(row.exists)) & all_of(map(nonnegative, sizes))
    if exists == FALSE or problem.domain.refutes(exists):
        problem.note("At {} a state of the original model would be negative.", row._mention.label)
        return None
    inside = problem.domain.given(exists)
    stable, unstable = (
        None if own is None else problem.to_user(written(from_sympy(old(own)), inside, problem.focus))
        for own in (row.stable, row.unstable)
    )
    return Restored(
        value=tuple(map(problem.to_user, point)),
        condition=problem.to_user(written(exists, problem.domain, problem.focus)),
        stable=stable,
        _unstable=unstable,
        _source=row,
        _constants=FrozenDict(constants),
        **problem.common(),
    )


def _told(translation: Translation, row: Equilibrium, own: Restored) -> Sentence:
    """Only what is new. Long formulas are left in the new states, and long conditions are not repeated."""
    inverse, label = translation.inverse or {}, row._mention.label
    names = {x: starred(x) if len(row.point) > 1 else label for x in row.point}
    whole = sp.Tuple(*own.value, own.exists, *([] if own.stable is None else [own.stable]))
    is_long = whole.has(Implicit) or length(whole) > _MAX_LENGTH
    changed = [x for x in own.point if x not in row.point]
    if not changed or (translation.constants and not is_long):
        return own._statement()
    if is_long and any(own.point[x] != 0 for x in changed):
        values = {x: inverse[x].xreplace(names) if own.point[x] != 0 else sp.S.Zero for x in changed}
        conditions = sp.Tuple(own.exists, *([] if own.stable is None else [own.stable]))
        if translation.constants and not conditions.has(Implicit) and length(conditions) <= _MAX_LENGTH:
            return own._stating(values)
        return note("The equilibrium {} has {}.", label, coordinates(values))
    return note("The equilibrium {} has {}.", row._mention.label, coordinates({x: own.point[x] for x in changed}))


def _focus(translation: Translation, rows: Sequence[Equilibrium]) -> sp.Symbol | None:
    """The old parameter behind the one for which the new conditions are solved. It is best if it is in no scale."""
    relations = (own for row in rows for own in (row.exists, row.stable) if isinstance(own, sp.Rel))
    new = next(filter(None, (row._mention.focus for row in rows)), None) or next((r.lhs for r in relations), sp.S.One)
    involved = [p for p in translation.old.parameters if new.xreplace(translation.constants).has(p)]
    scales = sp.Tuple(*(translation.inverse or {}).values())
    others = sp.Tuple(*(group for name, group in translation.constants.items() if name != new))
    return min(involved, key=lambda p: (scales.has(p), others.has(p)), default=None)


def _nothing_missing(rows: Results[Equilibrium], _: Sequence[Restored]) -> Verification:
    return rows._check_nothing_missing(rows._rows)


def restored(translation: Translation, rows: Results[Equilibrium], budget: float, special: bool) -> Results[Restored]:
    """`rows` are the equilibria of the new model. Those that exist only at `special` values may be left out."""
    old = translation.old
    if translation.inverse is None or any(value.has(old.time) for value in translation.inverse.values()):
        raise Undefined("An equilibrium of the new model does not determine one of the old.")
    totals = [name for name in translation.groups if name not in translation.constants]
    parameters, signed = old._parameters.including(totals), old._parameters.to_signed
    differences = [name for name in totals if parameters.domain.sign(signed(translation.groups[name])) != 1]
    parameters = replace(parameters, signs=FrozenDict(parameters.signs | dict.fromkeys(differences, "real")))
    problem = old._undelayed()._coupled(replace(parameters, focus=_focus(translation, rows)))

    def derive(found: list[Restored]) -> None:
        problem.begin("In the original variables")
        problem.working.gaps += rows.gaps
        told: dict[Sentence, None] = {}
        for row in (row for row in rows if special or not row._mention.special):
            with problem.working.attempt(f"The meaning of {row._mention.label}"):
                if row.continuum:
                    raise Undecided("It is a continuum.")
                if (own := _restore(problem, translation, row)) is not None:
                    found.append(own)
                    told[_told(translation, row, own)] = None
        if (
            len(found) > 1
            and all(len(own.point) == 1 for own in found)
            and any(own.value[0].has(Implicit) for own in found)
        ):
            text = "Each equilibrium above gives one of the original model, of the same stability, through {}."
            told = {note(text, coordinates(dict(translation.inverse or {}))): None}
        problem.working.extend(replace(own, opens=len(own.inline) > 2) for own in told)

    def finish(found: list[Restored]) -> list[Restored]:
        return [replace(own, steps=tuple(problem.working.steps)) for own in found]

    return problem.collect(budget, derive, finish, partial(_nothing_missing, rows))
