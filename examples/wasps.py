"""A colony rears workers until the time s, and new queens from then until T. When should it switch?"""

from sympy import symbols

import symdemog as sd

workers, queens, r, R, d, s, T = symbols("n N r R d s T")
for death in (0, d):
    building = sd.Flow({workers: (r - death) * workers, queens: 0})
    breeding = sd.Flow({workers: -death * workers, queens: R * workers})
    year = sd.Season([(building, s), (breeding, T)]).solve({workers: 1, queens: 0})
    best = sd.maximize(year.value[queens], s, between=(0, T))
    print(year, best, sep="\n")
    assert year.verify().passed and best.verify().passed
