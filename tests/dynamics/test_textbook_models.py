"""Models from the literature. The expected answers were derived from the equations, not taken from the engine."""

import pytest
from judging import assert_equal, assert_equivalent, assert_readable, holds, number, points, read

import symdemog as sd

# The model, its assumptions, and for each equilibrium its value, when it exists and when it is stable.
EQUILIBRIA = {
    "Hassell": (
        "N[t+1] = R N/(1 + aN)^b", [],
        [(0, True, "R < 1"), ("(R^(1/b) - 1)/a", "R > 1", "b(1 - R^(-1/b)) < 2")],
    ),
    "theta-logistic with effort": (
        "dN/dt = rN(1 - (N/K)^theta) - EN", [],
        [(0, True, "E > r"), ("K(1 - E/r)^(1/theta)", "E < r", True)],
    ),
    "theta-Ricker": ("N[t+1] = N exp(r(1 - (N/K)^theta))", [], [(0, True, False), ("K", True, "r theta < 2")]),
    "Smith": ("dN/dt = rN(K - N)/(K + cN) - EN", [], [(0, True, "E > r"), ("K(r - E)/(r + cE)", "E < r", True)]),
    "Levins with habitat loss": (
        "dp/dt = c p(1 - D - p) - m p", ["D < 1"],
        [(0, True, "m > c(1 - D)"), ("1 - D - m/c", "m < c(1 - D)", True)],
    ),
    "Levins with rescue": ("dp/dt = c p(1 - p) - m p(1 - p)", [], [(0, True, "m > c"), (1, True, "m < c")]),
    "island and mainland": ("dp/dt = c(1 - p) - m p", [], [("c/(c + m)", True, True)]),
    "Allee with effort": (
        "dN/dt = rN(N/A - 1)(1 - N/K) - EN", ["A < K"],
        [
            (0, True, True),
            ("(A + K - sqrt((K - A)^2 - 4AKE/r))/2", "E < r(K - A)^2/(4AK)", False),
            ("(A + K + sqrt((K - A)^2 - 4AKE/r))/2", "E < r(K - A)^2/(4AK)", True),
        ],
    ),
    "Allee-Ricker": (
        "N[t+1] = N exp(r(1 - N/K)(N/A - 1))", ["A < K"],
        [(0, True, True), ("A", True, False), ("K", True, "r(K/A - 1) < 2")],
    ),
    "Nicholson": ("dN/dt = P N exp(-aN) - d N", [], [(0, True, "d > P"), ("log(P/d)/a", "d < P", True)]),
    "Mackey-Glass": ("dx/dt = b x/(1 + x^n) - g x", [], [(0, True, "g > b"), ("(b/g - 1)^(1/n)", "g < b", True)]),
    "Hill switch": (
        "dx/dt = b x^2/(K^2 + x^2) - g x", [],
        [
            (0, True, True),
            ("(b - sqrt(b^2 - 4K^2 g^2))/(2g)", "b > 2Kg", False),
            ("(b + sqrt(b^2 - 4K^2 g^2))/(2g)", "b > 2Kg", True),
        ],
    ),
    "Deriso-Schnute": (
        "N[t+1] = a N(1 - b g N)^(1/g)", [],
        [(0, True, "a < 1"), ("(1 - a^(-g))/(b g)", "a > 1", "a < (1 + 2g)^(1/g)")],
    ),
    "hockey stick": ("N[t+1] = min(aN, K)", [], [(0, True, "a < 1"), ("K", "a >= 1", True)]),
    "Ricker with adult survival": (
        "N[t+1] = s N + a N exp(-bN)", ["s < 1"],
        [(0, True, "a < 1 - s"), ("log(a/(1 - s))/b", "a > 1 - s", "(1 - s) log(a/(1 - s)) < 2")],
    ),
    "von Bertalanffy": ("dw/dt = a w^(2/3) - b w", [], [(0, True, False), ("(a/b)^3", True, True)]),
    "haploid selection": ("p[t+1] = p(1 + s)/(1 + s p)", [], [(0, True, False), (1, True, True)]),
    "power law": ("N[t+1] = a N^b", [], [(0, True, "b > 1"), ("a^(1/(1 - b))", True, "b < 1")]),
    "Holling II harvest": (
        "dN/dt = N(1 - N) - h N/(a + N)", ["a < 1"],
        [
            (0, True, "h > a"),
            ("(1 - a - sqrt((1 + a)^2 - 4h))/2", "a < h < (1 + a)^2/4", False),
            ("(1 - a + sqrt((1 + a)^2 - 4h))/2", "h < (1 + a)^2/4", True),
        ],
    ),
    "logistic with immigration": (
        "dN/dt = rN(1 - N/K) + m", [], [("K(1 + sqrt(1 + 4m/(rK)))/2", True, True)],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", EQUILIBRIA)
def test_equilibria(name):
    text, assume, key = EQUILIBRIA[name]
    model = sd.parse_model(text, assume)
    found = model.equilibria()
    assert found.complete and found.evidence == "proved"
    for at in points(model.parameters, assume, 15):
        present = [e for e in found if holds(e.exists, at)]
        expected = [row for row in key if holds(row[1], at)]
        assert len(present) == len(expected), at
        for value, _, stable in expected:
            (match,) = [e for e in present if number(e.value, at) == pytest.approx(number(value, at), rel=1e-9, abs=0)]
            assert holds(match.stable, at) == holds(stable, at), (value, at)
            assert_readable(match.value, value)
    assert found.verify().passed


@pytest.mark.parametrize(
    ("name", "parameter", "kind", "form", "value", "condition"),
    [
        ("Hassell", "R", "period-doubling", "supercritical", "(b/(b - 2))^b", "b > 2"),
        ("Hassell", "R", "tangent", "transcritical", 1, True),
        ("theta-Ricker", "r", "period-doubling", "supercritical", "2/theta", True),
        ("Allee with effort", "E", "tangent", "saddle-node", "r(K - A)^2/(4AK)", True),
        ("Allee-Ricker", "K", "period-doubling", "supercritical", "A(1 + 2/r)", True),
        ("Hill switch", "b", "tangent", "saddle-node", "2Kg", True),
        ("Deriso-Schnute", "a", "period-doubling", "supercritical", "(1 + 2g)^(1/g)", True),
        ("Ricker with adult survival", "a", "period-doubling", "supercritical", "(1 - s) exp(2/(1 - s))", True),
        ("Levins with habitat loss", "D", "tangent", "transcritical", "1 - m/c", "m < c"),
    ],
)
def test_bifurcations(name, parameter, kind, form, value, condition):
    text, assume, _ = EQUILIBRIA[name]
    found = sd.parse_model(text, assume).bifurcations(parameter)
    (match,) = [b for b in found if b.kind == kind]
    assert match.normal_form == form
    assert_equal(match.value, value, [condition, *assume])
    assert_readable(match.value, value)
    assert_equivalent(match.condition, condition, assume)
    assert found.complete and found.verify().passed


@pytest.mark.parametrize(
    ("text", "control", "best", "setting", "stock", "condition", "semistable"),
    [
        (EQUILIBRIA["theta-logistic with effort"][0], "E", "r K theta/(1 + theta)^(1 + 1/theta)",
         "r theta/(1 + theta)", "K/(1 + theta)^(1/theta)", True, False),
        (EQUILIBRIA["Smith"][0], "E", "r K (sqrt(1 + c) - 1)^2/c^2", "r(sqrt(1 + c) - 1)/c", "K(sqrt(1 + c) - 1)/c",
         True, False),
        ("dN/dt = r N log(K/N) - Q", "Q", "r K/exp(1)", "r K/exp(1)", "K/exp(1)", True, True),
        ("dN/dt = rN(1 - N/K) + I - EN", "E", "rK/4 + I", "r/2 + 2I/K", "K/2", True, False),
        ("N[t+1] = R(N - Q)/(1 + a(N - Q))", "Q", "(sqrt(R) - 1)^2/a", "(sqrt(R) - 1)^2/a", "(R - sqrt(R))/a",
         "R > 1", True),
    ],
    ids=["Pella-Tomlinson", "Smith", "Fox with a quota", "immigration", "catch before breeding"],
)  # fmt: skip
def test_maximum_sustainable_yield(text, control, best, setting, stock, condition, semistable):
    found = sd.parse_model(text).msy(control)
    for actual, expected in ((found.value, best), (found.control, setting), (*found.point.values(), stock)):
        assert_equal(actual, expected, [condition])
        assert_readable(actual, expected)
    assert_equivalent(found.condition, condition)
    assert (found.semistable, found.stable) == (read(semistable), read(not semistable))
    assert found.verify().passed
