"""Progress, cancellation and threads.

A step calls `report` with its own fraction done, and need not know who listens. Its caller gives it a `span` of the
bar. The listener is called on the thread that set it, and cancels the run by raising.
"""

from __future__ import annotations

import inspect
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import wraps
from itertools import islice
from typing import Any, TypeVar, cast

Progress = Callable[[float], None]
Item = TypeVar("Item")
Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])
_USABLE_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Every thread holds a block of cells, so the cap also bounds memory.
THREADS = min(_USABLE_CORES, 4)
POLL_SECONDS = 0.1


_listener: ContextVar[Progress] = ContextVar("listener", default=lambda fraction: None)


def report(fraction: float) -> None:
    """Tell how much of the current step is done. It raises if the run has been cancelled."""
    _listener.get()(fraction)


def check_cancelled() -> None:
    """Raise if the run has been cancelled. The bar stays where it is."""
    report(0.0)


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    """Within it, `progress` hears of all steps, as a fraction that never falls. None keeps the present listener."""
    done = 0.0

    def forward(fraction: float) -> None:
        nonlocal done
        done = max(done, fraction)
        cast(Progress, progress)(done)

    with _listening(forward if progress else _listener.get()):
        yield


def takes_progress(function: Function) -> Function:
    """Return a public function that runs `reporting_to` its argument `progress`."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with reporting_to(signature.bind(*arguments, **keywords).arguments.get("progress")):
            return function(*arguments, **keywords)

    return cast(Function, call)


@contextmanager
def span(start: float, stop: float) -> Iterator[None]:
    """Within it, or within a function that it decorates, 0 to 1 moves the current step from `start` to `stop`."""
    outer = _listener.get()
    with _listening(lambda fraction: outer(start + (stop - start) * fraction)):
        yield


def nth_span(index: int, count: int) -> AbstractContextManager[None]:
    """Return the `span` of step `index`, from 0, among `count` equal ones."""
    return span(index / count, (index + 1) / count)


def reporting(items: Sequence[Item]) -> Iterator[Item]:
    """Yield the items, and before each one report the share that is done."""
    for index, item in enumerate(items):
        report(index / len(items))
        yield item


def cancellable(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items of a loop that takes no share of the bar, and before each one see whether to stop."""
    for item in items:
        check_cancelled()
        yield item


def in_threads(work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """Return `work(item)` for every item, computed on all cores."""
    return list(streamed(work, items))


def streamed(
    work: Callable[[Item], Value], items: Sequence[Item], start: float = 0, stop: float = 1
) -> Iterator[Value]:
    """Yield the results of `in_threads` in order, working only a few items ahead. They fill that `span`."""
    if len(items) == 1:
        with span(start, stop):
            value = work(items[0])
        yield value
        return
    done = [0.0] * len(items)
    stopped = threading.Event()

    def run(index: int) -> Value:
        def note(fraction: float) -> None:
            if stopped.is_set():
                raise CancelledError
            done[index] = fraction

        with reporting_to(note):
            check_cancelled()
            value = work(items[index])
        done[index] = 1.0
        return value

    with ThreadPoolExecutor(THREADS) as pool:
        upcoming = (pool.submit(run, index) for index in range(len(items)))
        try:
            queue = deque(islice(upcoming, 3 * THREADS))
            while queue:
                ready = wait([queue[0]], POLL_SECONDS).done
                report(start + (stop - start) * sum(done) / len(items))
                if ready:
                    queue.extend(islice(upcoming, 1))
                    yield queue.popleft().result()
        finally:
            stopped.set()


def interruptible(work: Callable[[], Value]) -> Value:
    """Return the result of one long library call, which runs on a thread so that cancelling need not wait for it."""
    pool = ThreadPoolExecutor(1)
    future: Future[Value] = pool.submit(work)
    pool.shutdown(wait=False)
    polls = 0
    while wait([future], POLL_SECONDS).not_done:
        polls += 1
        report(polls / (polls + 50))
    return future.result()


@contextmanager
def _listening(listener: Progress) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
