"""Check a change of variables by following the old model for an instant, and watching the new variables move."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symdemog.numeric.samples import Number, Sample
from symdemog.numeric.vector_field import VectorField
from symdemog.verification.outcome import Tally, Verification

Formulas = Mapping[sp.Symbol, sp.Expr]
Conditions = tuple[sp.Basic, sp.Basic | None]  # for an equilibrium to exist, and to be stable


def _with_history(formula: sp.Expr, states: Sequence[sp.Symbol], time: sp.Symbol, clock: sp.Expr) -> sp.Expr:
    """A state at an earlier time is taken from one made-up history, which depends on how long ago that was."""
    named = {x.name: x for x in states}
    calls = (call for call in formula.atoms(AppliedUndef) if call.name in named)
    return formula.xreplace({call: named[call.name] * (1 + (time - call.args[0]) / clock) for call in calls})


def extended(sample: Sample, formulas: Formulas) -> Sample:
    """With a value for each new symbol, in place of any that it had."""
    values = dict(zip(sample.symbols, sample.values, strict=True)) | {s: sample(f) for s, f in formulas.items()}
    return replace(sample, symbols=tuple(values), values=tuple(values.values()))


def check_change(
    old: VectorField,
    time: sp.Symbol,
    equations: Formulas,
    new_time: sp.Symbol,
    variables: Formulas,
    groups: Formulas,
    level: Formulas,
) -> Verification:
    """`level` has a state that a total of known size eliminates, as a formula in the others."""
    tally, clock = Tally(), variables.get(new_time, time).diff(time)
    old = replace(old, fs=tuple(_with_history(f, old.xs, time, sp.S.One) for f in old.fs))
    for sample in old.with_states(time).samples(()):
        sample = extended(extended(sample, level), groups)
        new, pairs = extended(sample, variables), list[tuple[Number, Number]]()
        for x, f in equations.items():
            moved = old.moved(sample, variables.get(x, x), time) / sample(clock)
            pairs.append((new(_with_history(f, list(equations), new_time, clock)), moved))
        pairs += [(sample(own) * old.discrete, old.moved(sample, own, time)) for own in groups.values()]
        pairs += [(old.moved(sample, own, time), old.moved(sample, x, time)) for x, own in level.items()]
        if all(moved == moved for _, moved in pairs):
            tally.begin(sample, True)
            for claimed, moved in pairs:
                tally.close(claimed, moved, "a new variable or a group moves at another rate", 1e-20)
    return tally.outcome()


def check_restored(
    old: VectorField, point: Sequence[sp.Expr], claimed: Conditions, source: Conditions, groups: Formulas
) -> Verification:
    """The point must be at rest in the old model, and each condition must hold where that of the `source` does."""
    tally = Tally()
    for sample in (own for own in old.space.samples(claimed[1:], claimed[0]) if not own.threshold):
        new, exists = extended(sample, groups), sample(claimed[0])
        tally.begin(sample, exists)
        state = [sample(value) for value in point] if new(source[0]) else []
        if exists and tally.require(bool(state), "it exists where the equilibrium of the new model does not"):
            tally.small(old.unrest(sample, state), "it is not at rest in the original model")
            if claimed[1] is not None and source[1] is not None:
                tally.require(sample(claimed[1]) == new(source[1]), "its stability is not that in the new model")
        elif state:
            tally.require(not all(value >= 0 for value in state), "it exists where its condition is false")
    return tally.outcome()
