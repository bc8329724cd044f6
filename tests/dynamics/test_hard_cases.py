"""The smallest model that needs each of the less usual methods."""

from dataclasses import replace

import pytest
import sympy as sp
from judging import assert_equal, assert_equivalent, number

import symdemog as sd
from symdemog.algebra.decision.domain import Domain
from symdemog.algebra.decision.sign_conditions import negative, positive
from symdemog.algebra.roots.asymptotics import sign_near


def at(found, *point):
    (row,) = (row for row in found if tuple(row.point.values()) == point)
    return row


def test_a_logarithm_outgrows_a_saturating_term():
    found = sd.parse_model("N' = N log(1/N) - a(1 - exp(-N))").equilibria()
    assert found.complete and [(e.exists, e.stable) for e in found] == [(True, False), (True, True)]


def test_a_symbolic_power_competes_with_an_exponential_where_the_slopes_cancel():
    N, b = sp.symbols("N b", positive=True)
    change = 2 * N / (1 + N**b) - N - (1 - sp.exp(-N))  # N^2/2 - 2 N^(1 + b), for small N
    assert [sign_near(change, N, Domain(side(b - 1))) for side in (negative, positive)] == [-1, 1]


def test_a_cube_that_was_multiplied_out_keeps_its_closed_form():
    _, inner = sd.parse_model("N' = rP/(1 + P)^3 - N; P' = N - dP").equilibria()
    assert_equal(inner.point[sp.Symbol("P")], "(r/d)^(1/3) - 1")
    assert_equivalent(inner.exists, "r > d")


@pytest.mark.parametrize(
    ("text", "varied", "values"),
    [
        ("N[t+1] = 9N(1 - exp(-N/p))exp(-N)", "p", [2.82351, 0.700551]),  # the exponent becomes the unknown
        ("N' = 1 + p^2 N + p N^2 - p^3 N^3 - 3N", "p", [0.0839249]),  # neither unknown has a closed form
        ("N[t+1] = 3N/(1 + N^p) + 1/3", "p", [3.097548]),  # what is left is defined on an interval
    ],
)
def test_a_pair_of_equations_that_substitution_does_not_solve(text, varied, values):
    found = sd.parse_model(text).bifurcations(varied)
    assert (found.complete, found.evidence, found.verify().passed) == (True, "proved", True)
    assert [number(row.value) for row in found] == pytest.approx(values, rel=1e-5)


def test_a_fold_is_stated_through_a_polynomial_where_one_will_do():
    found = sd.parse_model("N' = N(1 - N/9) - 2N^2/(h^2 + N^2)").bifurcations("h")
    assert "N³ − 18N² + 81N − 81 = 0" in str(found)


def test_the_quadratic_term_decides_where_an_invader_is_neutral():
    found = sd.parse_model("N' = N(1 - N); P' = P(N - 1 + (a - 1)P)").equilibria()
    assert found.complete and found.verify().passed
    edge = at(found, 1, 0)
    assert_equivalent(edge.stable, "a < 1")
    assert_equivalent(edge.unstable, "a > 1")
    assert not replace(edge, stable=edge.unstable, unstable=edge.stable).verify().passed


def test_a_saddle_node_of_a_system_is_unstable():
    (fold,) = sd.parse_model("x' = (x - 1)^2; y' = x - y").equilibria()
    assert (fold.stable, fold.unstable, fold.verify().passed) == (False, True, True)
    assert not replace(fold, stable=sp.true, unstable=sp.false).verify().passed


def test_a_map_that_preserves_area_attracts_nothing_and_leaves_the_rest_open():
    with pytest.warns(UserWarning, match="stay near"):
        found = sd.parse_model("N[t+1] = 2N/(1 + P); P[t+1] = NP/(1 + P)").equilibria()
    centre = at(found, 2, 1)
    assert not found.complete
    assert (centre.stable, centre.unstable) == (False, None)


def test_a_line_of_equilibria_at_one_effort_takes_part_in_the_yield():
    best = sd.parse_model("N' = N(1 - N) - EN - NP; P' = P(1/2 - N - P)").msy("E")
    assert (best.value, best.control) == (sp.Rational(1, 4), sp.S.Half)


def test_the_condition_for_an_implicit_best_yield_does_not_mention_the_root():
    best = sd.parse_model("N[t+1] = rN exp(-E)/(1 + N)^b").msy("E")
    assert best.condition == (sp.Symbol("r") > 1)


def test_one_equality_is_used_in_the_rest_of_a_condition():
    found = sd.parse_model("N' = (v - 1)N + (v + w - 2)N^2").equilibria()
    assert "v = 1 and w = 1" in str(found)


def test_a_continuum_that_needs_two_different_numbers_to_be_equal_is_not_listed():
    found = sd.parse_model("N[t+1] = 400N(K/N)^(1 - theta) + N/4").equilibria()  # at theta = 1 it is 400.25N
    assert not any(row.continuum for row in found) and found.complete and found.verify().passed


def test_a_multiplier_of_minus_one_at_zero_is_decided_by_the_second_iterate():
    # |f(N)| < N just above 0, but f(f(N)) = N + 2N³ + ...
    zero = sd.parse_model("N[t+1] = -N + N^2 - 2N^3").equilibria()[0]
    assert zero.unstable == sp.true and zero.verify().passed
