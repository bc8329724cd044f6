"""Age schedules against their closed forms and against quadrature."""

import mpmath
import pytest
import sympy as sp
from judging import assert_equal, assert_equivalent, assert_readable

import symdemog as sd

a, b, p, g, mu, h, k, m, c = sp.symbols("a b p g mu h k m c")


def after(age, value, before=0):
    return sp.Piecewise((before, a < age), (value, True))


def verified(*results):
    return all(result.verify().passed for result in results)


def test_an_endless_adult_stage_and_its_lumped_matrix():
    model = sd.DiscreteAge(after(2, b), sp.Piecewise((1, a <= 1), (g, a <= 2), (p, True)), a)
    growth = (p + sp.sqrt(p**2 + 4 * g * b)) / 2
    for found in (model.growth_rate(), model.lumped().growth_rate()):
        assert_equal(found.value, growth, [p < 1, g < 1])
    offspring = model.net_reproductive_rate()
    assert_readable(offspring.value, g * b / (1 - p))
    assert offspring.condition == (p < 1)
    assert any("converges only for λ > p" in str(step) for step in model.euler_lotka().steps)
    assert verified(offspring, model.stable_distribution(), model.reproductive_value(), model.sensitivity())


def test_a_finite_schedule_is_its_life_table():
    model = sd.DiscreteAge(a, after(4, 0, sp.Rational(1, 2)), a)
    table = sd.life_table([1, 2, 3], ["1/2"] * 3)
    assert float(model.growth_rate().evalf()) == pytest.approx(float(table.growth_rate().evalf()))
    worth = [float(model.reproductive_value().evalf({a: age})) for age in (0, 1, 2)]
    assert worth == pytest.approx([float(v) for v in table.reproductive_value().evalf()])
    assert verified(model.sensitivity(), model.elasticity())


def test_a_symbolic_age_of_maturity():
    model = sd.DiscreteAge(after(k, b), p, a)
    assert_equal(model.net_reproductive_rate().value, b * p**k / (1 - p), [p < 1])
    assert verified(model.growth_rate(), model.generation_time("cohort"))


def test_harvest_above_maturity():
    model = sd.ContinuousAge(after(m, b), after(m, mu + h, mu), a)
    limit = b * sp.exp(-mu * m) - mu
    assert_equal(model.threshold(h).value, limit)
    assert_equivalent(model.threshold(h).condition, limit > 0)
    assert_equal(model.generation_time("cohort").value, m + 1 / (mu + h))
    assert verified(model.growth_rate(), model.stable_distribution(), model.reproductive_value(), model.elasticity(h))


def test_breakpoints_in_either_order():
    found = sd.ContinuousAge(after(m, b), after(c, mu + h, mu), a).net_reproductive_rate()
    assert_equal(found.value, b * sp.exp(-mu * m - h * (m - c)) / (mu + h), [m > c])
    early = b * (sp.exp(-mu * m) - sp.exp(-mu * c)) / mu + b * sp.exp(-mu * c) / (mu + h)
    assert_equal(found.value, early, [m < c])


def test_gompertz_mortality_stays_an_integral_that_evaluates():
    model = sd.ContinuousAge("0.3", "h + 0.001 exp(0.1 a)", a)

    def lotka(r):
        return mpmath.quad(lambda x: 0.3 * mpmath.exp(-r * x - 0.01 * mpmath.expm1(x / 10)), [0, 20, 50, 80, 120])

    fixed = model.subs({h: 0.01})
    assert fixed.net_reproductive_rate().value.has(sp.Integral)
    assert float(fixed.net_reproductive_rate().evalf()) == pytest.approx(float(lotka(0.01)))
    assert float(lotka(float(fixed.growth_rate().evalf()) + 0.01)) == pytest.approx(1)
    assert float(lotka(float(model.threshold(h).evalf()))) == pytest.approx(1)
    assert verified(fixed.growth_rate(), fixed.survivorship())


def test_a_root_where_the_closed_form_is_zero_over_zero():
    model = sd.ContinuousAge(after(10, 0, 0.1), after(20, sp.oo, 0.1), a)
    assert model.growth_rate().value == sp.Rational(-1, 10)
    assert model.stable_distribution().value.subs(a, 3) == sp.Rational(1, 20)
    assert verified(model.sensitivity(), model.generation_time("stable"))


def test_a_stable_distribution_needs_the_old_to_die_fast_enough():
    found = sd.ContinuousAge(b * a * sp.exp(-k * a), mu, a).stable_distribution()
    assert_equivalent(found.condition, b > k**2)
    assert verified(found)


@pytest.mark.parametrize(
    ("model", "question", "error", "reason"),
    [
        (sd.DiscreteAge(3**a, 0.5, a), "net_reproductive_rate", sd.Undefined, "infinite"),
        (sd.ContinuousAge(0, mu, a), "growth_rate", sd.Undefined, "Nobody reproduces"),
        (sd.DiscreteAge(after(2, 0, 0.1), 0.9, a), "stable_distribution", sd.Undefined, "piles up"),
        (sd.ContinuousAge(5 - a, mu, a), "growth_rate", sd.ModelError, "can be negative"),
        (sd.DiscreteAge(1, a / 4, a), "growth_rate", sd.ModelError, "above 1"),
        (sd.DiscreteAge(a, p, a), "lumped", sd.ModelError, "never stop changing"),
        (sd.ContinuousAge(b, c / (1 + a), a), "growth_rate", sd.Undecided, "great ages"),
    ],
)
def test_no_answer_comes_with_its_reason(model, question, error, reason):
    with pytest.raises(error, match=reason):
        getattr(model, question)()


def test_a_last_class_that_does_not_breed_adds_an_eigenvalue_to_the_lumped_matrix():
    model = sd.parse_model("b[a] = 1/4 if a < 2 else 0; S[a] = 1/2")
    assert (model.growth_rate().value, model.lumped().growth_rate().value) == (sp.Rational(1, 8), sp.S.Half)
    report = model.report(quantities=["lumped"])
    assert not report.failures and "adds the eigenvalue 1/2" in " ".join(report.render().split())
