"""The scales and the groups that turn a model into a given form, by comparing coefficients."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice

import sympy as sp

from symdemog.algebra.decision.tidy import length, upright
from symdemog.algebra.expressions.kernels import in_order
from symdemog.algebra.expressions.rational import factorised, is_zero
from symdemog.dynamics.changes.result import Draft
from symdemog.dynamics.changes.units import Units, natural_scales
from symdemog.dynamics.specification import Specification, specify
from symdemog.dynamics.system_problem import SystemProblem
from symdemog.errors import ModelError, Undecided
from symdemog.notation.parsing.equations import Equations, read_equations
from symdemog.notation.parsing.model_notation import in_plain_notation

_Values = dict[sp.Expr, sp.Expr]
_Choices = dict[sp.Expr, list[sp.Expr]]
_MAX_TRIED = 200


@dataclass(frozen=True)
class Match:
    """`scaled` gives each old variable as a scale times a new one."""

    scaled: dict[sp.Symbol, tuple[sp.Expr, sp.Symbol]]
    equations: dict[sp.Symbol, sp.Expr]
    groups: dict[sp.Symbol, sp.Expr]


def _read(draft: Draft, found: str | Equations) -> Specification:
    if not isinstance(found, Equations):
        with in_plain_notation(found) as plain:
            found = read_equations(plain.text, plain.names)
    form, old = specify(found.right_sides, (), found.time, found.style, found.discrete), draft.old
    if found.discrete != old._discrete or len(form.equations) != len(old.equations):
        raise ModelError("The form must have one equation for each of the model's, of the same kind and in order.")
    for x in (
        x
        for x, own in zip(form.equations, old.equations, strict=True)
        if x != sp.Symbol(own.name) and not draft.is_free(x.name)
    ):
        raise ModelError(f"The form has the state {x}, and the model uses that name too. Give the form another.")
    return form


def _kernels(expr: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr]:
    calls = expr.atoms(sp.Function) | {power for power in expr.atoms(sp.Pow) if not power.exp.is_Integer}
    return sorted(in_order(call for call in calls if call.has(*variables)), key=lambda call: call.func.__name__)


def _demands(first: sp.Expr, second: sp.Expr, variables: Sequence[sp.Symbol]) -> Iterator[sp.Expr]:
    """What must vanish for the two to be the same function. Their exponentials and the like are taken in pairs."""
    own, other = _kernels(first, variables), _kernels(second, variables)
    if [call.func for call in own] != [call.func for call in other]:
        raise ModelError("The form does not have the same functions as the model, so no scales lead to it.")
    for one, two in zip(own, other, strict=True):
        for pair in zip(one.args, two.args, strict=True):
            yield from _demands(*pair, variables)
    stand_ins = [sp.Dummy() for _ in own]
    gap = first.xreplace(dict(zip(own, stand_ins, strict=True))) - second.xreplace(
        dict(zip(other, stand_ins, strict=True))
    )
    yield from sp.Poly(sp.numer(sp.together(gap)), *variables, *stand_ins).coeffs()


def _solutions(demands: list[sp.Expr], unknowns: list[sp.Symbol], values: _Values) -> Iterator[_Values]:
    """One unknown at a time, from the shortest equation. If none has just one root, each rational root is tried."""
    demands = in_order({sp.numer(factorised(own)) for own in demands if not is_zero(own)})
    if not demands:
        yield values
        return
    plainest = sorted(demands, key=lambda own: len(sp.Add.make_args(sp.expand(own))))  # its root has a known sign
    chosen: tuple[sp.Symbol, list[sp.Expr]] | None = None
    for u, roots in ((u, sp.solve(own, u)) for own in plainest for u in unknowns if own.has(u)):
        if len(roots) == 1:
            chosen = u, roots
            break
        if chosen is None and roots and all(root.is_rational_function() for root in roots):
            chosen = u, roots
    if chosen is not None:
        for step in ({chosen[0]: root} for root in chosen[1]):
            known = {u: value.xreplace(step) for u, value in values.items()} | step
            yield from _solutions([own.xreplace(step) for own in demands], unknowns, known)


def _completions(values: _Values, unknowns: list[sp.Symbol], choices: _Choices) -> Iterator[_Values]:
    """Each scale that the form leaves free takes each of its `choices` in turn. A state may also share another's."""
    known = {u: values.get(u, u) for u in unknowns}
    if (free := next((unit for unit in choices if known[unit].has(*unknowns)), None)) is None:
        rest = dict.fromkeys((u for u in unknowns if u not in values), sp.S.One)
        yield {u: factorised(value.xreplace(rest)) for u, value in known.items()} | {sp.S.One: sp.S.One}
        return
    shared = (known[unit] for unit in choices if not known[unit].has(*unknowns))
    for choice in dict.fromkeys([*shared, *choices[free]]):
        for own in islice(_solutions([known[free] - choice], unknowns, values), 1):
            yield from _completions(own, unknowns, choices)


def _choices(problem: SystemProblem, x: sp.Symbol, natural: sp.Expr) -> list[sp.Expr]:
    """A state is best measured in what the model divides it by, as N in βSI/N, and the time by one rate."""
    positive = [p for p in problem.domain.order if p.is_positive]
    if x not in problem.xs:
        return [sp.S.One, natural, *(1 / p for p in positive)]
    terms = [term for term in sp.Tuple(*problem.fs).atoms(sp.Mul) if term.has(x)]
    return [*(p for p in positive if any(1 / p in term.args for term in terms)), sp.S.One, natural]


def _awkwardness(groups: Sequence[sp.Expr], units: Units) -> tuple[float, ...]:
    """A group should not add unlike terms, be a mere number, have units, or be long. The first is the worst."""
    return (
        sum(not units.is_consistent(own) for own in groups),
        sum(own.is_number for own in groups),
        sum(not units.is_dimensionless(own) for own in groups),
        sum(length(own) for own in groups),
    )


def match(draft: Draft, text: str | Equations) -> Match:
    problem, old, form = draft.problem, draft.old, _read(draft, text)
    news = [draft.new(x) if draft.is_free(x.name) else own for x, own in zip(form.equations, problem.xs, strict=True)]
    if not problem.discrete:
        is_new = form.time.name != old.time.name and draft.is_free(form.time.name)
        draft.time = draft.new(form.time) if is_new else draft.first_free(("tau", "s", "T", "t_1"))
        news.append(draft.time)
    olds = [*problem.xs, old.time][: len(news)]
    units = [sp.S.One if new == x else sp.Dummy(positive=True) for new, x in zip(news, olds, strict=True)]
    slots = {p: sp.Dummy(positive=True) for p in form.parameters.signs}
    changes = {x: unit * new for x, unit, new in zip(olds, units, news, strict=True)}
    renamed = dict(zip([*form.equations, form.time], news, strict=False))
    clock, demands = sp.S.One if problem.discrete else units[-1], list[sp.Expr]()
    for unit, f, wanted in zip(units, problem.fs, form.equations.values(), strict=False):
        rate = sp.expand_power_base(f.xreplace(changes)) * clock / unit
        demands += _demands(rate, sp.expand_power_base(wanted.xreplace(slots | renamed)), news)
    unknowns = [*slots.values(), *(unit for unit in units if unit != 1)]

    natural, dimensions = cache(partial(natural_scales, problem, old.time)), Units.of(problem, old.time)

    def completed(own: _Values) -> Iterator[_Values]:
        is_fixed = not any(own.get(unit, unit).has(*unknowns) for unit in units)
        free = [] if is_fixed else [(unit, x) for unit, x in zip(units, olds, strict=True) if unit != 1]
        found = _completions(own, unknowns, {unit: _choices(problem, x, natural()[x]) for unit, x in free})
        positive = (own for own in islice(found, _MAX_TRIED) if all(problem.domain.sign(own[u]) == 1 for u in units))
        yield from sorted(positive, key=lambda own: _awkwardness([own[s] for s in slots.values()], dimensions))[:1]

    def solved(demands: list[sp.Expr]) -> list[_Values]:
        return [best for own in _solutions(demands, unknowns, {}) for best in completed(own)]

    # A parameter that both have keeps its meaning, if the scales allow that.
    kept = [slot - own for p, slot in slots.items() for own in problem.domain.order if own.name == p.name]
    # So does the time, if the form renames no variable.
    is_regrouping = not problem.discrete and form.time.name == old.time.name and units[:-1] == [1] * len(problem.xs)
    regrouped = solved([*kept, clock - 1, *demands]) if is_regrouping else []
    options = [own for own in regrouped if all(dimensions.is_consistent(own[slot]) for slot in slots.values())]
    if not (options := options or (solved(kept + demands) if kept else []) or solved(demands)):
        raise Undecided(
            "No positive scales were found that lead to this form. Its equations must be in the model's order, and a"
            " scale that is a difference needs an assumption that makes it positive."
        )
    values = max(options, key=lambda own: sum(problem.domain.sign(1 - own[slot]) == 1 for slot in slots.values()))
    if any(own != values for own in options):
        warnings.warn(
            "More than one choice of scales leads to this form. To make another, give the scales.", stacklevel=2
        )
    names, groups = {}, {}
    for p, slot in slots.items():
        if values[slot].is_Symbol and values[slot].name == p.name:
            names[p] = values[slot]
        elif not draft.is_free(p.name):
            meaning = problem.to_user(values[slot])
            raise ModelError(
                f"In the form, {p} stands for {meaning}, but the model has a {p} too. Give it another name."
            )
        else:
            names[p] = draft.new(p, positive=problem.domain.sign(values[slot]) == 1)
            groups[names[p]] = upright(values[slot])
            if 0 in problem.domain.signs(values[slot]) and sp.Tuple(*form.equations.values()).has(1 / p):
                draft.assumptions.append(sp.Ne(names[p], 0))
    if not problem.discrete and values[clock] == 1 and form.time.name == old.time.name:
        draft.time = news[-1] = renamed[form.time] = old.time
    scaled = {x: (values[unit], new) for x, unit, new in zip(olds, units, news, strict=True)}
    return Match(scaled, {renamed[x]: f.xreplace(names | renamed) for x, f in form.equations.items()}, groups)
