"""Too many islands lose too many migrants; too short a chain loses too many past its ends."""

from sympy import symbols

import symdemog as sd

N, k, d, d_1, d_2 = symbols("N k d d_1 d_2")
local = sd.leslie([0, 6, 12], ["1/2", "1/3"])
for dispersal in (sd.island(N, leave=d_1, arrive=d_2), sd.stepping_stone(N, d)):
    model = sd.spatial(local, dispersal, steps=k)
    print(model.growth_rate(), model.threshold(N), sep="\n")
    assert model.growth_rate().verify().passed
