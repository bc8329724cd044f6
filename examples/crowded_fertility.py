"""Fertility that falls with total numbers: first by any law g, and then as 1/(1 + N)."""

from sympy import Function, symbols

import symdemog as sd

classes, (f_2, f_3, p_1, p_2) = symbols("n_1:4"), symbols("f_2 f_3 p_1 p_2")


def crowded(share):
    return sd.Map.from_matrix([[0, f_2 * share, f_3 * share], [p_1, 0, 0], [0, p_2, 0]], classes)


general = crowded(Function("g")(sum(classes)))
print(general.low_density().net_reproductive_rate(), general.persistence(), general.reduction(), sep="\n")

for young, old, survival in ((0, 1.2, 0.95), (1, 40, 0.9)):
    model = crowded(1 / (1 + sum(classes))).subs({f_2: young, f_3: old, p_1: survival, p_2: survival})
    print(states := model.equilibria())
    assert not any(state.stable for state in states)
