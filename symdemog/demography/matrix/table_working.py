"""The working for a short life table, which goes by ages and needs no matrix."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symdemog.demography.matrix.life_cycle import LifeCycle
from symdemog.notation.printing.display_nodes import Approximately, Chain, Product, Rounded, substituted
from symdemog.sentence import Sentence, equation, note

_AGE, _ALIVE, _BIRTHS = sp.Symbol("x"), sp.IndexedBase("l"), sp.IndexedBase("m")


def life_table_page(table: Sequence[tuple[sp.Expr, sp.Expr]]) -> tuple[Sentence, list[list[Sentence]]]:
    """What the columns mean, and the table in numbers. It is given from age 1."""
    alive, births = _ALIVE[_AGE], _BIRTHS[_AGE]
    text = (
        "Of the newborns a share {} survives to the age {}, and each survivor then has {} offspring. The population is"
        " counted just after breeding, and nobody lives beyond the last age."
    )
    headings = [_AGE, alive, births, Product(alive, births), Product(_AGE, alive, births)]
    rows = (
        [sp.Integer(age), *map(Rounded, (share, born, share * born, age * share * born))]
        for age, (share, born) in enumerate([(sp.S.One, sp.S.Zero), *table])
    )
    sums = (sp.Add(*(age**power * share * born for age, (share, born) in enumerate(table, 1))) for power in (0, 1))
    totals = [note("total"), note(""), note(""), *(note("{}", Rounded(own)) for own in sums)]
    return note(text, alive, _AGE, births), [*([note("{}", cell) for cell in row] for row in (headings, *rows)), totals]


def note_values(cycle: LifeCycle, rate: sp.Expr, values: Sequence[sp.Expr]) -> None:
    """The reproductive `values` at ages 0, 1, ..., worked back from the last age. The growth `rate` is a number."""
    study, last, z = cycle.study, len(cycle.table), cycle.study.z
    v, alive = sp.IndexedBase(study.symbol("v", "y")), [sp.S.One, *(share for share, _ in cycle.table)]
    onward, born, later, present = sp.symbols("A B C D")
    step = _ALIVE[_AGE + 1] * (_BIRTHS[_AGE + 1] + v[_AGE + 1]) / (_ALIVE[_AGE] * z)
    text = (
        "The value of an individual of age {} is its chance of surviving a step, times the offspring that it then has"
        " and its own later value, discounted by the growth of the population:"
    )
    study.note(text, _AGE, show=Chain(v[_AGE], step))
    known = [*(value.xreplace({z: rate}) for value in values), sp.S.Zero]
    for age in reversed(range(last)):
        numbers = {
            onward: alive[age + 1],
            present: alive[age],
            born: cycle.table[age][1],
            later: known[age + 1],
            z: rate,
        }
        formula = onward * (born + later) / (present * z)
        line = Approximately(v[age], substituted(formula, numbers), Rounded(known[age]))
        if age == last - 1:
            study.note(
                "The last age will not breed again, so {}. Working back from there,", equation(v[last], 0), show=line
            )
        else:
            study.note("", show=line)
