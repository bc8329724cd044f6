"""The phase plane of a model in two variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symdemog.figures import drawing_style
from symdemog.figures.drawing_style import GREY, Axes
from symdemog.figures.numeric_model import Given, NumericModel, has_settled, timed
from symdemog.notation.printing.display_nodes import Chain

_STARTS = np.array([[0.08, 0.9, 0.15, 0.95, 0.55], [0.05, 0.12, 0.9, 0.8, 0.6]])
_MARKERS, _BASIN_GRID = "s^xvP*", 80


def _nullclines(ax: Axes, scene: NumericModel, tops: Any) -> None:
    """Per-capita rates are contoured, so that an axis that is itself a nullcline is drawn apart."""
    grid = np.array(
        np.meshgrid(*(np.linspace(low or top * 1e-6, top, 240) for low, top in zip(scene.floors, tops, strict=True)))
    )
    changes, room = scene.change(grid), scene.room(grid)
    if room.min() < 0:
        ax.contourf(*grid, room, [room.min() - 1, 0], colors=["0.93"]).set_gid("out of range")
    for index, (x, dashes, is_signed) in enumerate(zip(scene.states, ("--", ":"), scene.is_signed, strict=True)):
        pen = {"color": "black", "linestyle": dashes, "linewidth": 1.5}
        rate = np.ma.masked_invalid(np.where(room < 0, np.nan, changes[index] / (1 if is_signed else grid[index])))
        if rate.count() and rate.min() < 0 < rate.max():
            ax.contour(*grid, rate, [0], colors="black", linestyles=dashes, linewidths=1.5)
        edge = np.take(changes[index], 0, axis=1 - index)
        if not is_signed and np.nanmax(abs(edge)) < 1e-4 * np.nanmax(abs(changes[index])):
            ends = ([0, 0] if n == index else [scene.floors[n], top] for n, top in enumerate(tops))
            ax.plot(*ends, clip_on=False, **pen)
        after = scene.model._left_side(x)
        still = Chain(after, sp.Symbol(after.name.removesuffix("+1")) if scene.model._discrete else sp.S.Zero)
        ax.plot([], [], label=scene.label(still), **pen)


def _lines_of_rest(ax: Axes, scene: NumericModel, tops: Any) -> None:
    rows = [row for row in scene.rows if row.continuum and scene.function(row.exists)()]
    for row in rows:
        if len(free := [n for n, (x, value) in enumerate(row.point.items()) if x == value]) == 1:
            x, sizes = scene.states[free[0]], np.linspace(0, tops[free[0]], 200)
            line = np.array([scene.function(value, x)(sizes) for value in row.point.values()])
            is_seen = scene.function(row.region, x)(sizes) & ((line >= 0) & (line <= tops[:, None])).all(axis=0)
            pen = {"color": "0.7", "linewidth": 5, "zorder": 1, "clip_on": False, "solid_capstyle": "butt"}
            ax.plot(
                *np.where(is_seen, line, np.nan),
                label="equilibria" if row is rows[0] else None,
                gid="equilibria",
                **pen,
            )


def _intercepts(scene: NumericModel, curves: Sequence[Any]) -> dict[tuple[float, ...], sp.Expr]:
    """Where the nullclines meet the axes, not too far out, and the formula for each place."""
    found = {}
    for point, exists in (own for curve in curves for own in curve._intercepts):
        place = np.array([float(scene.function(own)()) for own in point])
        if scene.function(exists)() and place.sum() > 0 and ((place >= 0) & (place < 4 * scene.sizes)).all():
            found[tuple(place)] = sum(point)
    return found


def _mark_points(ax: Axes, scene: NumericModel, intercepts: dict[tuple[float, ...], sp.Expr]) -> None:
    names = {place: scene.label(own) for place, own in intercepts.items() if own.free_symbols}
    for point, kind, name in scene.named_rests:
        there = [names.pop(place) for place in list(names) if np.allclose(place, point)]
        drawing_style.mark(ax, point[0], point[1], kind, ", ".join([name, *there[:1]]))
    for place, name in names.items():
        drawing_style.landmark(ax, place[0], place[1], name)


def _through_the_window(scene: NumericModel, times: Any) -> Any:
    """Where states may be negative: orbits through a ring of points, and through some beside each saddle."""
    low, spans = scene.floors[:, None], (scene.sizes - scene.floors)[:, None]
    angles = np.linspace(0.3, 0.3 + 2 * np.pi, 8, endpoint=False)
    ring = np.array([np.cos(angles), np.sin(angles)])
    beside = [
        point[:, None] + spans * ring[:, ::2] / 9
        for point, _ in scene.rests[:4]
        if np.linalg.det(scene.jacobian(point)) < 0
    ]
    starts = np.hstack([low + spans * (0.5 + ring * np.resize([0.36, 0.2], 8)), *beside])
    if scene.model._discrete:
        return scene.paths(starts[:, :2], times)
    return np.concatenate([scene.backwards(starts, times / 8)[..., ::-1], scene.paths(starts, times / 4)], axis=2)


def _in_the_quadrant(scene: NumericModel, times: Any) -> tuple[Any, list[Any]]:
    """Some orbits, and any limit cycles."""
    discrete = scene.model._discrete
    inside = [point[:, None] * 1.08 for point, kind in scene.rests if point.all() and kind != "stable"]
    repelling = (point[:, None] * 1.08 for point, kind in scene.rests if point.all() and kind == "unstable")
    cycles = [] if discrete else [own for start in repelling if (own := _closed_orbit(scene, start)) is not None]
    starts = np.hstack([*inside, _STARTS * scene.sizes[:, None]])
    is_spiral = (
        bool(inside) and all(kind != "stable" for _, kind in scene.rests) and _turns(scene, inside[0][:, 0] / 1.08)
    )
    starts = starts[:, : 2 if discrete or cycles else 1 if is_spiral else None]  # several would look like closed orbits
    return scene.paths(_in_range(scene, starts), times), cycles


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


def _basins(ax: Axes, scene: NumericModel, tops: Any) -> None:
    """Where just two equilibria of a flow attract, the starts that lead to the second are shaded."""
    stable = [(point, name) for point, kind, name in scene.named_rests if kind == "stable"]
    if scene.model._discrete or scene.is_signed.any() or len(stable) != 2:
        return
    grid = np.array(np.meshgrid(*(np.linspace(1e-3 * top, top, _BASIN_GRID) for top in tops)))
    state, spans = grid, tops[:, None, None]

    def heading(at: Any) -> Any:
        way = scene.change(at) / spans
        return np.nan_to_num(way / np.hypot(*way)) * spans / _BASIN_GRID

    with np.errstate(all="ignore"):
        for _ in range(4 * _BASIN_GRID):  # at a constant speed, since only the orbits matter
            state = abs(state + heading(abs(state + heading(state) / 2)))
    first, second = (np.hypot(*((state - point[:, None, None]) / spans)) < 0.04 for point, _ in stable)
    if (first ^ second)[scene.room(grid) >= 0].mean() > 0.98:
        ax.contourf(*grid, second & (scene.room(grid) >= 0), [0.5, 1.5], colors=["0.9"], zorder=0).set_gid("basin")
        ax.fill([], [], color="0.9", label=f"basin of {stable[1][1]}")
        ax.fill([], [], facecolor="white", edgecolor=GREY, label=f"basin of {stable[0][1]}")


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
    return draw_plane(NumericModel.of(model, values, (2,)), (), (), ax)


def _draw_orbits(ax: Axes, scene: NumericModel, paths: Any, tops: Any) -> None:
    """Over arrows for the direction of movement."""
    discrete, lows, spans = scene.model._discrete, scene.floors, tops - scene.floors
    grid = np.array(
        np.meshgrid(*(low + np.linspace(0.04, 0.96, 13) * span for low, span in zip(lows, spans, strict=True)))
    )
    way = scene.change(grid) / spans[:, None, None]
    way = np.nan_to_num(way / np.hypot(*way)) * spans[:, None, None] / 28
    way[:, scene.room(grid) < 0] = np.nan
    ax.quiver(*grid, *way, color="0.78", angles="xy", scale_units="xy", scale=1, pivot="middle", width=0.004)
    for path in paths.transpose(1, 0, 2):
        steps = {"color": GREY, "linewidth": 0.3, "marker": ".", "markersize": 5}
        ax.plot(*path, **(steps if discrete else {"color": "0.35", "linewidth": 0.8}))
        ahead = path[:, path.shape[1] // 2 :] if scene.is_signed.any() else path
        far = np.flatnonzero(
            np.hypot(*((ahead - ahead[:, :1]) / spans[:, None])) > (0.03 if scene.is_signed.any() else 0.12)
        )
        if len(far) and not discrete:
            drawing_style.arrow(ax, tuple(ahead[:, far[0] - 1]), tuple(ahead[:, far[0]]), "0.35")


def _until_at_rest(scene: NumericModel, path: Any) -> Any:
    """An orbit that runs into a saddle would leave it again, through rounding."""
    for point in (point for point, _ in scene.rests if point.all()):
        there = np.flatnonzero((abs(path / point[:, None] - 1) < 1e-5).all(axis=0))
        path = path[:, : there[0] + 1] if len(there) and there[0] else path
    return path


def _extent(path: Any, scene: NumericModel) -> Any:
    """All of it, unless it is still running away at its end."""
    highest = np.nanmax(path, axis=1)
    is_leaving = ~(path[:, -1] < 0.99 * highest)
    return np.where(is_leaving, np.minimum(highest, np.maximum(5 * scene.sizes, path[:, 0])), highest)


def draw_plane(scene: NumericModel, starts: Sequence[Sequence[sp.Expr]], curves: Sequence[Any], ax: Axes) -> Axes:
    """The orbits from the given `starts` are drawn more heavily. The intercepts of the `curves` are named."""
    scene = replace(scene, starts=starts) if starts and scene.is_signed.any() else scene
    discrete, is_signed, intercepts = scene.model._discrete, scene.is_signed.any(), _intercepts(scene, curves)
    times = np.arange(41) if discrete else np.linspace(0, 1, 900) ** 1.5 * 2 * scene.duration
    paths, cycles = (_through_the_window(scene, times), []) if is_signed else _in_the_quadrant(scene, times)
    given = [_until_at_rest(scene, scene.course(own, times if discrete else 3 * times)[1]) for own in starts]
    tops = scene.sizes if is_signed else np.clip(1.05 * np.nanmax(paths, axis=(1, 2)), scene.sizes, 3 * scene.sizes)
    tops = np.max(
        [tops, *(1.08 * cycle.max(axis=1) for cycle in cycles), *(1.12 * np.array(own) for own in intercepts)], axis=0
    )
    tops = np.max([tops, *(1.08 * _extent(own, scene) for own in given)], axis=0)
    tops = np.minimum(tops, 1.04 * scene.ceilings)
    ax = scene.begin(ax, *scene.states)
    _draw_orbits(ax, scene, paths, tops)
    for cycle in cycles:
        label = "simulated limit cycle" if cycle is cycles[0] else None
        ax.plot(*cycle, color="black", linewidth=1.3, gid="cycle", label=label)
    for path, start, marker in zip(given, starts, _MARKERS * len(starts), strict=False):
        label = f"from {scene.start_label(start)}" if len(starts) <= len(_MARKERS) else None
        spacing = [0] if len(starts) == 1 else None if discrete else 0.12
        ax.plot(*path, color="black", linewidth=1.2, marker=marker, markersize=4, markevery=spacing, label=label)
    _nullclines(ax, scene, tops)
    _separatrices(ax, scene)
    _basins(ax, scene, tops)
    _lines_of_rest(ax, scene, tops)
    _mark_points(ax, scene, intercepts)
    ax.set(xlim=(scene.floors[0], tops[0]), ylim=(scene.floors[1], tops[1]))
    drawing_style.legend(ax)
    drawing_style.place_names(ax)
    return ax
