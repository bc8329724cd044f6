"""Should a flowering plant survive, if survival p costs it seeds? Seed output f falls with p at the rate -g'(p)."""

from sympy import cancel, symbols

import symdemog as sd

f, e, s, j, m, v, p = symbols("f e s j m v p")
# Seedlings, juveniles and flowering plants. Seeds emerge with probability e, and v offshoots become juveniles.
plant = sd.MatrixModel([[0, 0, f * e], [s, j, v], [0, m, p]])
growth, x = plant.growth_rate().value, plant.eigenvalue_symbol
gain, cost = (plant.sensitivity(rate).value.xreplace({growth: x}) for rate in (p, f))

limit = cancel(gain / cost).factor()
print("More survival raises the growth rate exactly when -g'(p) <", limit)
assert cancel(limit - x * (x - j) / (e * s * m)) == 0
