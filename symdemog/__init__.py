"""Symbolic analysis of population models, with the working and an independent numerical check."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symdemog.errors import ModelError, ParseError, SymdemogError, Undecided

if TYPE_CHECKING:
    from symdemog.dynamics.models import Flow, Map, parse_model
    from symdemog.notation.reader import parse

__all__ = ["Flow", "Map", "ModelError", "ParseError", "SymdemogError", "Undecided", "parse", "parse_model"]

# These are imported on first use, so that `symdemog --help` does not wait for SymPy.
_HOMES = {
    "Flow": "dynamics.models",
    "Map": "dynamics.models",
    "parse_model": "dynamics.models",
    "parse": "notation.reader",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symdemog' has no attribute {name!r}")
    return getattr(import_module(f"symdemog.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
