"""A worked solution for each of many model files."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from symdemog.errors import ModelError, ParseError
from symdemog.loading.model_files import LoadedModel, read_source, with_values
from symdemog.loading.table_models import ReadOptions
from symdemog.loading.typed_models import parse_population
from symdemog.notation.parsing.document_grammar import parse
from symdemog.reports import saving, workers
from symdemog.reports.render_options import RenderOptions
from symdemog.reports.report import Report, solved
from symdemog.reports.workers import Fault, Outcome, Progress
from symdemog.request import Request
from symdemog.runtime import DEFAULT_SECONDS


@dataclass(frozen=True)
class RunOverrides:
    """What the caller adds to whatever a model's own file asks. `values` pairs names with numbers."""

    options: ReadOptions = field(default_factory=ReadOptions)
    rendering: RenderOptions = field(default_factory=RenderOptions)
    values: tuple[tuple[str, str], ...] = ()
    initial: tuple[str, ...] = ()
    asked: dict[str, Any] = field(default_factory=dict)
    budget: float = DEFAULT_SECONDS

    def _is_about_initial(self, assumption: str) -> bool:
        """Whether it names a symbol of the initial state."""
        if not self.initial:
            return False
        try:
            starts = [own for text in self.initial for own in parse_population(text, self.options.names)]
            named = {symbol.name for symbol in parse(assumption, self.options.names).free_symbols}
        except ParseError:
            return False  # it is reported when the model is read
        return any(symbol.name in named for own in starts if own is not None for symbol in own.free_symbols)

    def loaded(self, read: Callable[[ReadOptions], LoadedModel]) -> LoadedModel:
        """An assumption about an initial value is kept for the exact solution, unless the model has that symbol too."""
        later = [own for own in self.options.assume if self._is_about_initial(own)]
        if not later:
            return read(self.options)
        source = read(replace(self.options, assume=tuple(own for own in self.options.assume if own not in later)))
        known = {symbol.name for symbol in getattr(source.model, "parameters", ())}
        later = [own for own in later if not {s.name for s in parse(own, self.options.names).free_symbols} <= known]
        if later and not hasattr(source.model, "equations"):
            return read(self.options)  # which says why they do not apply
        source = read(replace(self.options, assume=tuple(own for own in self.options.assume if own not in later)))
        return replace(source, asked={**source.asked, "about_initial": tuple(later)})

    def model(self, source: LoadedModel) -> Any:
        values: dict[object, str] = {}
        for name, value in self.values:
            known = source.model._parameters.find(name) if hasattr(source.model, "subs") else name
            if values.setdefault(known, value) != value:
                raise ModelError(f"{name} is given two values.")
            if str(known) in (self.asked.get("harvest"), *self.asked.get("vary", ())):
                raise ModelError(f"{name} is to be varied, so it cannot also have the value {value}. Leave that out.")
        return with_values(source.model, values)

    def request(self, source: LoadedModel) -> Request:
        starts: dict[str, Any] = (
            {"initial": [parse_population(text, source.names) for text in self.initial]} if self.initial else {}
        )
        typed = (*self.initial, *self.asked.get("when", ()), *self.asked.get("at", ()))
        decimals = any(re.search(r"\.\d", own) for own in typed)
        return Request(**source.asked | self.asked | starts, is_in_decimals=decimals, budget=self.budget)

    def rendered(self, source: LoadedModel) -> RenderOptions:
        kept = {old: new for old, new in source.display.items() if old not in dict(self.values)}
        return replace(
            self.rendering,
            title=self.rendering.title or source.title,
            display=kept | dict(self.rendering.display or {}),
        )


def shortfalls(report: Report, where: str) -> list[Fault]:
    unfinished = [part.title for part in report._sections if part.status in ("incomplete", "undecided")]
    faults = [Fault("failed", f"{where}: {failure}") for failure in report.failures]
    if unfinished:
        faults.append(Fault("undecided", f"{where}: not fully decided: {', '.join(unfinished)}."))
    return faults


def _solve(
    path: Path, order: RunOverrides, format: str, target: Path
) -> tuple[dict[Path, bytes], list[Fault], tuple[Path, ...]]:
    source = order.loaded(partial(read_source, path))
    report = solved(order.model(source), order.request(source))
    return report._files(format, target, order.rendered(source)), shortfalls(report, str(path)), source.paths


def run_batch(
    paths: list[Path], folder: Path, format: str, order: RunOverrides, executor: Executor | None, progress: Progress
) -> Outcome:
    targets = {path: folder / (path.stem + saving.SUFFIXES[saving.check_format(format)]) for path in paths}
    owners: dict[str, Path] = {}
    for path, target in targets.items():
        if (other := owners.setdefault(target.name.casefold(), path)) != path:
            raise ModelError(f"{other} and {path} would both be written to {target}.")
    saving.prepare(folder, format)
    with workers.pool(executor, len(targets)) as running:
        done = workers.run(running, {p: partial(_solve, p, order, format, t) for p, t in targets.items()}, progress)
    inputs = [*paths, *(read for found in done.values() if isinstance(found, tuple) for read in found[2])]
    written, faults = list[Path](), list[Fault]()
    for path, found in done.items():
        try:
            if isinstance(found, tuple):
                saving.write(found[0], inputs)
                written += found[0]
            faults += found[1] if isinstance(found, tuple) else [workers.fault(str(path), found)]
        except ModelError as error:
            faults.append(workers.fault(str(path), error))
    return Outcome(tuple(written), tuple(faults))


def batch(
    paths: Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    format: str = "latex",
    executor: Executor | None = None,
    progress: Progress = None,
    budget: float = DEFAULT_SECONDS,
) -> Outcome:
    """Write a worked solution for each of many model files. One that fails loses no other.

    Parameters
    ----------
    paths : list of str or path
        The files.
    output : str or path
        The folder, in which each solution has its file's own name.
    format : str, default "latex"
        One that `Report.save` takes.
    executor : Executor, optional
        Where the jobs run. By default, in a process for each core.
    progress : callable, optional
        It is called with the number of jobs done, their total, and the name of the last.
    budget : float, default 30
        Seconds allowed for each part of each solution.

    Returns
    -------
    Outcome
        The `files` that were written, and the `faults`.

    Examples
    --------
    >>> import symdemog as sd
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> folder = Path((scratch := TemporaryDirectory()).name)
    >>> _ = (folder / "decay.txt").write_text("N' = -N")
    >>> done = sd.batch([folder / "decay.txt"], folder / "out", format="text", executor=ThreadPoolExecutor())
    >>> [file.name for file in done.files], done.faults
    (['decay.txt'], ())
    >>> scratch.cleanup()
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    return run_batch(list(map(Path, listed)), Path(output), format, RunOverrides(budget=budget), executor, progress)
