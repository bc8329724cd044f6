"""The methods by which a flow or a map is set a task in an exam's own words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import sympy as sp

from symdemog.algebra.decision.sign_conditions import from_sympy
from symdemog.core.analysis import Analysis, Inquiry, ModelFamily, Question, declare
from symdemog.core.quantity import Quantity
from symdemog.core.working import Working
from symdemog.dynamics.base import Assumptions, DynamicModel, Parameter
from symdemog.dynamics.tasks import (
    approximations,
    constants,
    courses,
    diagrams,
    graphs,
    identities,
    implications,
    lyapunov,
    places,
    regions,
    trials,
    values,
)
from symdemog.dynamics.tasks.names import Names
from symdemog.dynamics.tasks.rates import WITH_A_DELAY
from symdemog.dynamics.tasks.scope import Scope, parameters_of
from symdemog.dynamics.tasks.sources import Sources
from symdemog.dynamics.tasks.vocabulary import Vocabulary
from symdemog.errors import ModelError, Undecided
from symdemog.notation.parsing import tasks
from symdemog.notation.parsing.values import require_formulas
from symdemog.request import Request
from symdemog.runtime import DEFAULT_SECONDS
from symdemog.sentence import gaps

_READERS = {"show": tasks.read_claim, "find": tasks.read_sought, "sketch": tasks.read_graph}
_TOPICS = {"show": "To show", "find": "To find", "sketch": "Sketch"}


def _vocabulary(verb: str, text: object, sources: Sources) -> Vocabulary:
    model = sources.model
    old = () if sources.change is None else sources.change._old.equations
    states = list(dict.fromkeys(x.name for x in (*model.equations, *sources.former, *old)))
    names = [*(s.name for s in sources.symbols), *model._parameters.settled]
    return Vocabulary(_READERS[verb](text, names, states, model.time.name), sources).with_its_moments()


def parameters_named(model: Any, request: Request, verb: str) -> list[sp.Symbol]:
    """Those that the tasks of one kind mention."""
    sources = Sources(model, next(iter(request.initial), None))
    named = {s.name for text in getattr(request, verb) for s in _vocabulary(verb, text, sources).symbols}
    return [p for p in model.parameters if p.name in named]


def _names(verb: str, vocabulary: Vocabulary, is_closed: bool = False) -> Names:
    """If the domain `is_closed`, a state may be 0."""
    sources, task, new = vocabulary.sources, vocabulary.task, vocabulary.new_signs()
    parameters = parameters_of(
        sources,
        new,
        [x for x in (*sources.model.equations, sources.model.time) if is_closed or vocabulary.may_be_zero(x)],
    )
    own = sources.model._style
    style = replace(own, sums=(*own.sums, *task.sums), decimals=own.decimals or task.decimals)
    scope = Scope(sources, parameters, Working(style, parameters.to_user), task.text)
    scope.begin(_TOPICS[verb])
    scope.working.paragraph()
    if positive := [s for s, sign in new.items() if sign == "positive"]:
        scope.note(f"Take {gaps(positive)} to be positive.", *positive)
    return Names(scope, vocabulary)


def _stays_within(names: Names, region: sp.Basic) -> bool:
    """It adds the working for that."""
    closed = _names("show", names.vocabulary, is_closed=True)
    given = [
        own
        for own in sp.And.make_args(closed.read(names.task.given))
        if not closed.scope.stated(own).has(*closed.scope.rules)
    ]
    closed.scope.provisos &= from_sympy(closed.scope.stated(sp.And(*given)))
    closed.scope.working.steps.clear()
    is_kept, _ = regions.note_invariance(
        closed, regions.faces(closed.scope, closed.scope.to_signed(names.scope.to_user(region)))
    )
    names.scope.working.steps += closed.scope.working.steps
    names.scope.working.paragraph()
    if is_kept:
        names.scope.note("So no solution leaves the region. Return to the rate of the function.")
    return is_kept


def _answered(names: Names) -> Quantity:
    scope, task, body = names.scope, names.task, names.task.body
    given = names.read(task.given)
    scope.suppose(from_sympy(scope.stated(given)))
    if given != sp.true:
        scope.note("Suppose that {}.", scope.display(given))
        scope.announced &= from_sympy(scope.stated(given))
    places.set_place(names)
    places.follow_the_start(names)
    rests = None
    if (
        isinstance(body, tasks.AlongOrbits) and task.at is not None and scope.place.keys() >= scope.rules.keys()
    ):  # it names the equilibrium
        rests, scope.place = [names.rest], {}
    if task.limit is not None and not isinstance(body, tasks.Approximation | tasks.Value):
        raise ModelError("A limit goes with a formula to find, or with a claim that has ≈ or ->.")
    match body:
        case tasks.Identity() | tasks.Approximation() if task.limit is None:
            left, right = names.read(body.left), names.read(body.right)
            if not (left.is_Matrix or right.is_Matrix) and (
                found := identities.rounded_identity(scope, left, right, task.text)
            ):
                return found
            return (
                identities.identity(scope, left, right)
                if isinstance(body, tasks.Identity)
                else approximations.approximation(names, body, None)
            )
        case tasks.Approximation(is_limit=True) if task.limit and courses.needs_phase_line(
            scope, body.left, task.limit
        ):
            return courses.claimed_end(scope, courses.end_of_line(scope), names.scalar(body.right))
        case tasks.Approximation(is_limit=True) if task.limit and (end := courses.end_of_outbreak(names, body.left)):
            return courses.claimed_end(scope, end, names.scalar(body.right))
        case tasks.Approximation():
            return approximations.approximation(names, body, task.limit)
        case tasks.Implication():
            return implications.implication(names, body)
        case tasks.Trend():
            return implications.trend(names, body)
        case tasks.AlongOrbits(role=tasks.Role.CONSTANT):
            return lyapunov.conserved(names, names.scalar(body.formula))
        case tasks.AlongOrbits():
            region = sp.And(*(own for own in sp.And.make_args(given) if scope.stated(own).has(*scope.rules)))
            return lyapunov.lyapunov(
                names, names.scalar(body.formula), region, partial(_stays_within, names, region), rests
            )
        case tasks.InvariantRegion():
            return regions.invariant_region(names, body.region)
        case tasks.Trial():
            return trials.trial_solution(names, body)
        case tasks.EulerSteps():
            return courses.euler_steps(names, body)
        case tasks.Value() if task.limit is not None and courses.needs_phase_line(scope, body.formula, task.limit):
            return courses.end_of_line(scope)
        case tasks.Value() if task.limit is not None and (end := courses.end_of_outbreak(names, body.formula)):
            return end
        case tasks.Value() if task.limit is not None:
            return approximations.limiting_value(names, names.scalar(body.formula), task.limit)
        case tasks.Value():
            return values.value_of(scope, names.read(body.formula))
        case tasks.Constants():
            return constants.constants(names, body)
        case tasks.SuchThat():
            return values.such_that(names, body)
        case tasks.Extremum():
            return values.extremum(names, body)
        case tasks.Regions():
            return diagrams.regions(names, body)
        case tasks.Graph() if task.at == tasks.STABLE:
            return diagrams.stable_branches(names, body)
    return graphs.sketch(names, body)


def _do(verb: str, vocabulary: Vocabulary, budget: float) -> Any:
    model, body = vocabulary.sources.model, vocabulary.task.body
    require_formulas(model._undelayed().equations.values())
    if model._specification.delayed and isinstance(body, tasks.AlongOrbits | tasks.InvariantRegion | tasks.EulerSteps):
        raise Undecided(WITH_A_DELAY)
    vocabulary.check_none_former()
    vocabulary.sources.budget = budget
    names = _names(verb, vocabulary)
    return names.scope.working.run(budget, lambda: _answered(names))


class Tasks(DynamicModel):
    """The part of a `Model` that goes on from its results, as the later parts of an exam question do."""

    def show(
        self,
        claim: str,
        *,
        initial: Any = None,
        assume: Assumptions = (),
        harvest: Parameter | None = None,
        budget: float = DEFAULT_SECONDS,
    ) -> Quantity:
        """Derive a claim about the model in the form in which it is written, or refute it.

        Parameters
        ----------
        claim : str
            An equation, an inequality, a condition such as "stable if r < 3", an approximation, or that a formula is
            a solution, is constant or is a Lyapunov function, or that a region is invariant.
        initial : mapping, sequence or formula, optional
            The start, if the claim speaks of N(t), I_max or S_inf.
        assume : condition, str or list of them, optional
            Bounds on the symbols of that start.
        harvest : Symbol or str, optional
            The control, if the claim speaks of the MSY.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            `value` is true or false. A true claim holds where `condition` does, and a false one has a counterexample.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN(1 - N/K) - EN").show("N* = K(r - E)/r")
        It is true that N* = K(r − E)/r, provided that E < r.
        """
        return _do("show", _vocabulary("show", claim, Sources(self, initial, assume, harvest)), budget)

    def find(
        self,
        sought: str,
        *,
        initial: Any = None,
        assume: Assumptions = (),
        harvest: Parameter | None = None,
        budget: float = DEFAULT_SECONDS,
    ) -> Quantity:
        """Work out a formula in the model's results, solve a condition on them, or find an extreme.

        Parameters
        ----------
        sought : str
            Such as "dN*/dE", "E such that N* = K/2" or "maximum of dN/dt over N".
        initial : mapping, sequence or formula, optional
            The start, if it speaks of N(t), I_max or S_inf.
        assume : condition, str or list of them, optional
            Bounds on the symbols of that start.
        harvest : Symbol or str, optional
            The control, if it speaks of the MSY.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            `value` is the formula, the root or a tuple of roots, the condition, or the extreme and its place.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN(1 - N/K)").find("maximum of dN/dt over N").value
        (K*r/4, K/2)
        """
        return _do("find", _vocabulary("find", sought, Sources(self, initial, assume, harvest)), budget)

    def sketch(
        self,
        curves: str,
        *,
        initial: Any = None,
        assume: Assumptions = (),
        harvest: Parameter | None = None,
        budget: float = DEFAULT_SECONDS,
    ) -> Quantity:
        """Work out the intercepts, slopes and turning points of curves. `report(sketch=...)` also draws them.

        Parameters
        ----------
        curves : str
            Up to six formulas, and the symbol to draw them against, such as "E N* against E".
        initial : mapping, sequence or formula, optional
            The start, if a curve speaks of N(t), I_max or S_inf.
        assume : condition, str or list of them, optional
            Bounds on the symbols of that start.
        harvest : Symbol or str, optional
            The control, if a curve speaks of the MSY.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            `value` has the formula of each curve, and `steps` describes them.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = B - mN").sketch("N* against m").value
        (B/m,)
        """
        return _do("sketch", _vocabulary("sketch", curves, Sources(self, initial, assume, harvest)), budget)


def _questions(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    """The equilibria have a section of their own, if a task needs them."""
    request, model, change = inquiry.request, inquiry.model, inquiry.change
    known = {*model.equations, *model.parameters}
    inverse = (change._inverse or {}) if change is not None else {}
    former = {x: own for x, own in inverse.items() if x not in known and own.free_symbols <= known}
    for text in getattr(request, analysis.name):
        for start, origin in zip_longest(request.initial or [None], request.initial_as_given):
            sources = Sources(
                model, start, request.about_initial, request.harvest, request.method, former, change, origin
            )
            vocabulary = _vocabulary(analysis.name, text, sources)
            if vocabulary.needs_equilibria:
                sources.rests = inquiry.answers("equilibria", shown=True)
            yield Question(analysis.title, partial(_do, analysis.name, vocabulary))
            if not vocabulary.needs_start:
                break


for _order, (_verb, _question) in enumerate({"show": "Show that", "find": "Find", "sketch": "Sketch"}.items(), 130):
    declare(
        Analysis(
            name=_verb,
            title=_TOPICS[_verb],
            question=_question,
            families=(ModelFamily.DYNAMIC,),
            order=_order,
            needs=_verb,
            uses=("initial", "harvest", "method"),
            plan=_questions,
            keeps_symbolic=_verb,
            figure="sketches" if _verb == "sketch" else None,
        )
    )
