"""Populations that are counted once a year."""

from sympy import symbols

import symdemog as sd

r, b, R_0 = symbols("r b R_0")
print(sd.parse_model("N[t+1] = R N").solve("N_0"))

verhulst = sd.parse_model("N[t+1] = r N(1 - N/K)")
print(verhulst.negativity())
print(sd.parse_model("N[t+1] = N + R_0 N(1 - N/K)").equilibria())

ricker = sd.parse_model("N[t+1] = N exp(R_0(1 - N/K))").equilibria()
assert ricker[1].stable == (R_0 < 2)

beverton_holt = sd.parse_model("N[t+1] = R N/(1 + (R - 1)N/K)", "R > 1")
print(beverton_holt.equilibria(), beverton_holt.solve("N_0"), sep="\n")

print(sd.parse_model("N[t+1] = r N/(1 + (N/K)^b)", "b > 1").bifurcations(b))

collapse = sd.parse_model("N[t+1] = b N^2/(1 + N^2) - E N", "b > 2").critical_harvest("E")
print(collapse)
assert collapse.value.expand() == b / 2 - 1
