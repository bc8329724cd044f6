"""Seeded formulas, each with a valid rewrite or a single slip. The labels come from construction and from mpmath."""

import random

import sympy as sp

SYMBOLS = sp.symbols("r K N b mu_F", positive=True)


def formula(rng, depth=3):
    if not depth:
        return rng.choice([*SYMBOLS, *SYMBOLS, sp.Integer(1), sp.Integer(2), sp.Rational(1, 2)])
    a, b = formula(rng, depth - 1), formula(rng, rng.randrange(depth))
    positive = a if a.is_positive else 1 + rng.choice(SYMBOLS)
    options = [a + b, a - b, a * b, a * b, b / positive, b / positive, a**2, sp.sqrt(positive), b * sp.log(positive)]
    return rng.choice(
        [*options, b * sp.exp(-rng.choice(SYMBOLS) * rng.choice(SYMBOLS)), positive ** rng.choice(SYMBOLS)]
    )


def rewritten(rng, expr):
    x = rng.choice(SYMBOLS)
    rules = [sp.expand, sp.together, sp.factor, sp.powsimp, lambda e: sp.expand(e * (1 + x)) / (1 + x)]
    return rng.choice([*rules, lambda e: sp.together(sp.expand(e + 1 / x)) - 1 / x])(expr)


def slipped(rng, expr):
    part = rng.choice([p for p in sp.preorder_traversal(expr) if p.free_symbols])
    x, y = rng.sample(SYMBOLS, 2)
    options = [expr.xreplace({part: -part}), 2 * expr, expr.xreplace({x: y, y: x}), expr.xreplace({part: 1 / part})]
    return rng.choice([*options, expr.xreplace({part: sp.Add(*part.args[1:]) if part.is_Add else part + 1})])


def really_differ(rng, left, right):
    for _ in range(6):
        at = {s: sp.Float(rng.uniform(0.3, 3), 40) for s in SYMBOLS}
        values = [side.xreplace(at).evalf(30) for side in (left, right)]
        if all(value.is_real for value in values) and abs(values[0] - values[1]) > 1e-10:
            return True
    return False


def pairs(count, seed=0):
    """(left, right, status) for formulas, equations and inequalities, half of them valid."""
    rng, made = random.Random(seed), 0
    while made < count:
        left, x = formula(rng), rng.choice(SYMBOLS)
        if not left.free_symbols or left.has(sp.I, sp.zoo, sp.nan):
            continue
        right = rewritten(rng, left if made % 2 else slipped(rng, left))
        if right.has(sp.I, sp.zoo, sp.nan) or (not made % 2 and not really_differ(rng, left, right)):
            continue
        if made % 10 >= 6:
            # The unknown is real, so the two statements agree exactly when the two formulas do.
            y, kind = sp.Symbol("y", real=True), rng.choice([sp.Eq, sp.Lt])
            left, right = kind(x * y + 1, x * left + 1, evaluate=False), kind(y, right, evaluate=False)
        yield left, right, "correct" if made % 2 else "wrong"
        made += 1
