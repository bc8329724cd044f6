"""How a document looks: its names for the symbols, its digits, and how much of it there is."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy as sp

from symdemog.core.model import BaseModel
from symdemog.core.result import Result
from symdemog.core.result_list import Results
from symdemog.errors import ModelError, ParseError
from symdemog.notation.parsing.document_grammar import parse, reader_for
from symdemog.notation.parsing.tokens import Scanner
from symdemog.notation.parsing.values import as_formula
from symdemog.notation.printing import prose
from symdemog.notation.printing.display_nodes import Rounded
from symdemog.notation.style import Style
from symdemog.sentence import note
from symdemog.tables.coercion import whole_number

# How much working is shown: all of it, none, or the main lines.
Level = bool | Literal["brief"]


def _spelled(name: object) -> str:
    """\\mu_{F}, μ_F and mu_F are one name. Anything that is not one symbol stays as it is."""
    if not isinstance(name, str | sp.Symbol) or not str(name).strip():
        raise ModelError(f"{name!r} is not the name of a symbol.")
    try:
        tokens = Scanner(str(name)).tokens()
    except ParseError:
        return str(name)
    return tokens[0].text if [token.kind for token in tokens] == ["NAME"] else str(name)


@dataclass(frozen=True)
class RenderOptions:
    """`drawn_at` pairs the names of parameters with the values that the figures give them."""

    title: str | None = None
    working: Level = True
    fragment: bool = False
    figures: bool = True
    display: Mapping[Any, str] | None = None
    digits: int = 6
    drawn_at: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.working, str) and self.working != "brief":
            raise ModelError(f"working is True, False or 'brief', not {self.working!r}.")

    def styled(self, style: Style) -> Style:
        if not isinstance(self.display, Mapping | None):
            raise ModelError(f"Display names are a mapping such as {{'r': 'rho'}}, not {self.display!r}.")
        known = (*style.order, *style.states)
        names = tuple(
            (str(old) if str(old) in known else _spelled(old), _spelled(new))
            for old, new in (self.display or {}).items()
        )
        return replace(style, names=names, digits=whole_number(self.digits, "The number of digits", 1, 50))


def check_names(style: Style, items: Iterable[Any], strict: bool = True) -> None:
    """No two symbols may be shown alike. If it is `strict`, each that is renamed must occur."""
    if not style.names:
        return
    used = sorted({symbol.name for item in items if isinstance(item, sp.Basic) for symbol in item.atoms(sp.Symbol)})
    for old, _ in style.names:
        if strict and old not in used:
            raise ModelError(f"There is no symbol {old} to give a display name.")
    shown: dict[str, str] = {}
    for name in used:
        if (other := shown.setdefault(style.shown(name), name)) != name:
            raise ModelError(f"{other} and {name} would both be shown as {style.shown(name)}.")


def latex(item: Any, *, display: Mapping[Any, str] | None = None, digits: int | None = None) -> str:
    r"""Anything that symdemog prints, for LaTeX's math mode, in the order in which people write it.

    Parameters
    ----------
    item : str, SymPy, result or model
        Text is read as by `parse`.
    display : mapping, optional
        Other names for symbols.
    digits : int, optional
        Round the numbers in a formula to so many significant digits.

    Returns
    -------
    str
        It needs the amsmath package.

    Examples
    --------
    >>> import symdemog as sd
    >>> print(sd.latex("rN(1 - N/K)", display={"r": "rho"}))
    \rho N \left(1 - \frac{N}{K}\right)
    """
    rendering = RenderOptions(display=display, digits=6 if digits is None else digits)
    if isinstance(item, Results):
        return replace(item, _style=rendering.styled(item._style)).latex()
    if isinstance(item, BaseModel):
        return item._latex(rendering.styled(item._style))
    if isinstance(item, Result):
        sentence, style = item._statement(), item._style
    else:
        value = parse(item) if isinstance(item, str) else item
        value = sp.ImmutableMatrix(value) if isinstance(value, sp.MatrixBase) else value
        value = value if isinstance(value, sp.Basic) else as_formula(value, "What is to be typeset")
        style = _habits(item, value)
        sentence = note("{}", Rounded(value) if digits and isinstance(value, sp.Expr) else value)
    check_names(rendering.styled(style), [*sentence.inline, sentence.formula], strict=False)
    return prose.math(sentence, rendering.styled(style))


def _habits(item: Any, value: sp.Basic) -> Style:
    """Text keeps its own order. A capital that occurs more than once is taken for a state."""
    repeated = (s.name for s in sorted(value.atoms(sp.Symbol), key=str) if s.name[0].isupper() and value.count(s) > 1)
    if not isinstance(item, str):
        return Style(states=tuple(repeated))
    reader = reader_for(item, [])
    try:
        reader.statement()
    except ParseError:
        return Style()
    return Style(tuple(s.name for s in reader.symbols), tuple(repeated), tuple(reader.sums.values()), reader.decimals)
