"""Count the wrong and the undecided verdicts on generated pairs.

Usage: python tests/benchmarks/generated_pairs.py COUNT [SEED]
"""

import sys
import time
from collections import Counter
from pathlib import Path

import symdemog as sd

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parent.parent))
    from pairs import pairs

    counts, start = Counter(), time.perf_counter()
    for left, right, status in pairs(int(sys.argv[1]), seed=int(sys.argv[2]) if sys.argv[2:] else 1):
        verdict = sd.check(left, right)
        counts[status, verdict.status, verdict.evidence, "with a hint" * bool(verdict.hint)] += 1
        if verdict.status != status:
            print(left, "|", right, "|", status, "|", verdict)
    print(*sorted(counts.items()), f"{time.perf_counter() - start:.0f} s", sep="\n")
