"""A second form of the Jacobian, for a block whose stability the first does not show at a glance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import sympy as sp

from symdemog.algebra.decision.tidy import length, shortest
from symdemog.algebra.expressions.groups import multiplied_out
from symdemog.algebra.expressions.rational import cancelled
from symdemog.dynamics.equilibria.forms import starred
from symdemog.dynamics.stability.at_rest import MAX_LENGTH, evident_sign
from symdemog.dynamics.stability.by_hand import Argument


def _absorbed(total: sp.Expr) -> sp.Expr:
    """Each negative term joins a positive one that outweighs it. Failing that, it is all one fraction."""
    terms = sp.Add.make_args(multiplied_out(total))
    gains = [term for term in terms if evident_sign(term) == 1]
    for loss in [term for term in terms if term not in gains]:
        partner = next((own for own in gains if evident_sign(cancelled(own + loss)) in (0, 1)), None)
        if partner is None:
            return cancelled(total)
        gains[gains.index(partner)] = cancelled(partner + loss)
    return sp.Add(*gains)


@dataclass(frozen=True)
class _ByFluxes(Argument):
    """The equilibrium equations remove the constant losses from the diagonal, for the states that are `balanced`.

    What is left are rates and coordinates that can take any positive values, so terms that must cancel do so.
    """

    balanced: tuple[sp.Symbol, ...] = ()

    @cached_property
    def _coordinates(self) -> dict[sp.Symbol, sp.Expr]:
        return {x: starred(x) if value != 0 else value for x, value in self.route.point.items()}

    def _diagonal(self, change: sp.Expr, head: sp.Expr, x: sp.Symbol) -> sp.Expr:
        return x * head.diff(x) if x in self.balanced else change.diff(x)

    def _without_brackets(self, slope: sp.Expr, balance: sp.Expr) -> sp.Expr:
        return slope

    def _best(self, expr: sp.Expr, telling: bool = False) -> sp.Expr:
        product = cancelled(expr)
        if evident_sign(expr) is not None:
            return shortest([expr, product])
        return (
            shortest([product, _absorbed(expr)])
            if evident_sign(product) == 1 and length(expr) < MAX_LENGTH
            else product
        )


def plainest_argument(argument: Argument) -> Argument:
    """The same, unless another use of the equilibrium equations shows at a glance that the block is stable."""
    model, route = argument.model, argument.route
    states = [model.xs[n] for n in argument.block]
    is_rational = all(f.is_rational_function(*model.xs) for f in model.fs)
    if argument.block_passes or model.discrete or not is_rational or not all(route.point[x] for x in states):
        return argument
    if not argument.jacobian.free_symbols:
        return argument
    choices = (own for size in range(len(states), 0, -1) for own in combinations(states, size))
    others = (_ByFluxes(route, argument.block, own, above=argument.above) for own in choices)
    return next((own for own in others if own.has_losses_only and own.block_passes and own.is_short), argument)
