"""One threshold, one form: a document words each inequality as it did the first time, and names a long one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import sympy as sp

from symdemog.algebra.decision.domain import evident_signs
from symdemog.algebra.decision.sign_conditions import NEGATIVE, POSITIVE
from symdemog.algebra.decision.tidy import length
from symdemog.algebra.expressions.kernels import in_order
from symdemog.algebra.expressions.rational import TooLarge, factored
from symdemog.algebra.roots.implicit import Implicit

_LONG, _TOO_LONG = 9, 60
_INEQUALITIES = (sp.Lt, sp.Gt, sp.Le, sp.Ge)
# The factors that can change the sign of a formula, and the sign of the rest.
Factors = frozenset[sp.Expr]
Signed = tuple[Factors, int]


@dataclass(frozen=True)
class Wording:
    """The `left` side less the `right` is `gap`, which is in the parameters."""

    left: sp.Expr
    right: sp.Expr
    gap: sp.Expr


def _relations(item: sp.Basic) -> Iterator[sp.Rel]:
    if isinstance(item, sp.And | sp.Or):
        yield from (own for part in in_order(item.args) for own in _relations(part))
    elif isinstance(item, _INEQUALITIES) and all(isinstance(side, sp.Expr) for side in item.args):
        yield item


def _rebuilt(item: sp.Basic, changes: dict[sp.Basic, sp.Basic]) -> sp.Basic:
    if isinstance(item, sp.And | sp.Or):
        return item.func(*(_rebuilt(part, changes) for part in item.args))
    return changes.get(item, item) if isinstance(item, sp.Rel) else item


@dataclass
class Thresholds:
    """Two inequalities are the same if they have the same factors, once those of known sign are set aside.

    A bound on one of the `varied` parameters stays a bound on it. The `offered` wordings, such as R₀ against 1, come
    into use once their symbols have been introduced.
    """

    parameters: frozenset[str] = frozenset()
    varied: frozenset[str] = frozenset()
    offered: list[Wording] = field(default_factory=list)
    _gaps: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = field(default_factory=dict)  # of the wordings in use
    _names: set[sp.Symbol] = field(default_factory=set)
    _positive: set[str] = field(default_factory=set)
    _assumed: dict[sp.Expr, int] = field(default_factory=dict)
    _worded: dict[Factors, tuple[Wording, int]] = field(default_factory=dict)

    def assume(self, assumptions: Iterable[sp.Basic]) -> None:
        strict = [own for own in assumptions if isinstance(own, sp.Lt | sp.Gt)]
        self._positive |= {own.gts.name for own in strict if own.gts.is_Symbol and own.lts.is_nonnegative}
        for own in strict:
            if (found := self._signed(own.gts - own.lts)) is not None and len(found[0]) == 1:
                self._assumed[next(iter(found[0]))] = found[1]

    def _signed(self, gap: sp.Expr) -> Signed | None:
        if gap.has(Implicit, sp.Piecewise, sp.oo, -sp.oo, sp.core.function.AppliedUndef) or length(gap) > _TOO_LONG:
            return None
        if not gap.free_symbols or any(own.name not in self.parameters for own in gap.free_symbols):
            return None
        twins = {own: sp.Symbol(own.name, positive=own.name in self._positive or None) for own in gap.free_symbols}
        try:
            constant, factors = factored(gap.xreplace(twins))
        except TooLarge:
            return None
        sign, unsure = int(sp.sign(constant)), set()
        for factor, power in factors:
            if known := {POSITIVE: 1, NEGATIVE: -1}.get(evident_signs(factor)) or self._assumed.get(factor):
                sign *= known ** abs(power)
            elif power == 1:
                unsure.add(factor)
            else:  # it is undefined, or zero, where another wording is not
                unsure.add(sp.Pow(factor, power, evaluate=False))
        return (frozenset(unsure), sign) if unsure and sign else None

    def _learn(self, wording: Wording) -> None:
        if (found := self._signed(wording.gap)) is not None:
            self._worded[found[0]] = wording, found[1]
            self._gaps[wording.left, wording.right] = wording.gap

    def _gap(self, relation: sp.Rel) -> sp.Expr:
        return self._gaps.get((relation.lhs, relation.rhs), relation.lhs - relation.rhs)

    def _as_before(self, relation: sp.Rel, signed: Signed) -> sp.Basic:
        wording, sign = self._worded.setdefault(
            signed[0], (Wording(relation.lhs, relation.rhs, self._gap(relation)), signed[1])
        )
        is_named = relation.lhs.is_Symbol and relation.lhs.name not in self.parameters
        if is_named or (getattr(relation.lhs, "name", None) in self.varied and wording.left != relation.lhs):
            return relation
        kind = relation.func if sign == signed[1] else relation.reversed.func
        return kind(wording.left, wording.right, evaluate=False)

    def reworded(self, items: tuple[sp.Basic, ...], introduced: set[str]) -> tuple[sp.Basic, ...]:
        """The formulas of one sentence. It may put one inequality in two ways on purpose, and then both stay."""
        for own in list(self.offered):
            if all(symbol.name in introduced for symbol in sp.Tuple(own.left, own.right).free_symbols):
                self.offered.remove(own)
                self._learn(own)
        relations = [own for item in items if isinstance(item, sp.Basic) for own in _relations(item)]
        found = {own: self._signed(self._gap(own)) for own in relations}
        changes = {own: self._as_before(own, signed) for own, signed in found.items() if signed is not None}
        meanings = Counter(changes.get(own, own).canonical for own in found)
        changes = {own: new for own, new in changes.items() if meanings[new.canonical] == 1}
        return tuple(_rebuilt(item, changes) if isinstance(item, sp.Basic) else item for item in items)

    def name_long(self, items: tuple[sp.Basic, ...], fresh: Callable[[str], sp.Symbol]) -> dict[sp.Expr, sp.Symbol]:
        """New names for the long formulas with which these compare a parameter."""
        names = {}
        for own in (own for item in items if isinstance(item, sp.Basic) for own in _relations(item)):
            is_bound = (
                getattr(own.lhs, "name", None) in self.parameters
                and not own.rhs.has(own.lhs)
                and len(own.rhs.free_symbols) > 1
            )
            if is_bound and length(own.rhs) >= _LONG and own.rhs not in names and self._signed(self._gap(own)):
                names[own.rhs] = name = fresh(own.lhs.name)
                self._learn(Wording(own.lhs, name, self._gap(own)))
                self._names.add(name)
        return names

    def name_of(self, item: sp.Basic) -> sp.Basic:
        """p = p_c, for an equation that puts a parameter at a threshold with that name."""
        is_equation = isinstance(item, sp.Eq) and all(isinstance(side, sp.Expr) for side in item.args)
        if not is_equation or not self._names or (signed := self._signed(self._gap(item))) is None:
            return item
        wording, _ = self._worded.get(signed[0], (None, 0))
        is_named = wording is not None and wording.left == item.lhs and wording.right in self._names
        return sp.Eq(item.lhs, wording.right, evaluate=False) if wording and is_named else item
