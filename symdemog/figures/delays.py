"""Solutions of a flow with a delay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from symdemog.dynamics.delays.lags import lag_of
from symdemog.figures import drawing_style
from symdemog.figures.drawing_style import GREY, Axes
from symdemog.figures.numeric_model import NumericModel

_DELAYS_SHOWN, _MOST_DELAYS = 18, 100


def delayed_curves(scene: NumericModel, starts: Sequence[Sequence[sp.Expr]], *, ax: Axes = None) -> Axes:
    """From each of the `starts`, or else from below the highest equilibrium."""
    model, rests = scene.model.subs(scene.values), scene.named_rests
    delay = float(lag_of(model._specification.delayed[0], model.time))
    top = max((point[0] for point, _, _ in rests), default=0) or 1.0
    end = float(
        np.clip(replace(scene, model=scene.model._undelayed()).duration, _DELAYS_SHOWN * delay, _MOST_DELAYS * delay)
    )
    runs = [model.simulate(own, end) for own in starts or [[0.6 * top]]]
    ax = scene.begin(ax, model.time, scene.states[0])
    for run in runs:
        ax.plot(run.times, *run.values(), color="black", linewidth=1.1)
    for point, kind, name in rests:
        ax.axhline(point[0], color=GREY, linestyle="-" if kind == "stable" else "--", linewidth=0.8, zorder=1)
        drawing_style.mark(ax, end, point[0], kind, name)
    highest = max(top, *(min(np.nanmax(*run.values()), 20 * max(top, next(iter(run.values()))[0])) for run in runs))
    ax.set(xlim=(0, end), ylim=(0, 1.1 * highest))
    drawing_style.place_names(ax)
    return ax
