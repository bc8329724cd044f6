"""What a caller passes in as a formula or a number, made exact. 0.05 is 1/20."""

from __future__ import annotations

import numbers
from collections.abc import Collection
from decimal import Decimal
from functools import lru_cache

import sympy as sp

from symdemog.errors import ModelError
from symdemog.notation.reader import read


@lru_cache(maxsize=4096)
def _meant(number: sp.Float) -> sp.Rational:
    """The decimal that was typed. SymPy turns N/0.3 into 3.333... N, so a quotient of short decimals is restored."""
    typed = sp.Rational(str(number))
    if number._prec != 53 or number == 0 or sp.Rational(f"{float(number):.11e}") == typed:
        return typed
    exact = sp.Rational(number)
    guesses = (exact.limit_denominator(10**5), 1 / sp.Rational(f"{float(1 / exact):.8e}"))
    return next((guess for guess in guesses if abs(guess / exact - 1) < 5e-16), typed)


def without_floats(item: sp.Basic) -> sp.Basic:
    return item.xreplace({number: _meant(number) for number in item.atoms(sp.Float)})


def as_formula(value: object, what: str, names: Collection[str] = ()) -> sp.Expr:
    """Text is read by the grammar. Floats are left in place, so that the caller can see that there were some."""
    if isinstance(value, str):
        value = read(value, names)
    elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool | sp.Basic):
        value = (
            sp.Rational(value.numerator, value.denominator)
            if isinstance(value, numbers.Rational)
            else sp.Float(float(value))
        )
    if not isinstance(value, sp.Expr) or value.is_Matrix:
        raise ModelError(f"{what} must be a formula or a number, not {value!r}.")
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise ModelError(f"{what} must be finite and real, not {value}.")
    return value


def exact_number(value: object, name: str) -> sp.Expr:
    number = without_floats(as_formula(value, f"The value of {name}"))
    if not number.is_number:
        raise ModelError(f"The value of {name} must be a number, not {value}.")
    return number
