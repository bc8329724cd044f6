"""Flows and maps. A model holds its equations and its domain; each question is answered in its own module."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import sympy as sp
from sympy.core.symbol import Str

from symdemog.algebra.budget import DEFAULT_SECONDS
from symdemog.algebra.implicit import Implicit
from symdemog.algebra.notes import Note, note
from symdemog.algebra.tidy import tidy
from symdemog.dynamics import bifurcations, collapse, cycles, equilibria, msy, negativity, trajectories
from symdemog.dynamics.bifurcation_points import Bifurcation
from symdemog.dynamics.iterates import check_period
from symdemog.dynamics.orbits import Cycle, Equilibrium
from symdemog.dynamics.scalar import Scalar
from symdemog.dynamics.specification import Specification, specify
from symdemog.errors import ModelError, Undecided
from symdemog.modelling.described import Described
from symdemog.modelling.parameters import Parameters
from symdemog.notation import prose
from symdemog.notation.displays import Bounded, Chain, Derivative
from symdemog.notation.style import Style
from symdemog.notation.values import as_formula, without_floats
from symdemog.numeric.curves import System
from symdemog.results.frozen import FrozenDict
from symdemog.results.table import Results
from symdemog.results.working import Working

if TYPE_CHECKING:
    from symdemog.documents.report import Report

Parameter: TypeAlias = sp.Symbol | str
Assumptions: TypeAlias = Iterable[sp.Basic | str] | sp.Basic | str

_SUPPORTED = (
    sp.exp, sp.log, sp.Abs, sp.Piecewise, sp.sin, sp.cos, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.LambertW, Implicit
)  # fmt: skip


@dataclass(frozen=True, init=False, repr=False)
class Model(Described):
    """What flows and maps share. Every analysis takes a `budget` in seconds."""

    _discrete: ClassVar[bool]
    _specification: Specification

    def __init__(
        self, equations: Mapping[sp.Symbol, Any], *, assume: Assumptions = (), time: sp.Symbol | None = None
    ) -> None:
        """`equations` maps each state variable to its right-hand side. `time` is the symbol `t` unless it is given."""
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
        return self._specification.style

    def _fields(self) -> dict[str, Any]:
        return {"kind": type(self).__name__.lower(), "equations": self.equations, "assumptions": self.assumptions}

    def _scalar(self) -> Scalar:
        parameters = self._parameters
        if any(f.has(self.time) for f in self.equations.values()):
            raise ModelError(
                f"The model changes with the time {self.time}, so it has no fixed equilibria to analyse; it can be"
                f" simulated. If {self.time} is a parameter, give it another name."
            )
        if len(self.equations) > 1:
            raise Undecided("Only models with one state variable can be analysed.")
        ((x, f),) = self.equations.items()
        for call in f.atoms(sp.Function):
            if not isinstance(call, _SUPPORTED):
                raise Undecided(f"There are no methods for the function {call.func}.")
        working = Working(self._specification.style, parameters.outward)
        system = System(self._discrete, f, x, parameters.space)
        return Scalar(self._discrete, parameters.inward(x), parameters.inward(f), parameters, system, working)

    def _twin(self, parameter: Parameter) -> sp.Symbol:
        return self._parameters.twins[self._parameters.find(parameter)]

    def equilibria(self, *, budget: float = DEFAULT_SECONDS) -> Results[Equilibrium]:
        """Every non-negative equilibrium, with when it exists and when it is stable.

        >>> N, r, K = sp.symbols("N r K")
        >>> [(e.point, e.exists, e.stable) for e in Map({N: r*N*(1 - N/K)}).equilibria()]
        [({N: 0}, True, r < 1), ({N: K*(1 - 1/r)}, r > 1, r < 3)]
        """
        return equilibria.equilibria(self._scalar(), budget)._warned()

    def jacobian(self, *, budget: float = DEFAULT_SECONDS) -> sp.ImmutableMatrix:
        """The derivatives of the right-hand sides at a general point."""
        parameters = self._parameters

        def entry(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
            return parameters.outward(tidy(parameters.inward(f).diff(parameters.inward(x)), parameters.domain))

        def derive() -> sp.ImmutableMatrix:
            return sp.ImmutableMatrix([[entry(f, x) for x in self.equations] for f in self.equations.values()])

        return Working(self._specification.style, parameters.outward).run(budget, derive)

    def bifurcations(
        self, parameter: Parameter, period: int = 1, *, budget: float = DEFAULT_SECONDS
    ) -> Results[Bifurcation]:
        """The tangent and period-doubling bifurcations of the equilibria, or of a map's cycles of this `period`."""
        if check_period(period, 1) > 1 and not self._discrete:
            raise ModelError("Only a map has cycles with a whole period.")
        return bifurcations.bifurcations(self._scalar(), self._twin(parameter), int(period), budget)._warned()

    def msy(
        self, control: Parameter, catch: sp.Expr | str | None = None, *, budget: float = DEFAULT_SECONDS
    ) -> msy.MaximumYield:
        """The maximum sustainable yield (Clark, Mathematical Bioeconomics, chapter 1).

        The yield is what `control` removes, unless `catch` gives it as a formula in the state and the parameters.

        >>> N, r, K, E = sp.symbols("N r K E")
        >>> Flow({N: r*N*(1 - N/K) - E*N}).msy(E)
        MSY = rK/4 at E = r/2 and N = K/2. This state is stable.
        """
        caught = None
        if catch is not None:
            twins = {symbol.name: twin for symbol, twin in self._parameters.twins.items()}
            caught = without_floats(as_formula(catch, "The catch", twins))
            if unknown := sorted(symbol.name for symbol in caught.free_symbols if symbol.name not in twins):
                raise ModelError(f"The catch mentions {unknown[0]}, which is not in the model.")
            caught = caught.xreplace({symbol: twins[symbol.name] for symbol in caught.free_symbols})
        return msy.msy(self._scalar(), self._twin(control), caught, budget)

    def critical_harvest(self, control: Parameter, *, budget: float = DEFAULT_SECONDS) -> collapse.CriticalHarvest:
        """The setting of `control` beyond which there is no positive equilibrium."""
        return collapse.critical_harvest(self._scalar(), self._twin(control), budget)

    def simulate(
        self, initial: Any, until: float, values: Mapping[Any, Any] | None = None, *, budget: float = DEFAULT_SECONDS
    ) -> trajectories.Trajectory:
        """An array for each state variable, from time 0 to `until`. The times are in `.times`."""
        model = self.subs(values) if values else self
        return trajectories.simulate(self._discrete, model.equations, self.time, initial, until, budget)

    def subs(self, values: Mapping[Any, Any]) -> Self:
        """The model with these parameters fixed at numbers."""
        return self._of(self._specification.fixed(values))

    def report(
        self,
        *,
        vary: Sequence[Parameter] = (),
        harvest: Parameter | None = None,
        period: int | None = None,
        budget: float = DEFAULT_SECONDS,
    ) -> Report:
        """A worked solution in which every answer has been verified.

        It covers bifurcations in the parameters `vary` (by default, those that the conditions turn on), the yield under
        the control `harvest`, and a map's cycles of one `period`. Each part has the whole `budget`.
        """
        from symdemog.documents.report import report

        return report(self, vary, harvest, period, budget)

    def _left_side(self, state: sp.Symbol) -> sp.Basic:
        joint = "," if "_" in state.name else "_"
        return sp.Symbol(f"{state.name}{joint}{self.time.name}+1") if self._discrete else Derivative(state, self.time)

    def _statement(self) -> Note:
        laws = [Chain(self._left_side(x), f) for x, f in self.equations.items()]
        text, items = self._parameters.phrase()
        return note(f"{', '.join(['{}'] * len(laws))}{', where ' * bool(items)}{text}", *laws, *items)

    def _description(self) -> list[Note]:
        text, items = self._parameters.phrase()
        sizes = Bounded(sp.Tuple(*self.equations), Str(">="))
        domain = note(f"where {{}}{', ' * bool(items)}{text}.", sizes, *items)
        if len(self.equations) > 1:
            return [*(note("", show=Chain(self._left_side(x), f)) for x, f in self.equations.items()), domain]
        scalar, ((x, f),) = self._scalar(), self.equations.items()
        now = sp.Symbol(self._left_side(x).name.removesuffix("+1")) if self._discrete else x
        return [note("{} with", Chain(self._left_side(x), scalar.call(now)), show=Chain(scalar.call(x), f)), domain]

    def latex(self) -> str:
        """The equations and the domain, for LaTeX's math mode."""
        return prose.math(self._statement(), self._specification.style)

    def __repr__(self) -> str:
        return prose.plain(self._statement(), self._specification.style)


class Flow(Model):
    """dx/dt = f(x), for populations x ≥ 0."""

    _discrete = False


class Map(Model):
    """x[t+1] = f(x[t]), for populations x ≥ 0."""

    _discrete = True

    def cycles(self, period: int, *, budget: float = DEFAULT_SECONDS) -> Results[Cycle]:
        """The cycles of exactly this period, each with when it exists and when it is stable."""
        return cycles.cycles(self._scalar(), check_period(period, 2), budget)._warned()

    def negativity(self, *, budget: float = DEFAULT_SECONDS) -> negativity.Negativity:
        """From which states the map gives a negative population, and when other states are carried there."""
        return negativity.negativity(self._scalar(), budget)
