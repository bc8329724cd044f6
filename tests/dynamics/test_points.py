"""The linearisation at one point, and one moment of a solution."""

import random
from dataclasses import replace

import pytest
import sympy as sp

import symdemog as sd
from symdemog.core.frozen import FrozenDict


def working(result):
    return " ".join(map(str, result.steps))


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("x' = y; y' = x", "saddle"),
        ("x' = -x + y; y' = -2y", "stable node"),
        ("x' = y; y' = -x - y", "stable focus"),
        ("x' = y; y' = -x + y", "unstable focus"),
        ("x' = y; y' = -x + 3y", "unstable node"),
        ("x' = y; y' = -x + x^2", "centre"),
        ("x[t+1] = 2x; y[t+1] = -y/2", "saddle"),
        ("x[t+1] = -2x; y[t+1] = 3y", "unstable node"),
        ("x[t+1] = y/2; y[t+1] = -x", "stable focus"),
        ("x[t+1] = y; y[t+1] = -x", "centre"),
    ],
)
def test_each_kind_of_portrait(text, kind):
    found = sd.parse_model(text).linearisation([0, 0])
    assert found.types == {kind: sp.true} and found.verify().passed
    other = "saddle" if kind != "saddle" else "stable node"
    assert not replace(found, types=FrozenDict({other: sp.true})).verify().passed


@pytest.mark.parametrize("at", ["1, 1", "(1, 1)", "y = 1, x = 1", {"x": 1, "y": 1}, [1, 1]])
def test_the_saddle_between_two_competitors(at):
    found = sd.parse_model("x' = x(3 - x - 2y); y' = y(2 - x - y)").linearisation(at)
    assert found.value == sp.Matrix([[-1, -2], [-1, -1]]) and found.eigenvalues == (sp.sqrt(2) - 1, -sp.sqrt(2) - 1)
    assert found.eigenvectors[0] == sp.Matrix([-sp.sqrt(2), 1])
    assert "du/dt = −u − 2v" in working(found) and "come in along e₂, and leave along e₁" in working(found)
    assert not replace(found, eigenvectors=found.eigenvectors[::-1]).verify().passed


def test_the_linear_equation_keeps_its_sign():
    found = sd.parse_model("N' = rN(1 - N/K)").linearisation("K")
    assert "du/dt = −ru" in working(found) and found.stable == sp.true


def test_a_rate_without_a_formula_is_linearised():
    found = sd.parse_model("x' = x(g(x) - y); y' = y(x - a)", assume=["g > 0", "g' < 0"]).linearisation("a, g(a)")
    assert found.stable == sp.true and set(found.types) == {"stable node", "stable focus"} and found.verify().passed
    assert not replace(found, value=found.value.T).verify().passed


def test_three_states_have_a_verdict_and_no_type():
    found = sd.parse_model("x' = s(y - x); y' = rx - y - xz; z' = xy - bz").linearisation("0,0,0")
    assert str(found.stable) == "r < 1" and not found.types and found.verify().passed


@pytest.mark.parametrize(
    ("at", "error", "words"),
    [
        ("1, 2", sd.Undefined, "no equilibrium"),
        ("1", sd.ModelError, "one value for each"),
        ("y, 0", sd.ModelError, "y"),
    ],
)
def test_a_bad_point(at, error, words):
    with pytest.raises(error, match=words):
        sd.parse_model("x' = x(1 - y); y' = y(x - 1)").linearisation(at)


def test_a_report_takes_every_equilibrium_or_only_the_point():
    model = sd.parse_model("x' = x(1 - x - y); y' = y(2x - 1)")
    assert model.report(quantities=["linearisation"]).render().count("keep only the linear terms") == 3
    alone = model.report(at="1/2, 1/2").render()
    assert "stable focus" in alone and "Equilibria" not in alone


@pytest.mark.parametrize(
    ("text", "moment", "start", "expected"),
    [
        ("N' = -kN", "N(t) = N(0)/2", "A", "log(2)/k"),
        ("N' = rN", "N = 3N_0", 50, "log(3)/r"),
        ("N' = rN(1 - N/K)", "N = K/2", "K/10", "log(9)/r"),
        ("N' = N^2", "N = 2", 1, "1/2"),
        ("N' = N(1 - N)(1 + N)", "N = 4/5", "3/5", "log(16/9)"),
        ("x[n+1] = x/2 + 1", "x = 7/4", 0, "3"),
        ("N' = rN(1 - N/1000)", "t = 3, N = 400", 100, "log(6)/3"),
        ("N[t+1] = RN", "N[2] = 9", 4, "3/2"),
        ("N' = a - N", "t = T", 0, "a(1 - exp(-T))"),
    ],
)
def test_a_moment(text, moment, start, expected):
    found = sd.parse_model(text).when(moment, start)
    ((name, value),) = found.value.items()
    assert sp.simplify(value - sd.parse(expected)) == 0 and found.verify().passed
    assert not replace(found, value=FrozenDict({name: value * sp.Rational(3, 2)})).verify().passed


def test_a_level_is_reached_only_from_some_starts():
    found = sd.parse_model("N' = rN(1 - N/K)").when("N = K/2", "N_0")
    assert str(found.condition) == "N_0 < K/2" and not replace(found, condition=sp.false).verify().passed


@pytest.mark.parametrize(
    ("moment", "error", "words"),
    [
        ("N = 2", sd.Undefined, "No positive value"),
        ("N = 1", sd.Undefined, "at the start"),
        ("N(1) = 1/2", sd.ModelError, "name the parameter"),
        ("N > 2", sd.ModelError, "equations"),
        ("t = -1", sd.ModelError, "not negative"),
        ("a = 2", sd.ModelError, "states"),
    ],
)
def test_a_moment_that_makes_no_sense(moment, error, words):
    with pytest.raises(error, match=words):
        sd.parse_model("N' = -abN").when(moment, 1)


def test_a_first_integral_takes_its_value_from_the_start():
    report = sd.parse_model("S' = -rSI; R' = aI; I' = rSI - aI").report(
        initial=["S_0", "0", "1"], quantities=["first_integrals"]
    )
    assert "S + R + I = 1 + S₀" in report.render() and "S = S₀ exp(−rR/a)" in report.render()


def test_an_alternating_solution_has_no_complex_number():
    found = sd.parse_model("x[t+1] = x/2 - y; y[t+1] = -y/2").solve([1, 1])
    assert not sp.Tuple(*found.value.values()).has(sp.I) and found.verify().passed


def test_a_threshold_at_one_is_seen():
    model = sd.parse_model("H[t+1] = RH(1 + P/k)^(-k); P[t+1] = H(1 - (1 + P/k)^(-k))", assume="R > 1")
    assert [(row.kind, row.value) for row in model.bifurcations("k")] == [("neimark-sacker", 1)]


def test_two_groups_have_a_final_size_that_is_undecided():
    model = sd.parse_model("S' = -SJ; I' = SJ - I; U' = -UI; J' = UI - J")
    with pytest.raises(sd.Undecided, match="one class of susceptibles"):
        model.final_size([1, 1, 1, 1])


def test_events_pass_their_start_to_the_final_size():
    assert "S(0) = N, I(0) = 1" in sd.parse_model("S -> I: bSI; I -> : gI").report(initial=["N", 1]).render()


def test_decimals_stay_over_the_numbers_that_were_typed():
    page = sd.parse_model("x' = 0.0987x(1 - x/194600) - H").report(quantities=["equilibria"]).render()
    assert "0.1974x/194600" in page and "x² − 194600x + 194600H/0.0987" in page and "H/4801.755" in page


def test_an_age_schedule_may_not_change_with_time():
    with pytest.raises(sd.ModelError, match="changes with time"):
        sd.parse_model("b(a) = f(a); mu(a) = d(a) + m(t)")


def test_an_error_in_an_assumption_is_shown_in_that_assumption():
    with pytest.warns(UserWarning, match="is taken as"):
        assert sd.parse_model("u' = ru", assume="r << 1").assumptions[-1] == sd.parse("r < 1")
    with pytest.raises(sd.ParseError) as caught:
        sd.parse_model("u' = ru", assume="r <* 1")
    assert caught.value.text == "r <* 1"


def test_a_vast_level_and_several_moments():
    report = sd.parse_model("N' = N/10").report(initial=10, when=["N = 1000000000", "t = 10"])
    assert report.complete and "184.207" in report.render() and "27.1828" in report.render()


def test_a_map_without_an_exact_solution_is_iterated():
    found = sd.parse_model("x[t+1] = 3x(1 - x)").when("t = 2", "1/2")
    assert list(found.value.values()) == [sp.Rational(9, 16)] and found.verify().passed
    late = sd.parse_model("x[t+1] = 4x(1 - x)").when("t = 60", "1/4 + 1/100")
    exact = sp.sin(2**60 * sp.asin(sp.sqrt(sp.Rational(26, 100)))) ** 2
    assert abs(next(iter(late.value.values())) - exact.evalf(50)) < 1e-20


def test_real_states_are_told_together():
    page = sd.parse_model("x' = y; y' = x - x^3 - y", assume="x, y real").report().render()
    assert "E₂ = (−1, 0)" in page and "For negative values" not in page


def test_a_continuum_at_one_value_does_not_hide_the_origin():
    with pytest.warns(UserWarning, match="continuum"):
        (origin,) = sd.parse_model("x[t+1] = x/2 - y; y[t+1] = ax - y/2", assume="a, x, y real").equilibria()
    assert [bool(origin.stable.subs("a", a)) for a in (-1, 0, 1, 2)] == [False, True, True, False]


def test_a_form_may_keep_a_parameter_of_the_model():
    model = sd.parse_model("N' = RN - P exp(-N/(cA))")
    assert model.nondimensionalize(form="dn/dtau = rn - exp(-n/c)").groups == {sp.Symbol("r"): sd.parse("RA/P")}


def test_a_scale_that_the_form_leaves_free_does_not_turn_a_group_into_a_number():
    model = sd.parse_model("x' = By/(x + y) - x; y' = Cy/(x + y) - gy")
    change = model.nondimensionalize(form="u' = bv/(u + v) - u; v' = cv/(u + v) - gv")
    assert list(change.groups.values()) == list(sp.symbols("B C"))
    assert "dimensionless" not in " ".join(map(str, change.steps))


def test_a_sheet_asks_about_its_moment_or_its_point(tmp_path):
    problems = [
        'equations = "N\' = rN"\ninitial = "100"\nwhen = "N(5) = 250"',
        'equations = "x\' = x(1 - y); y\' = y(x - 1)"\nat = "0, 0"',
        'equations = "offspring = [1/4, 1/4, 1/2]"\nask = "mean"',
    ]
    (tmp_path / "exam.toml").write_text("\n[[problem]]\n".join(["format = 1", *problems]))
    outcome = sd.sheet(tmp_path / "exam.toml", tmp_path / "out", format="text")
    paper = (tmp_path / "out" / "questions.txt").read_text(encoding="utf-8")
    assert not outcome.faults and "for N(5) = 250, starting from 100." in paper and "at 0, 0." in paper
    assert "Find the mean size of each generation." in paper


def test_a_rate_of_either_sign_is_fitted():
    found = sd.parse_model("N_1' = rN_1", assume="r real").when("N_1(2) = N_1(0)/4", 8)
    assert sp.simplify(found.value[sd.parse("r")] + sp.log(2)) == 0 and found.verify().passed


def test_an_alternating_solution_is_not_said_to_miss_a_level():
    with pytest.raises(sd.Undecided, match="alternate"):
        sd.parse_model("x[t+1] = 3 - x/2").when("x = 2.5", 0)


def test_a_corner_is_not_linearised():
    with pytest.raises(sd.Undecided, match="cases"):
        sd.parse_model("x' = abs(x) - y; y' = -y").linearisation("0, 0")


@pytest.mark.parametrize("seed", range(12))
def test_random_planar_models_pass_their_check(seed):
    rng = random.Random(seed)
    a, b, c, d = (rng.choice(["1", "-1", "2", "-1/2", "p", "-p", "(1 - p)", "0"]) for _ in range(4))
    left = ("x'", "y'") if seed % 2 else ("x[t+1]", "y[t+1]")
    model = sd.parse_model(f"{left[0]} = ({a})x + ({b})y + xy; {left[1]} = ({c})x + ({d})y - x^2")
    assert model.linearisation([0, 0]).verify().passed


def test_extinction_in_a_finite_time_is_a_moment():
    model = sd.parse_model("N' = -k sqrt(N)")
    found = model.when("N = 0", 4)
    assert list(found.value.values()) == [sd.parse("4/k")] and found.verify().passed
    with pytest.raises(sd.Undefined, match=r"for t = 6.*reaches 0"):
        model.subs({"k": 1}).when("t = 6", 4)


def test_a_numerical_delay_is_compared_with_the_critical_one():
    page = " ".join(sd.parse_model("N' = 1 + N/2 - N(t - 1)").report(quantities=["equilibria"]).render().split())
    assert "ωT = π/3" in page and "delay of 1 is below T_c" in page
