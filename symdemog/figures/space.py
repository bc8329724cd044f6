"""The dispersion relation of two species that diffuse."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symdemog.dynamics.diffusion.model import ReactionDiffusion
from symdemog.errors import ModelError, Undecided
from symdemog.figures import drawing_style
from symdemog.figures.drawing_style import GREY, Axes
from symdemog.figures.numeric_model import Given, timed
from symdemog.figures.regime_values import regime_values
from symdemog.notation.style import Style
from symdemog.numeric.samples import Sample, context
from symdemog.verification.diffusion import growth_by_wavenumber


def draw_dispersion(model: Any, rows: Sequence[Any], given: dict[Any, Any], style: Style, ax: Axes) -> Axes:
    if not rows:
        raise Undecided("There is no uniform state with both species.")
    row = next((own for own in rows if own.value != sp.false), rows[0])
    is_open = row.value != sp.false and not (given and row.value.free_symbols <= given.keys())
    wanted = sp.And(row.condition, row.value if is_open else sp.true)
    values = regime_values(
        model._parameters.space, [], wanted, given={p: v for p, v in given.items() if p in model.parameters}
    )[0]
    sample = Sample(tuple(values), tuple(context().convert(sp.N(own, 50)) for own in values.values()))
    jacobian, spreads = (
        row._field.jacobian(sample, [sample(own) for own in row.point.values()]),
        row._field.coefficients(sample),
    )
    last = float(sample(row.band[1])) if row.band and sample(row.value) else np.abs(jacobian).max() / spreads.max()
    numbers, ax = np.linspace(0, 1.3 * np.sqrt(last), 400), drawing_style.axes(ax)
    growth = growth_by_wavenumber(jacobian, spreads, numbers**2)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(numbers, growth, color="black")
    ax.fill_between(numbers, growth, where=growth > 0, color="0.85")
    ax.set(xlim=(0, numbers[-1]), xlabel="wavenumber", ylabel="growth rate")
    drawing_style.state_values(ax, given | values, style)
    return ax


@timed
def dispersion(model: Any, values: Given = None, *, ax: Axes = None) -> Axes:
    """The growth rate of a wave against its wavenumber. The band that grows is shaded.

    Parameters
    ----------
    model : ReactionDiffusion
        With two species.
    values : mapping, optional
        Numbers for some parameters. The others get round values, at which a pattern grows if one can.
    ax : Axes, optional
        The Matplotlib axes to draw on. By default, new ones.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import symdemog as sd
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> sd.figures.dispersion(sd.parse_model("u_t = u^2/v - u/2 + u_xx; v_t = u^2 - v + 20 v_xx"), ax=ax) is ax
    True
    """
    if not isinstance(model, ReactionDiffusion):
        raise ModelError("A dispersion relation needs a model with diffusion.")
    given = model._parameters.numbers(values or {})
    fixed = model.subs(given)
    return draw_dispersion(fixed, fixed.turing(), given, model._style, ax)
