"""Four weekly classes whose fecundity and survival change with the logarithm of total numbers (Beddington 1974)."""

import warnings

from sympy import log, symbols

import symdemog as sd

classes = symbols("n_1:5")
x = log(sum(classes))
f, p = 18.53 * x - 1.74 * x**2 - 44.04, 1.35 - 0.14 * x
model = sd.Map.from_matrix([[0, 0, f, f], [p, 0, 0, 0], [0, p, 0, 0], [0, 0, p, 0]], classes)

with warnings.catch_warnings(action="ignore"):  # the fitted rates have no limit at zero
    _, threshold, capacity = model.equilibria()
for state in (threshold, capacity):
    largest = max(abs(value.evalf()) for value in state.eigenvalues)
    print(f"total {sum(state.value).evalf(9)}, largest modulus {largest:.6f}, stable: {state.stable}")
assert not threshold.stable and capacity.stable
