"""Growth, stable structure and the spectral solution of some small life cycles."""

import symdemog as sd

for births, survival in (([0.05, 1.3, 10.7], [0.16, 0.55]), ([0.15, 1.3, 5.4], [0.2, 0.8])):
    model = sd.leslie(births, survival)
    print("r =", model.growth_rate().per_capita.evalf(6), model.stable_distribution().evalf(digits=6).T)

print(sd.leslie("f", "s", classes="n").euler_lotka())
print(sd.MatrixModel([[2, 4], [0, 3]]).jordan_form())
print(sd.life_table(birth=[0, 1, 2], survival=[1, 0.5, 0.5]).solve([10, 0, 0]))

stages = sd.MatrixModel([[0.3, 0.2, 0.4], [0.2, 0, 0.2], [0.4, 0.2, 0.3]])
print(stages.structure(), stages.growth_rate(), stages.limit([1, 0, 0]), sep="\n")
assert stages.growth_rate().value * 5 == 4
