"""The phase plane of a model in two variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symdemog.figures import drawing_style
from symdemog.figures.drawing_style import GREY, Axes
from symdemog.figures.numeric_model import Given, NumericModel, has_settled, timed
from symdemog.notation.printing.display_nodes import Chain

_STARTS = np.array([[0.08, 0.9, 0.15, 0.95, 0.55], [0.05, 0.12, 0.9, 0.8, 0.6]])


def _nullclines(ax: Axes, scene: NumericModel, tops: Any) -> None:
    """Per-capita rates are contoured, so that an axis that is itself a nullcline is drawn apart."""
    grid = np.array(np.meshgrid(*(np.linspace(top * 1e-6, top, 240) for top in tops)))
    changes, room = scene.change(grid), scene.room(grid)
    if room.min() < 0:
        ax.contourf(*grid, room, [room.min() - 1, 0], colors=["0.93"]).set_gid("out of range")
    for index, (x, dashes) in enumerate(zip(scene.states, ("--", ":"), strict=True)):
        pen = {"color": "black", "linestyle": dashes, "linewidth": 1.5}
        rate = np.ma.masked_invalid(np.where(room < 0, np.nan, changes[index] / grid[index]))
        if rate.count() and rate.min() < 0 < rate.max():
            ax.contour(*grid, rate, [0], colors="black", linestyles=dashes, linewidths=1.5)
        edge = np.take(changes[index], 0, axis=1 - index)
        if np.nanmax(abs(edge)) < 1e-4 * np.nanmax(abs(changes[index])):
            ax.plot(*([0, 0 if n == index else top] for n, top in enumerate(tops)), clip_on=False, **pen)
        after = scene.model._left_side(x)
        still = Chain(after, sp.Symbol(after.name.removesuffix("+1")) if scene.model._discrete else sp.S.Zero)
        ax.plot([], [], label=scene.label(still), **pen)


def _closed_orbit(scene: NumericModel, start: Any) -> Any:
    """The late part of the path from here, if it has settled on a cycle."""
    for wait in (8, 40):
        path = scene.paths(start, np.linspace(wait, wait + 4, 4000) * scene.duration)[:, 0]
        if not (np.ptp(path[:, 2000:], axis=1) > 0.02 * scene.sizes).all():
            return None
        if has_settled(path, scene.sizes).all():
            return path[:, 2000:]
    return None


def _turns(scene: NumericModel, point: Any) -> bool:
    """Whether orbits spiral out from this equilibrium."""
    rates = np.linalg.eigvals(np.nan_to_num(scene.jacobian(point)))
    return bool(abs(rates[0].imag) > rates[0].real > 1e-3 * abs(rates[0]))


def _in_range(scene: NumericModel, starts: Any) -> Any:
    """Each is drawn in towards the origin until it is a state of the model."""
    for _ in range(40):
        starts = np.where(scene.room(1.05 * starts) < 0, 0.93 * starts, starts)
    return starts


def _separatrices(ax: Axes, scene: NumericModel) -> None:
    """Where two equilibria of a flow attract, the orbits into a saddle part their basins."""
    if scene.model._discrete or sum(kind == "stable" for _, kind in scene.rests) < 2:
        return
    for point in (point for point, _ in scene.rests if point.all() and np.linalg.det(scene.jacobian(point)) < 0):
        rates, vectors = np.linalg.eig(scene.jacobian(point))
        step = vectors[:, np.argmin(rates)] * 1e-3 * scene.sizes.min()
        paths = scene.backwards(np.array([point + step, point - step]).T, np.linspace(0, -30 / rates.min(), 600))
        lines = ax.plot(*paths.transpose(0, 2, 1), color=GREY, linewidth=2.2, zorder=1, gid="separatrix")
        lines[0].set_label("separatrix" if len(ax.findobj(lambda own: own.get_gid() == "separatrix")) == 2 else None)


@timed
def phase_plane(model: Any, values: Given = None, *, ax: Axes = None) -> Axes:
    """Nullclines, directions, a few paths and the equilibria.

    Parameters
    ----------
    model : Flow or Map
        In two variables.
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
    Delius, Mathematical Ecology and Epidemiology, Nullclines and Phase Portraits.

    Examples
    --------
    >>> import symdemog as sd
    >>> from matplotlib.figure import Figure
    >>> model = sd.parse_model("x' = x(1 - x - y); y' = y(2x - 1)")
    >>> ax = Figure().add_subplot()
    >>> sd.figures.phase_plane(model, ax=ax).get_ylabel()
    '$y$'
    """
    return draw_plane(NumericModel.of(model, values, (2,)), None, ax)


def draw_plane(scene: NumericModel, start: Sequence[sp.Expr] | None, ax: Axes) -> Axes:
    """The orbit from a given `start` is drawn more heavily than the others."""
    discrete = scene.model._discrete
    times = np.arange(41) if discrete else np.linspace(0, 1, 900) ** 1.5 * 2 * scene.duration
    inside = [point[:, None] * 1.08 for point, kind in scene.rests if point.all() and kind != "stable"]
    repelling = (point[:, None] * 1.08 for point, kind in scene.rests if point.all() and kind == "unstable")
    cycles = [] if discrete else [own for start in repelling if (own := _closed_orbit(scene, start)) is not None]
    starts = np.hstack([*inside, _STARTS * scene.sizes[:, None]])
    is_spiral = (
        bool(inside) and all(kind != "stable" for _, kind in scene.rests) and _turns(scene, inside[0][:, 0] / 1.08)
    )
    starts = starts[:, : 2 if discrete or cycles else 1 if is_spiral else None]  # several would look like closed orbits
    paths = scene.paths(_in_range(scene, starts), times)
    tops = np.clip(1.05 * np.nanmax(paths, axis=(1, 2)), scene.sizes, 3 * scene.sizes)
    tops = np.max([tops, *(1.08 * cycle.max(axis=1) for cycle in cycles)], axis=0)
    given = (
        []
        if start is None
        else [scene.paths(np.array(start, dtype=float)[:, None], times if discrete else 3 * times)[:, 0]]
    )
    tops = np.max([tops, *(np.minimum(1.08 * np.nanmax(own, axis=1), 5 * scene.sizes) for own in given)], axis=0)
    tops = np.minimum(tops, 1.04 * scene.ceilings)
    ax = scene.begin(ax, *scene.states)
    grid = np.array(np.meshgrid(*(np.linspace(0.04, 0.96, 13) * top for top in tops)))
    way = scene.change(grid) / tops[:, None, None]
    way = np.nan_to_num(way / np.hypot(*way)) * tops[:, None, None] / 28
    way[:, scene.room(grid) < 0] = np.nan
    ax.quiver(*grid, *way, color="0.78", angles="xy", scale_units="xy", scale=1, pivot="middle", width=0.004)
    for path in paths.transpose(1, 0, 2):
        steps = {"color": GREY, "linewidth": 0.3, "marker": ".", "markersize": 5}
        ax.plot(*path, **(steps if discrete else {"color": "0.35", "linewidth": 0.8}))
        far = np.flatnonzero(np.hypot(*((path - path[:, :1]) / tops[:, None])) > 0.12)
        if len(far) and not discrete:
            drawing_style.arrow(ax, tuple(path[:, far[0] - 1]), tuple(path[:, far[0]]), "0.35")
    for cycle in cycles:
        label = "simulated limit cycle" if cycle is cycles[0] else None
        ax.plot(*cycle, color="black", linewidth=1.3, gid="cycle", label=label)
    for path in given:
        ax.plot(
            *path, color="black", linewidth=1.2, marker="s", markersize=4, markevery=[0], label="from the given start"
        )
    _nullclines(ax, scene, tops)
    _separatrices(ax, scene)
    for point, kind, name in scene.named_rests:
        drawing_style.mark(ax, point[0], point[1], kind, name)
    ax.set(xlim=(0, tops[0]), ylim=(0, tops[1]))
    drawing_style.legend(ax)
    drawing_style.place_names(ax)
    return ax
