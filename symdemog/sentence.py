"""What a method says about its own work."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from dataclasses import dataclass, replace

import sympy as sp


@dataclass(frozen=True)
class Sentence:
    """A sentence whose `{}` gaps take the formulas in `inline`, then perhaps a displayed formula.

    The implicit roots in `mentions` are defined after it, as if they had appeared in it. A clause that goes on from the
    sentence before has a template that stands `alone` too, for when a definition comes between them.
    One that `opens` starts a paragraph. A `routine` one is left out of brief working. With a `key`, the formula gets a
    number, by which a `Reference` cites it.
    """

    template: str
    inline: tuple[sp.Basic, ...] = ()
    formula: sp.Basic | None = None
    mentions: tuple[sp.Basic, ...] = ()
    alone: str | None = None
    opens: bool = False
    routine: bool = False
    key: str = ""


def note(template: str, *inline: object, show: sp.Basic | None = None) -> Sentence:
    return Sentence(template, tuple(sp.Integer(item) if isinstance(item, int) else item for item in inline), show)


def detail(template: str, *inline: object, show: sp.Basic | None = None) -> Sentence:
    return replace(note(template, *inline, show=show), routine=True)


def details(sentences: Iterable[Sentence]) -> list[Sentence]:
    return [replace(item, routine=True) for item in sentences]


def numbered(key: str, sentence: Sentence) -> Sentence:
    return replace(sentence, key=key)


def gaps(items: Sized) -> str:
    """A template that lists them: "{}, {} and {}"."""
    return ", ".join(["{}"] * (len(items) - 1)) + " and {}" if len(items) > 1 else "{}"


def clause(words: str, *inline: sp.Basic, show: sp.Basic | None = None) -> Sentence:
    """Something more about the subject of the sentence before: "which exists ...", or else "It exists ..."."""
    return Sentence(f"which {words}", inline, show, alone=f"It {words}")


def equation(left: sp.Expr | int, right: sp.Expr | int) -> sp.Eq:
    """An equation to be shown, which SymPy must not decide."""
    return sp.Eq(left, right, evaluate=False)
