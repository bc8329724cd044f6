"""Matrix models against hand results and NumPy."""

import pickle
import random

import numpy as np
import pytest
import sympy as sp
from judging import assert_equal, assert_equivalent, assert_readable

import symdemog as sd

f1, f2, f3, p1, p2, b, g, p, h = sp.symbols("f1 f2 f3 p1 p2 b g p h")
half, third = sp.Rational(1, 2), sp.Rational(1, 3)
BEETLES = sd.leslie([0, 6, 12], [half, third])


def floats(result, values=None):
    return np.array(result.evalf(values), dtype=complex).squeeze()


def test_leslie_formulas_are_the_textbook_ones():
    model = sd.leslie([f1, f2, f3], [p1, p2])
    x = model.eigenvalue_symbol
    assert model.charpoly().value == x**3 - f1 * x**2 - f2 * p1 * x - f3 * p1 * p2
    assert model.euler_lotka().value == sp.Eq(f1 / x + f2 * p1 / x**2 + f3 * p1 * p2 / x**3, 1)
    growth = model.growth_rate().value
    assert list(model.reproductive_value().value.xreplace({growth: x})) == [1, (f2 * x + f3 * p2) / x**2, f3 / x]
    ages = model.generation_time("stable").value.xreplace({growth: x})
    assert ages == f1 / x + 2 * f2 * p1 / x**2 + 3 * f3 * p1 * p2 / x**3


def test_second_derivatives_follow_by_differentiation():
    slope = sd.leslie([1, 0, f3], [1, 1]).sensitivity(f3).value
    # λ³ − λ² = f₃ has the root 2 at f₃ = 4, where f₃′ = 8 and f₃″ = 10.
    assert float(slope.diff(f3).subs(f3, 4).evalf()) == pytest.approx(-10 / 8**3)


@pytest.mark.parametrize("seed", range(8))
def test_random_life_cycles_agree_with_numpy(seed):
    rng, size = random.Random(seed), 2 + seed
    survival = np.diag([round(rng.uniform(0.1, 0.5), 2) for _ in range(size - 1)], -1)
    survival += np.diag([round(rng.uniform(0.05, 0.45), 2) for _ in range(size)])
    births = np.zeros((size, size))
    births[: 1 + seed % 2, size // 2 :] = rng.randint(1, 9)
    matrix = births + survival
    model = sd.MatrixModel(matrix, fertility=births)
    values, vectors = np.linalg.eig(matrix)
    top, second = np.argsort(-abs(values))[:2]
    growth, right, left = values[top].real, vectors[:, top].real, np.linalg.inv(vectors)[top].real
    visits = np.linalg.inv(np.eye(size) - survival)
    offspring = max(abs(np.linalg.eigvals(births @ visits)))
    steady = np.linalg.matrix_power(survival + births / offspring, 5000)
    expected = [
        (model.growth_rate(), growth),
        (model.stable_distribution(), right / right.sum()),
        (model.reproductive_value(), left / left[0]),
        (model.sensitivity(), np.outer(left, right)),
        (model.elasticity(), np.outer(left, right) * matrix / growth),
        (model.net_reproductive_rate(), offspring),
        (model.fundamental_matrix(), visits),
        (model.life_expectancy(), visits.sum(axis=0)),
        (model.generation_time(), np.log(offspring) / np.log(growth)),
        (model.generation_time("stable"), growth / (left @ births @ right)),
        (model.momentum(), (steady @ right).sum() / right.sum()),
        (model.damping_ratio(), growth / abs(values[second])),
    ]
    for result, numbers in expected:
        assert np.allclose(floats(result), numbers), result
        assert result.verify().passed
    assert model.generation_time("cohort").verify().passed


def test_lifetime_quantities_of_a_leslie_matrix():
    # Offspring per newborn are 3 at age 2 and 2 at age 3.
    assert BEETLES.net_reproductive_rate().value == 5
    assert BEETLES.generation_time("cohort").value == sp.Rational(12, 5)
    assert BEETLES.growth_rate().per_capita == 1
    assert sd.leslie([0, 2], [half]).generation_time().value == 2  # the limit at R₀ = 1


@pytest.mark.parametrize(
    ("rows", "irreducible", "period", "components"),
    [
        ([[0, 6, 12], [half, 0, 0], [0, third, 0]], True, 1, ((1, 2, 3),)),
        ([[0, 0, 48], [half, 0, 0], [0, third, 0]], True, 3, ((1, 2, 3),)),
        ([[0, 3, 0], [half, 0, 0], [0, half, 0]], False, 2, ((1, 2), (3,))),
        ([[0]], False, 0, ((1,),)),
    ],
)
def test_structure(rows, irreducible, period, components):
    found = sd.MatrixModel(rows).structure()
    assert (found.irreducible, found.period, found.components) == (irreducible, period, components)
    assert found.primitive == (irreducible and period == 1)
    assert found.verify().passed


def test_the_dominant_component_can_depend_on_the_parameters():
    shares = sd.MatrixModel([[b, 0], [1, p]]).stable_distribution()
    assert_equivalent(shares.condition, sp.Ne(b, p))
    assert np.allclose(floats(shares, {b: 3, p: 1}), [2 / 3, 1 / 3])
    assert np.allclose(floats(shares, {b: 1, p: 3}), [0, 1])
    assert shares.verify().passed


@pytest.mark.parametrize(
    ("model", "question", "reason"),
    [
        (sd.MatrixModel([[0, 0], [1, 0]]), "stable_distribution", "nilpotent"),
        (sd.MatrixModel([[2, 0], [1, 2]]), "sensitivity", "tied"),
        (sd.leslie([0, 2], [half, 1]), "net_reproductive_rate", "class 2 is 1 or more"),
        (sd.leslie([2, 0], [half, 1]), "life_expectancy", "never die"),
        (sd.leslie([0, 0], [half, half]), "generation_time", "No path leads from birth"),
        (sd.MatrixModel([[1, 0], [0, 2]]), "reproductive_value", "relative_to=2"),
        (sd.MatrixModel([[1, 1], [1, 1]]), "damping_ratio", "Every other eigenvalue is 0"),
        (sd.MatrixModel([[2, 1], [1, 2]]), "oscillation_period", "real and positive"),
        (sd.MatrixModel([[half, 2], [third, half]]), "net_reproductive_rate", "fertility"),
    ],
)
def test_an_undefined_quantity_gets_its_reason(model, question, reason):
    with pytest.raises(sd.Undefined, match=reason):
        getattr(model, question)()


def test_what_stays_defined_in_degenerate_life_cycles():
    assert sd.MatrixModel([[0, 0], [1, 0]]).growth_rate().value == 0
    assert sd.leslie([2, 0], [half, 1]).net_reproductive_rate().value == 2  # the immortal class is barren
    assert list(sd.MatrixModel([[1, 0], [0, 2]]).reproductive_value(relative_to=2).value) == [0, 1]


def test_inferred_births_are_stated():
    found = sd.MatrixModel([[0.2, 0, 4], [0.3, 0.5, 0], [0, 0.25, 0.5]]).net_reproductive_rate()
    assert float(found.value) == pytest.approx(0.3 / 0.8 * 0.25 / 0.5 * 4 / 0.5)
    assert "top row, after its first entry, is taken to be births" in str(found)


def test_oscillation_follows_the_second_eigenvalue():
    assert BEETLES.oscillation_period().value == 2  # the other eigenvalues are −1
    # λ³ − λ/2 − 1/2 = (λ − 1)(λ² + λ + 1/2), whose other roots have angle 3π/4.
    assert sd.leslie([0, half, 1], [1, half]).oscillation_period().value == sp.Rational(8, 3)
    model = sd.leslie([0.05, 1.3, 10.7], [0.16, 0.55])
    angle = abs(np.angle(np.linalg.eigvals(np.array(model.matrix, dtype=float)))).max()
    assert float(model.oscillation_period().evalf()) == pytest.approx(2 * np.pi / angle)


def test_a_sustainable_harvest():
    found = sd.leslie([0, b], [g, (1 - h) * p], assume=[p < 1]).threshold(h)
    given = [p < 1, g < 1, h < 1]
    assert_equal(found.value, 1 - (1 - b * g) / p)
    assert_readable(found.value, 1 - (1 - b * g) / p)
    assert_equivalent(found.condition, (b * g < 1) & (b * g + p > 1), given)
    assert_equivalent(found.grows, b * g + (1 - h) * p > 1, given)
    assert found.verify().passed


def test_a_threshold_must_be_the_largest_root_and_none_is_dropped():
    with pytest.raises(sd.Undefined, match="always grows"):
        sd.MatrixModel([[2, b], [1, 2]]).threshold(b)  # at b = 1 the eigenvalues are 1 and 3
    both = sd.leslie([0, 6 * h], [1 - h]).threshold(h)
    assert sorted(float(value) for value, _ in both.roots) == pytest.approx([(3 - 3**0.5) / 6, (3 + 3**0.5) / 6])
    assert both.verify().passed


@pytest.mark.parametrize(
    "rows",
    [
        [[0, 6, 12], [half, 0, 0], [0, third, 0]],
        [[0, 0, 48, 0], [half, 0, 0, 0], [0, third, 0, 0], [0, 0, half, 0]],
        [[0.05, 1.3, 10.7], [0.16, 0, 0], [0, 0.55, 0]],
        [[0, 8, 0], [half, 0, 0], [0, half, half]],
    ],
    ids=["defective", "periodic", "irrational", "periodic with a tail"],
)
def test_solution_limit_and_jordan_form(rows):
    model = sd.MatrixModel(rows)
    matrix, start = np.array(rows, dtype=float), list(range(1, len(rows) + 1))
    solution, limit, form = model.solve(start), model.limit(start), model.jordan_form()
    assert not solution.value.has(sp.I)
    for t in (0, 1, 5):
        assert np.allclose(floats(solution, {model.time: t}), np.linalg.matrix_power(matrix, t) @ start)
    assert np.allclose(model.simulate(start, 5)[-1], np.linalg.matrix_power(matrix, 5) @ start)
    scaled = matrix / max(abs(np.linalg.eigvals(matrix)))
    for phase, column in enumerate(np.array(limit.evalf(), dtype=float).T):
        assert np.allclose(column, np.linalg.matrix_power(scaled, 600 + phase) @ start)
    basis = np.array(form.basis.evalf(), dtype=complex)
    assert np.allclose(basis @ floats(form) @ np.linalg.inv(basis), matrix)
    assert all(result.verify().passed for result in (solution, limit, form, model.eigenvalues()))


def test_life_tables_agree_whatever_the_census():
    after = sd.life_table([0, 2, 6], [half, half, third])
    before = sd.life_table([0, 2, 6], [half, half, third], census="pre-breeding")
    assert after.matrix == sp.Matrix([[0, 1, 2], [half, 0, 0], [0, half, 0]])
    assert before.matrix == sp.Matrix([[0, 1, 3], [half, 0, 0], [0, third, 0]])
    assert after.charpoly().value == before.charpoly().value
    assert sd.life_table(survivorship=[120, 60, 30, 10, 0], maternity=[0, 0, 2, 6, 0]) == after
    assert "just before breeding" in str(before)


def test_long_coefficients_are_shown_rounded():
    matrix = np.diag([0, 0.703, 0.657, 0.682, 0.8091]) + np.diag([0.675, 0.047, 0.019, 0.061], -1)
    matrix[0, 3:] = 4.665, 61.896
    text = str(sd.MatrixModel(matrix).growth_rate())
    assert "≈ 0." in text.partition("root of")[2] and "/" not in text


def test_any_number_of_classes():
    model = sd.leslie("f", "p", classes="n")
    f, s, x = model.fertility, model.survival, model.eigenvalue_symbol
    assert sp.expand(model.charpoly().value.subs(model.classes, 2).doit()) == x**2 - f[1] * x - f[2] * s[1]
    for ask in (model.euler_lotka, model.net_reproductive_rate, model.stable_distribution, model.reproductive_value):
        assert ask().verify().passed


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sd.MatrixModel([[0, None], [1, 0]]), "Row 1, column 2 of the matrix is missing"),
        (lambda: sd.MatrixModel(np.array([[0, 1], [np.nan, 0]])), "Row 2, column 1 of the matrix is missing"),
        (lambda: sd.MatrixModel([[0, 1], [-0.5, 0]]), "Row 2, column 1 of the matrix is negative"),
        (lambda: sd.MatrixModel([[0, -b], [1, 0]]), "Row 1, column 2 of the matrix is negative"),
        (lambda: sd.MatrixModel([[0, 1], [1]]), "Row 2, column 2 of the matrix is missing"),
        (lambda: sd.MatrixModel([[0, 1, 2], [1, 0, 0]]), "Row 1, column 3 of the matrix is one too many"),
        (lambda: sd.MatrixModel([]), "from 1 to"),
        (lambda: sd.MatrixModel([[0, 1], [1, 0]], fertility=[[0, 2], [0, 0]]), "column 2 .* less its fertility"),
        (lambda: sd.leslie([0, 1], [1.5]), "Entry 1 of survival is a proportion"),
        (lambda: sd.leslie([0, 1, 2], [1]), "there are 2 survival rates"),
        (lambda: sd.leslie([0, b], [p]).subs({p: 2}), "cannot exceed 1"),
        (lambda: sd.life_table(survivorship=[1, 2], maternity=[0, 1]), "Survivorship at age 1"),
        (lambda: sd.life_table([1], [1], census="spring"), "census"),
        (lambda: BEETLES.solve([1, 2]), "needs 3 entries"),
        (lambda: BEETLES.simulate([1, 0, 0], 2000), "outgrows"),
        (lambda: BEETLES.generation_time("mean"), "definition"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(sd.ModelError, match=message):
        build()


def test_a_rate_can_be_switched_off():
    model = sd.leslie([f1, (1 - h) * b], [p])
    assert model.subs({h: 1}).growth_rate().value == f1
    optional = sp.Symbol("c", nonnegative=True)
    assert sd.leslie([optional, b], [p]).structure().condition == (optional > 0)


def test_models_and_results_are_immutable_and_pickle():
    model = sd.leslie([f1, f2, f3], [p1, p2])
    assert pickle.loads(pickle.dumps(model)) == model
    assert pickle.loads(pickle.dumps(model.stable_distribution())).verify().passed
    with pytest.raises(AttributeError):
        model.matrix = 0
