"""Density-dependent matrix models: low density, the equation for the total, and a factor common to all rates.

Cushing, An Introduction to Structured Population Dynamics (1998), chapter 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symdemog.algebra.decision.piecewise import undefined_at_corners
from symdemog.algebra.decision.sign_conditions import all_of, any_of, positive
from symdemog.algebra.expressions.rational import cancelled, is_zero, linear_in
from symdemog.algebra.matrices.characteristic import CharacteristicMatrix, SparseMatrix
from symdemog.algebra.matrices.perron import above, below
from symdemog.core.analysis import Analysis, Inquiry, ModelFamily, Question, declare
from symdemog.core.frozen import FrozenDict
from symdemog.core.quantity import Quantity
from symdemog.demography.matrix.model import MatrixModel
from symdemog.dynamics.equilibria.faces import on_face
from symdemog.dynamics.system_problem import SystemProblem, written
from symdemog.errors import Undecided, Undefined
from symdemog.notation.printing.display_nodes import Chain, stated
from symdemog.sentence import Sentence, equation, note
from symdemog.verification.density import check_common_factor, check_persistence, check_reduction
from symdemog.verification.outcome import Verification


@dataclass(frozen=True, kw_only=True, repr=False)
class Persistence(Quantity):
    """`value` is the condition under which a small population grows.

    Where `extinct` holds, every population dies out. It is None if crowding might raise some rate.
    """

    extinct: sp.Basic | None

    def _check(self) -> Verification:
        return self._verifier((self.value, self.extinct), self.condition)


@dataclass(frozen=True, kw_only=True, repr=False)
class Reduction(Quantity):
    """`value` is an equation in the `total`. Each positive root at which `point` is positive gives an equilibrium."""

    total: sp.Symbol
    point: FrozenDict[sp.Symbol, sp.Expr]

    def _check(self) -> Verification:
        return self._verifier((self.value, self.point), self.condition)


@dataclass(frozen=True, kw_only=True, repr=False)
class TotalSize(Quantity):
    """The proportions tend to `distribution`, and the total then follows `map`, whose right-hand side is `value`."""

    distribution: sp.ImmutableMatrix
    map: Any

    def _check(self) -> Verification:
        return self._verifier((self.value, self.distribution), self.condition)


def _at_zero(call: AppliedUndef) -> sp.Symbol:
    return sp.Symbol(f"{call.name}_0", positive=True)


def low_density(model: SystemProblem) -> SparseMatrix:
    """The matrix that a small population follows. A function g without a formula has the value g_0 there."""
    zeros = dict.fromkeys(model.xs, sp.S.Zero)
    fs = [f.replace(lambda e: isinstance(e, AppliedUndef), _at_zero) for f in model.fs]
    if any(on_face(f, zeros, model.domain) != 0 for f in fs):
        raise Undefined("An empty population does not stay empty, so there is no low-density matrix.")
    entries = {
        (i, j): on_face(undefined_at_corners(f.diff(x)), zeros, model.domain)
        for i, f in enumerate(fs)
        for j, x in enumerate(model.xs)
    }
    if any(entry.has(sp.nan) or model.domain.sign(entry) == -1 for entry in entries.values()):
        raise Undefined("The rates have no finite, non-negative limits at low density.")
    return SparseMatrix.of(len(fs), {place: model.neat(entry) for place, entry in entries.items()})


def _answer(model: SystemProblem, kind: Any, sentence: Sentence, verifier: Any, **members: Any) -> Any:
    model.working.extend([sentence])
    common = model.context()
    return kind(_sentence=model.working.sentence_to_user(sentence), _verifier=verifier, **common, **members)


def persistence(model: SystemProblem) -> Persistence:
    working, domain, square = model.working, model.domain, low_density(model)
    if any(domain.sign(entry) != 1 for entry in square.entries.values()):
        raise Undecided("The sign of a low-density rate is not known. Assume that each is positive.")
    working.topic = "Persistence"
    working.note("At low density the model is linear, with the matrix", show=square.matrix)
    pencil, parts = CharacteristicMatrix(square, sp.Dummy(positive=True)), square.graph.looped
    grows = written(any_of(above(pencil, part, sp.S.One) for part in parts), domain)
    declines = written(all_of(below(pencil, part, sp.S.One) for part in parts), domain)
    linear = square.times(model.xs)
    capped = not any(f.has(AppliedUndef) for f in model.fs) and all(
        1 not in domain.signs(f - own) for f, own in zip(model.fs, linear, strict=True)
    )
    working.note("Small populations grow if its dominant eigenvalue exceeds 1, and decline if that is below 1.")
    who = (
        "a small population grows in the long run, so extinction is unstable"
        if square.graph.is_primitive
        else "a small population can grow"
    )
    if not square.graph.is_primitive:
        working.note("The matrix is not primitive, so some classes or mixes of classes may grow at another rate.")
    if capped:
        working.note(
            "Crowding can only lower the numbers that this matrix gives, so a larger population does no better."
        )
    ending = "every population dies out" if capped else "small populations die out, though large ones might not"
    clauses = [(when, what) for when, what in ((grows, who), (declines, ending)) if when != sp.false]
    text = " ".join(f"{what.capitalize()}." if when == sp.true else f"When {{}}, {what}." for when, what in clauses)
    sentence = note(
        text or "A small population just replaces itself.", *(when for when, _ in clauses if when != sp.true)
    )
    extinct = model.to_user(declines) if capped else None
    return _answer(
        model,
        Persistence,
        sentence,
        partial(check_persistence, model.field),
        value=model.to_user(grows),
        extinct=extinct,
    )


def reduction(model: SystemProblem) -> Reduction:
    """The total is hidden as a parameter, so that it is the last thing left."""
    working, (fs, totals) = model.working, model.totalled
    if len(totals) != 1:
        raise Undefined("Density does not act through one weighted total of several classes.")
    ((total,), calls) = totals, {call for f in fs for call in f.atoms(AppliedUndef)}
    P, named = total.symbol, {call: sp.Dummy(call.name, positive=True) for call in calls}
    back = {dummy: call for call, dummy in named.items()}
    zeros = dict.fromkeys(model.xs, sp.S.Zero)
    # What depends on the total alone is spread back over the classes that make it up.
    fs = tuple(
        f - f.xreplace(zeros) + cancelled(f.xreplace(zeros) / P) * total.formula
        for f in (f.xreplace(named) for f in fs)
    )
    square = SparseMatrix.of(
        len(fs), {(i, j): cancelled(f.diff(x)) for i, f in enumerate(fs) for j, x in enumerate(model.xs)}
    )
    gaps = (f - own for f, own in zip(fs, square.times(model.xs), strict=True))
    if (
        any(entry.has(*model.xs) for entry in square.entries.values())
        or not all(map(is_zero, gaps))
        or len(square.graph.looped) != 1
    ):
        raise Undefined("For a given total, the model is not a matrix with one set of loops times the classes.")
    pencil, (part,) = CharacteristicMatrix(square, sp.Dummy(positive=True)), square.graph.looped

    def at_one(polynomial: Any) -> sp.Expr:
        return pencil.expression(polynomial.subs({0: 1}))

    returns = model.neat(1 - at_one(pencil.minor(part)) / at_one(pencil.minor(part[1:]))).xreplace(back)
    shape = [at_one(entry) for entry in pencil.adjugate(part[0])]
    scale = P / total.formula.xreplace(dict(zip(model.xs, shape, strict=True)))
    point = {x: model.neat(cancelled(scale * entry)).xreplace(back) for x, entry in zip(model.xs, shape, strict=True)}
    working.topic = "Reduction to one equation"
    working.note("Density acts through", show=Chain(P, total.formula))
    working.note(
        "For a fixed total the model is linear. At a positive equilibrium its matrix has the eigenvalue 1,"
        " so the paths from the first class back to itself must add up to 1. The eigenvector then gives the classes."
    )
    if len(calls) == 1 and (line := linear_in(returns.xreplace(named), *named.values())) is not None:
        (call,) = calls
        level = model.neat((1 - line[1]) / line[0])
        text = "If {} falls steadily to 0, there is one root when {}, and otherwise there is none."
        working.note(
            text, call, sp.And(sp.Gt(call.func(0), level, evaluate=False), written(positive(level), model.domain))
        )
    shown = sp.Tuple(*(Chain(x, value) for x, value in list(point.items())[:4]))
    sentence = note(
        "A positive equilibrium has {}" + (", and so on" if len(point) > 4 else "") + ", where",
        shown,
        show=equation(returns, 1),
    )
    own = sp.Symbol(P.name)
    value, point = (
        model.to_user(equation(returns, 1)).xreplace({P: own}),
        model.point({x: e.xreplace({P: own}) for x, e in point.items()}),
    )
    verifier = partial(check_reduction, model.field, own, model.to_user(total.formula))
    return _answer(model, Reduction, sentence, verifier, value=value, total=own, point=point)


def total_size(model: SystemProblem, linear: MatrixModel, build: Any, budget: float) -> TotalSize:
    """`build` makes a one-variable map from its equations."""
    working, square = model.working, low_density(model)
    products = square.times(model.xs)
    factor = next((cancelled(f / own) for f, own in zip(model.fs, products, strict=True) if own != 0), None)
    if factor is None or not all(is_zero(f - factor * own) for f, own in zip(model.fs, products, strict=True)):
        raise Undefined("Density does not scale every rate by one common factor.")
    if any(-1 in model.domain.signs(entry) for entry in square.entries.values()):
        raise Undefined("A rate may be negative, so the proportions need not converge. Assume what rules that out.")
    if not square.graph.is_primitive:
        raise Undefined(f"The proportions need not converge. {linear.structure(budget=budget)}")
    if model.domain.sign(factor) != 1:
        raise Undecided("The common factor could not be shown to stay positive.")
    working.topic = "Total size"
    working.note(
        "Every rate carries the factor {}, which leaves the proportions as they would be under the matrix",
        model.neat(factor),
        show=square.matrix,
    )
    growth, shares = (
        model.parameters.to_signed(ask(budget=budget).value) for ask in (linear.growth_rate, linear.stable_distribution)
    )
    w, z, N = model.symbol("w", "u"), model.symbol("lambda", "z"), model.symbol("N", "T")
    working.note(
        "That matrix is primitive, with {}, so the proportions tend to",
        stated(z, growth, growth),
        show=stated(w, shares, shares),
    )
    crowding = factor.xreplace({x: share * N for x, share in zip(model.xs, shares, strict=True)})
    if all(is_zero(factor.diff(x) - factor.diff(model.xs[0])) for x in model.xs):  # it depends on the plain total
        crowding = factor.xreplace({x: N * int(x == model.xs[0]) for x in model.xs})
    own = sp.Symbol(N.name)
    value = model.to_user(growth * N * model.neat(crowding)).xreplace({N: own})
    sentence = note("In the limit the total follows {}.", Chain(sp.Symbol(f"{N.name}_t+1"), value))
    verifier = partial(check_common_factor, model.field, own)
    return _answer(
        model, TotalSize, sentence, verifier, value=value, distribution=model.to_user(shares), map=build({own: value})
    )


def _is_structured(model: Any) -> bool:
    return model._discrete and len(model.equations) > 1


def _questions(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    """Only trying shows whether a map has the form that is needed."""
    if _is_structured(inquiry.model):
        yield Question(analysis.title, getattr(inquiry.model, analysis.name), optional=True)


declare(
    Analysis(
        name="persistence",
        title="Persistence",
        question="Find when a small population grows",
        families=(ModelFamily.DYNAMIC,),
        order=50,
        suits=_is_structured,
        is_dull=lambda model, _, found: not found or not low_density(model._coupled()).graph.is_primitive,
        plan=_questions,
    )
)
declare(
    Analysis(
        name="reduction",
        title="Reduction to one equation",
        question="Reduce the condition for an equilibrium to one equation",
        families=(ModelFamily.DYNAMIC,),
        order=60,
        is_dull=lambda model, *_: len(model.equations) == 2,  # the equilibria are then found directly
        suits=_is_structured,
        plan=_questions,
    )
)
declare(
    Analysis(
        name="total_size",
        title="Total size",
        question="Find the limiting proportions, and the map for the total size",
        families=(ModelFamily.DYNAMIC,),
        order=70,
        suits=_is_structured,
        plan=_questions,
    )
)
