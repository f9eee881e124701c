"""Count the cores that may be used, and share work among them.

Threads are enough for that, since compiled JAX functions release Python's lock while they run.
"""

import functools
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_cores() -> int:
    """Return the number that IPM_THREADS sets, or else the number of cores that this process may run on."""
    limit = os.environ.get("IPM_THREADS", "")
    if limit.isdecimal():
        return max(1, int(limit))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Apply a function to each item, on all the available cores, and yield the results in the order of the items."""
    return _pool(available_cores()).map(function, items)


def one_blas_thread() -> AbstractContextManager[object]:
    """Hold NumPy's linear algebra (BLAS) to one thread, for the length of a `with` block.

    Its sums are then made in one order, so that results are the same whatever the number of cores.
    """
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)
