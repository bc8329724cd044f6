"""The life of a worker process: warm up, and then do one task after another.

The algebra is imported only within the process, so that the server stays light.
"""

from __future__ import annotations

import os
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from symdemog.errors import ParseError, SymdemogError
from symdemog.page.orders import Event, Order, Send, failure
from symdemog.reports.workers import fault, obey_parent
from symdemog.runtime import collect_garbage_rarely

# The module of each task.
TASKS = {"preview": "solving", "solve": "solving", "redraw": "solving", "download": "solving", "mark": "marking"}
_MAX_MEMORY = 4 * 2**30
_AROUND = 60  # characters shown on each side of a fault


def _task(name: str) -> Callable[[Order, Send], None]:
    return getattr(import_module(f"symdemog.page.{TASKS[name]}"), name)


def _refusal(error: SymdemogError, order: Order) -> Event:
    if not isinstance(error, ParseError):
        return failure(getattr(error, "reason", str(error)))
    text, at = error.text, error.position
    place = {"before": text[max(0, at - _AROUND) : at], "at": text[at : at + 1], "after": text[at + 1 : at + _AROUND]}
    return failure(error.reason) | {"place": place, "position": at if text == order.text else None}


def perform(task: str, order: Order, send: Send) -> None:
    """A warning is sent once, and an error ends the task."""
    said: set[str] = set()

    def warn(message: object, category: type[Warning], *where: Any, **more: Any) -> None:
        if category is UserWarning and str(message) not in said:
            said.add(str(message))
            send({"kind": "warning", "text": str(message)})

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = warn
        try:
            _task(task)(order, send)
        except SymdemogError as error:
            send(_refusal(error, order))


def _limit_memory() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each of its threads would reserve address space
    if sys.platform == "linux":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or soft > _MAX_MEMORY:
            resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, hard))


def work(pipe: Any, exercises: Sequence[tuple[str, str]]) -> None:
    """`exercises` pair tasks with texts, which load the libraries. None is sent after the last event of a task."""
    obey_parent()
    _limit_memory()
    collect_garbage_rarely()
    for task, text in exercises:
        if not pipe.poll():
            perform(task, Order(text, {}), lambda event: None)
    while True:
        try:
            task, order = pipe.recv()
        except EOFError:
            return
        try:
            perform(task, order, pipe.send)
        except MemoryError:
            return  # the pool says so, and starts a fresh process
        except Exception as error:  # noqa: BLE001 - a fault in symdemog costs this request alone
            traceback.print_exc()
            pipe.send(failure(fault("This request was lost", error).message))
        pipe.send(None)
