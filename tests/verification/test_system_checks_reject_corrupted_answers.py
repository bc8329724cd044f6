from dataclasses import replace

import pytest
import sympy as sp

import symdemog as sd

SLIP = sp.Rational(1001, 1000)
x, y, d, K, N = sp.symbols("x y d K N")
PREY = sd.parse_model("x' = x(1 - x/K) - x y/(1 + x); y' = x y/(1 + x) - y/2")
CROWDED = sd.Map.from_matrix(sp.Matrix([[1, d], ["1/2", 0]]) * sp.exp(-x - y), [x, y])


def assert_rejected(result, **changes):
    assert result.verify().passed
    assert not replace(result, **changes).verify().passed


def test_equilibria():
    found = PREY.equilibria()
    last = found[-1]
    assert_rejected(last, value=(last.value[0] * SLIP, last.value[1]))
    assert_rejected(last, stable=K < 4)
    assert_rejected(last, condition=sp.true)
    assert_rejected(last, jacobian=last.jacobian * SLIP)
    assert_rejected(last, eigenvalues=(last.eigenvalues[0] * SLIP, last.eigenvalues[1]))
    assert_rejected(last, types={"saddle": sp.true})
    for missing in range(3):
        assert_rejected(found, _rows=tuple(row for n, row in enumerate(found) if n != missing))


def test_bifurcations():
    found = PREY.bifurcations(K)
    tangent, hopf = found
    assert_rejected(hopf, value=hopf.value * SLIP)
    assert_rejected(hopf, kind="tangent")
    assert_rejected(tangent, normal_form="saddle-node")
    assert_rejected(found, _rows=(tangent,))


@pytest.mark.parametrize(
    "ask",
    [
        lambda: sd.parse_model("J' = 3A(1 - A) - J; A' = J - A - E A").msy("E"),
        lambda: sd.parse_model("F' = bF - F; M' = F - M").sex_ratio("M", "F"),
        lambda: sd.maximize("x exp(-a x)", "x"),
        CROWDED.total_size,
    ],
)
def test_a_slip_of_one_part_in_a_thousand(ask):
    result = ask()
    assert_rejected(result, value=result.value * SLIP)


def test_conditions_of_density_dependence():
    fading = sd.Map.from_matrix([[0, d / (1 + x + y)], ["1/2", 0]], [x, y])
    assert_rejected(fading.persistence(), value=d > 3)
    assert_rejected(fading.persistence(), extinct=d < 3)
    reduction = CROWDED.reduction()
    assert_rejected(reduction, value=sp.Eq(reduction.value.lhs * SLIP, 1))


def test_exact_solutions():
    found = sd.parse_model("N' = N^2 - N").solve("M")
    assert_rejected(found, value={N: found.value[N] * SLIP})
    assert_rejected(found, blow_up=found.blow_up / 2)
    assert_rejected(found, limit={N: sp.S.One})
    season = sd.parse_model("N' = N; until s; N' = -1; until 3").solve(5)
    assert_rejected(season, value={N: season.value[N] * SLIP})


def test_a_centre_is_neutral_only_if_the_orbits_round_it_close():
    assert sd.parse_model("x' = x(1 - y); y' = y(x - 1)").equilibria()[-1].verify().passed
    with pytest.warns(UserWarning):
        weak_focus = sd.parse_model("x' = x(1 - y - (x - 1)^3); y' = y(x - 1)").equilibria()[-1]
    assert_rejected(weak_focus, stable=sp.false, unstable=sp.false)
