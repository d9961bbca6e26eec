"""Progress, cancellation and threads.

A `Progress` is called with the fraction done, always on the caller's thread.
To cancel, raise from it.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Callable, TypeVar

Progress = Callable[[float], None]
Item = TypeVar("Item")
Value = TypeVar("Value")

_USABLE_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Every thread holds a block of cells, so the cap also bounds memory.
THREADS = min(_USABLE_CORES, 4)
POLL_SECONDS = 0.1


def silent(fraction: float) -> None:
    """Report to nobody."""


def span(progress: Progress, start: float, stop: float) -> Progress:
    """Return a step's own `Progress`, whose 0 to 1 moves the whole from `start` to `stop`."""
    return lambda fraction: progress(start + (stop - start) * fraction)


def nth_span(progress: Progress, index: int, count: int) -> Progress:
    """Return the progress of step `index`, from 0, among `count` equal ones."""
    return span(progress, index / count, (index + 1) / count)


def cancel_check(progress: Progress, done: float = 0.0) -> Progress:
    """Return a `Progress` for a step that takes no share of the bar, which stays at `done`. It can still cancel."""
    return lambda _: progress(done)


def reporting(items: Sequence[Item], progress: Progress) -> Iterator[Item]:
    """Yield the items, and before each one report the share that is done."""
    for index, item in enumerate(items):
        progress(index / len(items))
        yield item


def in_threads(work: Callable[[Item, Progress], Value], items: Sequence[Item], progress: Progress) -> list[Value]:
    """Return `work(item, its_progress)` for every item, computed on all cores."""
    return list(streamed(work, items, progress))


def streamed(work: Callable[[Item, Progress], Value], items: Sequence[Item], progress: Progress) -> Iterator[Value]:
    """Yield the results of `in_threads` in order, working only a few items ahead."""
    if len(items) == 1:
        yield work(items[0], progress)
        return
    done = [0.0] * len(items)
    stopped = threading.Event()

    def run(index: int) -> Value:
        def report(fraction: float) -> None:
            if stopped.is_set():
                raise CancelledError
            done[index] = fraction

        report(0.0)
        value = work(items[index], report)
        done[index] = 1.0
        return value

    with ThreadPoolExecutor(THREADS) as pool:
        upcoming = (pool.submit(run, index) for index in range(len(items)))
        try:
            queue = deque(islice(upcoming, 3 * THREADS))
            while queue:
                ready = wait([queue[0]], POLL_SECONDS).done
                progress(sum(done) / len(items))
                if ready:
                    queue.extend(islice(upcoming, 1))
                    yield queue.popleft().result()
        finally:
            stopped.set()


def interruptible(work: Callable[[], Value], progress: Progress) -> Value:
    """Return the result of one long library call, which runs on a thread so that cancelling need not wait for it."""
    pool = ThreadPoolExecutor(1)
    future: Future[Value] = pool.submit(work)
    pool.shutdown(wait=False)
    polls = 0
    while wait([future], POLL_SECONDS).not_done:
        polls += 1
        progress(polls / (polls + 50))
    return future.result()
