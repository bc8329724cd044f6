import asyncio
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing

import pytest

from symdemog.page.orders import Order
from symdemog.page.pool import Pool

SLOW = Order("R' = rR(1 - R/K) - aRC - bRP; C' = eaRC - cCP - mC; P' = fbRP + gcCP - nP", {})
QUICK = Order("N' = -N", {})


@pytest.fixture(scope="module")
def pool():
    own = Pool(1)
    yield own
    for worker in own.idle:
        worker.process.kill()


def events(pool, task, order, patience=120, when_working=lambda: False):
    """`when_working` is called at the first sign of work, and says whether the page has gone."""
    found, gone = [], False

    async def abandoned():
        return gone

    async def listen():
        nonlocal gone
        async with aclosing(pool.run(task, order, patience, abandoned)) as stream:
            async for event in stream:
                found.append(event)
                gone = gone or (event["kind"] == "working" and when_working())

    with ThreadPoolExecutor(1) as thread:  # the browser's driver may have an event loop in this one
        thread.submit(asyncio.run, listen()).result()
    return found


def is_serving(pool):
    return [event["kind"] for event in events(pool, "preview", QUICK)] == ["model", "done"]


def test_a_worker_is_kept_warm(pool):
    (worker,) = pool.idle
    assert is_serving(pool) and pool.idle == [worker]


def test_stopping_ends_the_work(pool):
    (worker,) = pool.idle
    assert events(pool, "solve", SLOW, when_working=lambda: True)[-1] == {"kind": "working", "text": "Equilibria"}
    worker.process.join(30)
    assert not worker.process.is_alive() and is_serving(pool)


def test_a_crash_costs_one_request(pool):
    *_, last = events(pool, "solve", SLOW, when_working=pool.idle[0].process.kill)
    assert "ended unexpectedly" in last["text"] and is_serving(pool)


def test_a_crash_between_requests_costs_none(pool):
    pool.idle[0].process.kill()
    pool.idle[0].process.join(30)
    assert is_serving(pool)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="a runaway is imitated by SIGSTOP")
def test_a_runaway_costs_one_request(pool):
    os.kill(pool.idle[0].process.pid, signal.SIGSTOP)
    (error,) = events(pool, "solve", QUICK, patience=0.2)
    assert "no progress" in error["text"] and is_serving(pool)
