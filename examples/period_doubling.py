"""The first period doublings of the Ricker map: exact where that is possible, and numerical beyond."""

import symdemog as sd

ricker = sd.parse_model("N[t+1] = N exp(r(1 - N/K))")
for period in (1, 2, 4):
    first = next(b for b in ricker.bifurcations("r", period) if b.kind == "period-doubling")
    print(f"period {period} doubles at r = {first.evalf(digits=7)} ({first.evidence})")
