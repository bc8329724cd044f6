"""Models whose rates are formulas in the age, without an age limit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self, TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef

from symdemog.core.analysis import Analysis, ModelFamily, Question, always, declare, declared, only_by_name
from symdemog.core.quantity import Quantity
from symdemog.core.rate_domain import Rate, RateDomain, bound_rates
from symdemog.demography.age import renewal
from symdemog.demography.age.age_intervals import as_cases, partitions, relations
from symdemog.demography.age.general_rates import GeneralSchedule
from symdemog.demography.age.schedule import Schedule
from symdemog.demography.age.separable import separable_solution
from symdemog.demography.derivation import Case, LinearDerivation
from symdemog.demography.matrix.growth import Growth
from symdemog.demography.matrix.leslie import from_rates
from symdemog.demography.matrix.lifetimes import check_definition
from symdemog.demography.matrix.model import MatrixModel
from symdemog.demography.matrix.thresholds import Threshold
from symdemog.demography.model import Assumptions, LinearModel, Parameter
from symdemog.errors import ModelError, Undecided
from symdemog.notation.parsing.values import indexed_by, require_formulas, with_numbers
from symdemog.notation.printing.display_nodes import Chain, Partial, Product, Total
from symdemog.notation.style import Style
from symdemog.request import Request
from symdemog.runtime import DEFAULT_SECONDS
from symdemog.sentence import Sentence, note
from symdemog.tables.coercion import MAX_CLASSES, MatrixCoercer
from symdemog.verification.general_schedules import GeneralCohort
from symdemog.verification.schedules import Cohort, largest_modulus

T = TypeVar("T")


def _constants(rate: sp.Expr, age: sp.Symbol) -> list[sp.Expr]:
    """The cases of a rate that do not change with age."""
    if isinstance(rate, sp.Piecewise):
        return [found for piece, _ in rate.args for found in _constants(piece, age)]
    return [] if rate.has(age) or rate == sp.oo else [rate]


class AgeModel(LinearModel):
    """Answers that depend on the age are written in `age`."""

    _loss: str
    _rates: tuple[sp.Expr, sp.Expr]
    age: sp.Symbol

    def _read(self, birth: object, loss: object, age: object, assume: Assumptions) -> None:
        if not isinstance(age, sp.Symbol):
            raise ModelError(f"The age must be a SymPy symbol, not {age!r}.")
        intake, certain = MatrixCoercer(unspecified=True), sp.Dummy()
        if self._continuous and isinstance(loss, sp.Piecewise):  # an infinite mortality ends life
            loss = loss.func(*((certain if piece == sp.oo else piece, case) for piece, case in loss.args))
        rates = []
        for value, name in ((birth, "The birth rate"), (loss, self._loss)):
            rate = intake.formula(value, name)
            rate = rate.xreplace({sp.Symbol(age.name): age}) if isinstance(value, str) else rate
            rates.append(
                as_cases(indexed_by(rate, age) if isinstance(value, str) else rate, age).xreplace({certain: sp.oo})
            )
        calls = (call for rate in rates for call in rate.atoms(AppliedUndef))
        if age.name != "t" and (timed := next((call for call in calls if "t" in map(str, call.free_symbols)), None)):
            raise ModelError(
                f"The rates may depend on the age {age} alone, but {timed} changes with time. Put a constant, such as"
                " its mean, in its place."
            )
        breakpoints = {symbol for relation in relations(rates) for symbol in relation.free_symbols} - {age}
        self._adopt(
            rates, age, bound_rates(rates, assume, intake.style, () if self._continuous else breakpoints, [age])
        )

    def _adopt(self, rates: Sequence[sp.Expr], age: sp.Symbol, setting: RateDomain) -> Self:
        bounded = [Rate("The birth rate", rate) for rate in _constants(rates[0], age)]
        bounded += [Rate(self._loss, rate, not self._continuous) for rate in _constants(rates[1], age)]
        return self._set(_rates=tuple(rates), age=age, _setting=setting.bounding(bounded))

    @property
    def _style(self) -> Style:
        """In continuous time, the growth rate and a mortality in numbers make one bracket, as in r + 0.01."""
        style, z = super()._style, sp.Symbol(self.eigenvalue_symbol.name)
        if not self._continuous:
            return replace(style, whole=(self.age.name,))
        losses = (rate for rate in _constants(self._rates[1], self.age) if rate.is_Rational and rate)
        return replace(style, sums=(*style.sums, *((z, rate) for rate in losses)))

    def _schedules(self, study: LinearDerivation) -> list[Schedule]:
        require_formulas(self._rates)
        a, discrete = study.to_signed(self.age), not self._continuous
        # SymPy would decide some cases from the age's declaration.
        loose = sp.Dummy(self.age.name, real=True)
        rates = [study.to_signed(rate.xreplace({self.age: loose})) for rate in self._rates]
        fixed = [rate for whole in rates for rate in _constants(whole, loose) if rate != 0]
        study.require_positive(fixed[: None if discrete else sum(rate != 0 for rate in _constants(rates[0], loose))])
        return [
            Schedule(study, a, discrete, [interval.in_terms_of({loose: a}) for interval in intervals], where)
            for where, intervals in partitions(rates, loose, discrete, study.domain)
        ]

    def _age_study(self) -> LinearDerivation:
        return self._study({self.age: sp.Symbol(self.age.name, positive=True, integer=not self._continuous or None)})

    @property
    def _is_general(self) -> bool:
        return bool(sp.Tuple(*self._rates).atoms(AppliedUndef))

    def _prepared(self, request: Request) -> tuple[LinearModel, Request]:
        """Without formulas, a report has just what can be said in general."""
        if self._is_general and not request.quantities and not request.options:
            request = replace(
                request, quantities=[name for name in vars(GeneralSchedule) if name in declared(self._family)]
            )
        return super()._prepared(request)

    def _ask(self, budget: float, question: Callable[..., T], *arguments: Any) -> T:
        study = self._age_study()
        if self._is_general and hasattr(GeneralSchedule, question.__name__):
            examples = GeneralCohort(self._setting.parameters.space, *self._rates, self.age, not self._continuous)
            schedule = GeneralSchedule(study, *self._rates, self.age, examples)
            return study.working.run(budget, getattr(schedule, question.__name__))
        cohort = Cohort(self._setting.parameters.space, *self._rates, self.age, not self._continuous)
        return study.working.run(budget, lambda: question(self._schedules(study), cohort, *arguments))

    def survivorship(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The share l of newborns that survive to each age: the product of S, or exp(−∫μ).

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            A formula in `age`.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Age structure: Continuous time model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").survivorship()
        l(a) = exp(−ma).
        """
        return self._ask(budget, renewal.survivorship)

    def euler_lotka(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The equation Σ b l λ⁻ᵃ = 1, or in continuous age ∫ b l exp(−ra) da = 1.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            Its working gives the growth rates for which the left side converges.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Age-structured population model.

        Delius, Mathematical Ecology and Epidemiology, Age structure: Continuous time model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").euler_lotka().value
        Eq(b/(m + r), 1)
        """
        return self._ask(budget, renewal.euler_lotka)

    def growth_rate(self, *, budget: float = DEFAULT_SECONDS) -> Growth:
        """The one real root of the Euler–Lotka equation: λ, or in continuous age the exponent r.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Growth
            It also has `per_capita`.

        Raises
        ------
        Undefined
            If there are no births.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Age structure: Continuous time model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").growth_rate()
        r = b − m.
        """
        return self._ask(budget, renewal.growth_rate)

    def net_reproductive_rate(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The expected lifetime births R₀, which are Σ b l or ∫ b l da.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            Its `condition` is where it is finite.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Age structure: Continuous time model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").net_reproductive_rate()
        R₀ = b/m.
        """
        return self._ask(budget, renewal.net_reproductive_rate)

    def stable_distribution(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The long-run age distribution, which is l discounted by growth, scaled to sum or integrate to 1.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            A formula in `age`.

        Raises
        ------
        Undefined
            If the population shrinks faster than its oldest members die.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Age structure: Continuous time model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").stable_distribution()
        w(a) = b exp(−ba).
        """
        return self._ask(budget, renewal.stable_distribution)

    def reproductive_value(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The future births of a survivor to each age, discounted by growth. They are 1 for a newborn.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            A formula in `age`.

        References
        ----------
        Stevens, Primer of Ecology using R, ch. 4, Reproductive value.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").reproductive_value().value
        1
        """
        return self._ask(budget, renewal.reproductive_value)

    def generation_time(self, definition: str = "replacement", *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The length of a generation.

        Parameters
        ----------
        definition : {"replacement", "cohort", "stable"}
            The time in which the population grows by a factor R₀, or the mean age of parents in a cohort or in the
            stable population.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            Its sentence names the definition.

        Raises
        ------
        Undefined
            If there are no births.

        References
        ----------
        R package Rage, gen_time.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").generation_time("cohort").value
        1/m
        """
        return self._ask(budget, renewal.generation_time, check_definition(definition))

    def separable_solution(self, *, budget: float = DEFAULT_SECONDS) -> Quantity:
        """The solution that keeps its shape while it grows, which is also called the similarity solution.

        The working puts a trial solution into the model, and so derives the Euler–Lotka equation.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Quantity
            The number of each age at each time, with a constant factor.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").separable_solution()
        n(a, t) = C exp(r(t − a)) exp(−ma), with r = b − m.
        """
        alive, growth, study = self.survivorship(budget=budget), self.growth_rate(budget=budget), self._age_study()
        return study.working.run(budget, lambda: separable_solution(study, self.age, self._continuous, alive, growth))

    def _perturbation(self, parameter: sp.Symbol | None, relative: bool, budget: float) -> Quantity:
        if parameter is None:
            return self._ask(budget, renewal.to_rates, relative)
        return self._ask(budget, renewal.to_parameter, parameter, relative)

    def threshold(self, parameter: Parameter, *, budget: float = DEFAULT_SECONDS) -> Threshold:
        """The value of a parameter at which R₀ = 1, and the condition for growth.

        Parameters
        ----------
        parameter : Symbol or str
            The one to solve for.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Threshold
            `roots` lists every such value, and `grows` is the condition for growth.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Age structure: Continuous time model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").threshold("b").grows
        b > m
        """
        return self._ask(budget, renewal.threshold, self._twin(parameter))

    def subs(self, values: Mapping[Any, Any]) -> Self:
        """The model with some parameters fixed at numbers.

        Parameters
        ----------
        values : mapping
            A number for each symbol or name.

        Returns
        -------
        DiscreteAge or ContinuousAge
            A new model.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b(a) = b; mu(a) = m").subs({"m": 1}).growth_rate()
        r = b − 1.
        """
        numbers, setting = self._setting.fixed(values)
        rates = [with_numbers(rate, numbers) for rate in self._rates]
        if any(rate.has(sp.nan, sp.zoo, sp.I) for rate in rates):
            raise ModelError("With these values, a rate is not a finite real number.")
        return self._of()._adopt(rates, self.age, setting)

    def _formulas(self) -> dict[str, Any]:
        return {"birth": self._rates[0], self._loss.lower(): self._rates[1], "age": self.age}


class DiscreteAge(AgeModel):
    """Birth and survival as formulas in a whole age a = 1, 2, …, without an age limit.

    The census is just after breeding, so distributions start at age 0. Symbols in breakpoints are whole numbers.

    Parameters
    ----------
    birth : formula or str
        The offspring b_a of a survivor.
    survival : formula or str
        The share S_a that survives from age a − 1 to age a.
    age : Symbol
        The age in those formulas.
    assume : condition, str or list of them, optional
        Bounds such as "b > 1". Otherwise every parameter is positive.

    References
    ----------
    Delius, Mathematical Ecology and Epidemiology, Age-structured population model.

    Examples
    --------
    >>> import symdemog as sd
    >>> from sympy import Symbol
    >>> sd.DiscreteAge("b", "p", Symbol("a")).growth_rate()
    λ = p(1 + b).
    """

    _kind, _loss = "discrete-age", "Survival"

    def __init__(self, birth: Any, survival: Any, age: sp.Symbol, *, assume: Assumptions = ()) -> None:
        self._read(birth, survival, age, assume)

    def _can_be_lumped(self) -> bool:
        try:
            return bool(self.lumped())
        except (ModelError, Undecided):
            return False

    def _lumping(self, budget: float) -> Quantity:
        """The lumped matrix as an answer, which is checked by its growth rate."""
        study, matrix = self._study(), self.lumped().matrix
        study.begin("Lumped matrix")
        study.note(f"From age {matrix.rows - 1} the rates do not change, so those ages can share one class.")
        is_barren = matrix.rows > 1 and matrix[0, -1] == 0 and matrix[-1, -1] != 0
        if is_barren:
            text = "That class does not breed. It adds the eigenvalue {} to those of the Euler–Lotka equation."
            study.note(text, study.to_signed(matrix[-1, -1]))
        else:
            study.note("The growth rate is the same.")
        cohort = Cohort(self._parameters.space, *self._rates, self.age, True)
        check = replace(cohort.check(cohort.growth), digest=partial(largest_modulus, matrix.rows - is_barren))
        return study.conclude(study.symbol("A", "M"), [Case(study.to_signed(matrix))], check)

    def lumped(self) -> MatrixModel:
        """The Leslie matrix whose last class holds all the ages at which the rates no longer change.

        λ is the same, unless that class does not breed and its survival exceeds λ: then the matrix grows at that rate.

        Returns
        -------
        MatrixModel
            Its first class is age 0.

        Raises
        ------
        ModelError
            If the rates never stop changing, or a breakpoint is not a number.

        References
        ----------
        Delius, Mathematical Ecology and Epidemiology, Leslie matrix.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.parse_model("b[a] = 0 if a < 2 else 3; S[a] = 1/2").lumped().matrix.tolist()
        [[0, 3/2], [1/2, 1/2]]
        """
        study = self._age_study()
        schedule, *others = study.working.run(DEFAULT_SECONDS, lambda: self._schedules(study))
        *_, last = schedule.intervals
        if others or not all(
            interval.low.is_Integer and interval.low <= MAX_CLASSES for interval in schedule.intervals
        ):
            raise ModelError(f"Lumping needs a number, at most {MAX_CLASSES}, for each breakpoint.")
        if any(rate.has(schedule.a) for rate in last.rates):
            raise ModelError("The rates never stop changing with age, so no ages can be lumped.")
        ages = [(i, age) for i in schedule.intervals for age in range(i.low, min(i.high, last.low + 1))]
        births, steps = (
            [study.to_user(i.rates[n].xreplace({schedule.a: sp.Integer(age)})) for i, age in ages] for n in (0, 1)
        )
        rates = [Rate("The birth rate", b) for b in births] + [Rate("Survival", s, True) for s in steps]
        top = [b * s for b, s in zip(births, steps, strict=True)]
        return from_rates(top, steps, rates, self._setting, f"Class {last.low} holds all later ages too.")

    def _definition(self) -> list[Sentence]:
        b, S = (sp.IndexedBase(name)[self.age] for name in "bS")
        text = (
            "For ages {} = 1, 2, ..., a share {} survives from the age before, and each survivor has {}"
            " offspring, where"
        )
        return [note(text, self.age, S, b, show=sp.Tuple(Chain(b, self._rates[0]), Chain(S, self._rates[1])))]


class ContinuousAge(AgeModel):
    """McKendrick's equation ∂n/∂t + ∂n/∂a + μ(a) n = 0, with births n(0, t) = ∫ b(a) n(a, t) da.

    Parameters
    ----------
    birth : formula or str
        The birth rate b(a).
    mortality : formula or str
        The death rate μ(a). One of its cases may be infinite, which ends life.
    age : Symbol
        The age in those formulas.
    assume : condition, str or list of them, optional
        Bounds such as "b > 1". Otherwise every parameter is positive.

    References
    ----------
    Delius, Mathematical Ecology and Epidemiology, Age structure: Continuous time model.

    Examples
    --------
    >>> import symdemog as sd
    >>> from sympy import Symbol
    >>> sd.ContinuousAge("b", "mu", Symbol("a")).growth_rate()
    r = b − μ.
    """

    _kind, _loss, _continuous = "continuous-age", "Mortality", True

    def __init__(self, birth: Any, mortality: Any, age: sp.Symbol, *, assume: Assumptions = ()) -> None:
        self._read(birth, mortality, age, assume)

    def _definition(self) -> list[Sentence]:
        a, t, fresh = self.age, self._setting.fresh("t", "tau"), self._setting.fresh
        n, (b, mu) = fresh("n", "u"), (sp.Function(name)(a) for name in ("b", "mu"))
        density = sp.Function(n.name)
        ageing = Chain(Total(Partial(n, t), Partial(n, a), Product(mu, n)), sp.S.Zero)
        newborn = Chain(density(0, t), sp.Integral(b * density(a, t), (a, 0, sp.oo)))
        return [
            note("{} and {}, with", ageing, newborn, show=sp.Tuple(Chain(b, self._rates[0]), Chain(mu, self._rates[1])))
        ]


declare(
    Analysis(
        name="separable_solution",
        title="Separable solution",
        question="Find a solution that keeps its shape, and the condition on its growth",
        families=(ModelFamily.LINEAR,),
        order=1,
        by_default=only_by_name,
    )
)
declare(
    Analysis(
        name="lumped",
        title="Lumped matrix",
        question="Write the model as a Leslie matrix",
        families=(ModelFamily.LINEAR,),
        order=190,
        is_dull=always,
        applies=lambda model: isinstance(model, DiscreteAge) and model._can_be_lumped(),
        plan=lambda analysis, inquiry: [Question(analysis.title, inquiry.model._lumping)],
    )
)
