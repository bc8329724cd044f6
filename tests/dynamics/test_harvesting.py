import pytest
import sympy as sp
from judging import assert_equal, assert_equivalent, number

import symdemog as sd


@pytest.mark.parametrize(
    ("text", "control", "critical", "last"),
    [
        ("dN/dt = rN(1 - N/K) - EN", "E", "r", 0),
        ("dN/dt = rN(1 - N/K) - Q", "Q", "rK/4", "K/2"),
        ("dN/dt = r N^2 (1 - N/K) - EN", "E", "rK/4", "K/2"),
        ("N[t+1] = min(3N, K) - Q", "Q", "2K/3", "K/3"),
    ],
)
def test_critical_harvest(text, control, critical, last):
    found = sd.parse_model(text).critical_harvest(control)
    assert_equal(found.value, critical)
    assert_equal(*found.point.values(), last)
    assert found.verify().passed


def test_a_stock_fed_by_immigration_never_collapses():
    assert sd.parse_model("dN/dt = m - N - EN").critical_harvest("E").value == sp.oo


def test_the_best_yield_of_a_map_can_be_unstable():
    found = sd.parse_model("N[t+1] = N + rN(1 - N/K) - EN").msy("E")
    assert_equivalent(found.stable, "r < 4")  # the multiplier there is 1 - r/2


def test_the_best_yield_can_be_at_a_corner():
    found = sd.parse_model("N[t+1] = min(3N, K) - Q").msy("Q")
    assert_equal(found.value, "2K/3")
    assert found.semistable == sp.true and found.verify().passed


def test_a_yield_given_by_the_caller():
    # Revenue less cost is E(1 - E) - cE, which is greatest at E = (1 - c)/2.
    found = sd.parse_model("dN/dt = N(1 - N) - EN").msy("E", catch="EN - E/5")
    assert (number(found.control), number(found.value)) == pytest.approx((0.4, 0.16))


def test_a_yield_without_a_maximum_is_reported():
    found = sd.parse_model("dN/dt = r sqrt(N) - EN").msy("E")
    assert found.condition == sp.false and "No setting" in str(found)


@pytest.mark.parametrize(("control", "cause"), [("r", "removes nothing"), ("K", "makes no sense"), ("N", "state")])
def test_a_parameter_that_is_no_harvest_is_refused(control, cause):
    with pytest.raises(sd.ModelError, match=cause):
        sd.parse_model("dN/dt = rN - N^2/K").msy(control)


def test_a_profit_may_bring_its_own_price_and_cost():
    """Gordon and Schaefer: the profit pEK(1 - E/r) - cE peaks at half the open-access effort."""
    found = sd.parse_model("N' = rN(1 - N/K) - EN").msy("E", catch="pEN - cE")
    assert sd.check(found.control, "r(1 - c/(pK))/2") and sd.check(found.condition, "pK > c") and found.verify()
