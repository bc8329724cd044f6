"""Compare harvesting by effort with harvesting by quota, and write the second as a LaTeX solution."""

from sympy import symbols

import symdemog as sd

N, r, K, E, Q = symbols("N r K E Q")
growth = r * N * (1 - N / K)
effort, quota = sd.Flow({N: growth - E * N}), sd.Flow({N: growth - Q})

for model, control in ((effort, E), (quota, Q)):
    print(model, model.equilibria(), model.msy(control), sep="\n", end="\n\n")

quota.report(harvest=Q).save("quota.tex", figures=False)
