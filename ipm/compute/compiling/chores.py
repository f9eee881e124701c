"""Work that is worth doing only while XLA compiles, which leaves a core idle."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_waiting: ContextVar[list[Callable[[], object]] | None] = ContextVar("chores", default=None)


@contextlib.contextmanager
def if_idle(chore: Callable[[], object]) -> Iterator[None]:
    """The chore is done once, or never if nothing within waits for XLA."""
    token = _waiting.set([chore])
    try:
        yield
    finally:
        _waiting.reset(token)


def do_chores() -> None:
    chores = _waiting.get()
    while chores:
        chores.pop()()
