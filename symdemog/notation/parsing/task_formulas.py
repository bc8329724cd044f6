"""The formulas of an exam's follow-up questions, which speak of N*, dN/dt, N(t), f'(N*), tr J and the like."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symdemog.notation.parsing.document_grammar import WrittenReader, WrittenScanner
from symdemog.notation.parsing.spans import blanked, closing, split
from symdemog.notation.parsing.tokens import Token

# The derivative of the first argument with respect to the second, and the value of a formula some steps later.
DERIVATIVE, NEXT = sp.Function("derivative of"), sp.Function("next value of")
TRACE, DETERMINANT = sp.Symbol("tr J"), sp.Symbol("det J")
_WORDS = {
    re.compile(r"\\?tr(?:ace)?\s*(?:J(?!\()|\(\s*J\s*\))"): TRACE,
    re.compile(r"\\?det\s*(?:J(?!\()|\(\s*J\s*\))"): DETERMINANT,
    re.compile(r"MSY"): sp.Symbol("MSY"),
    re.compile(r"(?:oo|inf(?:inity)?)\b"): sp.oo,
}
_SQUARED = re.compile(r"\^2|\^\{2\}|²")
_OVER = re.compile(r"\s*/\s*(?=[d∂])")
_INFINITY = re.compile(r"_(?:∞|\{?\\?inf(?:ty)?\}?)")


@dataclass(frozen=True)
class _TaskScanner(WrittenScanner):
    """`variables` are the states, and the names that the task defines."""

    variables: Collection[str] = ()
    states: Collection[str] = ()
    time: str = "t"
    multiplies_with_stars: bool = False

    def _next(self, start: int) -> Iterator[Token]:
        for pattern, value in _WORDS.items():
            if (found := pattern.match(self.text, start)) and found[0] not in self.names:
                yield self._value(value, start, found.end())
                return
        if (derivative := self._derivative(start)) is not None:
            yield derivative
        else:
            yield from super()._next(start)

    def _is_d(self, place: int) -> bool:
        return self.text[place] == "∂" or (self.text[place] == "d" and self.name(place).text == "d")

    def _derivative(self, start: int) -> Token | None:
        """dX/dp or d²X/dp², where X is a name or is in brackets."""
        if not self._is_d(start):
            return None
        twice = _SQUARED.match(self.text, start + 1)
        first = twice.end() if twice else start + 1
        if self.text.startswith("(", first):
            last = closing(self.text, first)[1]
        elif self.text[first : first + 1].isalpha():
            last = list(super()._next(first))[-1].end
        else:
            return None
        over = _OVER.match(self.text, last)
        if not (over and self._is_d(over.end()) and self.text[over.end() + 1 : over.end() + 2].isalpha()):
            return None
        by = self.name(over.end() + 1)
        again = _SQUARED.match(self.text, by.end) if twice else None
        value = DERIVATIVE(self.readers[0].formula(first, last), sp.Symbol(by.text))
        return self._value(
            DERIVATIVE(value, sp.Symbol(by.text)) if twice else value, start, again.end() if again else by.end
        )

    def _subscript(self, start: int) -> tuple[str, int]:
        found = _INFINITY.match(self.text, start)
        return ("inf", found.end()) if found else super()._subscript(start)

    def _decorated(self, token: Token) -> Iterator[Token]:
        name, time = token.text, re.escape(self.time)
        stepped = re.fullmatch(rf"(.+?)[_,]{time}([+-]\d+)?", name) if name not in self.names else None
        if stepped and stepped[1] in self.variables:
            yield self._at_step(stepped[1], stepped[2], token.start, token.end)
        elif name in self.states and (moment := self._argument(token.end)) is not None:
            yield self._at_moment(name, token.start, *moment)
        elif name in self.variables and self.text.startswith(f"({self.time})", token.end):
            yield self._value(sp.Function(name)(sp.Symbol(self.time)), token.start, token.end + len(self.time) + 2)
        elif self._is_valued(token):
            reason = (
                "This bracket may hold an argument or a factor. For a value, end the task as in 'at E = 0'. For a"
                " product, leave a space before it."
            )
            raise self.fail(reason, token.end)
        elif self._is_starred(token):
            yield Token("NAME", f"{name}*", token.start, token.end + 1)
        else:
            yield from super()._decorated(token)

    def _argument(self, start: int) -> tuple[sp.Expr, int] | None:
        """What a bracket holds and its end, unless it is a factor: one with a state, or a sum of known parameters."""
        if not self.text.startswith(("(", "["), start):
            return None
        inner_end, end = closing(self.text, start)
        inside = self.readers[0].formula(start + 1, inner_end)
        names = {own.name.removesuffix("*") for own in inside.atoms(sp.Symbol, AppliedUndef)}
        is_sum = len(split(self.text, start + 1, inner_end, r"(?<=[\w)\]}*])\s*[-+−]")) > 1
        if inside.is_Matrix or names & {*self.variables} or (is_sum and names <= {*self.names} - {self.time}):
            return None
        return inside, end

    def _at_moment(self, name: str, start: int, moment: sp.Expr, end: int) -> Token:
        if moment.has(sp.oo):
            raise self.fail(
                f"Write a limit as '{name}({self.time}) as {self.time} -> oo', or with '->' in a claim.", start
            )
        return self._value(sp.Function(name)(moment), start, end)

    def _is_valued(self, token: Token) -> bool:
        """Whether a result seems to be given an argument, as in N*(E), Y(r/2) or J(0)."""
        is_starred = self._is_starred(token)
        if not (is_starred or token.text in self.variables or token.text in {"J"} - {*self.names}):
            return False
        return self.text.startswith("(", token.end + is_starred) and self._argument(token.end + is_starred) is not None

    def _at_step(self, name: str, steps: str | None, start: int, end: int) -> Token:
        state = sp.Symbol(name)
        return self._value(NEXT(state, int(steps.replace(" ", ""))) if steps else state, start, end)

    def _is_starred(self, token: Token) -> bool:
        is_variable = token.text in self.variables or re.sub(r"[_,]\d+$", "", token.text) in self.variables
        return is_variable and self.text.startswith("*", token.end) and not self.multiplies_with_stars


def task_reader(
    text: str, names: Collection[str], states: Collection[str], defined: Collection[str], time: str
) -> WrittenReader:
    """A star straight after a state marks an equilibrium, unless the text has other stars that can only multiply."""
    variables = [*states, *defined]
    starred = "|".join(map(re.escape, sorted(variables, key=len, reverse=True)))
    others = re.sub(rf"(?:{starred})(?:_?\d+)?\*(?!\*)|\^\{{?\*", "", text)
    scanner = _TaskScanner(
        blanked(text),
        [*names, *variables],
        functions={"f"} - {*names},
        latex="\\" in text,
        variables=variables,
        states=states,
        time=time,
        multiplies_with_stars="*" in others,
    )
    return WrittenReader(scanner)
