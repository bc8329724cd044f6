"""Flows with a delay, and rates that have no formula."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import symdemog as sd

HUTCHINSON = "dN/dt = rN(t)(1 - N(t - tau))"
N, t = sp.symbols("N t")


def test_the_onset_in_the_rate():
    (onset,) = sd.parse_model(HUTCHINSON).bifurcations("r")
    assert (onset.value, onset.onset_period) == (sd.parse("pi/(2 tau)"), sd.parse("4 tau")) and onset.verify().passed
    assert not replace(onset, value=3 * onset.value).verify().passed


def test_a_missing_onset_and_a_wrong_condition_are_rejected():
    model = sd.parse_model(HUTCHINSON)
    assert not replace(model.bifurcations("tau"), _rows=()).verify().passed
    assert not replace(model.equilibria()[1], stable=sd.parse("r tau < 2")).verify().passed


def test_a_delay_that_may_be_zero():
    model = sd.parse_model(HUTCHINSON, assume="tau >= 0")
    rows, onsets = model.equilibria(), model.bifurcations("tau")
    assert rows[1].stable == sd.parse_model(HUTCHINSON).equilibria()[1].stable and rows.verify().passed
    assert [own.value for own in onsets] == [sd.parse("pi/(2 r)")] and onsets.verify().passed
    with pytest.raises(sd.Undecided, match="delay must be positive"):
        sd.parse_model(HUTCHINSON, assume="tau real").equilibria()


def test_weak_delayed_feedback_is_stable_for_all_delays():
    (row,) = sd.parse_model("x' = 1 - ax(t) - bx(t - T)", assume="b < a").equilibria()
    assert row.stable == sp.true and row.verify().passed


def test_mackey_and_glass():
    # At x = 1 the slopes are -1 and -4, so the critical delay is arccos(-1/4)/√15.
    (onset,) = sd.parse_model("x' = 2x(t - T)/(1 + x(t - T)^10) - x").bifurcations("T")
    assert onset.evalf() == pytest.approx(np.arccos(-1 / 4) / 15**0.5) and onset.verify().passed


def test_simulation_by_the_method_of_steps():
    # From a history of 1, x' = -x(t - 1) gives 1 - t, and then a parabola that ends at -1/2.
    run = sd.Flow({N: -sp.Function("N")(t - 1)}).simulate([1], 2)
    assert run[N][[100, 200]] == pytest.approx([0, -0.5], abs=1e-7)


def test_a_lag_in_sympy():
    model = sd.Map({N: sp.Symbol("r") * N * (1 - sp.IndexedBase("N")[t - 2])})
    assert len(model.equations) == 3


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        ("N' = N(t + 1)", sd.ModelError, "before the present"),
        ("N[t+1] = N[t+2]", sd.ParseError, "whole number of steps"),
        ("N[t+1] = N[t - T]", sd.ParseError, "whole number of steps"),
        ("N[t+1] = N[t - 99]", sd.ModelError, "up to 12"),
        ("N' = N(t - a) - N(t - b)^2", sd.Undecided, "one delay"),
        ("x' = x g(y); y' = x - y", sd.Undecided, "no formula"),
    ],
)
def test_what_is_beyond_it_is_refused(text, error, words):
    with pytest.raises(error, match=words):
        sd.parse_model(text).equilibria()


def test_without_monotonicity_each_root_is_judged_by_its_slope():
    rows = sd.parse_model("N' = N g(N)").equilibria()
    assert str(rows[1]).startswith("Any equilibrium with g(N*) = 0 is stable when g'(N*) < 0, and unstable when")
    assert rows.verify().passed


def test_a_general_map_can_lose_its_stability():
    rows = sd.parse_model("N[t+1] = N g(N); g' < 0").equilibria()
    assert rows.verify().passed and not replace(rows[1], stable=sp.true).verify().passed


def test_a_wrong_condition_for_existence_is_rejected():
    rows = sd.parse_model("N' = N g(N) - EN", assume="g'(N) < 0").equilibria()
    assert not replace(rows[1], condition=sp.true).verify().passed


def test_assumed_values_settle_existence():
    zero, positive = sd.parse_model("N' = N(g(N) - N)", assume=["g' < 0", "g(0) > 0"]).equilibria()
    assert (zero.stable, positive.exists, positive.stable) == (sp.false, sp.true, sp.true)


@pytest.mark.parametrize("text", ["b(a) = f(a); mu(a) = m(a)", "b[a] = f[a]; S[a] = s[a]"])
def test_a_general_schedule(text):
    model = sd.parse_model(text)
    assert model.report().complete and "exactly when R₀ > 1" in str(model.growth_rate())
    for found in (
        model.net_reproductive_rate(),
        model.survivorship(),
        model.stable_distribution(),
        model.growth_rate(),
    ):
        assert not replace(found, value=found.value * sp.Rational(11, 10)).verify().passed


def test_whole_ages_have_one_positive_growth_rate_and_may_have_a_negative_root():
    growth = sd.parse_model("b[a] = f(a); S[a] = p(a)").growth_rate()  # births at age 2 alone give ±√R₀
    text = " ".join([str(growth), *map(str, growth.steps)])
    assert "one positive root" in text and "real root" not in text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b(a) = b; mu(a) = m", "C exp((b - m)t - ba)"),
        ("b[a] = b; S[a] = 1/2", "C ((1 + b)/2)^t/(1 + b)^a"),
        ("b(a) = f(a); mu(a) = m(a)", None),
    ],
)
def test_the_separable_solution_of_an_age_schedule(text, expected):
    from judging import assert_equal

    found, (a, t) = sd.parse_model(text).separable_solution(), sp.symbols("a t")
    if expected is not None:
        assert_equal(found.value, expected)
    assert found.verify().passed and "Try a solution that keeps its shape" in str(found.steps[0]) + str(found.steps[1])
    assert not any(replace(found, value=found.value * sp.exp(own)).verify().passed for own in (-a / 3, (t - a) / 3))


def test_a_delayed_logistic_overshoots_beyond_one_over_e():
    row = sd.parse_model("N' = rN(t)(1 - N(t - T))").equilibria()[1]
    r, T = sp.symbols("r T")
    assert [bool(row._overshoots.subs({r: 1, T: own})) for own in (0.36, 0.37)] == [False, True]
    assert row.verify().passed and not replace(row, _overshoots=r * T > sp.Rational(1, 100)).verify().passed


def test_a_point_is_not_denied_to_be_at_rest_while_a_function_is_open_there():
    with pytest.raises(sd.Undecided, match="Assume its value"):
        sd.parse_model("x' = g(y) - x; y' = x - y").linearisation("0, 0")


def test_three_positive_states_are_not_claimed_where_one_is_zero():
    switch = sd.parse_model("g' = s + 3g^2/(1 + g^2) - g", assume="s >= 0")
    assert "Leave aside the case s = 0" in " ".join(map(str, switch.equilibria().steps))
