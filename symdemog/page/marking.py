"""The task of the Check view."""

from __future__ import annotations

import base64
from pathlib import Path

from symdemog.checking import documents, marked_page
from symdemog.files.text_files import only_the_upload
from symdemog.page.orders import Order, Send

_STEP_SECONDS = 10.0


def mark(order: Order, send: Send) -> None:
    def progress(_: Path, done: int, total: int) -> None:
        send({"kind": "working", "text": f"line {max(1, done)} of {total}"})

    path, data = (Path("The text"), order.text.encode()) if order.file is None else (order.file, order.data)
    with only_the_upload(path, data):
        marked = documents.mark(path, order.several("assume"), order.get("model"), _STEP_SECONDS, progress)
    if marked.nothing_was_checked:
        send({"kind": "shortfall", "text": "Nothing could be checked, so this says nothing about whether it is right."})
    copy = base64.b64encode(marked_page.as_page([marked]).encode(errors="replace")).decode()
    send({"kind": "marks", "html": marked_page.markup(marked), "name": "marked.html", "data": copy})
