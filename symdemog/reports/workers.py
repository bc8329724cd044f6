"""Run independent jobs on all cores, so that one that fails loses no other."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

from symdemog.errors import ModelError, ParseError, SymdemogError, Undecided

K = TypeVar("K")
Progress = Callable[[int, int, str], object] | None
_BROKEN = (
    "A worker process ended before its job was done. On Windows and macOS, and from Python 3.14 on Linux too, each"
    ' worker imports your script, so call symdemog under `if __name__ == "__main__":`. Or memory ran out.'
)


@dataclass(frozen=True)
class Fault:
    kind: Literal["input", "undecided", "failed"]
    message: str


@dataclass(frozen=True)
class Outcome:
    """The `files` that were written, and a fault for each thing that is missing from them."""

    files: tuple[Path, ...]
    faults: tuple[Fault, ...]


def fault(where: str, error: BaseException) -> Fault:
    if isinstance(error, Undecided):
        return Fault("undecided", f"{where}: {error.reason}")
    if isinstance(error, ModelError | ParseError):
        return Fault("input", str(error) if where in error._places else f"{where}: {error}")
    if isinstance(error, BrokenProcessPool):
        return Fault("failed", f"{where}: {_BROKEN}")
    return Fault("failed", f"{where}: symdemog itself failed, with {type(error).__name__}: {error}")


class Here(Executor):
    """Runs each job at once, in this process."""

    def submit(self, job: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(job(*arguments, **keywords))
        except SymdemogError as error:
            future.set_exception(error)
        return future


class _OwnPool(ProcessPoolExecutor):
    """It is stopped by ending its processes. Cancelling its jobs as well would make Python 3.11 print an error."""


def obey_parent() -> None:
    """The parent handles Ctrl-C, and no worker outlives it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def pool(executor: Executor | None, jobs: int) -> Iterator[Executor]:
    """The caller's executor, which is left running, or else a process for each core."""
    if executor is not None:
        if not isinstance(executor, Executor):
            raise ModelError(f"The executor must be a concurrent.futures.Executor, not {executor!r}.")
        yield executor
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with _OwnPool(max(1, min(jobs, cores, 61)), initializer=obey_parent) as own:
        try:
            yield own
        except BaseException:
            for process in list(own._processes.values()):  # there is no public way to stop them before Python 3.14
                process.terminate()
            raise


def _submitted(executor: Executor, job: Callable[[], Any]) -> Future[Any]:
    """A pool may break before it has been given all its jobs."""
    try:
        return executor.submit(job)
    except BrokenProcessPool as error:
        failed: Future[Any] = Future()
        failed.set_exception(error)
        return failed


def run(
    executor: Executor, jobs: Mapping[K, Callable[[], Any]], progress: Progress = None, name: Callable[[K], str] = str
) -> dict[K, Any]:
    """The result of each job, or the exception that ended it, in the order of `jobs`."""
    futures = {_submitted(executor, job): key for key, job in jobs.items()}
    try:
        for done, future in enumerate(as_completed(futures), 1):
            if progress is not None:
                progress(done, len(futures), name(futures[future]))
    finally:
        for future in () if isinstance(executor, _OwnPool) else futures:
            future.cancel()
    return {key: future.exception() or future.result() for future, key in futures.items()}
