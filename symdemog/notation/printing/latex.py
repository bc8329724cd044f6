"""The LaTeX spelling of formulas. It needs the amsmath package and nothing else."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import sympy as sp

from symdemog.notation.letters import escape
from symdemog.notation.names import symbol_latex
from symdemog.notation.printing.printer import MAX_COLUMNS, Printer


@dataclass
class LatexPrinter(Printer):
    """With `flat`, fractions are written with a slash, as they are in an exponent."""

    flat: bool = False
    minus = "-"
    partial = r"\partial "
    hence = r", \qquad \text{so} \qquad "
    dots = (r"\cdots", r"\vdots", r"\ddots")

    def indexed(self, stem: str, index: str) -> str:
        return f"{{{stem}}}_{{{index}}}" if "_" in stem else f"{stem}_{{{index}}}"

    def accumulation(self, kind: str, variable: str, low: str, high: str, body: str) -> str:
        if kind == "integral":
            return rf"\int_{{{low}}}^{{{high}}} {body}\,d{variable}"
        return rf"\{'sum' if kind == 'sum' else 'prod'}_{{{variable}={low}}}^{{{high}}} {body}"

    def between(self, primitive: str, low: str, high: str) -> str:
        return rf"\left[{primitive}\right]_{{{low}}}^{{{high}}}"

    def column(self, entries: list[str]) -> str:
        if len(entries) <= MAX_COLUMNS:
            return self.matrix([[entry] for entry in entries])
        return "(" + r",\allowbreak\ ".join(entries) + ")"

    def symbol(self, name: str) -> str:
        return symbol_latex(name)

    def words(self, text: str) -> str:
        return (
            r",\quad "
            if text == ", "
            else rf"\text{{{escape(text)}}}" + (r"\allowbreak " if text.startswith((" ", ",")) else "")
        )

    def relation(self, operator: str) -> str:
        return {
            "<=": r"\le",
            ">=": r"\ge",
            "==": "=",
            "!=": r"\ne",
            "~": r"\approx",
            "~~": r"\sim",
            "->": r"\to",
            "x": r"\otimes",
        }.get(operator, operator)

    def constant(self, value: sp.Expr) -> str:
        known = {sp.E: r"\mathrm{e}", sp.pi: r"\pi", sp.oo: r"\infty", -sp.oo: r"-\infty", sp.I: r"\mathrm{i}"}
        return known.get(value, r"\text{undefined}")

    def scientific(self, mantissa: str, power: str) -> str:
        return rf"{mantissa} \times 10^{{{power}}}".removeprefix(r"1 \times ")

    def bracket(self, text: str) -> str:
        tall = r"\frac" in text or r"\sqrt" in text or r"\int" in text or r"\left" in text
        return rf"\left({text}\right)" if tall else f"({text})"

    def averaged(self, text: str) -> str:
        return rf"\left\langle {text} \right\rangle"

    def absolute(self, text: str) -> str:
        return rf"\left|{text}\right|"

    def named(self, name: str) -> str:
        known = name in (
            "exp",
            "log",
            "min",
            "max",
            "sin",
            "cos",
            "tan",
            "sinh",
            "cosh",
            "tanh",
            "arctan",
            "arccos",
            "arg",
            "det",
        )
        return f"\\{name}" if known else rf"\operatorname{{{escape(name)}}}"

    def lambert(self, lower: bool) -> str:
        return "W_{-1}" if lower else "W_{0}"

    def product(self, parts: list[str]) -> str:
        text = "".join((r" \cdot " if part[0].isdigit() else " ") + part if i else part for i, part in enumerate(parts))
        return re.sub(r"\bm (a x|i n)\b", r"m\\,\1", text)  # three letters must not spell a function

    def times(self, parts: list[str]) -> str:
        """A fraction straight after a number would read as a mixed number."""
        return self.product(parts[:1]) + "".join(
            (r" \cdot " if part[0].isdigit() or part.startswith(r"\frac") else " ") + part for part in parts[1:]
        )

    def juxtaposed(self, parts: list[tuple[str, bool]]) -> str:
        return self.product([text for text, _ in parts])

    def fraction(self, top: list[str], bottom: list[str]) -> str:
        if self.flat:
            return super().fraction(top, bottom)
        return rf"\frac{{{self.product(top)}}}{{{self.product(bottom)}}}"

    def quotient(self, top: list[tuple[str, bool]], bottom: list[tuple[str, bool]]) -> str:
        if self.flat:
            return super().quotient(top, bottom)
        above, below = (
            [self.bracket(t) if needs and len(side) > 1 else t for t, needs in side] for side in (top, bottom)
        )
        tall = [part for part in above if r"\frac" in part]
        if tall and len(tall) < len(above) and not any(r"\frac" in part for part in below):
            return self.product([self.fraction([part for part in above if part not in tall], below), *tall])
        return self.fraction(above, below)

    def _factor(self, factor: sp.Expr) -> tuple[str, bool]:
        if (
            factor.is_Pow
            and factor.base.is_Mul
            and len(factor.base.args) == 2
            and factor.exp != sp.S.Half
            and not self.flat
        ):
            return replace(self, flat=True)._factor(factor)  # (N/K)^b
        return super()._factor(factor)

    def exponent(self, power: sp.Expr) -> str:
        return replace(self, flat=True)(power)

    def power(self, base: str, exponent: str, simple: bool) -> str:
        return f"{base}^{{{exponent}}}"

    def exponential(self, exponent: str, full: str, simple: bool) -> str:
        plain = len(exponent) < 60 and "^" not in exponent.replace("^{*}", "") and "W_" not in exponent
        return rf"\mathrm{{e}}^{{{exponent}}}" if plain else r"\exp" + self.bracket(full)

    def root(self, text: str, simple: bool) -> str:
        return rf"\sqrt{{{text}}}"

    def cases(self, rows: list[tuple[str, str | None]]) -> str:
        lines = (
            rf"{value} & \text{{if }} {case}" if case else rf"{value} & \text{{otherwise}}" for value, case in rows
        )
        gap = r" \\[2.4ex] " if any(r"\frac" in value for value, _ in rows) else r" \\ "
        return r"\begin{cases} " + gap.join(lines).replace(r"\frac", r"\dfrac") + r" \end{cases}"

    def matrix(self, rows: list[list[str]]) -> str:
        gap = "2.8ex" if any(r"\frac" in entry for row in rows for entry in row) else "0.4ex"
        rows = [[entry.replace(r"\frac", r"\dfrac") for entry in row] for row in rows]
        return r"\begin{pmatrix} " + rf" \\[{gap}] ".join(" & ".join(row) for row in rows) + r" \end{pmatrix}"
