"""Flows and maps. A model holds its equations and its domain; each question is answered in its own module."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.symbol import Str

from symdemog.algebra.decision.tidy import tidy
from symdemog.algebra.roots.implicit import Implicit
from symdemog.core.analysis import ModelFamily
from symdemog.core.frozen import FrozenDict
from symdemog.core.model import BaseModel
from symdemog.core.parameters import Parameters
from symdemog.core.result_list import Results
from symdemog.core.working import Working
from symdemog.demography.matrix.model import MatrixModel
from symdemog.dynamics import trajectories
from symdemog.dynamics.bifurcations import (
    questions,  # noqa: F401  (it declares the analysis)
    regimes,
)
from symdemog.dynamics.bifurcations import scalar as scalar_bifurcations
from symdemog.dynamics.bifurcations import system as system_bifurcations
from symdemog.dynamics.bifurcations.result import Bifurcation
from symdemog.dynamics.equilibria import orthants
from symdemog.dynamics.equilibria import scalar as scalar_equilibria
from symdemog.dynamics.equilibria import system as system_equilibria
from symdemog.dynamics.equilibria.result import Equilibrium
from symdemog.dynamics.equilibria.scalar_result import Cycle
from symdemog.dynamics.exact import solution
from symdemog.dynamics.harvesting import msy, msy_system
from symdemog.dynamics.harvesting.critical_harvest import CriticalHarvest, critical_harvest
from symdemog.dynamics.maps import cycles, density, negativity, periods
from symdemog.dynamics.maps.iterates import check_period
from symdemog.dynamics.scalar_problem import ScalarProblem
from symdemog.dynamics.sex_ratio import SexRatio, sex_ratio
from symdemog.dynamics.specification import Specification, specify, specify_matrix
from symdemog.dynamics.system_problem import SystemProblem
from symdemog.errors import ModelError, Undecided
from symdemog.notation.parsing.values import as_formula, require_formulas, without_floats
from symdemog.notation.printing import prose
from symdemog.notation.printing.display_nodes import Bounded, Chain, Derivative, substituted
from symdemog.notation.style import Style
from symdemog.numeric.scalar_field import ScalarField
from symdemog.numeric.vector_field import VectorField
from symdemog.request import Request
from symdemog.runtime import DEFAULT_SECONDS
from symdemog.sentence import Sentence, note
from symdemog.tables.coercion import whole_number

if TYPE_CHECKING:
    from symdemog.reports.report import Report

Parameter: TypeAlias = sp.Symbol | str
Assumptions: TypeAlias = Iterable[sp.Basic | str] | sp.Basic | str

_SUPPORTED = (
    sp.exp, sp.log, sp.Abs, sp.Piecewise, sp.sin, sp.cos, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.LambertW, Implicit
)  # fmt: skip


@dataclass(frozen=True, init=False, repr=False)
class Model(BaseModel):
    """What flows and maps share. Every analysis takes a `budget` in seconds."""

    _family = ModelFamily.DYNAMIC
    _discrete: ClassVar[bool]
    _specification: Specification

    def __init__(
        self, equations: Mapping[sp.Symbol, Any], *, assume: Assumptions = (), time: sp.Symbol | None = None
    ) -> None:
        object.__setattr__(self, "_specification", specify(equations, assume, time))

    @classmethod
    def _of(cls, specification: Specification) -> Self:
        model = object.__new__(cls)
        object.__setattr__(model, "_specification", specification)
        return model

    @property
    def equations(self) -> FrozenDict[sp.Symbol, sp.Expr]:
        return self._specification.equations

    @property
    def time(self) -> sp.Symbol:
        return self._specification.time

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        return tuple(self._parameters.signs)

    @property
    def assumptions(self) -> tuple[sp.Basic, ...]:
        """The domain of the parameters: the sign of each, and then what was assumed."""
        return self._parameters.space.assumptions

    @property
    def _parameters(self) -> Parameters:
        return self._specification.parameters

    @property
    def _style(self) -> Style:
        """A system's characteristic polynomials are written in powers of λ."""
        style = self._specification.style
        free = len(self.equations) > 1 and "lambda" not in (*style.order, *style.states)
        return replace(style, states=(*style.states, "lambda")) if free else style

    def _fields(self) -> dict[str, Any]:
        return {"kind": type(self).__name__.lower(), "equations": self.equations, "assumptions": self.assumptions}

    @property
    def _is_timed(self) -> bool:
        return any(f.has(self.time) for f in self.equations.values())

    def _prepared(self, request: Request) -> tuple[Model, Request]:
        """With a period, a map that changes with time is taken over that period."""
        if len(request.initial) > 1:
            raise ModelError("This kind of model takes one initial state.")
        pair = request.sexes
        if pair is not None and (self._discrete or isinstance(pair, str) or len(pair) != 2):
            raise ModelError("A sex ratio needs a flow, and the names of its males and its females.")
        if request.period is not None and isinstance(self, Map) and self._is_timed:
            return self.over(request.period, budget=request.budget), replace(request, period=None)
        if request.period is not None:
            if not self._discrete or len(self.equations) > 1:
                raise ModelError("Only a map in one variable has its cycles found.")
            request = replace(request, period=check_period(request.period, 2))
        names = (*request.vary, *([] if request.harvest is None else [request.harvest]))
        varied = [self._parameters.find(name) for name in names]
        return self._focused_on(varied[0]) if varied else self, request

    def _focused_on(self, parameter: sp.Symbol) -> Self:
        """The same model, with its conditions solved for this parameter where they can be."""
        model = copy(self)
        parameters = replace(self._parameters, focus=parameter)
        object.__setattr__(model, "_specification", replace(self._specification, parameters=parameters))
        return model

    def _answers_options_only(self, request: Request) -> bool:
        """A question about the sex ratio, or about a model that changes with time, is answered on its own."""
        if request.quantities or not set(request.options) <= {"sexes", "initial", "method"}:
            return False
        return request.sexes is not None or (self._is_timed and bool(request.initial))

    def _check_methods(self) -> None:
        require_formulas(self.equations.values())
        if self._parameters.real_states:
            raise Undecided(
                "Where a state may be negative, only the equilibria, their stability, the Jacobian and a simulation are"
                " found. For this question, leave out the assumption that it is real."
            )

    def _check_analysable(self) -> None:
        if self._is_timed:
            raise ModelError(
                f"The model changes with the time {self.time}, so it has no fixed equilibria to analyse. It can be"
                f" simulated, and a periodic map can be taken over one period. If {self.time} is a parameter, give it"
                " another name."
            )
        self._check_methods()
        for call in (call for f in self.equations.values() for call in f.atoms(sp.Function)):
            if not isinstance(call, _SUPPORTED):
                raise Undecided(f"There are no methods for the function {call.func}.")

    def _working(self) -> Working:
        return Working(self._specification.style, self._parameters.to_user)

    def _scalar(self) -> ScalarProblem:
        self._check_analysable()
        if len(self.equations) > 1:
            raise Undecided("This is known only for models with one state variable.")
        parameters, ((x, f),) = self._parameters, self.equations.items()
        system = ScalarField(self._discrete, f, x, parameters.space)
        return ScalarProblem(
            self._discrete, parameters, self._working(), parameters.to_signed(x), parameters.to_signed(f), system
        )

    def _coupled(self, parameters: Parameters | None = None, working: Working | None = None) -> SystemProblem:
        parameters, xs, fs = parameters or self._parameters, tuple(self.equations), tuple(self.equations.values())
        states, rules = (tuple(map(parameters.to_signed, part)) for part in (xs, fs))
        working = working or Working(self._style, parameters.to_user)
        field = VectorField(self._discrete, xs, fs, parameters.space)
        return SystemProblem(self._discrete, parameters, working, states, rules, field, self._specification.matrix)

    def _system(self) -> SystemProblem:
        self._check_analysable()
        return self._coupled()

    def _twin(self, parameter: Parameter) -> sp.Symbol:
        return self._parameters.twins[self._parameters.find(parameter)]

    def _varying(self, parameter: Parameter) -> Self:
        """A parameter that is varied moves continuously, even if it was declared whole."""
        symbol = self._parameters.find(parameter)
        if not self._parameters.is_whole(symbol):
            return self
        return self._of(replace(self._specification, parameters=replace(self._parameters, varied=symbol)))

    def equilibria(self, *, budget: float = DEFAULT_SECONDS) -> Results[Equilibrium]:
        """Every non-negative equilibrium, with when it exists and when it is stable.

        An equilibrium solves f(x) = 0, or for a map f(x) = x. It is stable if every eigenvalue of the Jacobian has a
        negative real part, or for a map a modulus below 1.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of Equilibrium
            If it may lack a row, `complete` is false and `gaps` says why.

        Raises
        ------
        ModelError
            If the model changes with time.

        References
        ----------
        Osmond lab, EEB314 notes, Lecture 4: Stability (univariate).

        Osmond lab, EEB314 notes, Lecture 12: Stability (nonlinear multivariate).

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N[t+1] = rN(1 - N/K)").equilibria()
        equilibrium       exists  stable
        N₀* = 0           always  r < 1
        N₁* = K(1 − 1/r)  r > 1   r < 3
        """
        return self._equilibria(budget)._warned()

    def _equilibria(self, budget: float) -> Results[Any]:
        if self._parameters.real_states:
            return orthants.equilibria(self._specification, lambda own, left: self._of(own)._equilibria(left), budget)
        if len(self.equations) > 1:
            return system_equilibria.equilibria(self._system(), budget)
        return scalar_equilibria.equilibria(self._scalar(), budget)

    def jacobian(self, *, budget: float = DEFAULT_SECONDS) -> sp.ImmutableMatrix:
        """The matrix of derivatives ∂f_i/∂x_j at a general point.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        ImmutableMatrix
            Its rows and columns are in the order of the equations.

        References
        ----------
        Osmond lab, EEB314 notes, Lecture 12: Stability (nonlinear multivariate).

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x' = x(1 - y); y' = y(x - m)").jacobian().tolist()
        [[1 - y, -x], [y, -m + x]]
        """
        parameters = self._parameters

        def entry(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
            return parameters.to_user(tidy(parameters.to_signed(f).diff(parameters.to_signed(x)), parameters.domain))

        def derive() -> sp.ImmutableMatrix:
            return sp.ImmutableMatrix([[entry(f, x) for x in self.equations] for f in self.equations.values()])

        return self._working().run(budget, derive)

    def bifurcations(
        self, parameter: Parameter, period: int = 1, *, budget: float = DEFAULT_SECONDS
    ) -> Results[Bifurcation]:
        """Where the equilibria, or a one-variable map's cycles, change as one parameter varies.

        An eigenvalue crosses 0 (tangent), or a complex pair crosses the imaginary axis (Hopf). For a map, a multiplier
        crosses 1 (tangent) or −1 (period-doubling), or a complex pair crosses the unit circle (Neimark–Sacker). One
        that only touches the boundary is described in the working, and is not listed.

        Parameters
        ----------
        parameter : Symbol or str
            The one that varies.
        period : int, default 1
            The period of the cycles to follow; 1 follows the equilibria.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of Bifurcation
            Each has the `value` of the parameter, its `kind` and its `point`.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Discrete-time models: Bifurcations.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N[t+1] = rN(1 - N)").bifurcations("r")
        kind             normal form    at     state    if
        tangent          transcritical  r = 1  N = 0    always
        period-doubling  supercritical  r = 3  N = 2/3  always
        """
        if check_period(period, 1) > 1 and not self._discrete:
            raise ModelError("Only a map has cycles with a whole period.")
        return self._bifurcations(parameter, int(period), budget)._warned()

    def _bifurcations(self, parameter: Parameter, period: int, budget: float) -> Results[Any]:
        model = self._varying(parameter)
        if len(self.equations) > 1 and period == 1:
            return system_bifurcations.bifurcations(model._system(), model._twin(parameter), budget)
        return scalar_bifurcations.bifurcations(model._scalar(), model._twin(parameter), period, budget)

    def regimes(self, parameter: Parameter, *, budget: float = DEFAULT_SECONDS) -> regimes.Regimes:
        """The stable equilibria in each range of one parameter, from one bifurcation to the next.

        Parameters
        ----------
        parameter : Symbol or str
            The one that varies.
        budget : float, default 30
            The time limit, in seconds, for each of the equilibria, the bifurcations and the table.

        Returns
        -------
        Regimes
            It holds where all the bifurcations occur, which is its `condition`.

        Raises
        ------
        Undecided
            If there is no bifurcation, one has no formula, or their order depends on the other parameters.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N[t+1] = rN(1 - N)").regimes("r")
        The stable equilibria are: for r < 1, extinction; for 1 < r < 3, N = 1 − 1/r; for r > 3, none.
        """
        model = self._varying(parameter)
        states, rows = model._equilibria(budget), model._bifurcations(parameter, 1, budget)
        if not (states.complete and rows.complete):
            raise Undecided("The regimes need all the equilibria and all the bifurcations, and some are undecided.")
        return regimes.regimes(model._system(), model._twin(parameter), states, rows, budget)

    def msy(
        self, control: Parameter, catch: sp.Expr | str | None = None, *, budget: float = DEFAULT_SECONDS
    ) -> msy.MaximumYield:
        """The maximum sustainable yield: the largest catch that any equilibrium gives.

        Parameters
        ----------
        control : Symbol or str
            The effort or quota.
        catch : formula or str, optional
            What is maximised, in the states and the parameters. By default it is what the control removes.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        MaximumYield
            Its `condition` fails where no setting of the control gives a largest positive yield.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Harvesting with fixed effort.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN(1 - N/K) - EN").msy("E")
        MSY = rK/4 at E = r/2 and N = K/2. This state is stable.
        """
        model, caught = self._varying(control), None
        if catch is not None:
            twins = {symbol.name: twin for symbol, twin in model._parameters.twins.items()}
            caught = without_floats(as_formula(catch, "The catch", twins))
            if unknown := sorted(symbol.name for symbol in caught.free_symbols if symbol.name not in twins):
                raise ModelError(f"The catch mentions {unknown[0]}, which is not in the model.")
            caught = caught.xreplace({symbol: twins[symbol.name] for symbol in caught.free_symbols})
        if len(self.equations) > 1:
            return msy_system.msy(model._system(), model._twin(control), caught, budget)
        return msy.msy(model._scalar(), model._twin(control), caught, budget)

    def critical_harvest(self, control: Parameter, *, budget: float = DEFAULT_SECONDS) -> CriticalHarvest:
        """The setting of a control beyond which a one-variable model has no positive equilibrium.

        Parameters
        ----------
        control : Symbol or str
            The effort or quota.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        CriticalHarvest
            Its `point` is the last equilibrium. Its `condition` fails where there is no such setting.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Harvesting a renewable resource.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN(1 - N/K) - Q").critical_harvest("Q")
        The stock collapses beyond Q = rK/4, where the last positive equilibrium is N = K/2.
        """
        model = self._varying(control)
        return critical_harvest(model._scalar(), model._twin(control), budget)

    def solve(
        self, initial: Any, *, assume: Assumptions = (), method: str | None = None, budget: float = DEFAULT_SECONDS
    ) -> solution.Solution:
        """Each state as a formula in `time`.

        Parameters
        ----------
        initial : mapping, sequence or formula
            The state at time 0. It may hold symbols of its own.
        assume : condition, str or list of them, optional
            Bounds on those symbols.
        method : str, optional
            The working to show for a flow in one variable: "substitution", the default, or "separation".
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Solution
            Its `condition` gives the times for which it holds, and `limit` its long-run value.

        Raises
        ------
        Undecided
            If the equations are not of a kind that has a method.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Logistic model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN(1 - N/K)").solve("N_0")
        N(t) = KN₀/((K − N₀) exp(−rt) + N₀).
        """
        self._check_methods()
        xs = list(self.equations)
        given = trajectories.initial_state(xs, self.time, initial, self._parameters)
        parameters = replace(self._parameters.including(given.values(), assume), states=(*xs, self.time))
        starts = {parameters.to_signed(x): parameters.to_signed(value) for x, value in given.items()}
        return solution.solve(self._coupled(parameters), starts, self.time, method, budget)

    def simulate(
        self, initial: Any, until: float, values: Mapping[Any, Any] | None = None, *, budget: float = DEFAULT_SECONDS
    ) -> trajectories.Trajectory:
        """Run the model forward in floating point.

        Parameters
        ----------
        initial : mapping, sequence or number
            The state at time 0.
        until : float
            The last time.
        values : mapping, optional
            A number for each parameter that has none yet.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Trajectory
            An array for each state, with the times in `times`.

        Examples
        --------
        >>> import symdemog as sd
        >>> (sizes,) = sd.parse_model("N[t+1] = rN").simulate(1, 3, {"r": 2}).values()
        >>> sizes.tolist()
        [1.0, 2.0, 4.0, 8.0]
        """
        model = self.subs(values) if values else self
        real = self._parameters.real_states
        return trajectories.simulate(self._discrete, model.equations, self.time, initial, until, budget, real)

    def subs(self, values: Mapping[Any, Any]) -> Self:
        """The model with some parameters fixed at numbers.

        Parameters
        ----------
        values : mapping
            A number for each symbol or name. Decimals are taken exactly.

        Returns
        -------
        Flow or Map
            A new model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN(1 - N/K)").subs({"r": 0.5})
        dN/dt = 0.5N(1 − N/K), where K > 0
        """
        return self._of(self._specification.fixed(values))

    def report(
        self,
        *,
        vary: Sequence[Parameter] = (),
        harvest: Parameter | None = None,
        period: int | None = None,
        initial: Any = None,
        method: str | None = None,
        sexes: Sequence[Parameter] | None = None,
        quantities: Sequence[str] = (),
        budget: float = DEFAULT_SECONDS,
    ) -> Report:
        """A worked solution in which every answer has been verified.

        Parameters
        ----------
        vary : list of Symbol or str, optional
            The parameters for bifurcations. By default, those that the conditions turn on.
        harvest : Symbol or str, optional
            The control for the best yield and the critical harvest.
        period : int, optional
            Add a map's cycles of this period. A map that changes with time is taken over this period.
        initial : mapping, sequence or formula, optional
            Add the exact solution from here.
        method : str, optional
            How to find that: "substitution" or "separation".
        sexes : pair of Symbol or str, optional
            Add the long-run ratio of these states, males first.
        quantities : list of str, optional
            The parts to include, by name. By default, all that apply.
        budget : float, default 30
            Seconds allowed for each part.

        Returns
        -------
        Report
            It prints as text, and can be rendered or saved in other formats.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN(1 - N/K) - EN").report(harvest="E").complete
        True
        """
        from symdemog.reports.report import report

        return report(
            self,
            initial,
            vary=vary,
            harvest=harvest,
            period=period,
            method=method,
            sexes=sexes,
            quantities=quantities,
            budget=budget,
        )

    def _left_side(self, state: sp.Symbol) -> sp.Basic:
        joint = "," if "_" in state.name else "_"
        return sp.Symbol(f"{state.name}{joint}{self.time.name}+1") if self._discrete else Derivative(state, self.time)

    def _statement(self) -> Sentence:
        laws = [Chain(self._left_side(x), f) for x, f in self.equations.items()]
        text, items = self._parameters.phrase()
        return note(f"{', '.join(['{}'] * len(laws))}{', where ' if items else ''}{text}", *laws, *items)

    def _right_side(self, f: sp.Expr) -> sp.Basic:
        """A map's states are those of the present step."""
        if not self._discrete:
            return f
        return substituted(f, {x: sp.Symbol(self._left_side(x).name.removesuffix("+1")) for x in self.equations})

    def _description(self) -> list[Sentence]:
        text, items = self._parameters.phrase()
        real = [x for x in self.equations if x in self._parameters.real_states]
        sizes = [x for x in self.equations if x not in real]
        ranges = {"{}": Bounded(sp.Tuple(*sizes), Str(">="), sp.S.Zero)} if sizes else {}
        if real:
            ranges["{} may be negative"] = sp.Tuple(*real)
        domain = note(f"where {', '.join(ranges)}{', ' if items else ''}{text}.", *ranges.values(), *items)
        if len(self.equations) > 1 or self._is_timed or real or sp.Tuple(*self.equations.values()).atoms(AppliedUndef):
            return [
                *(note("", show=Chain(self._left_side(x), self._right_side(f))) for x, f in self.equations.items()),
                domain,
            ]
        scalar, ((x, f),) = self._scalar(), self.equations.items()
        now = sp.Symbol(self._left_side(x).name.removesuffix("+1")) if self._discrete else x
        return [note("{} with", Chain(self._left_side(x), scalar.call(now)), show=Chain(scalar.call(x), f)), domain]

    def _latex(self, style: Style) -> str:
        return prose.math(self._statement(), style)

    def __repr__(self) -> str:
        return prose.plain(self._statement(), self._specification.style)


class Flow(Model):
    """A model in continuous time, dx/dt = f(x), for populations x ≥ 0.

    Parameters
    ----------
    equations : mapping
        The right-hand side for each state symbol, as SymPy or as text.
    assume : condition, str or list of them, optional
        Bounds such as "b > 1". Otherwise every parameter is positive.
    time : Symbol, optional
        The time, if it is not `t`.

    References
    ----------
    Osmond lab, EEB314 notes, Lecture 4: Stability (univariate).

    Examples
    --------
    >>> import symdemog as sd
    >>> from sympy import symbols
    >>> N, r, K = symbols("N r K")
    >>> sd.Flow({N: r * N * (1 - N / K)})
    dN/dt = rN(1 − N/K), where r, K > 0
    """

    _discrete = False

    def sex_ratio(self, males: Parameter, females: Parameter, *, budget: float = DEFAULT_SECONDS) -> SexRatio:
        """The limit of males per female, for two equations whose rates scale with the population.

        Parameters
        ----------
        males, females : Symbol or str
            The model's two states.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        SexRatio
            It also has the `growth_rate` at that ratio. Its `condition` fails where the ratio has no positive limit.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Sex-structured population models.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("F' = bF - mF; M' = cF - nM").sex_ratio("M", "F").value
        c/(b - m + n)
        """
        states = {x.name: self._parameters.to_signed(x) for x in self.equations}
        names = [getattr(sex, "name", sex) for sex in (males, females)]
        if len(states) != 2 or sorted(map(str, names)) != sorted(states):
            raise ModelError(
                f"Males and females must be the model's only two states. Its states are {', '.join(states)}."
            )
        return sex_ratio(self._system(), states[names[0]], states[names[1]], budget)


class Map(Model):
    """A model in discrete time, x[t+1] = f(x[t]), for populations x ≥ 0.

    Parameters
    ----------
    equations : mapping
        The right-hand side for each state symbol, as SymPy or as text.
    assume : condition, str or list of them, optional
        Bounds such as "b > 1". Otherwise every parameter is positive.
    time : Symbol, optional
        The time, if it is not `t`.

    References
    ----------
    Osmond lab, EEB314 notes, Lecture 4: Stability (univariate).

    Examples
    --------
    >>> import symdemog as sd
    >>> from sympy import symbols
    >>> N, r = symbols("N r")
    >>> sd.Map({N: r * N * (1 - N)}, assume=[r < 4])
    N[t+1] = rN(1 − N), where r > 0 and r < 4
    """

    _discrete = True

    @classmethod
    def from_matrix(
        cls, A: Any, state: Sequence[sp.Symbol], *, assume: Assumptions = (), time: sp.Symbol | None = None
    ) -> Self:
        """The map n[t+1] = A(n, t) n, for a matrix whose rates depend on the density or the time.

        Parameters
        ----------
        A : matrix or list of rows
            The rates, as SymPy or as text.
        state : list of Symbol
            The entries of n.
        assume : condition, str or list of them, optional
            Bounds such as "b > 1". Otherwise every parameter is positive.
        time : Symbol, optional
            The time, if it is not `t`.

        Returns
        -------
        Map
            A model with one equation for each class.

        References
        ----------
        Caswell, Sensitivity Analysis: Matrix Methods in Demography and Ecology, ch. 10, sec. 1.

        Examples
        --------
        >>> import symdemog as sd
        >>> from sympy import exp, symbols
        >>> x, y, b = symbols("x y b")
        >>> sd.Map.from_matrix([[0, b * exp(-y)], [1, 0]], [x, y])
        x[t+1] = by exp(−y), y[t+1] = x, where b > 0
        """
        return cls._of(specify_matrix(A, state, assume, time))

    def _autonomous(self) -> SystemProblem:
        """Functions without a formula are allowed here."""
        if self._is_timed:
            self._check_analysable()
        return self._coupled()

    def low_density(self, *, budget: float = DEFAULT_SECONDS) -> MatrixModel:
        """The matrix model that a small population follows.

        A function g without a formula has the value g_0 there.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        MatrixModel
            Its matrix is the Jacobian at the origin.

        Raises
        ------
        Undefined
            If the origin is not an equilibrium with such a matrix.

        References
        ----------
        Caswell, Sensitivity Analysis: Matrix Methods in Demography and Ecology, ch. 10, sec. 1.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x[t+1] = by exp(-y); y[t+1] = x/2").low_density().matrix.tolist()
        [[0, b], [1/2, 0]]
        """
        model = self._autonomous()
        matrix = model.to_user(model.working.run(budget, lambda: density.low_density(model)).matrix)
        kept = self._parameters.assumptions_about([matrix])
        return MatrixModel(matrix, assume=kept)._styled(self._style.decimals)

    def persistence(self, *, budget: float = DEFAULT_SECONDS) -> density.Persistence:
        """When a small population grows, and when every population dies out.

        It grows if the dominant eigenvalue of the low-density matrix exceeds 1.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Persistence
            `value` is the condition for growth, and `extinct` that for extinction from every start.

        Raises
        ------
        Undefined
            If there is no low-density matrix.

        References
        ----------
        Caswell, Sensitivity Analysis: Matrix Methods in Demography and Ecology, ch. 10, sec. 1.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x[t+1] = by exp(-y); y[t+1] = x/2").persistence().value
        b > 2
        """
        model = self._autonomous()
        return model.working.run(budget, lambda: density.persistence(model))

    def reduction(self, *, budget: float = DEFAULT_SECONDS) -> density.Reduction:
        """The one equation that the weighted total satisfies at a positive equilibrium.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Reduction
            `value` is an equation in `total`, and `point` gives the classes from it.

        Raises
        ------
        Undefined
            If density does not act through one weighted total.

        References
        ----------
        Caswell, Sensitivity Analysis: Matrix Methods in Demography and Ecology, ch. 10, sec. 1.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x[t+1] = by exp(-x - y); y[t+1] = x/2").reduction().value
        Eq(b*exp(-N)/2, 1)
        """
        model = self._autonomous()
        return model.working.run(budget, lambda: density.reduction(model))

    def total_size(self, *, budget: float = DEFAULT_SECONDS) -> density.TotalSize:
        """For a map h(n) M n with M primitive: the limiting proportions, and the map for the total.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        TotalSize
            The proportions tend to `distribution`, and the total then follows `map`.

        Raises
        ------
        Undefined
            If crowding is not one factor common to all the rates of a primitive matrix.

        References
        ----------
        Caswell, Sensitivity Analysis: Matrix Methods in Demography and Ecology, ch. 10, sec. 1.

        Examples
        --------
        >>> import symdemog as sd
        >>> model = sd.parse_model("x[t+1] = (x + 4y) exp(-x - y); y[t+1] = x exp(-x - y)/2")
        >>> model.total_size().map
        N[t+1] = 2N exp(−N)
        """

        def build(equations: dict[sp.Symbol, sp.Expr]) -> Map:
            return Map(equations, assume=self._parameters.assumptions_about(equations.values()), time=self.time)

        model = self._system()
        return model.working.run(
            budget, lambda: density.total_size(model, self.low_density(budget=budget), build, budget)
        )

    def over(self, period: int, *, budget: float = DEFAULT_SECONDS) -> Map:
        """The map from time 0 to the end of one period, for rates that repeat.

        Parameters
        ----------
        period : int
            The number of steps after which they repeat.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Map
            A model that does not change with time.

        References
        ----------
        Caswell, Sensitivity Analysis: Matrix Methods in Demography and Ecology, ch. 8, eq. 8.1.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N[t+1] = (2 + (-1)^t) N").over(2)
        N[t+1] = 3N
        """
        steps = whole_number(period, "The period", 1, periods.MAX_PERIOD)
        equations = self._working().run(budget, lambda: periods.composed(self.equations, self.time, steps))
        kept = self._parameters.assumptions_about(equations.values())
        return self._of(specify(equations, kept, self.time, self._style))

    def cycles(self, period: int, *, budget: float = DEFAULT_SECONDS) -> Results[Cycle]:
        """The cycles of a one-variable map, each with when it exists and when it is stable.

        A cycle of period n is a root of fⁿ(x) = x with no shorter period. It is stable if the product of f′ over its
        points has a modulus below 1.

        Parameters
        ----------
        period : int
            From 2 to 12.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of Cycle
            Where there is no exact method, it comes from a numerical search and is not `complete`.

        References
        ----------
        marksmath.org, Complex Dynamics course text (2019), Definition 2.5.1.

        Examples
        --------
        >>> import symdemog as sd
        >>> (cycle,) = sd.parse_model("N[t+1] = rN(1 - N)").cycles(2)
        >>> cycle.exists, cycle.stable
        (r > 3, r < 1 + sqrt(6))
        """
        return self._cycles(period, budget)._warned()

    def _cycles(self, period: int, budget: float) -> Results[Cycle]:
        return cycles.cycles(self._scalar(), check_period(period, 2), budget)

    def negativity(self, *, budget: float = DEFAULT_SECONDS) -> negativity.Negativity:
        """From which states a one-variable map gives a negative population, and when others are carried there.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Negativity
            `starts` is the condition f(N) < 0, and `value` the condition under which other states reach that range.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N[t+1] = rN(1 - N)").negativity().value
        r > 4
        """
        return negativity.negativity(self._scalar(), budget)
