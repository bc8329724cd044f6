"""Effort and quota give the same best yield from a Gompertz stock, but only effort gives it safely."""

from sympy import E, symbols

import symdemog as sd

alpha, K = symbols("alpha K")
for harvest, control in (("h N", "h"), ("Q", "Q")):
    model = sd.parse_model(f"N' = alpha N log(K/N) - {harvest}")
    best = model.msy(control)
    print(model.equilibria(), best, sep="\n")
    assert best.value == alpha * K / E
    assert best.stable == (control == "h")
