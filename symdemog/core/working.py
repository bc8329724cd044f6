"""The steps of a derivation, recorded while it runs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeVar

import sympy as sp

from symdemog.errors import Undecided
from symdemog.notation.printing import prose
from symdemog.notation.style import Style
from symdemog.runtime.budget import OutOfTime, within
from symdemog.sentence import Sentence, detail, note

T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Step:
    """A sentence, and the formula that it leads to, if there is one. `topic` is the heading that it falls under."""

    topic: str
    _note: Sentence
    _style: Style

    @property
    def sentence(self) -> str:
        return prose.Writer(self._style).lines(self._note)[0].text()

    @property
    def formula(self) -> sp.Basic | None:
        formula = self._note.formula
        return formula if formula is not None or not self._note.inline else self._note.inline[-1]

    def latex(self) -> str:
        r"""The sentence and its formula, for LaTeX's math mode.

        Returns
        -------
        str
            It needs the amsmath package.

        Examples
        --------
        >>> import symdemog as sd
        >>> print(sd.parse_model("N' = -N").equilibria().steps[0].latex())
        \text{An equilibrium satisfies } f(N) = 0 \text{.}
        """
        return prose.math(self._note, self._style)

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def __repr__(self) -> str:
        return prose.plain(self._note, self._style)


def rewritten(item: Sentence, change: Callable[[sp.Basic], sp.Basic]) -> Sentence:
    """With this change made to each of its formulas."""
    inline = tuple(part if isinstance(part, str) else change(part) for part in item.inline)
    formula = None if item.formula is None else change(item.formula)
    return replace(item, inline=inline, formula=formula, mentions=tuple(map(change, item.mentions)))


@dataclass
class Working:
    """`to_user` turns a formula back into the caller's own symbols. `gaps` says what could not be decided."""

    style: Style
    to_user: Callable[[sp.Basic], sp.Basic]
    topic: str = ""
    steps: list[Step] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    searched: bool = False  # whether a numerical search stood in for a derivation
    _opening: bool = False

    def paragraph(self) -> None:
        """The next step starts one."""
        self._opening = True

    def note(self, template: str, *inline: object, show: sp.Basic | None = None) -> None:
        self.extend([note(template, *inline, show=show)])

    def detail(self, template: str, *inline: object, show: sp.Basic | None = None) -> None:
        """A step that brief working leaves out."""
        self.extend([detail(template, *inline, show=show)])

    def note_once(self, template: str, *inline: object) -> None:
        """Unless it has been said."""
        item = self.sentence_to_user(note(template, *inline))
        if all(replace(step._note, opens=False) != item for step in self.steps):
            self.note(template, *inline)

    def sentence_to_user(self, item: Sentence) -> Sentence:
        return rewritten(item, self.to_user)

    def extend(self, notes: Iterable[Sentence]) -> None:
        """A step that only displays again what the last one did is left out."""
        for item in map(self.sentence_to_user, notes):
            last = self.steps[-1]._note if self.steps and self.steps[-1].topic == self.topic else None
            if last is None or item.inline or not isinstance(item.formula, sp.Eq) or item.formula != last.formula:
                self.steps.append(Step(self.topic, replace(item, opens=item.opens or self._opening), self.style))
                self._opening = False

    @contextmanager
    def attempt(self, task: str) -> Iterator[None]:
        """If no method succeeds within this block, record what is missing and carry on after it."""
        try:
            yield
        except Undecided as error:
            self.gaps.append(f"{task} could not be decided. {error.reason}")

    def run(self, seconds: float, derive: Callable[[], T]) -> T:
        """Whatever stops the derivation comes out as `Undecided`, with the steps that were completed."""
        try:
            return within(seconds, derive)
        except OutOfTime:
            reason = "The time budget ran out."
        except RecursionError:
            reason = "A formula is nested too deeply."
        except Undecided as error:
            reason = error.reason
        raise Undecided(reason, tuple(self.steps))
