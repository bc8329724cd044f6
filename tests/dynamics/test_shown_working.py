"""A solution shows the lines that a student would write, and each of them is true."""

import math
import re

import pytest
import sympy as sp

import symdemog as sd
from symdemog.checking import documents
from symdemog.notation.printing.display_nodes import Approximately, Bounded, Chain, Difference, Hence, Invariant, Total

HOLLING = "N' = rN(1 - N/K) - aNP/(1 + ahN); P' = caNP/(1 + ahN) - mP"
SIR = "S' = mu N - beta S I/N - mu S; I' = beta S I/N - (gamma + mu) I"
SIRS = "S' = A + wR - dS - bSI; I' = bSI - (g + k) I; R' = kI - (d + w) R"
CHAIN = "R' = rR(1 - R/K) - aRN; N' = caRN - bNP - mN; P' = hbNP - dP"
HOSTS = "N[t+1] = R N exp(-aP); P[t+1] = cN(1 - exp(-aP))"
RIVALS = "x' = rx(1 - (x + ay)/K); y' = sy(1 - (y + bx)/L)"
STAGES = "J[t+1] = bA/(1 + cA); A[t+1] = sJ + pA"


def page(text, quantity="equilibria", **options):
    return " ".join(sd.parse_model(text).report(quantities=[quantity], **options).render().split())


def worth(item, values, jacobian):
    """A displayed side as a number."""
    if isinstance(item, Invariant):
        return jacobian.trace() if item.args[0].name == "tr" else jacobian.det()
    if isinstance(item, Total | Difference):
        first, *rest = (worth(part, values, jacobian) for part in item.args)
        return first + sum(rest) * (-1 if isinstance(item, Difference) else 1)
    return item.xreplace({symbol: values[symbol.name] for symbol in item.free_symbols})


@pytest.mark.parametrize(
    ("text", "reproduction"),
    [
        (HOLLING, None),
        (SIR, "beta/(gamma + mu)"),
        (SIRS, "A b/(d(g + k))"),
        (CHAIN, None),
        (HOSTS, None),
        (RIVALS, None),
        (STAGES, None),
    ],
)
def test_each_line_about_the_inner_equilibrium_is_true(text, reproduction):
    model = sd.parse_model(text)
    found = model.equilibria()
    inner = next(row for row in found if all(row.point.values()) and not row.continuum)
    values = {p.name: sp.Rational(7 + 3 * n, 11 + n) for n, p in enumerate(model.parameters)}
    values |= {f"{x.name}*": worth(value, values, None) for x, value in inner.point.items()}
    values |= {f"{x.name}_{list(found).index(inner)}*": values[f"{x.name}*"] for x in inner.point}
    if reproduction:
        values["R_0"] = worth(sd.parse(reproduction), values, None)
    there = values | {x.name: values[f"{x.name}*"] for x in model.equations}
    jacobian = worth(sp.Matrix(list(model.equations.values())).jacobian(list(model.equations)), there, None)
    coefficients = jacobian.charpoly().all_coeffs()
    values |= {f"a_{n}": own for n, own in enumerate(coefficients)} | {"J": jacobian, "G": jacobian}
    sentences = [step.sentence for step in found.steps]
    start = sentences.index(f"Suppose that {', '.join(x.name for x in model.equations)} > 0.")
    end = next(n for n, own in enumerate(sentences) if n > start and own.startswith("This gives the e"))
    second = max(n for n, own in enumerate(sentences) if own.startswith("At E"))
    last = next(n for n, own in enumerate(sentences) if n > second and re.match("So(, where it exists,)? it is", own))
    lines = [step._note.formula for step in (*found.steps[start:end], *found.steps[second:last])]
    lines = [part for line in lines for part in (line.args if isinstance(line, Hence) else [line])]
    lines = [line.args[0] if isinstance(line, Bounded | Approximately) else line for line in lines if line is not None]
    assert len(lines) > 6 and all(isinstance(line, Chain | sp.Eq) for line in lines)
    for line in lines:
        left, right = (values.get(str(side)) if side.is_Symbol else worth(side, values, jacobian) for side in line.args)
        assert abs(sp.N(sp.Matrix([left - right]).norm())) < 1e-12, line


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (
            HOLLING,
            [
                "acN*/(1 + ahN*) = m",
                "P* = r(1 − N*/K)(1 + ahN*)/a",
                "det J = amP*/(1 + ahN*)² > 0",
                "K < 1/(ah) + 2N*",
                "E₁ is unstable exactly when E₂ exists",
            ],
        ),
        (SIR, ["R₀ = β/(γ + μ)", "I* = μN(R₀ − 1)/β", "det J = μ(γ + μ)(R₀ − 1) > 0", "stable node when R₀ < 1"]),
        (CHAIN, ["a₁ = rR₃*/K > 0", "Routh–Hurwitz", "stable whenever it exists"]),
        (RIVALS, ["y* = (L − Kb)/(1 − ab)", "x* = (K − aL)/(1 − ab)", "that of the factor 1 − ab"]),
        (HOSTS, ["Jury", "1 − det J"]),
        ("N' = rN - aNP; P' = caNP - mP", ["orbits near it are closed", "neutrally stable"]),
        ("x' = -ax + y; y' = x^2/(1 + x^2) - by", ["In its special case, E₃ is unstable"]),
        ("N' = 2N(1 - N/10) - 9N/(2 + N)", ["N² − 8N + 25 = 0 Its discriminant, −36, is negative"]),
        ("N[t+1] = rN/(1 + bN)^2", ["(1 + bN)² = r Taking square roots"]),
        ("x' = x(4 - x - y); y' = y(x - z - 1); z' = z(y - 1)", ["its eigenvalue 2 is positive. So it is unstable"]),
        (
            "S' = mu - beta S I - (mu + phi) S; I' = beta S I - (gamma + mu) I; V' = phi S - mu V",
            ["R₀ = β/(γ + μ)", "R_c = μR₀/(μ + φ)", "I* = (μ + φ)(R_c − 1)/β"],
        ),
        ("S' = mu - bSI/(1 + aI) - mu S; I' = bSI/(1 + aI) - (g + mu) I", ["R₀ = b/(g + μ)", "when R₀ > 1"]),
        ("x' = x(1 - x/(K + ay)); y' = y(1 - y/(L + bx))", ["J = [[−1, a], [b, −1]]", "det J = 1 − ab"]),
        ("x' = x(1 - x - ay); y' = y(1 - y - bx)", ["stable when ab < 1", "a stable node when a < 1 and b < 1"]),
        ("x[t+1] = ax/(1 + x) - H", ["when their sum and the discriminant are both positive"]),
        ("y' = k y^(1 + c)", ["divide by y: ky^c = 0"]),
        ("N[t+1] = N exp(r(1 - N/K))", ["= 1 Taking logarithms, r(1 − N/K) = 0"]),
        ("N' = 0.7N(1 - N) - 0.4N", ["3/7 ≈ 0.428571"]),
    ],
)
def test_equilibria_are_written_as_a_lecturer_would(text, lines):
    printed = page(text)
    assert [line for line in lines if line not in printed] == []


@pytest.mark.parametrize(
    "text",
    [
        "S' = m(1 - qI) - bSI - mS; I' = bSI + qmI - (g + m) I",  # with infected births, R₀ is not 1/S*
        "N' = rN(1 - N/K) - aNP; P' = caNP - mP",
        "S' = 1 - bSI - 2S; I' = bSI + VI/2 - gI; V' = S - VI/2 - V",  # the vaccinated are infected too
    ],
)
def test_a_reproduction_number_is_named_only_where_it_is_the_usual_one(text):
    assert "R₀" not in page(text)


def test_only_equilibria_that_change_their_stability_are_said_to_exchange_it():
    printed = page("x' = x(1 - x - 2y); y' = y(1 - d - y)", "bifurcations", vary=["d"])
    assert "E₀ and E₂ meet: a tangent" in printed and "E₁ and E₃ meet and exchange stability" in printed


def test_a_condition_that_always_holds_is_proved():
    endemic = sd.parse_model(SIRS).equilibria()[-1]
    assert (endemic.stable, endemic.unstable) == (sp.true, sp.false) and endemic.verify().passed


@pytest.mark.parametrize(
    ("text", "quantity", "options", "lines"),
    [
        ("N' = aN log(K/N) - EN", "msy", {"harvest": "E"}, ["Y = EN* = KE exp(−E/a)", "dY/dE = K(1 − E/a) exp(−E/a)"]),
        ("N' = rN(1 - N/K) - Q", "msy", {"harvest": "Q"}, ["surplus production"]),
        (
            "N' = rN(1 - N/K)",
            "solution",
            {"initial": "N_0", "method": "separation"},
            ["partial fractions", "1/(K − u) + 1/u"],
        ),
        ("N' = rN log(K/N)", "solution", {"initial": "N_0", "method": "separation"}, ["Separate the variables"]),
        ("N' = rN(1 - N/K)", "solution", {"initial": "N_0"}, ["Bernoulli"]),
        ("F' = bF - mF; M' = cF - nM", "sex_ratio", {"sexes": ["M", "F"]}, ["quotient rule"]),
        (
            "F' = bFM/(F + M) - mF; M' = bFM/(F + M) - nM",
            "sex_ratio",
            {"sexes": ["M", "F"]},
            ["− m = (b − m − n)/2", "grows exactly when n < b − m"],
        ),
        (
            "x' = a - x + x^2 y; y' = b - x^2 y",
            "bifurcations",
            {"vary": ["b"]},
            ["two solutions for b, provided that a < √3/9"],
        ),
        (
            "b[a] = b if a < 4 else 0; S[a] = 1/2",
            "stable_distribution",
            {},
            ["only if λ > 1/2", "is 3b, and that must exceed 1"],
        ),
        ("[[0, f], [s, p]]", "net_reproductive_rate", {}, ["N[2,1] = sN[1,1] + pN[2,1]"]),
        ("[[1, 4], [1/2, 0]]", "generation_time", {}, ["(λ − 2)(λ + 1) = 0 So λ = 2 Generation time"]),
        ("b(a) = b; mu(a) = mu", "net_reproductive_rate", {}, ["∫[0, ∞] exp(−μa) da"]),
        ("[[f, g], [p, 0]]", "charpoly", {}, ["det [[λ − f, −g], [−p, λ]]"]),
        ("[[f, g], [p, 0]]", "stable_distribution", {}, ["fw₁ + gw₂ = λw₁", "pw₁ = λw₂"]),
        ("[[f, g], [p, 0]]", "reproductive_value", {}, ["fv₁ + pv₂ = λv₁", "gv₁ = λv₂"]),
    ],
)
def test_what_is_worked_out_is_written_down_first(text, quantity, options, lines):
    printed = page(text, quantity, **options)
    assert [line for line in lines if line not in printed] == []


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("p' = 0.5p - 450", 850, 2 * math.log(18)),  # 900 - 50 exp(t/2) = 0
        ("N' = N(1 - N) - 3/16", "1/8", 2 * math.log(5 / 3)),
        ("N' = N(1 - N) - 3/16", "1/2", None),
    ],
)
def test_a_population_that_runs_out_is_not_followed_below_zero(text, start, end):
    printed = page(text, "solution", initial=[start])
    assert "∞" not in printed and "infinite" not in printed and ("dies out" in printed) == (end is not None)
    assert end is None or f"≈ {end:.6g}" in printed


@pytest.mark.parametrize(
    ("text", "method", "error", "message"),
    [
        ("N' = N", "guessing", sd.ModelError, "'substitution' or 'separation'"),
        ("N[t+1] = 2N", "separation", sd.ModelError, "flow in one variable"),
        ("N' = t - N", "separation", sd.Undecided, "do not separate"),
    ],
)
def test_a_method_that_does_not_apply_is_refused(text, method, error, message):
    with pytest.raises(error, match=message):
        sd.parse_model(text).solve(1, method=method)


@pytest.mark.parametrize("text", [HOLLING, SIR, "N[t+1] = N exp(r(1 - N/K))"])
def test_the_checker_follows_a_solution(tmp_path, text):
    report = sd.parse_model(text).report(quantities=["equilibria"])
    (path := tmp_path / "solution.md").write_text(report.render("markdown", figures=False), encoding="utf-8")
    counts = documents.mark(path).counts()
    assert not counts["refuted"] and counts["confirmed"] >= 0.8 * counts["links"] > 0


def test_the_roots_of_a_cubic_are_read_from_a_graph():
    printed = " ".join(sd.parse_model("u' = ru(1 - u/10) - u^2/(1 + u^2)").report().render().split())
    # Ludwig, Jones and Holling (1978): with q = 10 there are three equilibria for r between 0.384 and 0.560.
    lines = ["r = h(u) = u/((1 − u/10)(1 + u²))", "≈ 0.383971", "≈ 0.559525", "r₁ < r < r₂", "This is hysteresis"]
    assert [line for line in lines if line not in printed] == [] and "recomputed numerically" in printed


def test_two_folds_meet_in_a_cusp():
    printed = page("u' = ru(1 - u/q) - u^2/(1 + u^2)", "bifurcations", vary=["r"])
    assert "r = 2u³/(1 + u²)²" in printed and "q = 3√3" in printed and "r = 3√3/8" in printed


def test_an_allee_effect_is_not_called_hysteresis():
    assert "hysteresis" not in page("N' = N(N - 1)(3 - N) - hN", "long_run")


def test_one_infected_class_has_a_reproduction_number():
    printed = page("I' = beta I(N - I)/N - gamma I")
    assert "R₀ = β/γ" in printed and "R₀ > 1" in printed


def test_named_infected_classes_give_the_number_of_a_virus():
    printed = page("x' = L - dx - bxv; y' = bxv - ay; v' = ky - uv", infected=["y", "v"])
    assert "R₀ = Lbk/(dau)" in printed and "stable whenever it exists" in printed


def test_a_jump_in_the_slope_is_no_period_doubling():
    found = sd.parse_model("x[t+1] = r x if x < 1/2 else r(1 - x)", "r < 2").bifurcations("r")
    assert [(row.kind, row.value) for row in found] == [("tangent", 1)] and found.verify().passed
