"""The check passes right answers in awkward places, reaches small regions, and says what it did not test."""

from dataclasses import replace

import pytest
import sympy as sp

import symdemog as sd
from symdemog.dynamics.harvesting import msy


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("N[t+1] = r N^(1 - b)", "equilibria"),
        ("N' = r N^0.002 - m N", "equilibria"),
        ("N' = rN(1 - 1/N)(1 - N/K) exp(-A/N)", "equilibria"),
        ("N' = 2N(1 - N/2)/(N + 1) - aN^2/(N^2 + h^2)", "equilibria"),
        ("N[t+1] = N^2/(N + N^0.004) + 5", "equilibria"),
        ("N[t+1] = N/2 + rP/(1 + P^0.05); P[t+1] = gN", "equilibria"),
        ("b(a) = 0.3 e^(-7a); mu(a) = 9", "growth_rate"),
    ],
)
def test_a_right_answer_passes(text, question):
    assert getattr(sd.parse_model(text), question)().verify().passed


def test_a_fast_decline_is_still_held_to_its_value():
    growth = sd.parse_model("b(a) = 0.3 e^(-7a); mu(a) = 9").growth_rate()
    assert growth.value == sp.Rational(3, 10) - 16
    assert not replace(growth, value=growth.value + sp.Rational(1, 100)).verify().passed


def test_a_distant_region_is_reached_and_tested():
    rows = sd.parse_model("N' = a N^2/(1 + N^2) - 10^6 N").equilibria()
    assert all(row.verify().reached for row in rows) and not rows.verify().unchecked
    assert not replace(rows[1], value=2 * rows[1].value).verify().passed


def test_a_boundary_is_tested_itself():
    Q, r = sp.symbols("Q r")
    lower, _, double = sd.parse_model("N' = rN(1 - N) - Q").equilibria()
    assert double.verify().reached and not replace(double, value=sp.Rational(1, 3)).verify().passed
    found = sd.parse_model("N[t+1] = rN(1 - N)").equilibria()[1]
    assert found.verify().passed and not replace(found, condition=r >= 1, value=1 / (r - 1)).verify().passed
    assert not replace(lower, condition=r / 3 >= Q).verify().passed


def test_an_answer_that_no_sample_reaches_is_named():
    a = sp.Symbol("a")
    found = replace(sd.parse_model("N' = aN(1 - N)").equilibria()[1], condition=a**2 + 1 < a)
    assert not found.verify().reached and "not tested: the value" in str(replace(found.verify(), passed=True))


def test_the_closing_sentence_excepts_a_withheld_answer(monkeypatch):
    right = msy.MaximumYield._check
    monkeypatch.setattr(msy.MaximumYield, "_check", lambda self: right(replace(self, value=2 * self.value)))
    text = " ".join(sd.parse_model("N' = rN(1 - N/K) - EN").report(harvest="E").render().split())
    assert "Every answer above" not in text
    assert "The answer under “Maximum sustainable yield” failed its check, and is withheld." in text


def test_a_saddle_node_is_confirmed_when_the_equations_differ_greatly_in_scale():
    (fold,) = sd.parse_model("x' = 10^20 (a - (x - 1)^2 - 1); y' = 10^-9 (x - y)").bifurcations("a")
    assert fold.normal_form == "saddle-node" and fold.verify().passed
    assert not replace(fold, normal_form="transcritical").verify().passed


def test_a_whole_number_of_patches_may_sit_exactly_on_replacement():
    # One island keeps everyone, so R₀ = 1 and log R₀/log λ has no value. Otherwise the generation time is 2.
    found = sd.parse_model("[[0, 2], [0.5, 0]]; D = island(n, 0.2, 0.01)").generation_time()
    assert found.verify().passed and found.evalf({"n": 3}) == pytest.approx(2)


def test_eigenvalues_with_a_parameter_in_an_exponent_are_checked_in_time():
    rows = sd.parse_model("x[t+1] = rz/(1 + z)^b; y[t+1] = x/2; z[t+1] = y/4").equilibria()
    assert rows.verify(budget=120).passed
    assert not replace(rows[1], eigenvalues=sp.S((1, 2, 3)).args).verify(budget=120).passed


def test_a_saddle_node_is_confirmed_on_a_tiny_scale():
    (fold,) = sd.parse_model("N' = N(1 - N)/10^24 - Q").bifurcations("Q")
    assert fold.normal_form == "saddle-node" and fold.verify().passed


def test_cases_that_compare_implicit_roots_are_checked():
    assert sd.parse_model("N[t+1] = 2N/(N + 1)^b - Q - 1/2 + exp(-N)/2").msy("Q").verify(budget=120).passed


def test_a_case_is_evaluated_although_the_condition_of_another_is_undefined():
    # Without predators the stock is Gompertz, whose yield is rK/e. Their threshold has no value for b < 1/4.
    best = sd.parse_model("N' = rN log(K/N) - 2P(1 - exp(-N)) - Q; P' = 2bP(1 - exp(-N)) - P/2").msy("Q")
    assert best.evalf({"r": 1, "K": 2, "b": 0.1}) == pytest.approx(0.7357588823)
    assert best.verify(budget=120).passed


def test_a_double_root_near_zero_passes_its_check():
    assert sd.parse_model("N' = rN((K/N)^(499/500) - 1) - 20000N^(θ/20) - Q").equilibria().verify(budget=120).passed


def test_a_whole_exponent_may_put_the_slope_exactly_on_its_bound():
    # The multiplier is 1 - n/2, which is -1 at n = 4.
    N, r = sp.symbols("N r")
    n = sp.Symbol("n", integer=True, positive=True)
    assert sd.Map({N: N / 2 + r * N ** (1 - n)}).equilibria().verify().passed


def test_a_threshold_that_is_finer_than_the_digits_kept_fails_no_check():
    # The double root is about 1e-1801, and exists where Q exceeds c by about as little.
    assert sd.parse_model("N' = 5N(K/N)^(1/500) - 20000N - Q + c").equilibria().verify(budget=120).passed


def test_a_state_that_changes_very_slowly_is_no_missing_equilibrium():
    model = sd.parse_model("N' = rN(1 - 10^6 N) - N^2 P/(10^6 (N^2 + 10^12)); P' = bN^2 P/(10^6 (N^2 + 10^12)) - mP")
    assert model.equilibria().verify(budget=120).passed


def test_a_root_with_a_million_digits_keeps_the_others_in_their_ranks():
    # Per head, r/(1 + N^θ) - a/(N + 3) = 1. With N^θ near 1, one root is a/(r/2 - 1) - 3.
    # The other is about (r - 1)^(1/θ).
    rows = sd.parse_model("N[t+1] = rN/(1 + N^θ) - aN/(N + 3)").equilibria()
    at = {"theta": 1e-8, "r": 1896.58, "a": 7282.56}
    assert rows[2].evalf(at) == pytest.approx(7282.56 / (1896.58 / 2 - 1) - 3, rel=1e-6)
    with pytest.raises(sd.Undecided, match="too large to work with"):
        rows[3].evalf(at)
