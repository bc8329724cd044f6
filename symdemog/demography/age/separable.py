"""The solution of an age-structured model that keeps its shape, by putting a trial solution into the model itself."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from symdemog.core.quantity import Quantity
from symdemog.demography.derivation import LinearDerivation
from symdemog.notation.printing.display_nodes import Chain, Derivative, Exponential, Product, Times, Total
from symdemog.sentence import Sentence, equation, note
from symdemog.verification.outcome import Verification, combined


def _in_continuous_age(
    timed: str, n: str, u: str, a: sp.Symbol, t: sp.Symbol, r: sp.Symbol, x: sp.Symbol
) -> Iterator[Sentence]:
    shape, b, mu, alive = map(sp.Function, (u, "b", "mu", "l"))
    growing = Exponential(Product(r, t))
    slope, survivors = Derivative(sp.Symbol(u), a), sp.exp(-sp.Integral(mu(x), (x, 0, a)))
    clock = sp.Function(timed)
    yield note(
        "Try a solution that keeps its shape, {}. The equation then separates:",
        Chain(sp.Function(n)(a, t), Product(clock(t), shape(a))),
        show=Chain(Times(1 / clock(t), Derivative(sp.Symbol(timed), t)), Total(Times(-1 / shape(a), slope), -mu(a))),
    )
    yield note(
        "One side depends only on the time and the other only on the age, so both are a constant {}. Hence",
        r,
        show=Chain(sp.Function(n)(a, t), Product(growing, shape(a))),
    )
    yield note("and", show=Chain(Times(1 / shape(a), slope), Total(-r, -mu(a))))
    yield note("Integrating from birth,", show=Chain(shape(a), Product(shape(0), sp.exp(-r * a), alive(a))))
    yield note("where the survivorship is", show=Chain(alive(a), survivors))
    yield note("The condition on the births becomes", show=Chain(shape(0), sp.Integral(b(a) * shape(a), (a, 0, sp.oo))))
    yield note(
        "Substitute for {}, and cancel {}. So it is a solution exactly when",
        shape(a),
        shape(0),
        show=equation(sp.Integral(b(a) * alive(a) * sp.exp(-r * a), (a, 0, sp.oo)), 1),
    )


def _in_whole_ages(n: str, u: str, a: sp.Symbol, t: sp.Symbol, z: sp.Symbol, x: sp.Symbol) -> Iterator[Sentence]:
    number, shape, b, survival, alive = map(sp.IndexedBase, (n, u, "b", "S", "l"))
    laws = (
        Chain(number[a, t], Product(survival[a], number[a - 1, t - 1])),
        Chain(number[0, t], sp.Sum(b[a] * number[a, t], (a, 1, sp.oo))),
    )
    yield note("The numbers of each age follow", show=sp.Tuple(*laws))
    yield note("Try a solution that keeps its shape,", show=Chain(number[a, t], Product(z**t, shape[a])))
    yield note(
        "Put it into the first equation, and divide by {}:",
        z ** (t - 1),
        show=Chain(Product(z, shape[a]), Product(survival[a], shape[a - 1])),
    )
    yield note("Applying this from birth onwards,", show=Chain(shape[a], Product(shape[0], z**-a, alive[a])))
    yield note("where the survivorship is", show=Chain(alive[a], sp.Product(survival[x], (x, 1, a))))
    yield note(
        "Put this into the equation for the births, and cancel {}. So it is a solution exactly when",
        shape[0],
        show=equation(sp.Sum(b[a] * alive[a] * z**-a, (a, 1, sp.oo)), 1),
    )


def _check(
    alive: Quantity, growth: Quantity, symbols: tuple[sp.Symbol, ...], is_continuous: bool, value: sp.Expr, _: sp.Basic
) -> Verification:
    """The cohort born at time 0 must follow the survivorship, and the births must grow at the growth rate."""
    a, t, size = symbols
    births = [value.xreplace({a: sp.S.Zero, t: moment, size: sp.S.One}) for moment in (sp.S.Zero, sp.S.One)]
    factor = sp.powsimp(births[1] / births[0])
    rate = sp.expand_log(sp.log(factor), force=True) if is_continuous else factor
    cohort = value.xreplace({t: a, size: sp.S.One})
    return combined([replace(alive, value=cohort)._check(), replace(growth, value=rate)._check()])


def separable_solution(
    study: LinearDerivation, age: sp.Symbol, is_continuous: bool, alive: Quantity, growth: Quantity
) -> Quantity:
    """From the results for the survivorship and the growth rate."""
    n, u, z = study.fresh("n", "m", "y"), study.fresh("u", "w", "v"), study.to_user(study.z)
    t, size, x = study.symbol("t", "tau"), study.symbol("C", "A", "K"), study.symbol("x", "s", "j")
    study.begin("Separable solution")
    lines = partial(_in_continuous_age, study.fresh("T", "G", "H")) if is_continuous else _in_whole_ages
    study.working.extend(lines(n, u, age, t, z, x))
    is_general = growth.value == z
    study.working.steps += [step for step in growth.steps if not is_general or step.topic == growth.steps[-1].topic]
    study.begin("The solution")
    label = sp.Function(n)(age, t) if is_continuous else sp.IndexedBase(n)[age, t]
    course = sp.exp(z * (t - age)) if is_continuous else z ** (t - age)
    line = Chain(label, Product(size, course, *[alive.value] * (alive.value != 1)))
    root = [] if is_general else [equation(z, growth.value)]
    study.note(f"With {'{}' if root else 'that root'} and any constant {{}}, the solution is", *root, size, show=line)
    said = note(f"{{}}{', with {}' * len(root)}.", line, *root)
    value = size * alive.value * course.xreplace({z: growth.value})
    check = partial(_check, alive, growth, (age, t, size), is_continuous)
    return Quantity(value=value, condition=growth.condition, _sentence=said, _verifier=check, **study.context())
