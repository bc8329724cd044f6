"""Symbolic analysis of population models, with the working and an independent numerical check."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symdemog.errors import ModelError, ParseError, SymdemogError, Undecided, Undefined

if TYPE_CHECKING:
    from symdemog import figures
    from symdemog.checking.comparison import check
    from symdemog.demography.ages import ContinuousAge, DiscreteAge
    from symdemog.demography.dispersal import island, stepping_stone
    from symdemog.demography.ergodicity import weak_ergodicity
    from symdemog.demography.matrices import MatrixModel
    from symdemog.demography.seasons import periodic
    from symdemog.demography.space import spatial
    from symdemog.demography.tables import leslie, life_table
    from symdemog.documents.batches import batch
    from symdemog.documents.exams.papers import sheet
    from symdemog.documents.looks import latex
    from symdemog.documents.marking import check_steps
    from symdemog.documents.reading.model_files import load
    from symdemog.documents.reading.typed import parse_model
    from symdemog.dynamics.models import Flow, Map
    from symdemog.dynamics.optimum import maximize
    from symdemog.dynamics.seasons import Season
    from symdemog.notation.written import parse

__all__ = [
    "ContinuousAge", "DiscreteAge", "Flow", "Map", "MatrixModel", "ModelError", "ParseError", "Season",
    "SymdemogError", "Undecided", "Undefined", "batch", "check", "check_steps", "figures", "island",
    "latex", "leslie", "life_table", "load", "maximize",
    "parse", "parse_model", "periodic", "sheet", "spatial", "stepping_stone", "weak_ergodicity",
]  # fmt: skip

# These are imported on first use, so that `symdemog --help` does not wait for SymPy.
_MODULES = {
    "checking.comparison": ("check",),
    "documents.batches": ("batch",),
    "documents.exams.papers": ("sheet",),
    "documents.looks": ("latex",),
    "documents.reading.model_files": ("load",),
    "documents.marking": ("check_steps",),
    "demography.ages": ("ContinuousAge", "DiscreteAge"),
    "demography.dispersal": ("island", "stepping_stone"),
    "demography.ergodicity": ("weak_ergodicity",),
    "demography.matrices": ("MatrixModel",),
    "demography.seasons": ("periodic",),
    "demography.space": ("spatial",),
    "demography.tables": ("leslie", "life_table"),
    "documents.reading.typed": ("parse_model",),
    "dynamics.models": ("Flow", "Map"),
    "dynamics.optimum": ("maximize",),
    "dynamics.seasons": ("Season",),
    "notation.written": ("parse",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module("symdemog.figures")
    if name not in _HOMES:
        raise AttributeError(f"module 'symdemog' has no attribute {name!r}")
    return getattr(import_module(f"symdemog.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
