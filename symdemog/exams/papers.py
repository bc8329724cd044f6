"""A question paper and its solutions, in as many variants as are asked for."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from symdemog.errors import ModelError
from symdemog.exams.pages import KEY_COLUMNS, Worked, work
from symdemog.exams.problems import Problem, Sheet, read_sheet
from symdemog.exams.variants import variant_values
from symdemog.exams.wording import worded
from symdemog.notation.printing.prose import Writer
from symdemog.notation.style import Style
from symdemog.reports import saving, workers
from symdemog.reports.formats import output as outputs
from symdemog.reports.formats.csv import as_csv
from symdemog.reports.formats.page import Block, Heading, Paragraph, words
from symdemog.reports.render_options import Level, RenderOptions
from symdemog.reports.workers import Fault, Outcome, Progress
from symdemog.runtime import DEFAULT_SECONDS
from symdemog.tables.coercion import whole_number

MAX_VARIANTS = 500


def _where(place: tuple[int, int]) -> str:
    """Variant 0 is the problem as it was written."""
    return f"Problem {place[1]}{f', variant {place[0]}' if place[0] else ''}"


def _missing(number: int, error: Fault) -> Worked:
    heading, notice = Heading(f"Problem {number}", 2), "This problem could not be prepared."
    row = ["", "", "", "", "not prepared", error.message, ""]
    return Worked(
        [heading, Paragraph([words(notice)])],
        [heading, Paragraph([words(f"{notice} {error.message}")])],
        [row],
        [error],
    )


def _work_all(
    exam: Sheet,
    variants: int | None,
    seed: int,
    rendering: RenderOptions,
    latex: bool,
    running: Executor,
    progress: Progress,
) -> dict[tuple[int, int], Worked]:
    """By variant and problem."""
    problems: dict[int, Any] = dict(enumerate(exam.problems, 1))
    sound = {n: problem for n, problem in problems.items() if isinstance(problem, Problem)}
    values: dict[int, Any] = {n: [{}] for n in sound}
    if variants is not None:
        draws = {n: partial(variant_values, problem, variants, f"{seed}:{n}") for n, problem in sound.items()}
        values = workers.run(running, draws, progress, lambda n: f"Values for problem {n}")
    labels, values = [0] if variants is None else range(1, variants + 1), problems | values
    jobs = {
        (label, n): partial(work, sound[n], n, values[n][index], rendering, latex, _where((label, n)))
        for index, label in enumerate(labels)
        for n in sound
        if isinstance(values[n], list)
    }
    done, found = workers.run(running, jobs, progress, _where), {}
    for place in ((label, n) for label in labels for n in problems):
        result = done.get(place, values[place[1]])
        where = _where(place if place in done else (0, place[1]))
        found[place] = result if isinstance(result, Worked) else _missing(place[1], workers.fault(where, result))
    return found


def _papers(
    exam: Sheet, worked: Mapping[tuple[int, int], Worked], folder: Path, format: str, preface: list[Block]
) -> dict[Path, Callable[[], dict[Path, bytes]]]:
    labels, jobs = sorted({label for label, _ in worked}), {}
    for label in labels:
        own = [found for (variant, _), found in worked.items() if variant == label]
        title = f"{exam.title or 'Problems'}{f', variant {label}' if label else ''}"
        ending = (f"-{label:0{len(str(labels[-1]))}}" if label else "") + saving.SUFFIXES[format]
        pages: dict[str, list[Block]] = {
            "questions": [Heading(title), *preface, *(block for found in own for block in found.question)],
            "solutions": [Heading(f"{title}: solutions"), *(block for found in own for block in found.solution)],
        }
        for name, blocks in pages.items():
            jobs[folder / (name + ending)] = partial(outputs.contents, blocks, format, folder / (name + ending))
    return dict(jobs)


def sheet(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    variants: int | None = None,
    seed: int = 0,
    format: str = "latex",
    working: Level = True,
    executor: Executor | None = None,
    progress: Progress = None,
    budget: float = DEFAULT_SECONDS,
) -> Outcome:
    r"""Write the question paper, the solutions and the answer key of a sheet file.

    Parameters
    ----------
    path : str or path
        The TOML file that lists the problems.
    output : str or path
        The folder to write to.
    variants : int, optional
        The number of papers, each with its own values.
    seed : int, default 0
        The same seed gives the same values.
    format : str, default "latex"
        One that `Report.save` takes, other than "json".
    working : bool or "brief", default True
        Whether the solutions show all the working, its main lines, or the answers alone.
    executor : Executor, optional
        Where the jobs run. By default, in a process for each core.
    progress : callable, optional
        It is called with the number of jobs done, their total, and the name of the last.
    budget : float, default 30
        Seconds allowed for each part of each problem.

    Returns
    -------
    Outcome
        The `files` that were written, and the `faults`. A problem that fails keeps its place.

    Examples
    --------
    >>> import symdemog as sd
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> folder = Path((scratch := TemporaryDirectory()).name)
    >>> _ = (folder / "exam.toml").write_text('format = 1\n[[problem]]\nequations = "dN/dt = -N"')
    >>> done = sd.sheet(folder / "exam.toml", folder / "out", format="text", executor=ThreadPoolExecutor())
    >>> [file.name for file in done.files]
    ['questions.txt', 'solutions.txt', 'answers.csv']
    >>> scratch.cleanup()
    """
    if saving.check_format(format) == "json":
        raise ModelError("A sheet is written as latex, pdf, markdown, html or text. Its answer key is CSV.")
    count = None if variants is None else whole_number(variants, "The number of variants", 1, MAX_VARIANTS)
    exam, folder, latex = read_sheet(Path(path), budget), Path(output), format != "text"
    rendering = RenderOptions(working=working, figures=latex, digits=exam.digits)
    preface: list[Block] = [
        Paragraph(Writer(rendering.styled(Style()), latex).lines(text)) for text in worded(exam.instructions, None, {})
    ]
    saving.prepare(folder, format)
    with workers.pool(executor, len(exam.problems) * (count or 2)) as running:
        worked = _work_all(exam, count, seed, rendering, latex, running, progress)
        papers = workers.run(running, _papers(exam, worked, folder, format, preface), progress, lambda file: file.name)
    faults = [fault for found in worked.values() for fault in found.faults]
    faults += [workers.fault(str(file), found) for file, found in papers.items() if not isinstance(found, dict)]
    contents = {file: data for found in papers.values() if isinstance(found, dict) for file, data in found.items()}
    rows = ([label or "", n, *row] for (label, n), found in worked.items() for row in found.key)
    contents[folder / "answers.csv"] = as_csv([KEY_COLUMNS, *rows]).encode("utf-8-sig", errors="replace")
    saving.write(contents, exam.paths)
    return Outcome(tuple(contents), tuple(dict.fromkeys(faults)))
