"""Age-structured stocks whose eggs survive less when they are many (Levin and Goodyear 1980).

For each schedule of fecundity, find the smallest lifetime output alpha at which the equilibrium loses its stability.
"""

from sympy import Rational, exp, log, symbols

import symdemog as sd

alpha = symbols("alpha")


def stock(eggs, survival, lumped=False):
    """If `lumped`, the last class holds all later ages."""
    classes = symbols(f"n_1:{len(eggs) + 1}")
    spawn = sum(k * n for k, n in zip(eggs, classes, strict=True))
    lifetime = sum(k * survival**age for age, k in enumerate(eggs))
    lifetime += int(lumped) * eggs[-1] * survival ** len(eggs) / (1 - survival)
    later = [survival * n for n in classes[:-1]]
    later[-1] += int(lumped) * survival * classes[-1]
    return sd.Map(dict(zip(classes, [alpha / lifetime * spawn * exp(-spawn), *later], strict=True)))


def boundary(model):
    return min(log(b.value).evalf(6) for b in model.bifurcations(alpha) if any(b.point.values()))


half = Rational(1, 2)
print("levelling off:", boundary(stock([1, 10], half, lumped=True)))
print("delayed:", boundary(stock([0, 1, 10], half, lumped=True)))
print("delayed and truncated:", boundary(stock([0, 1, 10, 100], half)))
# Fecundity that rises tenfold each year, with survival 1/20, lumps like constant fecundity with survival 1/2.
print("rising for ever:", boundary(stock([1, 1], 10 * Rational(1, 20), lumped=True)))

bass = stock([0, 0, 26, 46, 110, 307, 798, 1166, 1570, 1760, 1980, 2090, 2130, 2190, 2590], Rational(2231, 10000))
print("striped bass:", (found := boundary(bass)))
assert abs(found - 2.62276) < 1e-4
