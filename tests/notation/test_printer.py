import pytest
import sympy as sp

import symdemog as sd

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


def test_two_bounds_become_a_chain():
    assert "r < E < 2 + r" in str(sd.parse_model("N[t+1] = N + rN(1 - N) - EN").equilibria())


def test_an_implicit_root_is_defined_where_it_appears():
    assert "is the only positive root" in str(sd.parse_model("dN/dt = b - N - N^5").equilibria())
