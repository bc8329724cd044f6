"""Birds pair at random during winter, and the pairs compete for nests. Derive the yearly map, then analyse it."""

from sympy import cancel, symbols

import symdemog as sd

M, F, P, N, sigma, T, r, s, c, delta = symbols("M F P N sigma T r s c delta")
meetings = sigma * M * F
winter = sd.Season([(sd.Flow({M: -meetings, F: -meetings, P: meetings}), T)])
pairs = cancel(winter.solve({M: N / 2, F: N / 2, P: 0}).value[P].subs(sigma, 4 / (r * T)))
assert pairs == N**2 / (2 * N + r)

nesting = cancel(pairs / (1 + pairs / delta))
year = sd.Map({N: s * N + c * nesting}, assume=[s < 1])
print(year, year.equilibria(), sep="\n")

(fold,) = year.bifurcations(c)
print(fold)
assert fold.normal_form == "saddle-node"
