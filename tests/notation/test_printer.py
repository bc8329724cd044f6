import random
from itertools import product

import pytest
import sympy as sp

import symdemog as sd
from symdemog.notation.printing.printer import Printer

N = sp.Symbol("N")


@pytest.mark.parametrize(
    ("typed", "text", "latex"),
    [
        ("rN(1 - N/K)", "rN(1 − N/K)", r"r N \left(1 - \frac{N}{K}\right)"),
        ("rN/(1 + (N/K)^b)", "rN/(1 + (N/K)^b)", r"\frac{r N}{1 + (N/K)^{b}}"),
        ("alpha N - mu_F N^2", "αN − μ_F N²", r"\alpha N - \mu_{F} N^{2}"),
        ("0.05N - 1.5", "0.05N − 1.5", "0.05 N - 1.5"),
    ],
)
def test_the_authors_order_is_kept(typed, text, latex):
    model = sd.parse_model(f"dN/dt = {typed}")
    assert f"= {text}" in str(model)
    assert f"= {latex}" in model.latex()


def test_a_sympy_model_is_written_as_a_lecturer_would():
    r, K, E = sp.symbols("r K E")
    model = sd.Flow({N: -E * N + N * r * (-N / K + 1)})
    assert "rN(1 − N/K) − EN" in str(model)
    assert "K(1 − E/r)" in str(model.equilibria())


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        ("(2/5)**(2/3) * K", "(2/5)^(2/3) K"),
        ("r**(1/3) / d**(1/3)", "(r/d)^(1/3)"),
        ("(a/2 + b/2) / c", "(a + b)/(2c)"),
        ("c / (a/4 - b/2)", "4c/(a − 2b)"),
        ("(r > 3) | (r < 1)", "r < 1 or r > 3"),
    ],
)
def test_roots_and_fractions_are_written_once(formula, text):
    assert Printer()(sp.sympify(formula)) == text


def test_a_product_of_roots_of_numbers_reads_back_as_itself():
    for base, power in product(("2/5", "11/4", "1/12", "45/28"), ("1/3", "2/3", "-3/4", "11/90")):
        number = sp.Rational(base) ** sp.Rational(power) / 3
        assert float(sd.parse(Printer()(number))) == pytest.approx(float(number))


def test_parameters_with_the_same_bound_are_listed_together():
    assert "s, g < 1" in str(sd.parse_model("N[t+1] = sN + gN/(1 + N)", assume=["s < 1", "g < 1"]))


def test_two_bounds_become_a_chain():
    assert "r < E < 2 + r" in str(sd.parse_model("N[t+1] = N + rN(1 - N) - EN").equilibria())


def test_an_implicit_root_is_defined_where_it_appears():
    assert "is the only positive root" in str(sd.parse_model("dN/dt = b - N - N^5").equilibria())


def test_a_formula_with_states_and_their_starred_values_reads_back_as_itself():
    style, rng = sd.parse_model("S' = m(1 - S) - rSI; I' = I(rS - 1)")._style, random.Random(0)
    S, I, S_star, I_star, m, r = symbols = sp.symbols("S I S* I* m r")  # noqa: E741
    parts = [S - S_star, I - I_star, 1 - S, 1 - S_star, S_star * I - S * I_star, r * S - 1, m, r, 1 / S, 2]
    values = {own: sp.Rational(sp.prime(n + 3), 4) for n, own in enumerate(symbols)}
    for _ in range(150):
        formula = sp.Add(*(sp.Mul(*rng.sample(parts, rng.randint(1, 3))) for _ in range(rng.randint(2, 4))))
        text = Printer(style)(formula).replace("S*", "a").replace("I*", "b")
        read = sd.parse(text).xreplace({sp.Symbol("a"): S_star, sp.Symbol("b"): I_star})
        assert read.xreplace(values) == formula.xreplace(values), text
