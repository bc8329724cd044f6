"""Time every descriptor on a file of published matrices, and check each answer and each refusal numerically.

Usage: python tests/benchmarks/published_matrices.py FILE, where FILE is JSON of the form
{"matrices": [{"A": rows, "F": rows, "C": rows}, ...]}, with births in F and clonal births in C.
"""

import json
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import sympy as sp

import symdemog as sd

# Each question, and the oracle that must also find nothing where it is undefined.
QUESTIONS = [
    ("structure", (), None),
    ("charpoly", (), None),
    ("growth_rate", (), None),
    ("eigenvalues", (), None),
    ("euler_lotka", (), ("right",)),
    ("stable_distribution", (), ("right",)),
    ("reproductive_value", (), ("left", 0)),
    ("sensitivity", (), ("entry_slopes", False)),
    ("elasticity", (), ("entry_slopes", True)),
    ("net_reproductive_rate", (), ("replacement",)),
    ("fundamental_matrix", (), ("visits", False)),
    ("life_expectancy", (), ("visits", True)),
    *(("generation_time", (name,), ("generation_time", name)) for name in ("replacement", "cohort", "stable")),
    ("momentum", (), ("momentum", None)),
    ("damping_ratio", (), ("damping",)),
    ("oscillation_period", (), ("oscillation",)),
]


def measure(record, counts):
    births = np.nan_to_num(np.array([record["F"], record["C"]], dtype=float)).sum(axis=0)
    start = time.perf_counter()
    try:
        model = sd.MatrixModel(record["A"], fertility=births)
    except sd.ModelError:
        counts["births exceed the matrix, and are cut to it"] += 1
        model = sd.MatrixModel(record["A"], fertility=np.minimum(births, record["A"]))
    answers = []
    for name, arguments, oracle in QUESTIONS:
        try:
            answers.append((name, getattr(model, name)(*arguments), oracle))
        except sd.Undefined:
            answers.append((name, None, oracle))
    seconds = time.perf_counter() - start
    projection = model._projection(model._setting, model._births)
    for name, answer, oracle in answers:
        if answer is None:
            check = projection.check(getattr(projection, oracle[0]), *oracle[1:])(sp.S.Zero, sp.false)
        else:
            check = answer.verify()
        counts[("undefined" if answer is None else "answered") + ("" if check else f" and DISPUTED: {name}")] += 1
    return seconds


def main(path):
    records = json.loads(Path(path).read_text())["matrices"]
    complete = [record for record in records if None not in (entry for row in record["A"] for entry in row)]
    sd.MatrixModel([[1]]).growth_rate()  # imports are not timed
    counts = Counter()
    seconds = [measure(record, counts) for record in complete]
    print(f"{len(complete)} complete matrices of {len(records)}: {dict(counts)}")
    print(
        "Seconds for all descriptors of one: median {:.2f}, longest {:.2f}".format(*np.percentile(seconds, [50, 100]))
    )


if __name__ == "__main__":
    main(sys.argv[1])
