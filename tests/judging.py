"""Compare formulas and conditions by their numbers, so that any correct way of writing them passes."""

import random

import pytest
import sympy as sp

import symdemog as sd


def read(item):
    """Text as a formula, and any other formula with its symbols' declarations dropped."""
    item = sd.parse(item) if isinstance(item, str) else sp.sympify(item)
    return item.xreplace({symbol: sp.Symbol(symbol.name) for symbol in item.free_symbols})


def holds(condition, at):
    return bool(read(condition).subs(at))


def number(formula, at=()):
    return float(read(formula).subs(at).evalf(25))


def points(items, given=(), count=12):
    """Seeded values from 0.1 to 10 for every symbol in `items`, at which each condition in `given` holds."""
    given = [read(condition) for condition in given]
    symbols = sorted(set().union(*(read(item).free_symbols for item in (*items, *given))), key=str)
    rng, found = random.Random(1), []
    for _ in range(500 * count):
        at = {symbol: sp.Float(10 ** rng.uniform(-1, 1), 25) for symbol in symbols}
        if all(bool(condition.subs(at)) for condition in given):
            found.append(at)
            if len(found) == count or not symbols:
                return found
    raise AssertionError(f"too few points satisfy {given}")


def assert_equal(actual, expected, given=()):
    actual, expected = read(actual), read(expected)
    for at in points([actual, expected], given, 5):
        assert number(actual, at) == pytest.approx(number(expected, at), rel=1e-12), (actual, expected, at)


def assert_equivalent(actual, expected, given=()):
    actual, expected = read(actual), read(expected)
    for at in points([actual, expected], given, 40):
        assert holds(actual, at) == holds(expected, at), (actual, expected, at)


def assert_readable(actual, textbook):
    assert sp.count_ops(actual) <= 1.4 * sp.count_ops(read(textbook)) + 2, (actual, textbook)
