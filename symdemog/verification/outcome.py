"""The outcome of a numerical check."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from symdemog.numeric.samples import Number, Sample

TOLERANCE = 1e-12
# The parts of an answer that a check can miss.
VALUE, STABILITY, NORMAL_FORM, CASES = "the value", "the stability", "the normal form", "some cases"
EIGENVALUES = "the eigenvalues"


@dataclass(frozen=True)
class Verification:
    """`samples` parameter sets were tried. `reached` says whether each answer's condition held at one or more.

    `worst_error` is the largest relative error seen, and `failure` describes the first disagreement.
    `unchecked` names each part of the answer that no sample tested, and which so rests on the algebra alone.
    """

    passed: bool
    samples: int
    reached: bool
    worst_error: float
    failure: str | None = None
    unchecked: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        if not self.passed:
            return f"failed: {self.failure}"
        text = f"passed at {self.samples} sample{'s' if self.samples != 1 else ''}, worst error {self.worst_error:.1e}"
        return f"{text}; not tested: {', '.join(self.unchecked)}" if self.unchecked else text


def combined(parts: Iterable[Verification]) -> Verification:
    parts = list(parts)
    return Verification(
        all(parts),
        sum(part.samples for part in parts),
        all(part.reached for part in parts),
        max((part.worst_error for part in parts), default=0.0),
        next((part.failure for part in parts if part.failure), None),
        tuple(name for part in parts for name in part.unchecked),
    )


class Tally:
    def __init__(self) -> None:
        self.samples = 0
        self.reached = False
        self.worst = 0.0
        self.failure: str | None = None
        self._sample: Sample | None = None
        self._untested: dict[tuple[str, object], None] = {}

    def expect(self, part: str, *cases: object) -> None:
        """This part of the answer is unchecked until each of its cases has been `tested`."""
        self._untested.update(dict.fromkeys((part, case) for case in cases or (None,)))

    def tested(self, part: str, case: object = None) -> None:
        self._untested.pop((part, case), None)

    def expect_cases(self, cases: Sequence[sp.Basic]) -> None:
        """`cases` are the conditions under which each case of a formula applies."""
        if cases:
            self.expect(CASES, *cases)

    def tested_cases(self, sample: Sample) -> None:
        for part, case in list(self._untested):
            if part == CASES and sample(case):
                self.tested(part, case)

    def begin(self, sample: Sample, inside: bool) -> None:
        self._sample = sample
        self.samples += 1
        self.reached |= bool(inside)

    def require(self, truth: bool, complaint: str) -> bool:
        if not truth and self.failure is None:
            self.failure = f"{complaint}, at {self._sample}"
        return bool(truth)

    def small(self, error: Number, complaint: str, tolerance: float = TOLERANCE) -> bool:
        self.worst = max(self.worst, float(abs(error)) if error == error else float("inf"))
        return self.require(abs(error) <= tolerance, complaint)

    def known_within(self, error: float) -> None:
        """For a value that was bracketed, and not computed again."""
        self.worst = max(self.worst, error)

    def close(self, claimed: Number, found: Number, complaint: str, floor: Number = 0) -> bool:
        scale = max(abs(claimed), abs(found), floor)
        return self.small(0 if claimed == found else (claimed - found) / scale if scale else claimed - found, complaint)

    def outcome(self) -> Verification:
        failure = self.failure or (None if self.samples else "no parameter values were found in the domain")
        unchecked = tuple(dict.fromkeys(part for part, _ in self._untested)) if self.reached else (VALUE,)
        return Verification(failure is None, self.samples, self.reached, self.worst, failure, unchecked)
