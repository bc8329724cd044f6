"""The conserved quantity of a flow in the plane whose variables separate along its orbits."""

from __future__ import annotations

import sympy as sp

from symdemog.algebra.expressions.rational import is_zero
from symdemog.dynamics.equilibria.equilibrium_point import EquilibriumPoint
from symdemog.notation.printing.display_nodes import Chain, Derivative
from symdemog.sentence import Sentence, note


def _primitive(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Of a sum of powers."""
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(expr)):
        weight, power = term.as_coeff_exponent(x)
        if weight.has(x) or not power.is_Rational:
            return None
        total += weight * (sp.log(x) if power == -1 else x ** (power + 1) / (power + 1))
    return total


def first_integral(place: EquilibriumPoint) -> list[Sentence]:
    """For a linear centre. The quantity is written out only if its rate of change is shown to be zero."""
    model, (x, y), (f, g) = place.family.model, place.family.model.xs, place.family.fs
    slope = sp.factor(g) / sp.factor(f)
    across, up = slope.as_independent(y, as_Add=False)
    parts = _primitive(across, x), _primitive(1 / up, y)
    quantity = None if parts[0] is None or parts[1] is None else parts[0] - parts[1]
    if quantity is None or up.has(x) or not is_zero(quantity.diff(x) * f + quantity.diff(y) * g):
        return [note("The variables separate along orbits, which gives a conserved quantity with an extreme there.")]
    way = place.domain.sign(place.value(place.family.value(quantity.diff(x, 2))))
    name = model.symbol("V", "H", "W")
    extreme = "minimum" if way else "minimum or maximum"
    signed = sp.collect(sp.expand(quantity * (way or 1)), [sp.log(x), sp.log(y)], sp.factor)
    return [
        note("Along an orbit", show=Chain(Derivative(y, x), slope)),
        note("Separating the variables and integrating gives the constant", show=Chain(name, signed)),
        note(f"Each variable's part of {{}} has a strict {extreme} at the equilibrium.", name),
    ]
