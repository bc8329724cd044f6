"""How the mating function decides the long-run number of males per female."""

from sympy import Rational, sqrt, symbols

import symdemog as sd

F, M, N_0, b, mu, b_F, b_M, mu_F, mu_M = symbols("F M N_0 b mu b_F b_M mu_F mu_M")


def couples(mating):
    return sd.Flow({F: b_F * mating - mu_F * F, M: b_M * mating - mu_M * M})


for mating in (F, 2 * F * M / (F + M), sqrt(F * M)):
    print(couples(mating).sex_ratio(males=M, females=F))
print(couples(F).solve(["F_0", "M_0"]))

numbers = {mu_F: 2, mu_M: 1, b_F: Rational(1, 2), b_M: Rational(3, 2)}
assert couples(sqrt(F * M)).subs(numbers).sex_ratio(M, F).value == 9

# Under mass action a small population dies out, and a large one explodes in finite time.
mass_action = sd.Flow({F: b * F * M - mu * F, M: b * F * M - mu * M})
print(mass_action.equilibria(), *mass_action.solve([N_0, N_0]).steps, sep="\n")
