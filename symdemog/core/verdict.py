"""The verdict on somebody's algebra."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Literal

import sympy as sp

from symdemog.core.frozen import FrozenDict
from symdemog.notation.printing.printer import Printer
from symdemog.notation.style import Style

Status = Literal["correct", "wrong", "undecided"]


class Cause(Enum):
    """Why a verdict is not "correct", where that decides how it is counted."""

    UNREADABLE = auto()
    MISSING_ASSUMPTION = auto()  # the two sides agree in part of the domain


def shown(item: Any) -> str:
    if isinstance(item, bool) or item is sp.true or item is sp.false:
        return "true" if item else "false"
    return item if isinstance(item, str) else Printer(Style(decimals=bool(item.is_Rational)))(item)


@dataclass(frozen=True, repr=False)
class Verdict:
    """A wrong one has a `counterexample`, and the `values` of the two sides there. `hint` names the slip.

    `evidence` is "proved", or "numerical" if agreement rests on sampling. For a step of some working, `line` is its
    number, and `follows` is that of an earlier wrong line from which it goes on.
    """

    status: Status
    evidence: Literal["proved", "numerical"] = "proved"
    hint: str = ""
    counterexample: FrozenDict[sp.Symbol, sp.Expr] | None = None
    values: tuple[Any, Any] | None = None
    line: int | None = None
    follows: int | None = None
    _cause: Cause | None = None

    def __bool__(self) -> bool:
        return self.status == "correct"

    def __repr__(self) -> str:
        return self._told("first is {} and the second is {}")

    def _told(self, comparison: str) -> str:
        """The `comparison` follows "the", and has a gap for each of the values."""
        opening = self.status + (" (numerically)" if self.status == "correct" and self.evidence == "numerical" else "")
        if self.follows is not None:
            opening += f", following from the slip in line {self.follows}"
        parts = [f"{opening}.", self.hint]
        if self.values is not None:
            point = ", ".join(
                f"{shown(symbol)} = {shown(value)}" for symbol, value in (self.counterexample or {}).items()
            )
            parts.append(f"{f'At {point}, the' if point else 'The'} {comparison.format(*map(shown, self.values))}.")
        return " ".join(filter(None, parts))
