"""One answer: its value, where it holds, its working, and its numbers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import mpmath
import numpy as np
import sympy as sp

from symdemog.core.verdict import Verdict
from symdemog.core.working import Step
from symdemog.errors import ModelError, Undecided
from symdemog.notation.decimals import rounded
from symdemog.notation.parsing.values import exact_number
from symdemog.notation.printing import prose
from symdemog.notation.style import Style
from symdemog.numeric.lambdify import compiled
from symdemog.numeric.shapes import flattened, shaped
from symdemog.runtime import DEFAULT_SECONDS
from symdemog.runtime.budget import OutOfTime, within
from symdemog.sentence import Sentence
from symdemog.verification.outcome import Verification

Evidence = Literal["proved", "numerical"]
Cell: TypeAlias = sp.Basic | str


def run_check(seconds: float, check: Callable[[], Verification]) -> Verification:
    try:
        return within(seconds, check)
    except OutOfTime:
        raise Undecided("The time budget ran out during the numerical check.") from None


def _name(symbol: sp.Symbol | str) -> str:
    if not isinstance(symbol, sp.Symbol | str):
        raise ModelError(f"{symbol!r} is not a symbol or the name of one.")
    return symbol if isinstance(symbol, str) else symbol.name


def _require(symbols: set[sp.Symbol], names: Sequence[str]) -> None:
    missing = sorted(symbol.name for symbol in symbols if symbol.name not in names)
    if missing:
        raise ModelError(f"The answer also depends on {', '.join(missing)}.")


def _array(rows: list[list[Any]]) -> Any:
    """A matrix's own axes come last, and a column has only one."""
    found = np.moveaxis(np.array(rows), (0, 1), (-2, -1))
    return found[..., 0] if len(rows[0]) == 1 else found


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """`value` is the answer wherever `condition` holds.

    `evidence` is "proved" when exact methods were used throughout, and "numerical" when a part rests on a search.
    """

    value: Any
    condition: sp.Basic = sp.true
    steps: tuple[Step, ...] = ()
    evidence: Evidence = "proved"
    _style: Style = field(default_factory=Style)
    _assumptions: tuple[sp.Basic, ...]  # the model's domain, to which the answer and its condition are relative
    _real: bool = True
    # How `check` reads somebody's answer.
    _scalable: bool = False  # any multiple is right, as of an eigenvector
    _unordered: bool = False  # the entries may come in any order
    _equated: bool = False  # it may be set to zero, as a characteristic polynomial is
    _names: tuple[tuple[str, sp.Expr], ...] = ()  # names that the answer itself is written in, such as λ

    def _statement(self) -> Sentence:
        """The answer as a sentence."""
        raise NotImplementedError

    def _fields(self) -> dict[str, Any]:
        """The public members that make up the answer."""
        raise NotImplementedError

    def _row(self) -> dict[str, Cell]:
        """The answer as a row of a table."""
        raise NotImplementedError

    def _table(self) -> list[list[Sentence]]:
        """The headings and the rows of a table that ends its working, if it has one."""
        return []

    def _subject(self) -> Sentence:
        """The words that single this answer out in its list."""
        raise NotImplementedError

    def _meanings(self) -> dict[str, sp.Expr]:
        """The values of the names that somebody's answer may use, such as that of the state."""
        return dict(self._names)

    def _as_condition(self) -> tuple[Any, sp.Basic]:
        """What an answer that is a condition must agree with, and where."""
        return self.value, self.condition

    def _check(self) -> Verification:
        raise NotImplementedError

    def verify(self, *, budget: float = DEFAULT_SECONDS) -> Verification:
        """Recompute the answer from the model by another route: inside each condition, beside it and on its boundary.

        Parameters
        ----------
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Verification
            It is true if the answer `passed`. `unchecked` names any part that no sample tested.

        Raises
        ------
        Undecided
            If the time runs out.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.leslie([0, "b"], ["p"]).growth_rate().verify().passed
        True
        """
        return run_check(budget, self._check)

    def check(self, answer: Any, *, budget: float = DEFAULT_SECONDS) -> Verdict:
        """A verdict on somebody's answer, under the model's domain.

        Parameters
        ----------
        answer : str, SymPy, number or list
            Every side of it is judged: a decimal to the digits written, and an eigenvector up to scale.
        budget : float, default 30
            The time limit, in seconds.

        Returns
        -------
        Verdict
            "correct", "wrong" with a counterexample, or "undecided".

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.leslie([0, 4], [0.5]).growth_rate().check("λ = 1.41")
        correct. It is right to the digits written.
        """
        from symdemog.checking.answers import check_answer

        return check_answer(self, answer, budget)

    def latex(self) -> str:
        r"""The answer, for LaTeX's math mode.

        Returns
        -------
        str
            It needs the amsmath package.

        Examples
        --------
        >>> import symdemog as sd
        >>> print(sd.leslie([0, 4], [0.5]).growth_rate().latex())
        \lambda \approx 1.41421 \text{.}
        """
        return prose.math(self._statement(), self._style)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return prose.plain(self._statement(), self._style)

    def _demands(self, names: Sequence[str]) -> sp.Basic:
        """As much of the condition as these symbols decide."""
        parts = sp.And.make_args(self.condition)
        return sp.And(*(part for part in parts if all(symbol.name in names for symbol in part.free_symbols)))

    def lambdify(self, args: Sequence[sp.Symbol | str] | sp.Symbol, backend: str = "numpy") -> Callable[..., Any]:
        """The value as a numerical function. It is NaN where the condition fails.

        Parameters
        ----------
        args : Symbol, str or list of them
            The function's arguments, in order. They must include every symbol of the value.
        backend : {"numpy", "mpmath"}
            NumPy arrays broadcast, and mpmath works at its current precision.

        Returns
        -------
        callable
            It takes one number or array for each of `args`.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.leslie([0, "b"], [0.5]).net_reproductive_rate().lambdify("b")([2, 8]).tolist()
        [1.0, 4.0]
        """
        if backend not in ("numpy", "mpmath"):
            raise ModelError(f"The backend is 'numpy' or 'mpmath', not {backend!r}.")
        names = [_name(symbol) for symbol in ([args] if isinstance(args, sp.Symbol | str) else args)]
        if len(set(names)) < len(names):
            raise ModelError("A symbol is listed twice.")
        items, demands = flattened(self.value), self._demands(names)
        own = {symbol.name: symbol for item in (*items, demands) for symbol in item.free_symbols}
        _require(set(own.values()), names)
        symbols = tuple(own.get(name, sp.Symbol(name)) for name in names)
        context = mpmath.mp if backend == "mpmath" else None
        holds = compiled(demands, symbols, context)
        functions = [compiled(item, symbols, context, self._real) for item in items]

        def function(*values: Any) -> Any:
            if len(values) != len(names):
                raise ModelError(f"This function takes {len(names)} values ({', '.join(names)}), not {len(values)}.")
            found = [part(*values) for part in functions]
            if demands != sp.true:
                inside = holds(*values)
                found = [
                    np.where(inside, v, np.nan)[()] if context is None else v if inside else mpmath.nan for v in found
                ]
            return shaped(self.value, iter(found), _array if context is None else mpmath.matrix)

        return function

    def evalf(self, values: Mapping[Any, Any] | None = None, digits: int = 15) -> Any:
        """The value at given numbers.

        Parameters
        ----------
        values : mapping, optional
            A number for each symbol or name.
        digits : int, default 15
            Significant digits.

        Returns
        -------
        number, or a matrix, tuple or mapping of them
            It has the shape of the value.

        Raises
        ------
        ModelError
            If a value is missing, or the condition fails there.

        Examples
        --------
        >>> import symdemog as sd
        >>> sd.leslie([0, "b"], [0.5]).growth_rate().evalf({"b": 4}, digits=6)
        1.41421
        """
        if isinstance(digits, bool) or not isinstance(digits, int) or not 1 <= digits <= 10_000:
            raise ModelError(f"digits must be a whole number from 1 to 10,000, not {digits!r}.")
        numbers = {_name(key): exact_number(value, _name(key)) for key, value in (values or {}).items()}
        items = flattened(self.value)
        _require(set().union(*(item.free_symbols for item in items)), list(numbers))
        demands = self._demands(list(numbers))
        symbols = tuple(demands.free_symbols)
        context = mpmath.MPContext()
        context.dps = digits + 40
        if not compiled(demands, symbols, context)(*(numbers[s.name].evalf(context.dps) for s in symbols)):
            shown = prose.Writer(self._style).lines(Sentence("{}", (self.condition,)))[0].text()
            raise ModelError(f"The answer does not hold at these values. Its condition is: {shown}.")
        # SymPy would factor the base of a power whose exponent is a fraction with many digits.
        raised = {s.name for item in items for power in item.atoms(sp.Pow) for s in power.exp.free_symbols}
        numbers |= {n: v.evalf(context.dps) for n, v in numbers.items() if n in raised and getattr(v, "q", 1) > 100}
        exact = [item.xreplace({s: numbers[s.name] for s in item.free_symbols}) for item in items]
        found = [rounded(item, digits) if isinstance(item, sp.Expr) else bool(item) for item in exact]
        return shaped(self.value, iter(found), sp.ImmutableMatrix)
