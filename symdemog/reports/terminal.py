"""Print a solution on a terminal, each section as it is ready, and say meanwhile what is being worked on."""

from __future__ import annotations

import shutil
import sys

from symdemog.core.model import BaseModel
from symdemog.reports.formats.text import as_text
from symdemog.reports.live import growing, instalments
from symdemog.reports.render_options import RenderOptions
from symdemog.reports.report import Report
from symdemog.request import Request


class _StatusLine:
    """It is rubbed out with spaces, which every terminal understands."""

    width = 0

    def clear(self) -> None:
        if self.width:
            print("\r" + " " * self.width, end="\r", file=sys.stderr, flush=True)
        self.width = 0

    def show(self, title: str) -> None:
        self.clear()
        if sys.stderr.isatty():
            text = f"Working on: {title}…"[: shutil.get_terminal_size().columns - 1]
            print(text, end="\r", file=sys.stderr, flush=True)
            self.width = len(text)


def print_as_found(model: BaseModel, request: Request, rendering: RenderOptions) -> Report:
    status, gap = _StatusLine(), ""
    try:
        for instalment in instalments(growing(model, request, status.show), rendering, latex=False):
            if instalment.blocks:
                status.clear()
                print(gap + as_text(instalment.blocks), end="", flush=True)
                gap = "\n"
    finally:
        status.clear()
    return instalment.report
