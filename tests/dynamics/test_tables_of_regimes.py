"""The table of stable equilibria that ends a solution."""

from dataclasses import replace

import sympy as sp

import symdemog as sd
from symdemog.dynamics.bifurcations.cases import cases as cases_of

HOLLING = "N' = rN(1 - N/K) - aNP/(1 + ahN); P' = caNP/(1 + ahN) - mP"
RIVALS = "x' = rx(1 - (x + ay)/K); y' = sy(1 - (y + bx)/L)"


def table_of(text, **options):
    (section,) = (own for own in sd.parse_model(text).report(**options)._sections if own.title == "Regimes")
    return section.answers[0]


def test_a_table_of_regimes_ends_the_solution(compile_latex):
    report = sd.parse_model(HOLLING).report(vary=["K"])
    rows = [line.split("   ") for line in report.render().partition("Change to the next row\n")[2].split("\n")[:3]]
    assert [[cell.strip() for cell in row if cell.strip()][1:] for row in rows] == [
        ["E₁ (N alone)", "transcritical bifurcation"],
        ["E₂ (coexistence)", "supercritical Hopf bifurcation"],
        ["none, but a stable limit cycle is born"],
    ]
    assert "| Range | Stable equilibria |" in report.render("markdown", figures=False)
    assert "<table" in report.render("html", figures=False)
    compile_latex(report.render("latex", figures=False))


def test_two_competitors_have_the_four_classic_outcomes():
    found = table_of(RIVALS)
    outcomes = {}
    for a, b in [(2, 2), (2, "1/2"), ("1/2", 2), ("1/2", "1/2")]:
        values = {sp.Symbol(name): sp.S(value) for name, value in {"a": a, "b": b, "K": 1, "L": 1}.items()}
        (stable,) = (own for case, own in zip(found.value, found.stable, strict=True) if case.subs(values))
        outcomes[a, b] = {"".join(x.name for x, value in row.point.items() if value != 0) for row in stable}
    assert outcomes == {(2, 2): {"x", "y"}, (2, "1/2"): {"y"}, ("1/2", 2): {"x"}, ("1/2", "1/2"): {"xy"}}


def test_a_corrupted_table_of_cases_is_rejected():
    found = table_of(RIVALS)
    assert found.verify().passed
    assert not replace(found, stable=found.stable[::-1]).verify().passed
    assert not replace(found, stable=tuple(own[:1] for own in found.stable)).verify().passed


def test_a_corrupted_last_row_is_rejected():
    found = sd.parse_model(HOLLING).regimes("K")
    assert found._otherwise and found.verify().passed
    assert not replace(found, _otherwise=()).verify().passed


def test_two_stable_equilibria_share_a_range():
    found = sd.parse_model("N' = N(N - 1)(3 - N) - EN").regimes("E")
    assert found.value == (1,) and [len(own) for own in found.stable] == [2, 1] and found.verify().passed


def test_regimes_that_cannot_be_proved_are_left_out_unless_asked_for():
    model = sd.parse_model("N' = rN(1 - N/K)")
    assert "Regimes" not in model.report(vary=["r"]).render()
    assert "no bifurcation in r" in model.report(vary=["r"], quantities=["regimes"]).render()


def test_a_case_keeps_only_the_inequalities_that_matter():
    found = table_of("x' = x(1 - x - (1 + b)y); y' = y(1 - d - (1 - b)x - y)", vary=["d"])
    assert sorted(len(sp.And.make_args(case)) for case in found.value) == [1, 1, 2] and found.verify().passed


def test_a_case_keeps_an_inequality_that_stops_another_dividing_by_zero():
    b, r = sp.symbols("b r")
    model = sd.parse_model("N[t+1] = rN/(1 + N^b)")
    cases = [case for case in cases_of(model._coupled(), model.equilibria(), 30).value if case.has(b)]
    assert cases and all(sp.Gt(r, 1) in case.args for case in cases)
