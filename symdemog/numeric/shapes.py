"""An answer as a flat list of formulas, and back. An equation "... = 1" counts as its left side."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp


def flattened(value: Any) -> list[sp.Basic]:
    if isinstance(value, Mapping):
        return flattened(tuple(value.values()))
    if isinstance(value, tuple):
        return [entry for part in value for entry in flattened(part)]
    if isinstance(value, sp.MatrixBase):
        return list(value.flat())
    return [value.lhs if isinstance(value, sp.Eq) and value.rhs == 1 else value]


def shaped(like: Any, entries: Iterator[Any], matrix: Callable[[list[list[Any]]], Any]) -> Any:
    """`matrix` builds a matrix from its rows."""
    if isinstance(like, Mapping):
        return {key: shaped(part, entries, matrix) for key, part in like.items()}
    if isinstance(like, tuple):
        return tuple(shaped(part, entries, matrix) for part in like)
    if isinstance(like, sp.MatrixBase):
        return matrix([[next(entries) for _ in range(like.cols)] for _ in range(like.rows)])
    return next(entries)
