"""When crowding scales every rate alike, the proportions settle and the total follows a map of its own."""

from sympy import Matrix, Rational, exp, symbols

import symdemog as sd

classes, K = symbols("n_1:4"), symbols("K")
total = sum(classes)

for births in (6, 300, 1200):
    rates = Matrix([[0, births, Rational(4, 9) * births], [Rational(1, 4), 0, 0], [0, Rational(3, 4), 0]])
    limit = sd.Map.from_matrix(exp(-total) * rates, classes).total_size()
    print(limit.distribution.evalf(3).T, limit, "Stable:", limit.map.equilibria()[1].stable)
    if births == 300:
        print(limit.map.cycles(2))

for top_row in ([0, 6, 12], [0, 0, 48]):
    rates = Matrix([top_row, [Rational(1, 2), 0, 0], [0, Rational(1, 3), 0]])
    try:
        print(sd.Map.from_matrix(K / (K + total) * rates, classes).total_size())
    except sd.Undefined as reason:
        print(reason)
        assert top_row == [0, 0, 48]
