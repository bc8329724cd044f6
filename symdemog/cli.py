"""The command line: arguments in, text out."""

from __future__ import annotations

import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from symdemog.errors import ModelError, ParseError, Undecided

if TYPE_CHECKING:
    from symdemog.documents.report import Report

DONE, CHECK_FAILED, BAD_INPUT, UNDECIDED = range(4)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


class Format(StrEnum):
    text = "text"
    latex = "latex"
    json = "json"


@app.callback()
def symdemog() -> None:
    """Symbolic analysis of population models, with the working and an independent numerical check."""


def _model(equation: str, assume: list[str], settings: list[str], names: list[str]) -> Any:
    from symdemog.documents.typed import parse_model

    model = parse_model(equation, assume, names)
    if settings and not hasattr(model, "subs"):
        raise ModelError("This kind of model takes no --set. Write the numbers into it.")
    values: dict[object, str] = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals or not name.strip():
            raise ParseError("--set needs a name and a value, as in r=2.5.", setting, len(setting) * bool(name.strip()))
        if values.setdefault(model._parameters.find(name.strip()), value) != value:
            raise ModelError(f"--set gives {name.strip()} two values.")
    return model.subs(values) if values else model


def _report(model: Any, starts: list[Any], best: str | None, budget: float, **asked: Any) -> Report:
    from symdemog.documents.report import linear_report, season_report
    from symdemog.dynamics.models import Model
    from symdemog.dynamics.seasons import Season

    kind = "season" if isinstance(model, Season) else "flow or map" if isinstance(model, Model) else "linear model"
    allowed = {"season": ("vary", "maximize"), "flow or map": tuple(asked), "linear model": ("vary", "harvest")}[kind]
    for name, value in {**asked, "maximize": best}.items():
        if value not in (None, []) and name not in allowed:
            raise ModelError(f"--{name} does not apply to a {kind}.")
    if kind == "linear model":
        return linear_report(model, [*asked["vary"], *filter(None, [asked["harvest"]])], starts, budget)
    if len(starts) > 1:
        raise ModelError(f"A {kind} takes one initial state.")
    initial = starts[0] if starts else None
    if kind == "season":
        return season_report(model, initial, best, asked["vary"], budget)
    if (
        asked["period"] is not None
        and hasattr(model, "over")
        and any(f.has(model.time) for f in model.equations.values())
    ):
        model, asked = model.over(asked["period"], budget=budget), {**asked, "period": None}
    return model.report(initial=initial, budget=budget, **asked)


def _simulation(model: Any, starts: list[Any], until: float, budget: float) -> str:
    """A table with a row for each time."""
    if len(starts) != 1 or not hasattr(model, "simulate"):
        raise ModelError("--until needs a flow, a map or a matrix, and one --initial.")
    run = model.simulate(starts[0], int(until) if until.is_integer() else until, budget=budget)
    if isinstance(run, dict):
        names, rows = [model.time, *run], zip(run.times, *run.values(), strict=True)  # type: ignore[attr-defined]
    else:
        names, rows = (
            [model.time, *(f"n_{i + 1}" for i in range(run.shape[1]))],
            zip(range(len(run)), *run.T, strict=True),
        )
    if (gone := getattr(run, "extinction", None)) is not None:
        typer.echo(f"The population is extinct at time {gone:g}.", err=True)
    return "".join(",".join(map(str, row)) + "\n" for row in (names, *([f"{v:.10g}" for v in row] for row in rows)))


@app.command()
def analyze(
    equation: Annotated[str, typer.Argument(help="The model, such as 'dN/dt = rN(1 - N/K)' or '[[0, b], [l, p]]'.")],
    assume: Annotated[
        list[str] | None, typer.Option(help="A bound such as 'b > 1'. Otherwise parameters are > 0.")
    ] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", help="Fix a parameter, as in r=2.5.")] = None,
    harvest: Annotated[
        str | None, typer.Option(help="Find the best yield and critical harvest for this control.")
    ] = None,
    vary: Annotated[
        list[str] | None, typer.Option(help="Find the bifurcations, or the threshold, in this parameter.")
    ] = None,
    period: Annotated[int | None, typer.Option(help="Find a map's cycles of this period too.")] = None,
    initial: Annotated[list[str] | None, typer.Option(help="Solve exactly from here, as in N_0 or 10,0,0.")] = None,
    until: Annotated[float | None, typer.Option(help="Instead, simulate to this time and write CSV.")] = None,
    sexes: Annotated[str | None, typer.Option(help="Find the long-run ratio of these states, as in M,F.")] = None,
    maximize: Annotated[str | None, typer.Option(help="In a season, maximise this state over --vary.")] = None,
    names: Annotated[list[str] | None, typer.Option(help="Names of several letters, as in rate,cap.")] = None,
    format: Annotated[Format | None, typer.Option(help="By default text, or what the output's name implies.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")] = None,
    budget: Annotated[float, typer.Option(help="Seconds allowed for each part of the analysis.")] = 30.0,
) -> None:
    """Print a verified worked solution: equilibria and bifurcations, or growth and stable structure.

    Exit status: 0 done, 1 an answer failed its check, 2 bad input, 3 something is undecided.
    """
    from symdemog.documents import files
    from symdemog.documents.typed import parse_population

    try:
        chosen = format and format.value
        if output is not None:
            chosen = files.format_for(output, chosen) if until is None else None
            files.check_writable(output)
        declared = [name.strip() for group in names or () for name in group.split(",")]
        model = _model(equation, assume or [], settings or [], declared)
        starts = [parse_population(text, declared) for text in initial or ()]
        if until is not None:
            table = _simulation(model, starts, until, budget)
            typer.echo(table, nl=False) if output is None else files.write(output, table)
            return
        pair = None if sexes is None else [name.strip() for name in sexes.split(",")]
        report = _report(model, starts, maximize, budget, vary=vary or [], harvest=harvest, period=period, sexes=pair)
        if output is None:
            typer.echo(report.render(chosen or "text"), nl=False)
        else:
            report.save(output, chosen)
            typer.echo(
                f"Wrote {output}." + ("" if report.complete else " Parts of it are not fully decided."), err=True
            )
    except (ModelError, ParseError, Undecided) as error:
        typer.echo(f"symdemog: {error}", err=True)
        raise typer.Exit(UNDECIDED if isinstance(error, Undecided) else BAD_INPUT) from None
    for failure in report.failures:
        typer.echo(f"symdemog: {failure}", err=True)
    raise typer.Exit(CHECK_FAILED if report.failures else DONE if report.complete else UNDECIDED)


class MarksFormat(StrEnum):
    text = "text"
    json = "json"


@app.command()
def check(
    paths: Annotated[
        list[Path], typer.Argument(help="Working with one step to a line, or notes in LaTeX or Markdown.")
    ],
    assume: Annotated[
        list[str] | None, typer.Option(help="A bound such as 'b > 1'. Otherwise symbols are > 0.")
    ] = None,
    model: Annotated[str | None, typer.Option(help="A model, so that lines can mention f, f' and N*.")] = None,
    format: MarksFormat = MarksFormat.text,
    budget: Annotated[float, typer.Option(help="Seconds allowed for each step.")] = 10.0,
) -> None:
    """Find the wrong lines in some algebra.

    Exit status: 0 nothing is wrong, 1 a line is wrong, 2 bad input, 3 something is undecided.
    """
    from symdemog.documents import marking, marks

    files = []
    for path in paths:
        try:
            files.append(marking.mark(path, assume or (), model, budget))
        except (ModelError, ParseError) as error:
            typer.echo(f"symdemog: {error}", err=True)
            continue
        if format == MarksFormat.text:
            typer.echo(marks.as_lines(files[-1]), nl=False)
    if files or format == MarksFormat.json:
        typer.echo(marks.as_json(files) if format == MarksFormat.json else marks.summary(files), nl=False)
    found = {name for marked in files for name, count in marked.counts().items() if count}
    bad = len(files) < len(paths) or "malformed" in found
    raise typer.Exit(
        CHECK_FAILED if "refuted" in found else BAD_INPUT if bad else UNDECIDED if "undecided" in found else DONE
    )


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # formulas need more than a legacy code page has
    app(prog_name="symdemog")
