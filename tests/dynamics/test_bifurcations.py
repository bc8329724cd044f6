import pytest
import sympy as sp
from judging import assert_equal, assert_equivalent, number

import symdemog as sd

N, r = sp.symbols("N r")
LOGISTIC = sd.Map({N: r * N * (1 - N)})


def test_the_logistic_map():
    found = [(b.kind, b.normal_form, b.value, b.point[N]) for b in LOGISTIC.bifurcations(r)]
    assert found == [("tangent", "transcritical", 1, 0), ("period-doubling", "supercritical", 3, sp.Rational(2, 3))]


def test_a_pitchfork_with_a_fold_beside_it():
    rate = sp.Symbol("r", real=True)
    found = sd.Flow({N: rate * N + N**3 - N**5}).bifurcations(rate)
    assert {(b.normal_form, b.value) for b in found} == {("pitchfork", 0), ("saddle-node", -sp.Rational(1, 4))}


def test_a_subcritical_doubling():
    # With u = N - 1 the map is -ru - u^3, whose second iterate at r = 1 is u + 2u^3 + ...
    (found,) = sd.Map({N: 1 - r * (N - 1) - (N - 1) ** 3}).bifurcations(r)
    assert (found.kind, found.normal_form, found.value) == ("period-doubling", "subcritical", 1)


def test_assumptions_that_bound_the_parameter_are_kept():
    assert [b.value for b in sd.Map({N: r * N * (1 - N)}, assume=[r > 2]).bifurcations(r)] == [3]


def test_a_continuum_at_the_threshold_passes_its_check():
    found = sd.parse_model("dp/dt = c p(1 - p) - m p(1 - p)").bifurcations("m")
    assert {str(b.value) for b in found} == {"c"} and found.verify().passed


def test_the_logistic_two_cycle():
    (cycle,) = LOGISTIC.cycles(2)
    for point, sign in zip(cycle.points, "-+", strict=True):
        assert_equal(point[N], f"(r + 1 {sign} sqrt((r - 3)(r + 1)))/(2r)", ["r > 3"])
    assert_equivalent(cycle.exists, "r > 3")
    assert_equivalent(cycle.stable, "r < 1 + sqrt(6)", ["r > 3"])
    (doubling,) = LOGISTIC.bifurcations(r, period=2)
    assert_equal(doubling.value, "1 + sqrt(6)")


def test_the_ricker_two_cycle_has_no_closed_form():
    ricker = sd.Map({N: N * sp.exp(r * (1 - N))})
    (cycle,) = ricker.cycles(2)
    assert_equivalent(cycle.exists, "r > 2")
    low, high = (number(point[N], {r: 2.3}) for point in cycle.points)
    assert low < 1 and low + high == pytest.approx(2)  # the mean of a Ricker cycle is its equilibrium
    (doubling,) = ricker.bifurcations(r, period=2)
    assert number(doubling.value) == pytest.approx(2.526468, abs=1e-6)


def test_longer_periods_are_found_numerically_and_say_so():
    found = LOGISTIC.bifurcations(r, period=3)
    assert (found.evidence, found.complete) == ("numerical", False)
    assert [float(b.value) for b in found] == pytest.approx([1 + 8**0.5, 3.841499], abs=1e-6)


def test_the_three_cycles_of_the_full_logistic_map():
    starts = sorted(number(cycle.value[0]) for cycle in LOGISTIC.subs({r: 4}).cycles(3))
    assert starts == pytest.approx([number(sp.sin(sp.pi / n) ** 2) for n in (9, 7)])


@pytest.mark.parametrize("period", [0, 1, 2.0, True, 13, "2"])
def test_a_bad_period_is_refused(period):
    with pytest.raises(sd.ModelError, match="period"):
        LOGISTIC.cycles(period)


def test_the_tent_map_has_one_unstable_cycle_of_period_two():
    (cycle,) = sd.parse_model("x[t+1] = a min(x, 1 - x)", assume="a < 2").cycles(2)
    a = sp.Symbol("a")
    assert [sp.cancel(point[sp.Symbol("x")] * (1 + a**2)) for point in cycle.points] == [a, a**2]
    assert (cycle.exists, cycle.stable, cycle.multiplier) == (a > 1, sp.false, -(a**2)) and cycle.verify().passed
