"""The phase line: between two equilibria a population moves one way. It serves flows, and maps that are increasing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cmp_to_key, partial
from itertools import groupby, pairwise

import sympy as sp

from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.piecewise import SWITCHES
from symdemog.algebra.decision.sign_conditions import defined, from_sympy
from symdemog.algebra.roots.asymptotics import sign_near
from symdemog.algebra.roots.implicit import Implicit
from symdemog.dynamics.long_run.cases import Argument, Outcome, Rest, existing
from symdemog.dynamics.long_run.result import Approach
from symdemog.dynamics.system_problem import SystemProblem
from symdemog.errors import Undecided
from symdemog.sentence import Sentence, equation, note


@dataclass(frozen=True)
class Mark:
    """A point of the line. The ends 0 and ∞ are marks too, whether or not they are at rest."""

    value: sp.Expr
    name: sp.Expr
    rest: Rest | None = None


@dataclass(frozen=True)
class Line:
    """`ways` has the direction of movement between each mark and the next."""

    x: sp.Symbol
    marks: list[Mark]
    ways: list[int]


def _order(first: sp.Expr, second: sp.Expr, domain: Domain) -> int:
    if isinstance(first, Implicit) and isinstance(second, Implicit) and first.equation == second.equation:
        if first.touching or second.touching:
            raise Undecided("The order of a double root and another is not known.")
        return 1 if (first.rank < 0, first.rank) > (second.rank < 0, second.rank) else -1
    return domain.definite_sign(first - second)


def _way(problem: SystemProblem, low: Mark, high: Mark, domain: Domain) -> int:
    """From the stability of an end, or else from one point between them."""
    (x,), (change,) = problem.xs, problem.changes(problem.fs)
    for mark, side in ((low, 1), (high, -1)):
        row = mark.rest and mark.rest.row
        if row and row.stable is not None and domain.proves(from_sympy(problem.to_signed(row.stable))):
            return -side
    if low.value == 0:
        return sign_near(change, x, domain)
    if high.value == sp.oo:
        return sign_near(change.xreplace({x: 1 / x}), x, domain)
    if way := domain.sign(change.xreplace({x: (low.value + high.value) / 2})):
        return way
    raise Undecided("The direction of movement between two equilibria is not known.")


def phase_line(problem: SystemProblem, rests: Sequence[Rest], domain: Domain) -> Line:
    (x,), (f,) = problem.xs, problem.fs
    if f.has(*SWITCHES) or not domain.given(problem.parameters.below_ceilings).proves(defined(f)):
        raise Undecided("The right side is not one smooth formula for all positive states.")
    found, top = existing(rests, domain), next(map(problem.to_signed, problem.parameters.ceilings.values()), None)
    place = cmp_to_key(partial(_order, domain=domain))
    inner = sorted((rest for rest in found if rest.point[0] != 0), key=lambda rest: place(rest.point[0]))
    distinct = [*inner[:1], *(b for a, b in pairwise(inner) if _order(a.point[0], b.point[0], domain))]
    zero = Mark(sp.S.Zero, sp.S.Zero, next((rest for rest in found if rest.point[0] == 0), None))
    marks = [
        zero,
        *(Mark(r.point[0], r.point[0] if r.point[0].is_Atom else r.label, r) for r in distinct),
        Mark(sp.oo, sp.oo),
    ]
    if top is not None:
        marks[-1:] = [] if marks[-2].rest and not _order(marks[-2].value, top, domain) else [Mark(top, top)]
    ways = [_way(problem, low, high, domain) for low, high in pairwise(marks)]
    if top is not None and marks[-1].rest is None and ways[-1] > 0:
        raise Undecided("The model takes the state above its upper bound.")
    return Line(x, marks, ways)


def _range(x: sp.Symbol, low: sp.Expr, high: sp.Expr, closed: tuple[bool, bool]) -> sp.Basic:
    if low == high:
        return equation(x, low)
    above = (sp.Ge if closed[0] else sp.Gt)(x, low, evaluate=False)
    below = (sp.Le if closed[1] else sp.Lt)(x, high, evaluate=False)
    return above if high == sp.oo else below if low == 0 and closed[0] else sp.And(above, below)


def _basins(line: Line) -> Iterator[tuple[Mark, Mark, tuple[bool, bool], Mark]]:
    """The ends of each range of starts, whether each belongs to it, and its limit."""
    pieces: list[tuple[Mark, Mark, Mark]] = []
    for (low, high), way in zip(pairwise(line.marks), line.ways, strict=True):
        limit = high if way > 0 else low
        pieces += [(low, low, low if low.rest else limit), (low, high, limit)]
    pieces += [(last, last, last) for last in line.marks[-1:] if last.rest]  # the line may have been cut there
    if line.marks[-1].rest is None and line.marks[-1].value != sp.oo:
        pieces.append((line.marks[-1], line.marks[-1], pieces[-1][2]))
    for limit, group in groupby(pieces, key=lambda piece: piece[2]):
        own = list(group)
        yield own[0][0], own[-1][1], (own[0][0] is own[0][1], own[-1][0] is own[-1][1]), limit


def directions(problem: SystemProblem, line: Line) -> Sentence:
    f, level = sp.Function(problem.fresh("f", "g", "F", "phi"))(line.x), line.x if problem.discrete else sp.S.Zero
    items = []
    for (low, high), way in zip(pairwise(line.marks), line.ways, strict=True):
        items += [
            (sp.Gt if way > 0 else sp.Lt)(f, level, evaluate=False),
            _range(line.x, low.name, high.name, (False, False)),
        ]
    return note(
        "{} for {}" + ", {} for {}" * (len(line.ways) - 2) + " and {} for {}" * (len(line.ways) > 1) + ".", *items
    )


def follow(problem: SystemProblem, line: Line) -> Argument:
    """Each start moves steadily to the next mark in its direction."""
    x, outcomes, working = line.x, [], [directions(problem, line)]
    is_infection = problem.to_user(x) in problem.parameters.infected or x.name == "I"
    is_population = problem.parameters.are_populations and not problem.parameters.ceilings and not is_infection
    is_population = is_population and x.name[0] not in "LSWlw"  # these are more often a length, species or a weight
    who = "population" if is_population else "solution"
    for low, high, closed, limit in _basins(line):
        approach: Approach | None = None if limit.value == sp.oo else "monotone"
        outcomes.append(Outcome(_range(x, low.value, high.value, closed), (limit.value,), approach))
        starts, so = _range(x, low.name, high.name, closed), "A" if len(working) > 1 else "So a"
        if low is high:
            continue
        if limit.value == sp.oo:
            working.append(note(f"{so} {who} that starts with {{}} grows without bound.", starts))
        elif limit.value == 0:
            fate = "dies out" if is_population else "falls to 0"
            working.append(
                note(f"{so} {who} that starts with {{}} {fate}{'' if limit.rest else ' in a finite time'}.", starts)
            )
            working += [note("The infection dies out.")] if is_infection else []
        else:
            working.append(note(f"{so} {who} that starts with {{}} tends steadily to {{}}.", starts, limit.name))
    if is_population and line.ways == [-1, 1, -1]:
        working.append(note("Thus {} is a threshold: only above it does the population recover.", line.marks[1].name))
    attractors = sum(low is not high and limit.rest is not None for low, high, _, limit in _basins(line))
    return Argument(tuple(outcomes), tuple(working), attractors=attractors)


def argue(problem: SystemProblem, rests: Sequence[Rest], domain: Domain) -> Argument:
    return follow(problem, phase_line(problem, rests, domain))
