"""A flow whose states diffuse on a line, and the questions that it answers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import sympy as sp

from symdemog.core.analysis import Analysis, Inquiry, ModelFamily, Question, declare, if_found, only_by_name
from symdemog.core.frozen import FrozenDict
from symdemog.core.parameters import Parameters, fresh_name
from symdemog.core.quantity import Quantity
from symdemog.core.rate_domain import Rate, RateDomain
from symdemog.core.result_list import Results
from symdemog.dynamics.changes.questions import scaling_questions
from symdemog.dynamics.diffusion import bistable, edges, fronts, habitat, release, survivors, wave_equations
from symdemog.dynamics.diffusion.exact_front import exact_front
from symdemog.dynamics.diffusion.movement import Movement
from symdemog.dynamics.diffusion.problem import SpreadProblem
from symdemog.dynamics.diffusion.scaling import SpreadScaling, read_form, with_place
from symdemog.dynamics.diffusion.turing import Turing, turing
from symdemog.dynamics.models import Flow
from symdemog.dynamics.specification import Specification
from symdemog.dynamics.underlying import AroundFlow
from symdemog.errors import ModelError, Undecided, Undefined
from symdemog.notation.parsing.values import as_formula, with_numbers
from symdemog.notation.printing.display_nodes import Chain, Partial, Total
from symdemog.request import Request
from symdemog.runtime import DEFAULT_SECONDS
from symdemog.sentence import Sentence, note

if TYPE_CHECKING:
    from symdemog.reports.report import Report

T = TypeVar("T")


def _of_growth(found: Specification) -> Parameters:
    """Without those that only the diffusion has."""
    rates, parameters = sp.Tuple(*found.equations.values()), found.parameters
    signs = FrozenDict({symbol: sign for symbol, sign in parameters.signs.items() if rates.has(symbol)})
    assumptions = tuple(parameters.assumptions_about([rates]))
    return replace(parameters, signs=signs, assumptions=assumptions, lists_singular_origin=False)


class ReactionDiffusion(AroundFlow):
    """A flow in each place of a line, whose states diffuse with the coefficients in `diffusion`.

    It is made by `Flow.with_diffusion`, or read from its equations, which may also have taxis and drift.
    """

    _family = ModelFamily.DIFFUSION
    _movement: Movement
    _place: sp.Symbol

    @classmethod
    def _of(cls, found: Specification, movement: Movement, place: str = "x") -> ReactionDiffusion:
        """The parameters of `found` include those of the coefficients."""
        if movement.formulas.has(found.time):
            raise ModelError("Movement that changes with the time makes another kind of equation.")
        if not any(movement.own):
            raise ModelError("At least one state must have a positive coefficient of diffusion.")
        constants = (own.as_independent(*found.equations, as_Add=False)[0] for own in movement.own)
        rates = [Rate(f"The diffusion of {x}", own) for x, own in zip(found.equations, constants, strict=True)]
        parameters = RateDomain(found.parameters, (), (), found.style).bounding(rates).parameters
        model, whole = object.__new__(cls), replace(found, parameters=parameters)
        taken = [symbol.name for symbol in (*parameters.signs, *found.equations)]
        vars(model).update(
            _specification=whole,
            _flow=Flow._of(replace(whole, parameters=_of_growth(whole))),
            _movement=movement,
            _place=sp.Symbol(fresh_name((place, "y", "s"), taken)),
        )
        return model

    @property
    def diffusion(self) -> FrozenDict[sp.Symbol, sp.Expr]:
        return FrozenDict(zip(self.states, self._movement.own, strict=True))

    def _fields(self) -> dict[str, Any]:
        found = self._flow._fields() | {"kind": "reaction-diffusion", "diffusion": self.diffusion}
        if self._movement.has_taxis or any(self._movement.drifts):
            found |= {"spreads": self._movement.spreads, "drifts": self._movement.drifts}
        return found

    def _laws(self) -> list[sp.Basic]:
        laws = []
        for n, (x, f) in enumerate(self._specification.equations.items()):
            terms = [f] * (f != 0) + self._movement.terms(n, self.states, self._place)
            laws.append(Chain(Partial(x, self.time), Total(*terms or [f])))
        return laws

    def _description(self) -> list[Sentence]:
        laws, (text, items) = [note("", show=law) for law in self._laws()], self._parameters.phrase()
        return [
            *laws,
            note(f"on a line{', where ' * bool(items)}{text}.", *items),
            *[note("Equilibria and their stability are those of a population that is the same everywhere.")]
            * self._has_uniform_states,
        ]

    def _for_flow(self, request: Request) -> Request | None:
        """The uniform states come first in any whole report."""
        is_wanted = self._has_uniform_states and not request.quantities
        return super()._for_flow(request) or (replace(request, quantities=["equilibria"]) if is_wanted else None)

    @property
    def _has_uniform_states(self) -> bool:
        """Any that are worth finding."""
        (x, f), *others = self._specification.equations.items()
        return not self._specification.functions and bool(others or f.diff(x).has(x) or f.subs(x, 0) != 0)

    def _prepared(self, request: Request) -> tuple[ReactionDiffusion, Request]:
        if request.ends is not None:
            habitat.checked_ends(request.ends)
        if {*request.changes_model} - {"rescale", "scales", "form"}:
            raise ModelError(
                "A model with diffusion can be rescaled, but its variables cannot be changed in other ways."
            )
        if request.initial and not request.quantities:
            raise ModelError("A model with diffusion is not solved from an initial state. Leave that out.")
        if not request.vary or request.changes_model:
            return self, request
        parameters = replace(self._parameters, focus=self._parameters.find(request.vary[0]))
        return self._of(replace(self._specification, parameters=parameters), self._movement, self._place.name), request

    def _problem(self, is_general: bool = False) -> SpreadProblem:
        """If it `is_general`, a function need have no formula."""
        flow = Flow._of(self._specification)
        system = flow._coupled() if is_general and not self._specification.delayed else flow._system()
        shared = {own.name: getattr(system, own.name) for own in fields(system)}
        return SpreadProblem(
            **shared, movement=self._movement.changed(system.to_signed), place=self._place, time=self.time
        )

    def _ask(self, budget: float, derive: Callable[..., T], *more: Any) -> T:
        problem = self._problem()
        return problem.working.run(budget, lambda: derive(problem, *more))

    def flow(self) -> Flow:
        """The model without its diffusion, which a uniform population follows.

        Returns
        -------
        Flow
            Its equilibria are the uniform states.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("∂u/∂t = ru(1 - u) + D ∂²u/∂x²").flow().equilibria()[1].value
        1
        """
        return self._flow

    def subs(self, values: Mapping[Any, Any]) -> ReactionDiffusion:
        """The model with some parameters fixed at numbers.

        Parameters
        ----------
        values : mapping
            A number for each symbol or name.

        Returns
        -------
        ReactionDiffusion
            A new model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("∂u/∂t = ru(1 - u) + D ∂²u/∂x²").subs({"r": 2}).parameters
        (D,)
        """
        numbers = self._parameters.numbers(values)
        movement = self._movement.changed(lambda own: as_formula(with_numbers(own, numbers), "A rate of movement"))
        return self._of(self._specification.fixed(values), movement, self._place.name)

    def nondimensionalize(
        self, scales: Mapping[Any, Any] | None = None, *, form: str | None = None, budget: float = DEFAULT_SECONDS
    ) -> SpreadScaling:
        """The model in dimensionless states, time and place. One coefficient of diffusion becomes 1.

        Parameters
        ----------
        scales : mapping, optional
            The unit of each state and of the time. By default, those that leave the fewest parameters.
        form : str, optional
            The equations to be reached, in which one state has the coefficient 1.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        SpreadScaling
            It has the new `model`, and its `variables` and `groups` in the old symbols.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N_t = rN(1 - N/K) + D N_xx").nondimensionalize()
        With n = N/K, τ = rt and X = x√(r/D), the model is ∂n/∂τ = n(1 − n) + ∂²n/∂X².
        """
        return self._rescaled(scales, form, budget)

    def _rescaled(
        self, scales: Mapping[Any, Any] | None, form: str | None, budget: float, is_completed: bool = False
    ) -> SpreadScaling:
        if not self._movement.is_plain(self.states):
            raise Undecided("A model is rescaled only if all its movement is diffusion at constant rates.")
        wanted = None if form is None else read_form(form)
        change = self._flow._rescaled(scales, wanted and wanted.growth, budget, is_completed)
        return with_place(self, change, None if wanted is None else list(wanted.spreads.diagonal()))

    def travelling_wave(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The equations of a profile that moves at a constant speed.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            `value` maps each state to the side of its equation that is set to 0.

        References
        ----------
        Murray (2002, 2003), Mathematical Biology I and II.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("∂u/∂t = ru(1 - u) + D ∂²u/∂x²").travelling_wave()
        A travelling wave satisfies DU'' + cU' + rU(1 − U) = 0.
        """
        problem = self._problem(is_general=True)
        return problem.working.run(budget, lambda: wave_equations.travelling_wave(problem))

    def wave_states(self, *, budget: float = DEFAULT_SECONDS) -> Results[wave_equations.WaveState]:
        """For one species, the rest points in the phase plane of a travelling wave.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of WaveState
            Each has its `point`, and its two eigenvalues as `value`. The working says what kind of point it is.

        References
        ----------
        Murray (2002, 2003), Mathematical Biology I and II.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("u_t = u(1 - u) + u_xx").wave_states()[0].value[1]
        -c/2 + sqrt(c**2 - 4)/2
        """
        if len(self.states) > 1:
            raise Undecided("The phase plane of a wave is found for one species. For several, ask for edge_speeds.")
        return wave_equations.wave_states(self._problem(), self._uniform_states(budget / 2), budget / 2)._warned()

    def bistable_fronts(self, *, budget: float = DEFAULT_SECONDS) -> Results[bistable.BistableFront]:
        """For one species, which way a front between two stable uniform states moves.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of BistableFront
            The state `behind` spreads where `value` is positive. For cubic growth there is also the `speed`.

        References
        ----------
        Fife and McLeod (1977), The approach of solutions of nonlinear diffusion equations to travelling fronts.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("u_t = (u - 1)(2 - u)(u - 4) + u_xx").bistable_fronts()[0].speed
        sqrt(2)/2
        """
        return bistable.bistable_fronts(self._problem(), self._uniform_states(budget / 2), budget / 2)._warned()

    def exact_front(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """For the growth ru(1 − (u/K)^q), the one front that has a formula. It is faster than the least.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            The density, in the place and the time.

        References
        ----------
        Ablowitz and Zeppetella (1979), Explicit solutions of Fisher's equation for a special wave speed.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("u_t = 6u(1 - u) + u_xx").exact_front().value
        (exp(-5*t + x) + 1)**(-2)
        """
        problem = self._problem()
        return problem.working.run(budget, lambda: exact_front(problem))

    def _uniform_states(self, budget: float) -> Results[Any]:
        parameters = replace(self._parameters, lists_singular_origin=False)
        return Flow._of(replace(self._specification, parameters=parameters))._equilibria(budget)

    def survivors(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The susceptibles that an epidemic wave leaves behind, if only the infected move.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            `value` is a formula in the numbers ahead of the wave and behind it, which is zero.

        References
        ----------
        Murray (2003), Mathematical Biology II.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("S_t = -SI; I_t = SI - gI + I_xx").survivors().value
        S_0 - S_1 - g*log(S_0/S_1)
        """
        return self._ask(budget, survivors.survivors)

    def point_release(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The density after a release at the origin, for linear growth and diffusion by a power of the density.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            `value` is a formula in the place, the time and the number released.

        References
        ----------
        Pattle (1959), Diffusion from an instantaneous point source with a concentration-dependent coefficient.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("u_t = u_xx").point_release().value
        Q*exp(-x**2/(4*t))/(2*sqrt(pi)*sqrt(t))
        """
        return self._ask(budget, release.point_release)

    def wave_speed(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The speed at which one species spreads into empty space. It is negative if the population retreats.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            Its `condition` is where there is a front.

        Raises
        ------
        Undecided
            If the front is not shown to be pulled, and the growth is no cubic.

        References
        ----------
        Hadeler and Rothe (1975), Travelling fronts in nonlinear diffusion equations.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("∂u/∂t = ru(1 - u) + D ∂²u/∂x²").wave_speed()
        The population spreads at the speed c = 2√(rD).
        """
        return self._ask(budget, fronts.wave_speed)

    def edge_speeds(self, *, budget: float = DEFAULT_SECONDS) -> Results[edges.EdgeSpeed]:
        """A lower bound on the speed of each species that diffuses, into each uniform state that it can invade.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of EdgeSpeed
            Each has the `invader` and the state `ahead`.

        References
        ----------
        Murray (2002, 2003), Mathematical Biology I and II.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("S_t = -bSI; I_t = bSI - gI + D I_xx").edge_speeds()[0].value
        2*sqrt(D)*sqrt(S*b - g)
        """
        if self._specification.functions and len(self.states) == 1:
            return edges.general_edge_speed(self._problem(is_general=True), budget)
        problem, invasions = self._problem(), []
        for x in (x for x, spread in self.diffusion.items() if spread != 0):
            with suppress(Undefined):  # it cannot be absent
                invasions.append((x, Flow._of(self._specification).invasion(x, budget=budget / len(self.diffusion))))
        if not invasions:
            raise Undefined("No species that diffuses can be absent, so none has a leading edge.")
        return edges.edge_speeds(problem, invasions, budget)

    def critical_length(
        self, ends: Sequence[str] = ("absorbing", "absorbing"), *, budget: float = DEFAULT_SECONDS
    ) -> Quantity:
        """The length of habitat above which a rare population grows.

        Parameters
        ----------
        ends : pair of str, default both "absorbing"
            Each is "absorbing", where the density is 0, or "reflecting", where nothing passes.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            Its `condition` is where any length will do that.

        References
        ----------
        Kierstead and Slobodkin (1953), The size of water masses containing plankton blooms.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("∂u/∂t = ru(1 - u) + D ∂²u/∂x²").critical_length()
        The critical length is L_c = π√(D/r).
        """
        problem, checked = self._problem(is_general=True), habitat.checked_ends(ends)
        return problem.working.run(budget, lambda: habitat.critical_length(problem, checked))

    def turing(self, *, budget: float = DEFAULT_SECONDS) -> Results[Turing]:
        """For each uniform state with both of two species, when diffusion or taxis makes it unstable on a long line.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of Turing
            Each has the condition as its `value`, the `wavenumber` and the `critical_ratio` of diffusion.

        References
        ----------
        Turing (1952), The chemical basis of morphogenesis.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("u_t = u^2/v - bu + u_xx; v_t = u^2 - v + d v_xx").turing()[0].value
        (b < 1) & (d > (2*sqrt(2) + 3)/b)
        """
        problem = self._problem()
        if len(problem.xs) == 1:
            raise Undefined("Diffusion only damps the waves of one species. A Turing instability needs two.")
        if len(problem.xs) > 2 or not all(problem.spreads) or any(problem.movement.drifts):
            raise Undecided("This is found for two species, both of which diffuse, and neither of which drifts.")
        return turing(problem, self._uniform_states(budget / 2), budget / 2)._warned()

    def report(
        self, *, ends: Sequence[str] | None = None, quantities: Sequence[str] = (), budget: float = DEFAULT_SECONDS
    ) -> Report:
        """A worked solution in which every answer has been verified.

        Parameters
        ----------
        ends : pair of str, optional
            As `critical_length` takes them.
        quantities : list of str, optional
            The parts to include, by name. By default, the usual ones. They may be those of a flow.
        budget : float, default 30
            Seconds allowed for each part.

        Returns
        -------
        Report
            It prints as text, and can be rendered or saved in other formats.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("∂u/∂t = ru(1 - u) + D ∂²u/∂x²").report().complete
        True
        """
        return self._report(None, ends=ends, quantities=quantities, budget=budget)


def _length(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    ends = inquiry.request.ends
    yield Question(
        analysis.title, partial(inquiry.model.critical_length, ends or ("absorbing",) * 2), optional=ends is None
    )


def _edges(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    """Unasked, they stand in for a speed that was not found."""
    if inquiry.request.quantities or not inquiry.answers("wave_speed"):
        yield Question(analysis.title, inquiry.model.edge_speeds, optional=True)


def _speed(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    """If no place stays empty, a report need not say that nothing spreads into one."""
    model = inquiry.model
    is_filled = any(
        f.xreplace(dict.fromkeys(model.states, sp.S.Zero)) != 0 for f in model._specification.equations.values()
    )
    yield Question(analysis.title, model.wave_speed, optional=is_filled)


def _between_states(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    """A speed that was found has its direction with it."""
    if inquiry.request.quantities or not inquiry.answers("wave_speed") or len(inquiry.answers("wave_states")) > 3:
        yield Question(analysis.title, inquiry.model.bistable_fronts, optional=True)


def _waves(analysis: Analysis, inquiry: Inquiry) -> Iterator[Question]:
    """Unasked, a model that can make a pattern is taken to be meant for that."""
    patterns = () if inquiry.request.quantities else inquiry.answers("turing")
    if all(row.value == sp.false for row in patterns):
        yield from _edges(analysis, inquiry) if analysis.name == "edge_speeds" else if_found(analysis, inquiry)


def _declare(name: str, title: str, question: str, order: int, **more: Any) -> None:
    declare(Analysis(name=name, title=title, question=question, families=(ModelFamily.DIFFUSION,), order=order, **more))


def _alone(model: ReactionDiffusion, _: Request) -> bool:
    return len(model.states) == 1


def _has_fronts(model: ReactionDiffusion, _: Request) -> bool:
    return model._has_uniform_states or bool(model._specification.functions)


def _has_one_front(model: ReactionDiffusion, request: Request) -> bool:
    return _alone(model, request) and model._has_uniform_states


def _both_diffuse(model: ReactionDiffusion, _: Request) -> bool:
    return len(model.states) == 2 and 0 not in model.diffusion.values()


_declare(
    "turing",
    "Turing instability",
    "Find when diffusion makes a uniform state unstable",
    900,
    suits=lambda model: len(model.states) == 2,
    by_default=_both_diffuse,
    figure="dispersion",
)
_declare(
    "travelling_wave",
    "Travelling wave",
    "Write down the equations of a travelling wave",
    901,
    by_default=_has_fronts,
    plan=_waves,
)
_declare(
    "wave_states",
    "Phase plane of the wave",
    "Classify the rest points in the phase plane of a travelling wave",
    902,
    suits=lambda model: len(model.states) == 1,
    by_default=lambda model, request: _has_one_front(model, request) and not model._movement.spreads.has(*model.states),
    plan=if_found,
    figure="front",
)
_declare(
    "wave_speed",
    "Wave speed",
    "Find the speed at which the population spreads",
    903,
    by_default=_has_one_front,
    plan=_speed,
)
_declare(
    "bistable_fronts",
    "A front between stable states",
    "Find which way a front between two stable states moves",
    903,
    suits=lambda model: len(model.states) == 1,
    by_default=_has_one_front,
    plan=_between_states,
)
_declare(
    "exact_front",
    "An exact front",
    "Find an exact front",
    903,
    suits=lambda model: len(model.states) == 1,
    by_default=only_by_name,
)
_declare(
    "edge_speeds",
    "The leading edge",
    "Find a lower bound for the speed of a front",
    904,
    by_default=_has_fronts,
    plan=_waves,
)
_declare(
    "survivors",
    "Behind the wave",
    "Find how many the wave leaves behind",
    905,
    suits=lambda model: len(model.states) == 2,
    plan=if_found,
)
_declare(
    "point_release",
    "Release at a point",
    "Find the density after a release at one point",
    906,
    suits=lambda model: len(model.states) == 1,
    plan=if_found,
)
_declare(
    "critical_length",
    "Critical length",
    "Find the least length of habitat",
    907,
    by_default=_alone,
    uses=("ends",),
    plan=_length,
)
_declare(
    "nondimensionalize",
    "Rescaling",
    "Write the model in dimensionless form",
    3,
    uses=("rescale", "scales", "form"),
    plan=scaling_questions,
    changes_model=True,
)
