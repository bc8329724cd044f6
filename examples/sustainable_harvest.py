"""How much of the adult stock can be taken each year from a two-stage population?"""

from sympy import symbols

import symdemog as sd

b, g, p, h = symbols("b g p h")
stock = sd.leslie(fertility=[0, b], survival=[g, (1 - h) * p], assume=[p < 1])

limit = stock.threshold(h)
print(limit)
print(limit.verify())
print(stock.subs({b: 1.5, g: 0.3, p: 0.8}).threshold(h))
