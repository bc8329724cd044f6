import random

import pytest
import sympy as sp

from symdemog.algebra.decision.tidy import tidy
from symdemog.algebra.expressions.kernels import in_order
from symdemog.algebra.expressions.rational import expansion, factored

a, b = sp.symbols("a b", positive=True)
AT = {a: sp.Rational(7, 3), b: sp.Rational(5, 11)}


def test_the_cube_of_the_root_of_a_fraction_leaves_no_denominator_in_a_factor():
    root = sp.sqrt(b / (a - 1))
    formula = (a + 1) * root**3 + (4 * a - 16) * root
    assert all(expansion(factor).divisor == 1 for factor, _ in factored(formula)[1])
    assert float(tidy(formula).subs(AT)) == pytest.approx(float(formula.subs(AT)))


@pytest.mark.parametrize("seed", range(12))
def test_tidying_keeps_the_value(seed):
    rng, parts = random.Random(seed), [a, b, a - 1, a + b, 1 - b, 2 * a - b]
    root = (rng.choice(parts) / rng.choice(parts)) ** rng.choice([sp.S.Half, sp.S.Half, sp.Rational(1, 3), b])
    formula = sum(rng.choice(parts) * root**n for n in rng.sample([-1, 0, 1, 3, 5], 3)) / rng.choice(parts)
    assert float(tidy(formula).subs(AT)) == pytest.approx(float(formula.subs(AT)))


def test_a_denominator_is_not_written_as_a_sum_of_fractions():
    c, d, e = sp.symbols("c d e", positive=True)
    for formula in (a * b * c / (a * b + c * d), a * b * c * e / (a * b + c * e)):
        assert tidy(formula) == formula


def test_a_number_with_more_digits_than_python_prints_can_be_put_in_order():
    huge = sp.Integer(7) ** 6000
    assert in_order([huge + 1, huge]) == in_order([huge, huge + 1])
