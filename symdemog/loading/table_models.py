"""A model from the tables that a file or a pasted text holds."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symdemog.demography.environments.random_years import RandomEnvironment, random_environment
from symdemog.demography.matrix.leslie import from_columns
from symdemog.demography.matrix.model import MatrixModel
from symdemog.errors import ModelError
from symdemog.tables.grid import Cell, Cells, Grid
from symdemog.tables.labelled_matrix import labelled_matrix
from symdemog.tables.life_table_columns import LifeColumns
from symdemog.tables.reading import Reading
from symdemog.tables.search import Found, are_copies, candidates, chosen, is_complete, tables_in


@dataclass(frozen=True)
class ReadOptions:
    """What a file or a text may not say of itself."""

    assume: tuple[Any, ...] = ()
    names: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    matrix: str | None = None
    births: tuple[str, ...] = ()
    census: str | None = None
    probabilities: tuple[str, ...] = ()


def _matrix(grid: Grid, births: Sequence[Grid], cells: Cells, reading: Reading, options: ReadOptions) -> MatrixModel:
    if options.census is not None:
        raise ModelError(
            "A census is given only for a life table, with a heading for each column, such as age, lx, mx."
        )
    own, *others = (labelled_matrix(part, cells, reading) for part in (grid, *births))
    if any(len(other.rows) != len(own.rows) for other in others):
        raise ModelError("The matrices of survival and of births have different sizes.")
    if any(None not in (other.stages, own.stages) and other.stages != own.stages for other in others):
        raise ModelError(
            "The matrices of survival and of births name different classes, or have them in another order."
        )
    reading.confirm(
        f"This is a matrix of {len(own.rows)} classes. Each column is a class moved from, and each row one moved to."
    )
    stages = next((part.stages for part in (own, *others) if part.stages), None)
    if not others:
        return MatrixModel(own.rows, stages=stages, assume=options.assume)
    fertility = sum((sp.Matrix(other.rows) for other in others), sp.zeros(len(own.rows)))
    return MatrixModel(sp.Matrix(own.rows) + fertility, fertility=fertility, stages=stages, assume=options.assume)


def with_births(model: Any, births: Sequence[str]) -> Any:
    if births and type(model) is not MatrixModel:
        raise ModelError("--births and births= are for one projection matrix, or a life table in a file.")
    return model._with_births(births) if births else model


def probabilities_of(options: ReadOptions) -> list[sp.Expr] | None:
    if options.probabilities in ((), ("equal",)):
        return None
    cells = Cells(options.names, ".")
    return [cells.formula(Cell(own, f"probability {n}")) for n, own in enumerate(options.probabilities, 1)]


def _as_years(tables: Sequence[Found], options: ReadOptions) -> RandomEnvironment:
    if options.matrix is not None:
        raise ModelError("The probabilities are for every matrix of the file, so one cannot be chosen too.")
    numbers = range(1, len(candidates(tables, bool(options.births))) + 1)
    if len(numbers) < 2 or not (options.births or all(map(is_complete, tables))):
        raise ModelError(
            "Random years need two or more matrices, and nothing else that looks like a table. Make each one whole and"
            " square, with no blank row inside it, and remove other tables."
        )
    if unread := [own for own in tables[0].ignored if all(own in table.ignored for table in tables)]:
        warnings.warn(f"{len(numbers)} matrices were read as years. Not read: {'; '.join(unread[:5])}.", stacklevel=2)
    years = [from_tables(tables, replace(options, matrix=str(n), probabilities=(), assume=())) for n in numbers]
    if len({tuple(name.casefold() for name in own.stages or ()) for own in years}) > 1:
        raise ModelError("The matrices name different classes, or have them in another order. Make them agree.")
    return random_environment(years, probabilities_of(options), assume=options.assume)


def from_tables(tables: Sequence[Found], options: ReadOptions) -> Any:
    if options.probabilities:
        return _as_years(tables, options)
    found, cells = chosen(tables, options.matrix, bool(options.births)), Cells(options.names, options.decimal)
    reading = Reading(ignored=list(found.ignored))
    if found.name:
        reading.say("The table {} was read.", f"“{found.name}”")
    for doubt in found.doubts:
        reading.doubt("{}", doubt)
    if isinstance(found.table, LifeColumns):
        return from_columns(found.table, cells, reading, options.census, options.births, options.assume)
    if found.remark:
        reading.say("{}", found.remark)
    model = with_births(_matrix(found.table, found.births, cells, reading, options), options.births)
    if options.births:
        reading.confirm("The births are {}.", ", ".join(options.births))
    return model._styled(cells.decimals)._set(_reading=reading.finished())


def from_grid(grid: Grid, options: ReadOptions) -> MatrixModel:
    """If nothing is found in it, reading the whole as a matrix will say why."""
    return from_tables(tables_in(grid, options.names) or [Found("", grid)], options)


def from_sheets(sheets: Mapping[str, Grid | ModelError], options: ReadOptions) -> MatrixModel:
    """A sheet need not be named if it is the only one with a model."""
    if len(sheets) == 1:
        (grid,) = sheets.values()
        if isinstance(grid, ModelError):
            raise grid
        return from_grid(grid, options)
    tables = {title: tables_in(grid, options.names, False) for title, grid in sheets.items() if isinstance(grid, list)}
    holding = [title for title, own in tables.items() if any(map(is_complete, own))]
    if holding and are_copies([table for title in holding for table in tables[title]], options.names):
        holding, tables = holding[:1], {holding[0]: tables[holding[0]][:1]}
    if len(holding) != 1 and not (holding and (options.matrix or options.probabilities)):
        listing = ", ".join(map(repr, holding or sheets))
        opening = "Several sheets hold a table" if holding else "No sheet has a matrix, or a life table with births"
        if not holding and any(tables.values()):
            opening += ": these are mortality tables, which give no growth rate without a column of births"
        raise ModelError(f"{opening}. Choose one of {listing} with --sheet or sheet=.")
    found = []
    for title in holding:
        others = tuple(f"the sheet “{other}”" for other in sheets if other != title)
        alone = len(tables[title]) == 1
        found += [replace(t, name=title if alone else t.name, ignored=(*others, *t.ignored)) for t in tables[title]]
    return from_tables(found, options)
