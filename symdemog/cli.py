"""The command line: arguments in, text out."""

from __future__ import annotations

import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from symdemog.errors import ModelError, ParseError, Undecided

if TYPE_CHECKING:
    from symdemog.dynamics.models import Model

DONE, CHECK_FAILED, BAD_INPUT, UNDECIDED = range(4)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


class Format(StrEnum):
    text = "text"
    latex = "latex"
    json = "json"


@app.callback()
def symdemog() -> None:
    """Symbolic analysis of population models, with the working and an independent numerical check."""


def _model(equation: str, assume: list[str], settings: list[str], names: list[str]) -> Model:
    from symdemog.dynamics.models import parse_model

    model = parse_model(equation, assume, [name.strip() for group in names for name in group.split(",")])
    values: dict[object, str] = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals or not name.strip():
            raise ParseError("--set needs a name and a value, as in r=2.5.", setting, len(setting) * bool(name.strip()))
        if values.setdefault(model._parameters.find(name.strip()), value) != value:
            raise ModelError(f"--set gives {name.strip()} two values.")
    return model.subs(values) if values else model


@app.command()
def analyze(
    equation: Annotated[str, typer.Argument(help="The model, such as 'dN/dt = rN(1 - N/K)' or 'N[t+1] = rN/(1 + N)'.")],
    assume: Annotated[
        list[str] | None, typer.Option(help="A bound such as 'b > 1'. Otherwise parameters are > 0.")
    ] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", help="Fix a parameter, as in r=2.5.")] = None,
    harvest: Annotated[
        str | None, typer.Option(help="Find the best yield and critical harvest for this control.")
    ] = None,
    vary: Annotated[list[str] | None, typer.Option(help="Find the bifurcations in this parameter.")] = None,
    period: Annotated[int | None, typer.Option(help="Find a map's cycles of this period too.")] = None,
    names: Annotated[list[str] | None, typer.Option(help="Names of several letters, as in rate,cap.")] = None,
    format: Annotated[Format | None, typer.Option(help="By default text, or what the output's name implies.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")] = None,
    budget: Annotated[float, typer.Option(help="Seconds allowed for each part of the analysis.")] = 30.0,
) -> None:
    """Print a verified worked solution: equilibria, stability, bifurcations and more.

    Exit status: 0 done, 1 an answer failed its check, 2 bad input, 3 something is undecided.
    """
    from symdemog.documents import files

    try:
        chosen = format and format.value
        if output is not None:
            chosen = files.format_for(output, chosen)
            files.check_writable(output)
        model = _model(equation, assume or [], settings or [], names or [])
        report = model.report(vary=vary or (), harvest=harvest, period=period, budget=budget)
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


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # formulas need more than a legacy code page has
    app(prog_name="symdemog")
