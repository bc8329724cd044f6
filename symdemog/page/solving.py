"""The tasks of the Solve view. Each sends its events as it goes."""

from __future__ import annotations

import base64
import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import sympy as sp

from symdemog.core.analysis import offered
from symdemog.core.parameters import Parameters
from symdemog.errors import ModelError
from symdemog.files.text_files import only_the_upload
from symdemog.files.toml_keys import inside
from symdemog.loading.model_files import LoadedModel, read_source
from symdemog.loading.table_models import ReadOptions
from symdemog.loading.typed_models import from_text
from symdemog.notation.printing.prose import Writer
from symdemog.page.orders import Order, Send
from symdemog.reports import layout, saving
from symdemog.reports.batches import RunOverrides, shortfalls
from symdemog.reports.formats import html, pdf
from symdemog.reports.formats.output import embedded
from symdemog.reports.live import growing, instalments
from symdemog.reports.render_options import Level, RenderOptions
from symdemog.reports.report import Report
from symdemog.reports.sections import Section
from symdemog.request import OPTIONS, Request, Takes, as_asked, split_names

_LEVELS: dict[str | None, Level] = {"brief": "brief", "answers": False}
# The last report of this process, so that new figures and downloads do not solve the model again.
_last: dict[object, Report] = {}


def _reading(order: Order) -> ReadOptions:
    return ReadOptions(
        tuple(order.several("assume")),
        split_names(order.several("names")),
        order.get("sheet"),
        order.get("encoding"),
        order.get("decimal"),
        order.get("matrix"),
        split_names(order.several("births")),
        probabilities=split_names(order.several("probabilities")),
    )


def _option(order: Order, name: str) -> Any:
    takes = OPTIONS[name].takes
    if takes is Takes.WHOLE_NUMBER:
        return order.whole_number(name)
    if takes is Takes.SWITCH:
        return True if order.get(name) else None
    return order.several(name) if takes is Takes.NAMES else order.get(name)


def _overrides(order: Order) -> RunOverrides:
    """The values of the parameters are for the figures alone, unless they are to be substituted."""
    values, substituted = tuple(order.under("value:").items()), bool(order.get("substitute"))
    rendering = RenderOptions(order.get("title"), _LEVELS.get(order.get("working"), True))
    return RunOverrides(
        _reading(order),
        replace(rendering, drawn_at=() if substituted else values),
        values if substituted else (),
        tuple(order.several("initial")),
        as_asked({name: _option(order, name) for name in OPTIONS if name != "initial"}, order.under("ask:")),
        order.budget,
    )


def _source(order: Order, overrides: RunOverrides) -> LoadedModel:
    if order.file is None:
        return overrides.loaded(lambda options: LoadedModel(from_text(order.text, options), names=options.names))
    with only_the_upload(order.file, order.data):
        return overrides.loaded(partial(read_source, order.file))


def preview(order: Order, send: Send) -> None:
    """The model as it was read, and what can be asked of it."""
    model = _source(order, RunOverrides(_reading(order), initial=tuple(order.several("initial")))).model
    writer, analyses = Writer(replace(model._style, brief=True), latex=True), offered(model)
    used = {name for analysis in analyses for name in (analysis.needs, *analysis.uses)}
    parameters: tuple[sp.Symbol, ...] = getattr(model, "parameters", ()) if hasattr(model, "subs") else ()
    send(
        {
            "kind": "model",
            "html": html.markup(list(layout.opening(model, writer)), embedded),
            "parameters": [{"name": p.name, "html": html.mathml(writer.formula(p))} for p in parameters],
            "questions": [{"name": own.name, "title": own.title, "needs": own.needs} for own in analyses],
            "options": [
                {"name": own.name, "help": own.help, "takes": own.takes.name}
                for own in OPTIONS.values()
                if own.name in used
            ],
        }
    )


def _check_values(parameters: Parameters, values: dict[str, str], for_figures: bool) -> None:
    for name, text in values.items():
        with inside(f"The value of {name}"):
            ((symbol, value),) = parameters.numbers({name: text}).items()
            if value == 0 and for_figures and parameters.signs[symbol] == "positive":
                raise ModelError("The working takes it to be positive. To make it 0, put the values into the working.")
    parameters.fixed(parameters.numbers(values))  # it refuses values outside the domain


def _check_needs(model: Any, request: Request) -> None:
    for analysis in offered(model):
        if analysis.name in request.quantities and analysis.needs not in (None, *request.options):
            raise ModelError(f"“{analysis.title}” needs the field “{analysis.needs}”. Fill it in, under Questions.")


def _stages(order: Order, send: Send) -> tuple[Iterator[Report], RenderOptions]:
    """The report as it grows."""
    overrides = _overrides(order)
    source = _source(order, overrides)
    request, rendering = overrides.request(source), overrides.rendered(source)
    if hasattr(source.model, "subs") and (values := order.under("value:")):
        _check_values(source.model._parameters, values, bool(rendering.drawn_at))
    model = overrides.model(source)
    _check_needs(model, request)
    key = (order.text, order.file, order.data, repr(replace(overrides, rendering=RenderOptions())))

    def stages() -> Iterator[Report]:
        if key in _last:
            yield from (replace(_last[key], _sections=()), _last[key])
            return
        for report in growing(model, request, lambda title: send({"kind": "working", "text": title})):
            yield report
        _last.clear()
        _last[key] = report

    return stages(), rendering


def _name(part: Section | None) -> str | None:
    return None if part is None else f"{part.name}: {part.title}"


def _send_figures(report: Report, rendering: RenderOptions, send: Send) -> None:
    send({"kind": "working", "text": "Figures"})
    for part, block in report._figures(rendering, report._writer(rendering, latex=True).style):
        send({"kind": "figure", "section": _name(part), "html": html.markup([block], embedded)})


def solve(order: Order, send: Send) -> None:
    stages, rendering = _stages(order, send)
    for instalment in instalments(stages, rendering, latex=True):
        if instalment.blocks:
            send(
                {
                    "kind": "section",
                    "section": _name(instalment.section),
                    "html": html.markup(instalment.blocks, embedded),
                }
            )
    for fault in shortfalls(instalment.report, "The solution"):
        send({"kind": "shortfall", "text": fault.message})
    _send_figures(instalment.report, rendering, send)


def redraw(order: Order, send: Send) -> None:
    (*_, report), rendering = _stages(order, send)
    _send_figures(report, rendering, send)


def _zipped(files: dict[Path, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, data in files.items():
            archive.writestr(path.name, data)
    return stream.getvalue()


def download(order: Order, send: Send) -> None:
    """LaTeX and its figures come as one archive. Every other format is one file."""
    format = saving.check_format(order.get("format") or "")
    if format == "pdf":
        pdf.engine()
    (*_, report), rendering = _stages(order, send)
    name = f"solution{saving.SUFFIXES[format]}"
    files = report._files(format, Path(name) if format in ("latex", "pdf") else None, rendering)
    name, data = ("solution.zip", _zipped(files)) if len(files) > 1 else (name, b"".join(files.values()))
    send({"kind": "file", "name": name, "data": base64.b64encode(data).decode()})
