"""How things are drawn. Nothing depends on colour: stable is filled or solid, and unstable is open or dashed."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symdemog.notation.printing.latex import LatexPrinter
from symdemog.notation.printing.printer import Printer
from symdemog.notation.style import Style

Axes = Any
GREY = "0.55"
DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 3)))
_FILLS = {
    "stable": {"markerfacecolor": "black"},
    "unstable": {"markerfacecolor": "white"},
    "semi-stable": {"fillstyle": "right", "markerfacecolor": "black", "markerfacecoloralt": "white"},
    "borderline": {"markerfacecolor": "0.7"},
}


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: str) -> str:
    """Matplotlib takes what stands between dollar signs for mathematics."""
    return text.replace("$", r"\$")


def formula(item: sp.Basic, style: Style) -> str:
    """In mathematical type where Matplotlib knows every command, and otherwise as plain text."""
    from matplotlib.mathtext import MathTextParser

    source = LatexPrinter(style, flat=True)(item)
    try:
        if r"\text" not in source:
            MathTextParser("path").parse(f"${source}$")
            return f"${source}$"
    except ValueError:
        pass
    return literal(Printer(style)(item))


def state_values(ax: Axes, values: Mapping[sp.Symbol, sp.Expr], style: Style, remark: str = "") -> None:
    shown = replace(style, decimals=True)
    parts = [formula(sp.Eq(p, value, evaluate=False), shown) for p, value in values.items()]
    rows = [", ".join(parts[start : start + 5]) for start in range(0, len(parts), 5)]
    ax.set_title("\n".join([",\n".join(rows), *textwrap.wrap(remark, 45)]).strip(), fontsize="medium")


def mark(ax: Axes, x: float, y: float, kind: str, name: str = "") -> None:
    ax.plot(x, y, "o", markersize=7, markeredgecolor="black", clip_on=False, zorder=5, gid=kind, **_FILLS[kind])
    if name:
        backing = {"color": "white", "alpha": 0.8, "pad": 0.5, "linewidth": 0}
        ax.annotate(name, (x, y), (6, 6), textcoords="offset points", bbox=backing, zorder=4.5, annotation_clip=False)


def arrow(ax: Axes, start: tuple[float, float], end: tuple[float, float], color: str = "black") -> None:
    head = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.8}
    ax.annotate("", end, start, arrowprops=head)


def legend(ax: Axes, *entries: list[Any], beside: bool = False) -> None:
    """Beside the axes or under them, and so never on a curve.

    `entries` are the handles and their labels, if they are not those of the axes.
    """
    under = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.0, "ncols": 3}
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else under
    ax.legend(*entries, fontsize="small", frameon=False, handlelength=2.6, **place)
