"""The command line: arguments in, text out."""

from __future__ import annotations

import gc
import inspect
import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from symdemog import __version__
from symdemog.errors import ModelError, ParseError, Undecided
from symdemog.request import OPTIONS, Takes, as_asked, split_names
from symdemog.runtime import DEFAULT_SECONDS, collect_garbage_rarely

if TYPE_CHECKING:
    from symdemog.loading.model_files import LoadedModel
    from symdemog.reports.batches import RunOverrides
    from symdemog.reports.render_options import Level
    from symdemog.reports.report import Report
    from symdemog.reports.workers import Fault, Outcome

DONE, CHECK_FAILED, BAD_INPUT, UNDECIDED = range(4)
_FILE = re.compile(r"[^=\n]*\.[A-Za-z]{1,4}")

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


class Format(StrEnum):
    text = "text"
    latex = "latex"
    pdf = "pdf"
    markdown = "markdown"
    html = "html"
    json = "json"


AnswersOnly = Annotated[bool, typer.Option("--answers-only", help="Leave out the working.")]
Brief = Annotated[bool, typer.Option("--brief", help="Show only the main lines of the working.")]
Budget = Annotated[float, typer.Option(help="Seconds allowed for each part of the analysis.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"symdemog {__version__}")
        raise typer.Exit


@app.callback()
def symdemog(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Symbolic analysis of population models, with the working and an independent numerical check."""


def _say(message: object) -> None:
    typer.echo(f"symdemog: {message}", err=True)


@contextmanager
def _reporting() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *where, **more: _say(message)
        try:
            yield
        except (ModelError, ParseError, Undecided) as error:
            _say(error)
            raise typer.Exit(UNDECIDED if isinstance(error, Undecided) else BAD_INPUT) from None


def _progress(done: int, total: int, name: str) -> None:
    typer.echo(f"[{done}/{total}] {name}", err=True)


def _finish(faults: Iterable[Fault]) -> NoReturn:
    kinds = set()
    for fault in faults:
        _say(fault.message)
        kinds.add(fault.kind)
    statuses = {"failed": CHECK_FAILED, "input": BAD_INPUT, "undecided": UNDECIDED}
    raise typer.Exit(next((status for kind, status in statuses.items() if kind in kinds), DONE))


def _written(outcome: Outcome, folder: Path) -> NoReturn:
    typer.echo(f"Wrote {len(outcome.files)} files in {folder}.", err=True)
    _finish(outcome.faults)


def _level(answers_only: bool, brief: bool) -> Level:
    if answers_only and brief:
        raise ModelError("--answers-only leaves out the working that --brief would shorten. Give one of them.")
    return "brief" if brief else not answers_only


def _pairs(settings: list[str] | None, complaint: str) -> Iterator[tuple[str, str]]:
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals or not name.strip():
            raise ParseError(complaint, setting, len(setting) if name.strip() else 0)
        yield name.strip(), value.strip()


def _source(model: str, order: RunOverrides) -> LoadedModel:
    from symdemog.files.text_files import read_standard_input
    from symdemog.loading.model_files import LoadedModel, read_source
    from symdemog.loading.typed_models import from_text

    if _FILE.fullmatch(model):
        return order.loaded(partial(read_source, Path(model)))
    text = read_standard_input(order.options.encoding) if model == "-" else model
    return order.loaded(lambda options: LoadedModel(from_text(text, options), names=options.names))


def _solution(
    source: LoadedModel, order: RunOverrides, format: str, output: Path | None
) -> tuple[Report, dict[Path, bytes]]:
    """The report, and what is still to be written of it."""
    from symdemog.reports import terminal
    from symdemog.reports.report import solved

    model, request, rendering = order.model(source), order.request(source), order.rendered(source)
    if output is None and format == "text" and sys.stdout.isatty():
        return terminal.print_as_found(model, request, rendering), {}
    report = solved(model, request)
    return report, report._files(format, output, rendering)


def _analyze(
    model: str, order: RunOverrides, until: float | None, seed: int, format: str | None, output: Path | None
) -> list[Fault]:
    from symdemog.reports import saving
    from symdemog.reports.batches import shortfalls
    from symdemog.reports.simulations import simulation_table

    source = _source(model, order)
    if output is not None:
        format = saving.format_for(output, format) if until is None else "text"
        saving.check_writable(output, source.paths)
        saving.prepare(output.parent, format)
    elif format == "pdf":
        raise ModelError("A PDF is not text. Write it to a file, with -o.")
    if until is None:
        report, contents = _solution(source, order, format or "text", output)
        faults = shortfalls(report, "The solution")
    else:
        table = simulation_table(order.model(source), order.request(source).initial, until, order.budget, seed)
        contents, faults = {output or Path(): table.encode()}, []
    if output is None:
        typer.echo(b"".join(contents.values()).decode(), nl=False)
    else:
        saving.write(contents, source.paths)
        typer.echo(f"Wrote {', '.join(map(str, reversed(contents)))}.", err=True)
    return faults


def _with_request_options(command: Callable[..., None]) -> Callable[..., None]:
    """Typer reads a signature, so each option of a request is put into it, in place of its `**` parameter."""
    kinds: dict[Takes, Any] = {
        Takes.NAMES: list[str],
        Takes.STATES: list[str],
        Takes.WHOLE_NUMBER: int,
        Takes.SWITCH: bool,
    }
    *own, _ = inspect.signature(command, eval_str=True).parameters.values()
    added = [
        inspect.Parameter(
            option.name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
            annotation=Annotated[kinds.get(option.takes, str) | None, typer.Option(help=option.help)],
        )
        for option in OPTIONS.values()
    ]
    parameters = [*own[:3], *added, *own[3:]]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


@app.command()
@_with_request_options
def analyze(
    models: Annotated[
        list[str],
        typer.Argument(
            metavar="MODEL...", help="Such as 'dN/dt = rN(1 - N/K)' or '[0 b; l p]'; or files; or - to read input."
        ),
    ],
    assume: Annotated[
        list[str] | None, typer.Option(help="A bound such as 'b > 1'. Otherwise parameters are > 0.")
    ] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", help="Fix a parameter, as in r=2.5.")] = None,
    until: Annotated[float | None, typer.Option(help="Instead, simulate to this time and write CSV.")] = None,
    ask: Annotated[list[str] | None, typer.Option(help="Find only these, as in growth_rate,elasticity.")] = None,
    names: Annotated[list[str] | None, typer.Option(help="Names of several letters, as in rate,cap.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The code page of the input, as in cp1251.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark of a table, '.' or ','.")] = None,
    matrix: Annotated[str | None, typer.Option(help="The name or number of one of several in a file.")] = None,
    births: Annotated[
        list[str] | None, typer.Option(help="The classes whose rows are births, or entries such as 'adult->seed'.")
    ] = None,
    probabilities: Annotated[
        list[str] | None, typer.Option(help="Read several matrices as random years, as in 1/4,3/4 or equal.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For --until with random events. The same seed gives the same path.")] = 0,
    format: Annotated[Format | None, typer.Option(help="By default text, or what the output's name implies.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write to this file; for several, this folder.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="A title for the solution.")] = None,
    answers_only: AnswersOnly = False,
    brief: Brief = False,
    fragment: Annotated[bool, typer.Option("--fragment", help="LaTeX or HTML to go inside another document.")] = False,
    figures: Annotated[bool, typer.Option(help="Draw figures, in the formats that can hold them.")] = True,
    display: Annotated[list[str] | None, typer.Option(help="Show a symbol as another, as in r=rho.")] = None,
    digits: Annotated[int, typer.Option(help="Significant digits of rounded numbers.")] = 6,
    budget: Budget = DEFAULT_SECONDS,
    **options: Any,
) -> None:
    """Print a verified worked solution: equilibria and bifurcations, or growth and stable structure.

    Exit status: 0 done, 1 an answer failed its check, 2 bad input, 3 something is undecided.
    """
    from symdemog.loading.table_models import ReadOptions
    from symdemog.reports.batches import RunOverrides, run_batch
    from symdemog.reports.render_options import RenderOptions

    with _reporting():
        shown = dict(_pairs(display, "--display needs two names, as in r=rho."))
        initial = options.pop("initial")
        order = RunOverrides(
            ReadOptions(
                tuple(assume or ()),
                split_names(names),
                sheet,
                encoding,
                decimal,
                matrix,
                split_names(births),
                probabilities=split_names(probabilities),
            ),
            RenderOptions(title, _level(answers_only, brief), fragment, figures, shown, digits),
            tuple(_pairs(settings, "--set needs a name and a value, as in r=2.5.")),
            tuple(initial or ()),
            as_asked(options, ask or ()),
            budget,
        )
        chosen = format and format.value
        if len(models) == 1:
            _finish(_analyze(models[0], order, until, seed, chosen, output))
        if not all(map(_FILE.fullmatch, models)):
            raise ModelError("Put the whole model between quotation marks, or name only files.")
        if output is None or until is not None:
            raise ModelError("Several files need a folder to be written to, with -o, and take no --until.")
        _written(run_batch(list(map(Path, models)), output, chosen or "latex", order, None, _progress), output)


@app.command("sheet")
def write_sheet(
    path: Annotated[Path, typer.Argument(help="A TOML file that lists the problems.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")],
    variants: Annotated[int | None, typer.Option(help="Write this many papers, each with its own values.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same values.")] = 0,
    format: Annotated[Format, typer.Option(help="Any but json.")] = Format.latex,
    answers_only: AnswersOnly = False,
    brief: Brief = False,
    budget: Budget = DEFAULT_SECONDS,
) -> None:
    """Write a question paper, its solutions and an answer key.

    Exit status: 0 done, 1 an answer failed its check, 2 bad input or an impossible regime, 3 something is undecided.
    """
    from symdemog.exams.papers import sheet

    with _reporting():
        outcome = sheet(
            path,
            output,
            variants=variants,
            seed=seed,
            format=format.value,
            working=_level(answers_only, brief),
            progress=_progress,
            budget=budget,
        )
    _written(outcome, output)


class MarksFormat(StrEnum):
    text = "text"
    json = "json"


@app.command()
def check(
    paths: Annotated[
        list[Path], typer.Argument(help="Working in plain text, or notes in LaTeX, Markdown, Quarto or Jupyter.")
    ],
    assume: Annotated[
        list[str] | None, typer.Option(help="A bound such as 'b > 1'. Otherwise symbols are > 0.")
    ] = None,
    model: Annotated[str | None, typer.Option(help="A model, so that lines can mention f, f' and N*.")] = None,
    format: MarksFormat = MarksFormat.text,
    budget: Annotated[float, typer.Option(help="Seconds allowed for each step.")] = 10.0,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Also write a marked-up copy, as HTML.")] = None,
) -> None:
    """Find the wrong lines in some algebra.

    Exit status: 0 nothing is wrong, 1 a line is wrong, 2 bad input, 3 something is undecided.
    """
    from symdemog.checking import documents, marked_page, progress
    from symdemog.checking import output as marks
    from symdemog.reports import saving, workers

    if output is not None:
        with _reporting():
            if output.suffix.lower() not in (".html", ".htm"):
                raise ModelError(f"The marked-up copy is HTML. End its name in .html, as in {output.stem}.html.")
            saving.check_writable(output, paths)
    mark = partial(documents.mark, assume=assume or (), model=model, budget=budget)
    jobs = {n: partial(mark, path, progress=progress.ShowProgress()) for n, path in enumerate(paths)}
    with workers.pool(None if len(jobs) > 1 else workers.Here(), len(jobs)) as running:
        done = workers.run(running, jobs)
    files = []
    for marked in done.values():
        if isinstance(marked, ModelError | ParseError):
            _say(marked)
            continue
        if isinstance(marked, BaseException):
            raise marked
        files.append(marked)
        if format == MarksFormat.text:
            typer.echo(marks.as_lines(files[-1]), nl=False)
    if files or format == MarksFormat.json:
        typer.echo(marks.as_json(files) if format == MarksFormat.json else marks.summary(files), nl=False)
    if files and output is not None:
        with _reporting():
            saving.write({output: marked_page.as_page(files).encode()}, paths)
    empty = [marked for marked in files if marked.nothing_was_checked]
    for marked in empty:
        typer.echo(
            f"Nothing in {marked.path} could be checked, so this says nothing about whether it is right.", err=True
        )
    found = {name for marked in files for name, count in marked.counts().items() if count}
    bad = (
        len(files) < len(paths)
        or "malformed" in found
        or any(m.is_working or not m.marks for m in empty if not m.counts()["links"])
    )
    statuses = {CHECK_FAILED: "refuted" in found, BAD_INPUT: bad, UNDECIDED: "undecided" in found or bool(empty)}
    raise typer.Exit(next((status for status, applies in statuses.items() if applies), DONE))


@app.command()
def serve(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8642, or any free one if that is taken.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
) -> None:
    """Open a page on which to solve models and check working. Only this computer can reach it."""
    from symdemog.page import server

    with _reporting():
        server.serve(port, browser)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # formulas need more than a legacy code page has
    collect_garbage_rarely()
    os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")
    try:
        app(prog_name="symdemog")
    finally:
        gc.freeze()  # so that the interpreter does not search them all on its way out
