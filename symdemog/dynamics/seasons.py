"""A year made of flows, one after another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.algebra.decision.sign_conditions import TRUE
from symdemog.algebra.decision.tidy import tidy
from symdemog.core.analysis import Analysis, Inquiry, ModelFamily, Question, declare
from symdemog.core.frozen import FrozenDict
from symdemog.core.model import BaseModel
from symdemog.core.parameters import Parameters, replaced
from symdemog.core.rate_domain import Rate, RateDomain, bound_rates
from symdemog.core.working import Working
from symdemog.dynamics.base import Assumptions, Parameter
from symdemog.dynamics.exact.solution import Solution, course
from symdemog.dynamics.harvesting.optimum import maximize as maximum_of
from symdemog.dynamics.models import Flow
from symdemog.dynamics.system_problem import written
from symdemog.dynamics.trajectories import initial_state
from symdemog.errors import ModelError
from symdemog.notation.printing.display_nodes import Call, Chain, substituted
from symdemog.notation.style import Style
from symdemog.request import Request
from symdemog.runtime import DEFAULT_SECONDS
from symdemog.sentence import Sentence, note
from symdemog.tables.coercion import MatrixCoercer, listed
from symdemog.verification.exact_solutions import Leg

if TYPE_CHECKING:
    from symdemog.reports.report import Report


@dataclass(frozen=True, init=False, repr=False)
class Season(BaseModel):
    """Flows one after another. Each runs from the end of the one before it, or from time 0, to its own end time.

    Parameters
    ----------
    stages : list of pairs
        A `Flow`, and the time at which it ends. All have the same states.
    assume : condition, str or list of them, optional
        Bounds such as "b > 1". Otherwise every parameter is positive.

    Examples
    --------
    >>> import symdemog as sd
    >>> stages = [(sd.parse_model("N' = rN"), "s"), (sd.parse_model("N' = -mN"), "T")]
    >>> sd.Season(stages).parameters
    (m, r, s, T)
    """

    _family = ModelFamily.SEASON
    stages: tuple[tuple[Flow, sp.Expr], ...]
    _setting: RateDomain

    def __init__(self, stages: Sequence[tuple[Flow, Any]], *, assume: Assumptions = ()) -> None:
        intake, pairs = MatrixCoercer(), [listed(stage, "Each stage") for stage in listed(stages, "The stages")]
        if not pairs or any(len(pair) != 2 or not isinstance(pair[0], Flow) for pair in pairs):
            raise ModelError("A season is a list of pairs: a flow, and the time at which it ends.")
        flows, first = [flow for flow, _ in pairs], pairs[0][0]
        if any(set(flow.equations) != set(first.equations) or flow.time != first.time for flow in flows):
            raise ModelError("Every flow of a season must have the same state variables and the same time.")
        ends = [intake.formula(end, f"The end of stage {n}") for n, (_, end) in enumerate(pairs, 1)]
        if any(end.has(first.time, *first.equations) for end in ends):
            raise ModelError("The end of a stage cannot depend on the time or on the state.")
        inherited = [RateDomain(flow._parameters, flow._parameters.assumptions, (), flow._style) for flow in flows]
        style = replace(first._style, order=(), decimals=intake.decimals or any(f._style.decimals for f in flows))
        setting = bound_rates(ends, assume, style, variables=[*first.equations, first.time], inherited=inherited)
        lengths = [Rate(f"The length of stage {n}", b - a) for n, (a, b) in enumerate(pairwise([0, *ends]), 1)]
        vars(self).update(stages=tuple(zip(flows, ends, strict=True)), _setting=setting.bounding(lengths))

    @property
    def assumptions(self) -> tuple[sp.Basic, ...]:
        return self._setting.parameters.space.assumptions

    @property
    def _style(self) -> Style:
        return self._setting.style

    def _fields(self) -> dict[str, Any]:
        stages = tuple({"equations": flow.equations, "until": end} for flow, end in self.stages)
        return {"kind": "season", "stages": stages, "assumptions": self.assumptions}

    def _description(self) -> list[Sentence]:
        text, items = self._setting.parameters.phrase()
        laws = [
            note("Until {},", end, show=sp.Tuple(*(Chain(f._left_side(x), e) for x, e in f.equations.items())))
            for f, end in self.stages
        ]
        return [*laws, *([note(f"Throughout, {text}.", *items)] if items else [])]

    @property
    def _parameters(self) -> Parameters:
        return self._setting.parameters

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        return tuple(self._parameters.signs)

    def subs(self, values: Mapping[Any, Any]) -> Season:
        """The season with some parameters fixed at numbers.

        Parameters
        ----------
        values : mapping
            A number for each symbol or name.

        Returns
        -------
        Season
            A new model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN until s; N' = -N until T").subs({"r": 2}).parameters
        (s, T)
        """
        numbers, setting = self._setting.fixed(values)
        typed = {self._parameters.find(name): value for name, value in values.items()}
        flows = [flow.subs({p: typed[p] for p in flow.parameters if p in typed}) for flow, _ in self.stages]
        ends = [end.xreplace(numbers) for _, end in self.stages]
        return Season(list(zip(flows, ends, strict=True)), assume=setting.given)

    def _prepared(self, request: Request) -> tuple[Season, Request]:
        if len(request.initial) != 1:
            raise ModelError(
                "This kind of model takes one initial state." if request.initial else "A season needs an initial state."
            )
        if request.vary or request.maximize is not None:
            self._switch(request)
        return self, request

    def _switch(self, request: Request) -> tuple[sp.Symbol, sp.Symbol, tuple[sp.Expr, sp.Expr]]:
        """The state to be maximised, the switching time that is varied, and the times between which it lies."""
        ends, states = [sp.S.Zero, *(end for _, end in self.stages)], self.stages[0][0].equations
        place = next((n for n, end in enumerate(ends[:-1]) if [str(end)] == list(map(str, request.vary))), None)
        state = next((x for x in states if x.name == str(request.maximize)), None)
        if place is None or state is None:
            raise ModelError("To maximise, name one state, and vary the end of one stage before the last.")
        return state, ends[place], (ends[place - 1], ends[place + 1])

    def report(
        self,
        *,
        initial: Any,
        maximize: Parameter | None = None,
        vary: Sequence[Parameter] = (),
        budget: float = DEFAULT_SECONDS,
    ) -> Report:
        """A worked solution in which every answer has been verified.

        Parameters
        ----------
        initial : mapping, sequence or formula
            The state at time 0.
        maximize : Symbol or str, optional
            The state whose final value is to be made as large as possible.
        vary : list of Symbol or str, optional
            The one switching time over which that is done.
        budget : float, default 30
            Seconds allowed for each part.

        Returns
        -------
        Report
            It prints as text, and can be rendered or saved in other formats.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN until s; N' = -N until T").report(initial=1).complete
        True
        """
        from symdemog.reports.report import report

        return report(self, initial, vary=vary, maximize=maximize, budget=budget)

    def solve(self, initial: Any, *, budget: float = DEFAULT_SECONDS) -> Solution:
        """The state at the end of the last stage.

        Parameters
        ----------
        initial : mapping, sequence or formula
            The state at time 0.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Solution
            A formula for each state.

        Raises
        ------
        Undecided
            If a stage has no exact solution by any of the methods.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Logistic model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN until s; N' = -N until T").solve(1)
        N(T) = exp(s(1 + r) − T).
        """
        first = self.stages[0][0]
        xs, time = list(first.equations), first.time
        given = initial_state(xs, time, initial, self._setting.parameters)
        parameters = replace(self._setting.including(given.values()).parameters, states=(*xs, time))
        working, t = Working(self._style, parameters.to_user), parameters.to_signed(time)

        def derive() -> Solution:
            state = {parameters.to_signed(x): parameters.to_signed(value) for x, value in given.items()}
            begin, regular, lasts, legs = sp.S.Zero, TRUE, [], []
            for number, (flow, own_end) in enumerate(self.stages, 1):
                model, end = flow._coupled(parameters, working), parameters.to_signed(own_end)
                working.topic = f"Stage {number}"
                if number > 1:
                    working.note("Start from that state, and measure {} from {}.", t, begin)
                found = course(replace(model, fs=tuple(f.xreplace({t: begin + t}) for f in model.fs)), state, t)
                if number > 1:
                    since = {x: _from_the_start(own, t, begin) for x, own in found.formulas.items()}
                    lines = sp.Tuple(*(Chain(Call(x, t), own) for x, own in since.items()))
                    working.note("On the original clock, from {} to {}, that is", begin, end, show=lines)
                state = {x: tidy(found.formulas[x].xreplace({t: end - begin}), parameters.domain) for x in state}
                working.note(
                    "At the end of the stage,", show=sp.Tuple(*(Chain(Call(x, end), v) for x, v in state.items()))
                )
                lasts.append(replaced(found.lasts, {t: end - begin}))
                legs.append(Leg(model.field, time, own_end))
                begin, regular = end, regular & found.regular
            return Solution(
                value=FrozenDict({x: parameters.to_user(state[parameters.to_signed(x)]) for x in xs}),
                condition=parameters.to_user(sp.And(written(regular, parameters.domain), *lasts)),
                limit=FrozenDict(),
                blow_up=sp.oo,
                exceptional=parameters.to_user(written(~regular, parameters.domain)),
                steps=tuple(working.steps),
                _style=working.style,
                _assumptions=parameters.space.assumptions,
                _time=None,
                _starts=tuple(given.values()),
                _legs=tuple(legs),
            )

        return working.run(budget, derive)


def _from_the_start(formula: sp.Expr, t: sp.Symbol, begin: sp.Expr) -> sp.Basic:
    """A formula in the time since a stage began, in the time of the whole season."""
    return formula.xreplace({t: t - begin}) if formula.has(t + begin) else substituted(formula, {t: t - begin})


def _best_switch(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    if inquiry.request.maximize is None:
        return
    state, switch, between = inquiry.model._switch(inquiry.request)
    for answer in inquiry.answers("solution", shown=True):
        symbols = sp.Tuple(answer.value[state], *between).free_symbols - {switch}
        kept = [a for a in inquiry.model._setting.given if a.free_symbols <= symbols]
        yield Question(analysis.title, partial(maximum_of, answer.value[state], switch, between, assume=kept))


declare(
    Analysis(
        name="maximum",
        title="Best switching time",
        question="Find the switching time that gives the largest final size",
        families=(ModelFamily.SEASON,),
        order=120,
        needs="maximize",
        uses=("vary", "initial"),
        plan=_best_switch,
        keeps_symbolic="vary",
    )
)
