import pytest
import sympy as sp
from pairs import pairs

import symdemog as sd

x = sp.Symbol("x", real=True)


@pytest.mark.parametrize(
    ("left", "right", "evidence"),
    [
        ("K/(1 + (K/M - 1) exp(-r t))", "M K exp(r t)/(K + M(exp(r t) - 1))", "proved"),
        ("max(a, b) + min(a, b)", "a + b", "proved"),
        ("sin(a)^2 + cos(a)^2", "1", "numerical"),
        ("b^2 > 4(1 + E)^2", "E < b/2 - 1", "proved"),
        (r"\sum_{i=1}^n i", "n(n + 1)/2", "proved"),
        (r"\int_1^2 \frac{dx}{x}", r"\log 2", "proved"),
        (r"\int_0^\infty e^{-x^2} dx", r"\sqrt{\pi}/2", "numerical"),
        (r"\frac{d}{dt} \frac{M}{F}", r"\frac{\dot M F - M \dot F}{F^2}", None),
        (r"N^2 - bN + 1 = 0", r"N = \frac{b \pm \sqrt{b^2 - 4}}{2}", None),
    ],
)
def test_correct(left, right, evidence):
    verdict = sd.check(left, right)
    assert verdict.status == "correct" and evidence in (None, verdict.evidence)


@pytest.mark.parametrize(
    ("left", "right", "hint"),
    [
        ("a - b", "b - a", "The sign is wrong"),
        ("r K/4", "r K/2", "too large by a factor of 2"),
        ("a/(b + c)", "(b + c)/a", "reciprocal"),
        ("r N(1 - N/K) - Q", "r N(1 - N/K)", "The term Q has been dropped"),
        ("a/(b + c)", "b/(a + c)", "a and b are swapped"),
        ("l b/(1 - p)", "l b/(1 + p)", "The term p has the wrong sign"),
        ("(a + b)^2", "a^2 + b^2", "2ab is missing"),
        (sp.sqrt(x**2), x, "true if x ≥ 0"),
        ("max(r, 1e9)", "1e9", "true if r ≤ 1000000000"),
        ("r + 1e-40", "r", ""),
        (r"\sum_{n=0}^\infty p^n", "1/(1 - p)", "true if p"),
        ("1 - E/r > 0", "E > r", "reversed"),
        ("r > 1", "r >= 1", "boundary"),
        ("a = b", "a + c = 2b + c", ""),
        ("|2 - r| < 1", "r < 3", "also needs r > 1"),
        ("sqrt(N) = r - 1", "N = (r - 1)^2", "spurious root"),
        ("N = 0 or N = K", "N = K", "root has been lost"),
        ("{0, K}", "{K}", "0 is lost"),
        ("[[1, 2], [3, 4]]", "[[1, 3], [2, 4]]", "transpose"),
    ],
)
def test_the_slip_is_named(left, right, hint):
    verdict = sd.check(left, right)
    assert verdict.status == "wrong" and hint in verdict.hint
    assert verdict.counterexample is not None and verdict.values[0] != verdict.values[1]


def test_generated_pairs_get_the_right_verdict_and_a_real_counterexample():
    for left, right, status in pairs(60):
        verdict = sd.check(left, right)
        assert verdict.status == status, (left, right)
        if status == "wrong" and isinstance(left, sp.Expr):
            assert (left - right).subs(verdict.counterexample).evalf(30, chop=1e-25) != 0


def test_assumptions_decide():
    assert sd.check("sqrt((r - 1)^2)", "r - 1", assume="r > 1").status == "correct"
    with pytest.raises(sd.ModelError, match="contradict"):
        sd.check("r", "2r", assume=["r > 2", "r < 1"])
    with pytest.raises(sd.ModelError, match="cannot be compared"):
        sd.check("r", "r > 1")


def test_what_cannot_be_known_is_undecided():
    assert sd.check(r"\int_0^1 f(x) dx", "1").status == "undecided"
    assert sd.check("sqrt(1 - r)", "sqrt(r - 2)").status == "undecided"


BEETLES, OWLS = sd.leslie([0, 6, 12], ["1/2", "1/3"]), sd.leslie([0, "b"], ["l", "p"])
FISH = sd.parse_model("N' = rN(1 - N/K) - EN")


@pytest.mark.parametrize(
    ("ask", "right", "wrong"),
    [
        (lambda: FISH.msy("E"), r"Y = \frac{r}{2} \frac{K}{2}", "rK/2"),
        (FISH.equilibria, "0, K(1 - E/r)", ["K(1 - E/r)"]),
        (sd.leslie([0.05, 1.3, 10.7], [0.16, 0.55]).growth_rate, "1.069", "1.0690"),
        (BEETLES.stable_distribution, "(24, 6, 1)", "(24, 6, 2)"),
        (BEETLES.stable_distribution, [0.774, 0.194, 0.032], [0.774, 0.194, 0.042]),
        (BEETLES.eigenvalues, "(-1, 2, -1)", "(2, 2, -1)"),
        (sd.leslie([0, 0, 48], ["1/2", "1/3"]).eigenvalues, "{2, -1 ± i sqrt(3)}", "{2, 1 ± i sqrt(3)}"),
        (OWLS.reproductive_value, r"(l, \lambda)", r"(\lambda, l)"),
        (OWLS.euler_lotka, r"\lambda^2 = p \lambda + l b", r"\lambda^2 = p \lambda - l b"),
        (lambda: OWLS.threshold("b"), "b l > 1 - p", "b l < 1 - p"),
    ],
)
def test_answers_against_results(ask, right, wrong):
    result = ask()
    assert (result.check(right).status, result.check(wrong).status) == ("correct", "wrong")
