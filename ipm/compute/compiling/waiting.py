"""Optional work for the time in which Python would only wait for XLA to compile.

A fit uses that time to prepare its projection. The workflow knows of the task and the sampler knows of the wait, so
the one offers the task here and the other takes it up.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_pending: ContextVar[list[Callable[[], object]] | None] = ContextVar("pending_tasks", default=None)


@contextlib.contextmanager
def while_compiling(task: Callable[[], object]) -> Iterator[None]:
    """Offer a task, which is run once if the code in the `with` block has to wait for XLA, and otherwise never."""
    token = _pending.set([task])
    try:
        yield
    finally:
        _pending.reset(token)


def run_waiting_task() -> None:
    """Run the task that `while_compiling` offers, if there is one that has not been run. Call this before a wait."""
    tasks = _pending.get()
    if tasks:
        task = tasks.pop()
        task()
