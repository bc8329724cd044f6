"""Rates that depend on age: constant ones, a fishery that spares the young, and an owl whose adults do not age."""

import symdemog as sd

constant = sd.parse_model("b(a) = b; mu(a) = mu")
print(constant.growth_rate(), constant.stable_distribution(), constant.threshold("mu"), sep="\n")

fishery = sd.parse_model("b(a) = 0 if a < m else b; mu(a) = mu if a < m else mu + h")
limit = fishery.threshold("h")
print(fishery.net_reproductive_rate(), limit, sep="\n")

owl = sd.parse_model("b[a] = 0 if a < 2 else b; S[a] = 1 if a < 2 else l if a < 3 else p", "p < 1")
print(owl.growth_rate(), owl.lumped(), sep="\n")
assert limit.verify().passed and owl.growth_rate().value == owl.lumped().growth_rate().value
