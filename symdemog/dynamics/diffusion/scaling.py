"""A model with diffusion in dimensionless form: its growth is rescaled as a flow, and then its place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symdemog.algebra.expressions.rational import factorised
from symdemog.core.frozen import FrozenDict
from symdemog.core.parameters import fresh_name
from symdemog.core.result import Result
from symdemog.core.working import Working
from symdemog.dynamics.changes.result import Change
from symdemog.dynamics.diffusion.movement import Movement
from symdemog.errors import ModelError
from symdemog.notation.parsing.diffusion_terms import Spreading, has_diffusion, read_diffusion
from symdemog.notation.parsing.model_notation import in_plain_notation
from symdemog.notation.printing.display_nodes import Chain, Partial, Scaled
from symdemog.request import Request
from symdemog.sentence import Sentence, gaps, note
from symdemog.verification.diffusion import check_scaled_place
from symdemog.verification.outcome import Verification, combined

_NO_MATCH = "In the form, one state must diffuse with the coefficient 1, and each other with at most one new symbol."


@dataclass(frozen=True, kw_only=True, repr=False)
class SpreadScaling(Result):
    """`value` has the coefficients of diffusion of the new `model`. `variables` and `groups` are in the old symbols."""

    model: Any
    variables: FrozenDict[sp.Symbol, sp.Expr]
    groups: FrozenDict[sp.Symbol, sp.Expr]
    _growth: Change
    _old: Any

    def _carried(self, request: Request) -> tuple[Any, Request]:
        return self.model, self._growth._carried(request)[1]

    def _with_starts(self, request: Request) -> SpreadScaling:
        added = self._growth._with_starts(request).steps[len(self._growth.steps) :]
        return replace(self, steps=(*self.steps, *added))

    def _check(self) -> Verification:
        old, new = self._old, self.model
        stretches = (self.variables.get(x, y).diff(y) for x, y in ((new._place, old._place), (new.time, old.time)))
        pairs = list(zip(old.diffusion.values(), self.value.values(), strict=True))
        place = check_scaled_place(old._parameters.space, pairs, self.groups, *stretches)
        return combined([self._growth._check(), place])

    def _statement(self) -> Sentence:
        names, laws = [Chain(*pair) for pair in (*self.variables.items(), *self.groups.items())], self.model._laws()
        return note(f"With {gaps(names)}, the model is {gaps(laws)}.", *names, *laws)

    def _fields(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "equations": self._growth.value,
            "variables": self.variables,
            "groups": self.groups,
        }


def read_form(text: str) -> Spreading:
    with in_plain_notation(str(text)) as plain:
        if not has_diffusion(plain.text):
            raise ModelError("The form must have its diffusion too, as in u_t = u(1 - u) + u_xx.")
        found = read_diffusion(plain.text, plain.names)
    if not Movement(found.spreads, found.drifts).is_plain(list(found.growth.right_sides)):
        raise ModelError("In the form, all movement must be diffusion at constant rates, as it is in the model.")
    return found


def _as_wanted(
    ratios: Sequence[sp.Expr], wanted: Sequence[sp.Expr], change: Change, taken: set[str]
) -> dict[sp.Symbol, sp.Expr]:
    """The new groups, so that each coefficient of the form is the ratio that it must be."""
    known, groups = {p.name: change.groups.get(p, p) for p in change.model.parameters}, dict[sp.Symbol, sp.Expr]()
    for ratio, own in zip(ratios, wanted, strict=True):
        new = [s for s in own.free_symbols if s.name not in known and s not in groups]
        own = own.xreplace({s: known.get(s.name, groups.get(s, s)) for s in own.free_symbols})
        if len(new) == 1 and not (own / new[0]).has(*new) and (new[0].name not in taken or own == ratio):
            groups[new[0]] = factorised(ratio * new[0] / own)
        elif sp.cancel(own - ratio) != 0:
            raise ModelError(f"{_NO_MATCH} That symbol cannot be one that the model uses for something else.")
    return groups


def with_place(old: Any, change: Change, wanted: Sequence[sp.Expr] | None) -> SpreadScaling:
    spreads, flow = list(old.diffusion.values()), change.model
    if wanted is not None and (1 not in wanted or spreads[wanted.index(1)] == 0):
        raise ModelError(_NO_MATCH)
    unit = spreads[wanted.index(1)] if wanted else next(own for own in spreads if own != 0)
    taken = {
        s.name
        for s in (*old.parameters, *old.states, old.time, old._place, *flow.parameters, *flow.equations, flow.time)
    }
    ratios, groups = [factorised(own / unit) for own in spreads], dict[sp.Symbol, sp.Expr]()
    if wanted is None:
        for ratio in dict.fromkeys(own for own in ratios if own.free_symbols):
            groups[sp.Symbol(fresh_name(("d", "delta", "d_2"), taken | {s.name for s in groups}))] = ratio
        names = {ratio: name for name, ratio in groups.items()}
        wanted = [names.get(own, own) for own in ratios]
    else:
        groups = _as_wanted(ratios, wanted, change, taken)
    place, pace = (
        sp.Symbol(fresh_name(("X", "xi", "y"), taken)),
        change.variables.get(flow.time, old.time).diff(old.time),
    )
    length = old._parameters.to_user(sp.sqrt(old._parameters.to_signed(unit / pace)))
    spread = flow.with_diffusion(dict(zip(flow.equations, wanted, strict=True)))
    model = old._of(spread._specification, spread._movement, place.name)
    working = Working(model._style, lambda item: item, change.steps[0].topic)
    working.note("First leave out the diffusion.")
    working.steps += change.steps
    working.paragraph()
    curves = (Partial(sp.Symbol(""), x, x) for x in (old._place, place))
    working.note(
        "In that time, each coefficient of diffusion is multiplied by {}. Let {}, so that {}.",
        1 / pace,
        Chain(old._place, Scaled(length, place)),
        Chain(next(curves), Scaled(pace / unit, next(curves))),
    )
    named = [Chain(name, value) for name, value in groups.items() if name != value]
    for n, law in enumerate(model._laws()):
        working.note(
            "" if n else f"With {gaps(named)}, the whole model is" if named else "The whole model is",
            *(() if n else named),
            show=law,
        )
    return SpreadScaling(
        value=model.diffusion,
        model=model,
        variables=FrozenDict({**change.variables, place: old._place / length}),
        groups=FrozenDict({**change.groups, **groups}),
        steps=tuple(working.steps),
        _style=model._style,
        _assumptions=old.assumptions,
        _growth=change,
        _old=old,
    )
