"""The methods that ask what a flow or a map leads to: thresholds, invariants and the long run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from symdemog.core.quantity import Quantity
from symdemog.core.result_list import Results
from symdemog.dynamics import linear_models
from symdemog.dynamics.base import Assumptions, DynamicModel, Parameter
from symdemog.dynamics.invariants.first_integrals import FirstIntegral, first_integrals
from symdemog.dynamics.invasion.growth_when_rare import Invasion, invasion
from symdemog.dynamics.invasion.next_generation import BasicReproductionNumber, basic_reproduction_number
from symdemog.dynamics.long_run.fates import long_run
from symdemog.dynamics.long_run.result import Fate
from symdemog.dynamics.nullclines import Nullcline, nullclines
from symdemog.errors import ModelError
from symdemog.runtime import DEFAULT_SECONDS


class Outcomes(DynamicModel):
    """The part of a `Model` that looks beyond its equilibria."""

    def nullclines(self, *, budget: float = DEFAULT_SECONDS) -> Results[Nullcline]:
        """The curves on which one state does not change. The working gives their intercepts and slopes.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of Nullcline
            Each has its `state`, and an `equation` that is solved for one state where it can be.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x' = x(1 - x - y); y' = y(ax - 1)").nullclines()
        state  nullcline
        x      x = 0
        x      y = 1 − x
        y      y = 0
        y      x = 1/a
        """
        return nullclines(self._system(), budget)._warned()

    def invasion(
        self, invaders: Sequence[Parameter] | Parameter, *, budget: float = DEFAULT_SECONDS
    ) -> Results[Invasion]:
        """The growth of rare invaders, at each equilibrium of the model without them.

        Parameters
        ----------
        invaders : list of Symbol or str
            All the classes of the invader.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of Invasion
            Each has the `resident` equilibrium, the growth rate as its `value`, and the condition `invades`.

        Raises
        ------
        Undefined
            If the other states produce the invaders.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x' = x(1 - x - y); y' = y(ax - 1)").invasion("y")
        residents  exist   growth  invades
        x = 0      always  −1      never
        x = 1      always  a − 1   a > 1
        """
        return self._invasion(self._states(invaders), budget)._warned()

    def _invasion(self, invaders: Sequence[sp.Symbol], budget: float) -> Results[Invasion]:
        return invasion(self, invaders, budget)

    def basic_reproduction_number(
        self,
        infected: Sequence[Parameter] | Parameter,
        new_infections: Mapping[Any, Any] | None = None,
        *,
        budget: float = DEFAULT_SECONDS,
    ) -> BasicReproductionNumber:
        """R₀, as the leading eigenvalue of the next-generation matrix F V⁻¹ at the disease-free state.

        Parameters
        ----------
        infected : list of Symbol or str
            The infected classes, in the order of the rows of F and V.
        new_infections : mapping, optional
            The rate of new infections in each class that has any. By default, the gains that need a contact.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        BasicReproductionNumber
            It also has `F`, `V`, the disease-free `point`, the condition `invades` and the `critical_fraction`.

        References
        ----------
        van den Driessche and Watmough (2002), Reproduction numbers and sub-threshold endemic equilibria.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("S' = B - bSI - mS; E' = bSI - kE; I' = kE - gI").basic_reproduction_number(["E", "I"])
        R₀ = Bb/(mg).
        """
        problem, twins, given = self._system(), self._parameters.twins, None
        classes = [twins[x] for x in self._states(infected)]
        if new_infections is not None:
            if not isinstance(new_infections, Mapping):
                raise ModelError("new_infections is a mapping from an infected class to its rate of new infections.")
            given = {
                twins[self._states(x)[0]]: self._formula(own, "A new infection") for x, own in new_infections.items()
            }
            if others := [x for x in given if x not in classes]:
                raise ModelError(f"{others[0]} has new infections, so list it among the infected.")
        return problem.working.run(budget, lambda: basic_reproduction_number(self, problem, classes, given))

    def first_integrals(self, *, budget: float = DEFAULT_SECONDS) -> Results[FirstIntegral]:
        """Independent quantities that are constant along every orbit.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of FirstIntegral
            It is `complete` if it has one fewer than there are states.

        Raises
        ------
        Undecided
            If none is found.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x' = x(1 - y); y' = y(x - m)").first_integrals()[0]
        V = x + y − m log(x) − log(y) is constant.
        """
        return self._first_integrals(budget)._warned()

    def _first_integrals(self, budget: float, initial: Any = None, assume: Assumptions = ()) -> Results[FirstIntegral]:
        """From an `initial` state, the working also gives the value of each."""
        if self._is_timed or self._specification.delayed or self._specification.functions:
            self._check_analysable()
        problem, starts = (self._coupled(), {}) if initial is None else self._started(initial, assume)
        return first_integrals(problem, self.time, starts, budget)

    def long_run(self, *, budget: float = DEFAULT_SECONDS) -> Results[Fate]:
        """Which starts lead where, for one variable or for a flow in two. Only what is proved is listed.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Results of Fate
            Cases that do not overlap. What is left open is in `gaps`.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("N' = rN(1 - N/K)(N/A - 1)", assume="A < K").long_run()
        when    start  outcome
        always  N < A  N → 0
        always  N = A  N → A
        always  N > A  N → K
        """
        return self._long_run(budget)._warned()

    def _long_run(self, budget: float) -> Results[Fate]:
        self._check_analysable()
        return long_run(self, self._equilibria(budget), budget)

    def growth_rate(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """For linear equations, the largest real part of an eigenvalue, or in a map the largest modulus.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            A formula.

        Raises
        ------
        Undefined
            If the equations are not linear.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x' = by - mx; y' = x - my").growth_rate()
        λ = √b − m.
        """
        problem = self._system()
        return problem.working.run(budget, lambda: linear_models.growth_rate(problem))

    def stable_distribution(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """For linear equations, the share of each class in the long run.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            A column. Its `condition` is where one eigenvalue leads.

        Raises
        ------
        Undefined
            If the equations are not linear.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x' = by - mx; y' = x - my").stable_distribution()
        w = (1 − 1/(1 + √b), 1/(1 + √b)).
        """
        problem = self._system()
        return problem.working.run(budget, lambda: linear_models.mode(problem, left=False))

    def reproductive_value(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """For linear equations, what one of each class adds in the long run, relative to the first.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            A column. Its `condition` is where one eigenvalue leads.

        Raises
        ------
        Undefined
            If the equations are not linear.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("x' = by - mx; y' = x - my").reproductive_value()
        v = (1, √b).
        """
        problem = self._system()
        return problem.working.run(budget, lambda: linear_models.mode(problem, left=True))
