import random

import numpy as np
import pytest
import sympy as sp
from judging import assert_equal, assert_equivalent, holds, number

import symdemog as sd

N, r, K, b, Q = sp.symbols("N r K b Q")


def test_answers_use_the_callers_own_symbols():
    rate = sp.Symbol("r", positive=True)
    extinct, present = sd.Map({N: rate * N / (1 + (N / K) ** b)}, assume=[b > 1]).equilibria()
    assert (extinct.point, extinct.exists, extinct.stable) == ({N: 0}, sp.true, rate < 1)
    assert present.point == {N: K * (rate - 1) ** (1 / b)}
    assert present.exists == (rate > 1)
    assert_equal(present.jacobian[0, 0], "1 - b(r - 1)/r", ["r > 1"])
    assert present.eigenvalues == (present.jacobian[0, 0],)


def test_both_lambert_branches_and_their_meeting_point():
    low, high, double = sd.Flow({N: r * N * sp.log(K / N) - Q}).equilibria()
    at = {r: 1, K: 1, Q: sp.log(2) / 2}  # x log(1/x) is the same at 1/4 and at 1/2
    assert [number(e.value, at) for e in (low, high)] == pytest.approx([0.25, 0.5])
    assert (low.stable, high.stable, double.semistable) == (sp.false, sp.true, sp.true)
    assert_equivalent(high.exists, "Q < rK/exp(1)")


def test_extinction_that_exists_only_as_a_limit():
    extinct, _ = sd.Flow({N: r * N * sp.log(K / N)}).equilibria()
    assert (extinct.value, extinct.unstable, extinct.eigenvalues) == (0, sp.true, (sp.oo,))


@pytest.mark.parametrize(
    ("text", "stable"),
    [("dN/dt = -N^2", True), ("dN/dt = N^3", False), ("N[t+1] = N/(1 + N)", True), ("N[t+1] = N + N^2", False)],
)
def test_a_neutral_slope_at_zero_is_settled_by_higher_terms(text, stable):
    (extinct,) = sd.parse_model(text).equilibria()
    assert (bool(extinct.stable), bool(extinct.unstable)) == (stable, not stable)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [("dN/dt = (1 - N)^3", "stable"), ("dN/dt = (1 - N)^2", "semistable"), ("N[t+1] = 3N(1 - N)", "stable")],
)
def test_a_neutral_slope_elsewhere_is_settled_by_both_sides(text, verdict):
    assert getattr(sd.parse_model(text).equilibria()[-1], verdict) == sp.true


def test_a_continuum_is_reported_as_such():
    extinct, every = sd.parse_model("dN/dt = bN - dN").equilibria()
    assert (extinct.continuum, every.continuum) == (False, True)
    assert holds(every.exists, {"b": 2, "d": 2}) and not holds(every.exists, {"b": 2, "d": 1})


@pytest.mark.parametrize("text", ["dN/dt = rN^2/(A^2 + N^2) - hN^2/(1 + N^2)", "N[t+1] = exp(r) abs(1 - N) - h"])
def test_claims_about_zero_on_a_threshold_pass_their_check(text):
    extinct = sd.parse_model(text).equilibria()[0]
    assert extinct.value == 0 and extinct.verify().passed


def test_the_budworm_has_one_or_three_positive_states():
    found = sd.parse_model("dN/dt = rN(1 - N/10) - N^2/(1 + N^2)").equilibria()
    # At r = 1/2 the cubic is (N - 2)(N^2 - 8N + 5).
    present = [e for e in found if holds(e.exists, {r: sp.S.Half})]
    assert [number(e.value, {r: sp.S.Half}) for e in present] == pytest.approx([0, 4 - 11**0.5, 2, 4 + 11**0.5])
    assert [bool(e.stable) for e in present] == [False, True, False, True]
    assert [sum(holds(e.exists, {r: rate}) for e in found) for rate in (0.3, 0.7)] == [2, 2]


def test_a_root_outside_the_domain_of_a_square_root_is_left_out():
    (only,) = sd.parse_model("dN/dt = sqrt(N + 2) - N").equilibria()
    assert only.value == 2


def test_what_no_method_reaches_is_said_to_be_missing():
    with pytest.warns(UserWarning, match="incomplete"):
        found = sd.parse_model("dN/dt = N sin(N)").equilibria()
    assert not found.complete and [e.value for e in found] == [0]
    assert "Incomplete" in str(found)


def test_steps_come_from_the_derivation():
    steps = sd.Map({N: r * N / (1 + (N / K) ** b)}).equilibria().steps
    assert sp.Eq((N / K) ** b, r - 1).expand() in [
        step.formula.expand() for step in steps if isinstance(step.formula, sp.Eq)
    ]
    assert {step.topic for step in steps} == {"Equilibria", "Stability"}


def test_a_logarithm_of_a_ratio_is_solved_for_the_varied_parameter():
    report = sd.parse_model("x[t+1] = sx + kx exp(-x)", "s < 1").report(vary="k", quantities="equilibria")
    assert "k < (1 − s) exp(2/(1 − s))" in report.render(working=False)


def test_a_long_condition_is_left_in_the_equilibrium_values():
    """Intraguild predation, beside numerical eigenvalues."""
    text = "R' = rR(1 - R/K) - RC - bRP; C' = eRC - cCP - mC; P' = fbRP + CP - nP"
    found = sd.parse_model(text).equilibria(budget=120)
    (inside,) = [row for row in found if all(row.point.values()) and not row.continuum]
    assert "one of these is reversed" in " ".join(step.sentence for step in found.steps)
    rng, seen = random.Random(0), set()
    for _ in range(400):
        values = {p: sp.Float(10 ** rng.uniform(-1, 1)) for p in sorted(inside.jacobian.free_symbols, key=str)}
        if inside.exists.xreplace(values):
            rates = np.linalg.eigvals(np.array(inside.jacobian.xreplace(values), dtype=float)).real
            assert bool(inside.stable.xreplace(values)) == (rates.max() < 0) != bool(inside.unstable.xreplace(values))
            seen.add(rates.max() < 0)
    assert seen == {True, False}
