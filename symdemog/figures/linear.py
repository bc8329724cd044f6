"""Figures of a linear model: its stable structure, a projection, its eigenvalues and its elasticities."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from symdemog.core.round_values import Values
from symdemog.demography.age.models import AgeModel
from symdemog.demography.matrix.model import MatrixModel
from symdemog.demography.model import LinearModel
from symdemog.demography.spatial.model import Spatial
from symdemog.errors import ModelError
from symdemog.figures import drawing_style
from symdemog.figures.drawing_style import GREY, Axes
from symdemog.figures.numeric_model import Given, timed
from symdemog.figures.regime_values import regime_values
from symdemog.notation.style import Style

_MAX_LABELLED = 12
_MARKERS = "osD^vx+*"


def growth_regimes(model: LinearModel, rate: Any, given: Values | None = None) -> list[Values]:
    """Values at which the population grows, and values at which it declines. `rate` is its growth rate."""
    grows = sp.Gt(rate.value, 0 if model._continuous else 1, evaluate=False)
    return regime_values(model._parameters.space, [(sp.true, grows)], rate.condition, given=given)


@dataclass(frozen=True)
class Numbers:
    """A linear model whose parameters have been given `values`."""

    model: Any
    values: Values
    style: Style

    @classmethod
    def of(cls, model: Any, values: Given, ages: bool = False) -> Numbers:
        if isinstance(model, Numbers):
            return model
        if not isinstance(model, MatrixModel | Spatial) and not (ages and isinstance(model, AgeModel)):
            raise ModelError(f"This figure needs a matrix model{' or an age schedule' if ages else ''}.")
        given = model._parameters.numbers(values or {})
        rest = model.subs(given) if given else model
        given |= growth_regimes(rest, rest.growth_rate())[0] if rest.parameters else {}
        return cls.at(model, {p: given[p] for p in model.parameters}, model._style)

    @classmethod
    def at(cls, model: LinearModel, values: Values, style: Style) -> Numbers:
        fixed = model.subs(values) if values else model
        return cls(fixed._full() if isinstance(fixed, Spatial) else fixed, values, style)

    def begin(self, ax: Axes | None, across: str, up: str) -> Axes:
        ax = drawing_style.axes(ax)
        ax.set(xlabel=across, ylabel=up)
        drawing_style.state_values(ax, self.values, self.style)
        return ax

    @property
    def names(self) -> list[str]:
        first = 0 if self.noun == "age" and self.model._counts_newborns else 1  # a life table's classes are ages
        names = self.model.stages or map(str, range(first, self.model._square.size + first))
        return [
            drawing_style.literal(textwrap.shorten(name, 24, placeholder="…") if " " in name else name[:24])
            for name in names
        ]

    @property
    def noun(self) -> str:
        is_aged = self.model._table and not (self.model.stages or self.model._age_unit)
        return "age" if is_aged else "class"

    def ticks(self, axis: Any, slanted: bool) -> None:
        """Classes stand at 1, 2, ..."""
        if len(names := self.names) <= _MAX_LABELLED:
            long = slanted and max(map(len, names)) * len(names) > 24
            axis.set_ticks(range(1, len(names) + 1), names, **({"rotation": 40, "ha": "right"} if long else {}))


def with_distinct_shares(cases: Sequence[Numbers], stable: Any) -> list[Numbers]:
    """Those in which the `stable` distribution exists, and differs from what it is in the earlier ones."""
    kept: dict[tuple[float, ...], Numbers] = {}
    for case in cases:
        if stable.condition.xreplace(case.values) == sp.false:
            continue
        shares = stable.value.xreplace(case.values)
        points = [shares.xreplace(dict.fromkeys(shares.free_symbols, sp.Integer(age))) for age in (1, 2, 20)]
        kept.setdefault(tuple(round(float(own), 6) for own in sp.flatten(sp.N(own) for own in points)), case)
    return list(kept.values())


def projection_until_settled(numbers: Numbers, initial: Any, ax: Axes) -> Axes:
    """For long enough that the second mode has all but died away, if it does within 400 steps."""
    matrix = np.array(numbers.model.matrix.evalf(), dtype=float)
    *_, second, first = [0.0, *sorted(abs(np.linalg.eigvals(matrix)))]
    steps = 4 / np.log(first / second) if 0 < second < first * 0.99 else 0
    is_level = 0.97 < first < 1.03  # otherwise growth or decline would flatten everything else
    return projection(numbers, initial=initial, until=max(20, 10 * int(steps // 10) * is_level), ax=ax)


def _floats(answer: Any) -> Any:
    return np.array(answer.value.evalf(), dtype=float)


@timed
def stage_distribution(model: Any, values: Given = None, *, ax: Axes = None) -> Axes:
    """The stable share of each class, or of each age.

    Parameters
    ----------
    model : linear model
        A matrix model, patches or an age schedule.
    values : mapping, optional
        Numbers for the parameters. Any that are left get round ones, which the title states.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default, new ones.

    Returns
    -------
    Axes
        The axes that were drawn on.

    References
    ----------
    Stevens, Primer of Ecology using R, ch. 4, Stable stage distribution.

    Examples
    --------
    >>> import symdemog as sd
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> sd.figures.stage_distribution(sd.leslie([1, 4], [0.5]), ax=ax).get_ylabel()
    'stable share'
    """
    numbers = Numbers.of(model, values, ages=True)
    stable = numbers.model.stable_distribution()
    if isinstance(numbers.model, MatrixModel):
        numbers = replace(numbers, model=numbers.model._census)
        ax, shares = numbers.begin(ax, numbers.noun, "stable share"), _floats(stable)[:, 0]
        ax.bar(range(1, len(shares) + 1), shares, color="0.7", edgecolor="black", linewidth=0.6)
        numbers.ticks(ax.xaxis, True)
        return ax
    smooth, share = numbers.model._continuous, stable.lambdify([numbers.model.age])
    ends = 2.0 ** np.arange(-6 if smooth else 2, 9)
    end = next((end for end in ends if not share(end) > share(0) / 50), ends[-1])
    ages = np.linspace(0, end, 200) if smooth else np.arange(end + 1)
    ax = numbers.begin(ax, "age", "stable density" if smooth else "stable share")
    if smooth:
        ax.fill_between(ages, share(ages), facecolor="0.8", edgecolor="black")
    else:
        ax.bar(ages, share(ages), color="0.7", edgecolor="black", linewidth=0.6)
    ax.set_ylim(0, None)
    return ax


@timed
def projection(model: Any, values: Given = None, *, initial: Any = None, until: int = 20, ax: Axes = None) -> Axes:
    """Each class and the total against time, on a logarithmic scale unless classes keep emptying.

    Parameters
    ----------
    model : linear model
        A matrix model, or patches.
    values : mapping, optional
        Numbers for the parameters. Any that are left get round ones, which the title states.
    initial : list, optional
        By default, 10 in every class.
    until : int, default 20
        The last time.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default, new ones.

    Returns
    -------
    Axes
        The axes that were drawn on.

    References
    ----------
    Stevens, Primer of Ecology using R, ch. 4, Finite rate of increase.

    Examples
    --------
    >>> import symdemog as sd
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> sd.figures.projection(sd.leslie([1, 4], [0.5]), ax=ax).get_yscale()
    'log'
    """
    numbers = Numbers.of(model, values)
    numbers = replace(numbers, model=numbers.model._census if initial is None else numbers.model._for(initial))
    size = numbers.model._square.size
    run = numbers.model.simulate([10] * size if initial is None else initial, until)
    ax, named = (
        numbers.begin(ax, drawing_style.formula(numbers.model.time, numbers.style), "number"),
        size <= len(_MARKERS),
    )
    lines = ax.plot(np.where(run.any(axis=1), run.sum(axis=1), np.nan), color="black", linewidth=2.2)
    keeps_emptying = not run[size:].all() and run[size:].any(axis=0).all()
    for index, counts in enumerate((run if keeps_emptying else np.where(run > 0, run, np.nan)).T):
        dashes, marker = (drawing_style.DASHES[index % 6], _MARKERS[index]) if named else ("-", None)
        lines += ax.plot(
            counts, color="0.3" if named else GREY, linestyle=dashes, linewidth=0.9, marker=marker, markersize=2.5
        )
    ax.set(yscale="linear" if keeps_emptying else "log", xlim=(0, max(1, until)))
    ax.xaxis.get_major_locator().set_params(integer=True)
    labels = [
        "total",
        *(
            (f"age {own}" if numbers.noun == "age" else own for own in numbers.names)
            if named
            else [f"each {numbers.noun}"]
        ),
    ]
    drawing_style.legend(ax, lines[: len(labels)], labels, beside=True)
    return ax


@timed
def eigenvalues(model: Any, values: Given = None, *, ax: Axes = None) -> Axes:
    """The eigenvalues in the complex plane. Those inside the unit circle, whose modes decay, are filled.

    Parameters
    ----------
    model : linear model
        A matrix model, or patches.
    values : mapping, optional
        Numbers for the parameters. Any that are left get round ones, which the title states.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default, new ones.

    Returns
    -------
    Axes
        The axes that were drawn on.

    References
    ----------
    Osmond lab, EEB314 notes, Lecture 8: General solutions for linear multivariate models.

    Examples
    --------
    >>> import symdemog as sd
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> sd.figures.eigenvalues(sd.leslie([1, 4], [0.5]), ax=ax).get_xlabel()
    'real part'
    """
    numbers = Numbers.of(model, values)
    found = [complex(value.evalf()) for value in numbers.model.eigenvalues()]
    ax, angles = numbers.begin(ax, "real part", "imaginary part"), np.linspace(0, 2 * np.pi, 200)
    ax.plot(np.cos(angles), np.sin(angles), "--", color="black", linewidth=0.9)
    ax.axhline(0, color="0.8", linewidth=0.6)
    ax.axvline(0, color="0.8", linewidth=0.6)
    for z in found:
        drawing_style.mark(
            ax, z.real, z.imag, "borderline" if abs(abs(z) - 1) < 1e-12 else "stable" if abs(z) < 1 else "unstable"
        )
    reach = 1.15 * max(1, *map(abs, found))
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    return ax


@timed
def elasticities(model: Any, values: Given = None, *, ax: Axes = None) -> Axes:
    """The elasticity of the growth rate to each entry, darker where it is larger.

    Parameters
    ----------
    model : linear model
        A matrix model, or patches.
    values : mapping, optional
        Numbers for the parameters. Any that are left get round ones, which the title states.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default, new ones.

    Returns
    -------
    Axes
        The axes that were drawn on.

    References
    ----------
    Stevens, Primer of Ecology using R, ch. 4, Sensitivity and elasticity.

    Examples
    --------
    >>> import symdemog as sd
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> sd.figures.elasticities(sd.leslie([1, 4], [0.5]), ax=ax).get_xlabel()
    'from class'
    """
    numbers = Numbers.of(model, values)
    found = _floats(numbers.model.elasticity())
    ax, size = numbers.begin(ax, "from class", "to class"), len(found)
    image = ax.imshow(found, cmap="Greys", vmin=0, extent=(0.5, size + 0.5, size + 0.5, 0.5))
    ax.spines[:].set_visible(True)
    if size > 8:
        ax.figure.colorbar(image, ax=ax, label="elasticity")
    for (i, j), _ in numbers.model._square.items if size <= 8 else ():
        color = "white" if found[i, j] > 0.55 * found.max() else "black"
        ax.text(
            j + 1,
            i + 1,
            f"{found[i, j]:.2f}",
            ha="center",
            va="center",
            color=color,
            fontsize="small" if size < 6 else "x-small",
        )
    numbers.ticks(ax.xaxis, True)
    numbers.ticks(ax.yaxis, False)
    return ax
