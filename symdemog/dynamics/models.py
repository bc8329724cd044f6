"""Flows and maps, each with the questions that it alone answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import sympy as sp

from symdemog.core.quantity import Quantity
from symdemog.core.result_list import Results
from symdemog.demography.matrix.model import MatrixModel
from symdemog.dynamics.base import Assumptions, Parameter
from symdemog.dynamics.diffusion.movement import Movement
from symdemog.dynamics.equilibria.scalar_result import Cycle
from symdemog.dynamics.invariants.final_size import FinalSize, final_size
from symdemog.dynamics.linear_models import matrix_of
from symdemog.dynamics.maps import bounds, cycles, density, negativity
from symdemog.dynamics.maps.iterates import check_period
from symdemog.dynamics.model import Model
from symdemog.dynamics.sex_ratio import SexRatio, sex_ratio
from symdemog.dynamics.specification import specify_matrix
from symdemog.dynamics.system_problem import SystemProblem
from symdemog.errors import ModelError
from symdemog.notation.parsing.values import as_formula, without_floats
from symdemog.request import Request
from symdemog.runtime import DEFAULT_SECONDS

if TYPE_CHECKING:
    from symdemog.dynamics.diffusion.model import ReactionDiffusion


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

    def with_diffusion(self, coefficients: Mapping[Any, Any], *, assume: Assumptions = ()) -> ReactionDiffusion:
        """The same growth in each place of a line, with diffusion.

        Parameters
        ----------
        coefficients : mapping
            A constant for each state that diffuses.
        assume : condition, str or list of them, optional
            Bounds on their symbols.

        Returns
        -------
        ReactionDiffusion
            It has wave speeds, critical lengths and Turing conditions.

        References
        ----------
        Murray (2002, 2003), Mathematical Biology I and II.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("u' = ru(1 - u)").with_diffusion({"u": "D"}).wave_speed().value
        2*sqrt(D)*sqrt(r)
        """
        from symdemog.dynamics.diffusion.model import ReactionDiffusion

        if not isinstance(coefficients, Mapping):
            raise ModelError("The coefficients of diffusion are a mapping, as in {u: D}.")
        self._check_without_ceilings()
        known = {symbol.name: symbol for symbol in (*self.equations, *self.parameters, self.time)}
        given = {self._states(x)[0]: as_formula(own, f"The diffusion of {x}", known) for x, own in coefficients.items()}
        named = {s: known.get(s.name, s) for own in given.values() for s in own.free_symbols}
        spreads = {x: without_floats(own).xreplace(named) for x, own in given.items()}
        constants = (own.xreplace(dict.fromkeys((*self.equations, self.time), sp.pi)) for own in spreads.values())
        parameters = self._parameters.including(constants, assume)
        movement = Movement.diffusing([spreads.get(x, sp.S.Zero) for x in self.equations])
        return ReactionDiffusion._of(replace(self._specification, parameters=parameters), movement)

    def final_size(self, initial: Any, *, assume: Assumptions = (), budget: float = DEFAULT_SECONDS) -> FinalSize:
        """The end and the peak of an epidemic in which nobody becomes susceptible.

        Parameters
        ----------
        initial : mapping or sequence
            The state at time 0. It may hold symbols of its own.
        assume : condition, str or list of them, optional
            Bounds on those symbols.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        FinalSize
            `value` has the limit of each state, and `peak` the largest value of a single infected class.

        Raises
        ------
        Undefined
            If the model is not such an epidemic.

        References
        ----------
        Kermack and McKendrick (1927), A contribution to the mathematical theory of epidemics.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("S' = -SI/50; I' = SI/50 - I").final_size([99, 1]).evalf(digits=4)
        {S: 19.98, I: 0}
        """
        self._check_analysable()
        problem, starts = self._started(initial, assume)
        return problem.working.run(budget, lambda: final_size(problem, starts))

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

    def bounds(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The least and the greatest population in the long run of a map with one hump, however it fluctuates.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            `value` is the pair. Its `condition` is where the maximum overshoots the hump.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N[t+1] = rN/(1 + N)^2").bounds()
        In the end the population lies between N_min = 4r²/(4 + r)² and N_max = r/4, provided that r > 4.
        """
        self._check_without_ceilings()
        problem = self._scalar()
        return problem.working.run(budget, lambda: bounds.bounds(problem))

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

    def _as_matrix(self, request: Request) -> tuple[MatrixModel, Request] | None:
        """For classes that follow a projection matrix, unless the questions were named or are about the map."""
        if (
            len(self.equations) == 1
            or not self._is_affine
            or request.quantities
            or {*request.options} - {"initial", "vary", "harvest"}
        ):
            return None
        model = self._coupled()
        matrix = matrix_of(model)
        if matrix is None or any(own != 0 and model.domain.sign(own) != 1 for own in matrix):
            return None
        linear = MatrixModel(model.to_user(matrix), assume=self._parameters.assumptions_about([model.to_user(matrix)]))
        linear = linear._styled(self._style.decimals)._named([x.name for x in self.equations])
        setting = replace(linear._setting, reserved=(*linear._setting.reserved, *(x.name for x in self.equations)))
        vary = [*request.vary, *filter(None, [request.harvest])]
        asked = ["growth_rate", "stable_distribution", *["threshold"] * bool(vary)]
        return linear._set(_setting=setting), Request(vary=vary, quantities=asked, budget=request.budget)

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
        return self._over(period, budget)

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
        self._check_without_ceilings()
        return negativity.negativity(self._scalar(), budget)
