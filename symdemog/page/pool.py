"""Warm worker processes. One that is stopped, crashes or runs away is replaced, and costs only its own request."""

from __future__ import annotations

import asyncio
import multiprocessing
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence

from symdemog.page.orders import Event, Order, failure
from symdemog.page.worker import work

_POLL = 0.05
_CRASHED = "The analysis ended unexpectedly, perhaps for want of memory. Try fewer symbols, or one question at a time."


class Worker:
    def __init__(self, exercises: Sequence[tuple[str, str]]) -> None:
        context = multiprocessing.get_context("spawn")  # a fork of the server would inherit its socket and its threads
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=work, args=(theirs, exercises), daemon=True)
        self.process.start()
        theirs.close()

    def heard(self) -> list[Event | None]:
        """Its next event, if one comes soon."""
        return [self.pipe.recv()] if self.pipe.poll(_POLL) else []


class Pool:
    """The worker that finished last is used first, since it has the last report."""

    def __init__(self, size: int, exercises: Sequence[tuple[str, str]] = ()) -> None:
        self._exercises = exercises
        self.idle = [Worker(exercises) for _ in range(size)]

    def _take(self) -> Worker:
        worker = self.idle.pop()
        return worker if worker.process.is_alive() else Worker(self._exercises)

    async def run(
        self, task: str, order: Order, patience: float, abandoned: Callable[[], Awaitable[bool]]
    ) -> AsyncGenerator[Event]:
        """A task that says nothing for `patience` seconds has run away."""
        if not self.idle:
            yield {"kind": "working", "text": "an earlier request"}
        while not self.idle:
            if await abandoned():
                return
            await asyncio.sleep(_POLL)
        worker, finished, last = self._take(), False, time.monotonic()
        try:
            await asyncio.to_thread(worker.pipe.send, (task, order))
            while not (finished or await abandoned()):
                if time.monotonic() > last + patience:
                    yield failure(f"There was no progress for {patience:g} s, so it was stopped. Try a smaller input.")
                    return
                for event in await asyncio.to_thread(worker.heard):
                    finished, last = event is None, time.monotonic()
                    yield event or {"kind": "done"}
        except (EOFError, OSError):
            yield failure(_CRASHED)
        finally:
            if finished:
                self.idle.append(worker)
            else:
                worker.process.kill()
                self.idle.insert(0, Worker(self._exercises))
