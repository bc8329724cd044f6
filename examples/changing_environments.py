"""Alternating years, an arbitrary run of years, and rates read from a table."""

from sympy import Eq, Max, Piecewise, symbols

import symdemog as sd

print(sd.periodic([sd.leslie(["f_1", "f_2"], ["p"]), sd.leslie(["g_1", "g_2"], ["q"])]).growth_rate())
print(sd.weak_ergodicity([[[0.5, 3], [0.6, 0]], [[0.1, 1], [0.3, 0]]], [1, 0], [0, 1]))

young, adults, t = symbols("x y t")


def table(*rates):
    return Piecewise(*((rate, Eq(t, year)) for year, rate in enumerate(rates)), (0, True))


births, maturing = table(2.2, 1.5, 1.05, 3, 0.23), table(0.9, 0.95, 0.9, 0.9, 0.21)
model = sd.Map({young: adults * (births - adults), adults: young * Max(maturing - adults, 0)}, time=t)
ends = [model.simulate(start, until=5).extinction for start in ([0.72, 0.15], [0.01, 0.57], [0.02, 0.29])]
print("Times of extinction:", ends)
assert ends == [None, None, 5]
