"""Four laws of growth in continuous time: where each comes to rest, and its exact course."""

import symdemog as sd

LAWS = {
    "exponential": ("N' = bN - dN", ()),
    "logistic": ("N' = rN(1 - N/K)", ()),
    "Allee": ("N' = rN(1 - N/K)(N/A - 1)", "A < K"),
    "von Bertalanffy": ("N' = alpha N^(2/3) - beta N", ()),
}
for name, (equation, assume) in LAWS.items():
    model = sd.parse_model(equation, assume)
    course = model.solve("N_0")
    print(name, model.equilibria(), course, sep="\n", end="\n\n")
    assert course.verify().passed
