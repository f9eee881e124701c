"""Run many tasks, on local processes or a Dask cluster. One task's failure never stops the others."""

import queue
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any

from ipm.cores import available_cores
from ipm.errors import InputError

_ATTEMPTS = 2
_CONNECT_SECONDS = 15
_WAIT_FOR_WORKER_SECONDS = 300


@dataclass(frozen=True)
class Failure:
    message: str
    is_bad_input: bool = False


def guarded(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result, or a `Failure`."""
    try:
        return function(*arguments)
    except InputError as error:
        return Failure(str(error), is_bad_input=True)
    except Exception:
        return Failure(traceback.format_exc())


def exit_code(failures: Sequence[Failure], all_converged: bool) -> int:
    """The gravest of: a bug, bad input, failed convergence checks."""
    if failures:
        return 2 if all(failure.is_bad_input for failure in failures) else 1
    return 0 if all_converged else 3


def run_tasks(
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    device: str,
    workers: int | None,
    scheduler: str | None,
) -> Iterator[tuple[int, Any]]:
    """The index and result of each task as it ends. A task whose worker dies is run again."""
    if scheduler is not None and workers is not None:
        raise InputError("has no meaning with --scheduler", "--workers", "The cluster decides; leave it out.")
    if not tasks:
        return iter(())
    if scheduler is not None:
        return _on_cluster(function, tasks, scheduler)
    from ipm.jax_setup import start_jax

    default = 1 if start_jax(device) == "gpu" else available_cores()
    count = min(workers or default, len(tasks))
    if count == 1:
        return ((i, guarded(function, task)) for i, task in enumerate(tasks))
    return _on_processes(function, tasks, count)


def _on_processes(
    function: Callable[[Any], Any], tasks: Sequence[Any], count: int
) -> Iterator[tuple[int, Any]]:
    """Each worker is a pool of its own, so that one that is killed takes no other task with it."""
    from loky import ProcessPoolExecutor

    environment = {"IPM_THREADS": str(max(1, available_cores() // count)), "OPENBLAS_NUM_THREADS": "1"}
    idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
    started, stopping = [], False

    def add_worker() -> None:
        started.append(ProcessPoolExecutor(1, env=environment))
        idle.put(started[-1])

    def run(task: Any) -> Any:
        for _ in range(_ATTEMPTS):
            if stopping:
                break
            worker = idle.get()
            try:
                result = worker.submit(guarded, function, task).result()
            except BrokenExecutor:
                add_worker()
            else:
                idle.put(worker)
                return result
        return Failure("The worker process died, twice. It may have run out of memory: try fewer --workers.")

    for _ in range(count):
        add_worker()
    threads = ThreadPoolExecutor(count)
    try:
        futures = {threads.submit(run, task): i for i, task in enumerate(tasks)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        stopping = True
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in started:
            worker.shutdown(kill_workers=True)


def _on_cluster(
    function: Callable[[Any], Any], tasks: Sequence[Any], address: str
) -> Iterator[tuple[int, Any]]:
    where = f"--scheduler {address}"
    try:
        import distributed
    except ImportError:
        raise InputError(
            "Dask is not installed", where, "Install the dask extra: pip install '.[dask]'."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot be reached ({error})", where, "Give the address that 'dask scheduler' prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
        except TimeoutError:
            raise InputError("has no workers", where, f"Start some with 'dask worker {address}'.") from None
        futures = {client.submit(guarded, function, task, pure=False): i for i, task in enumerate(tasks)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except Exception as error:
                result = Failure(f"The cluster could not run this task: {error!r}")
            yield futures.pop(future), result
