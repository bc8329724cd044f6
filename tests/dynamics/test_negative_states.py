from dataclasses import replace

import pytest
import sympy as sp
from judging import holds, number

import symdemog as sd


def test_the_pitchfork_has_both_branches_only_on_request():
    assert len(sd.parse_model("x' = rx - x^3").equilibria()) == 2
    rows = sd.parse_model("x' = rx - x^3", assume="x, r real").equilibria()
    for r, expected in ((4, {-2: True, 0: False, 2: True}), (-1, {0: True})):
        at = {"r": r}
        assert {number(row.value, at): holds(row.stable, at) for row in rows if holds(row.exists, at)} == expected
    assert rows.complete and rows.verify().passed
    assert not replace(rows[-1], value=2 * rows[-1].value).verify().passed


def test_zero_is_judged_from_both_sides():
    (row,) = sd.parse_model("x' = -x^2", assume="x real").equilibria()
    assert (row.stable, row.unstable) == (False, True)
    assert sd.parse_model("x' = -x^3", assume="x real").equilibria()[0].stable == sp.true


def test_a_system_with_negative_states():
    model = sd.parse_model("x' = y; y' = x - x^3 - y", assume="x, y real")
    rows = model.equilibria()
    assert {row.value: row.stable for row in rows} == {(0, 0): False, (1, 0): True, (-1, 0): True}
    assert next(row for row in rows if row.value[0] == -1).jacobian == sp.Matrix([[0, 1], [-2, -1]])
    assert rows.verify().passed
    assert model.simulate([-2, 0], 60)[sp.Symbol("x")][-1] == pytest.approx(-1, abs=1e-4)
    assert model.report().complete and "x, y may be negative" in model.report().render("text")


def test_other_questions_say_that_they_have_no_method():
    with pytest.raises(sd.Undecided, match="may be negative"):
        sd.parse_model("x' = rx - x^3", assume="x real").bifurcations("r")


def test_a_rate_with_one_sign_on_both_sides_is_called_semi_stable():
    steps = " ".join(map(str, sd.parse_model("P' = -P^2", assume="P real").equilibria().steps))
    assert "semi-stable: it attracts from above" in steps and "extinction" not in steps


def test_linear_equations_are_solved_from_a_negative_start():
    found = sd.parse_model("x' = x - y; y' = x + y", assume="x, y real").solve([1, -2])
    x, t = sp.symbols("x t")
    assert sp.simplify(found.value[x] - sp.exp(t) * (sp.cos(t) + 2 * sp.sin(t))) == 0 and found.verify().passed
    assert "For y, the model gives dy/dt = −1 there, so A = −2, B = 1" in " ".join(
        " ".join(map(str, found.steps)).split()
    )
    assert "dies out" not in " ".join(map(str, sd.parse_model("x' = -1 - x", assume="x real").solve(1).steps))
