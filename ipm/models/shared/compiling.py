"""`jax.jit` with the compiler options that suit loops of many small operations."""

import functools
import threading
from collections.abc import Callable, Hashable
from typing import Any

import jax

from ipm.jax_setup import compile_small, signature


class jit_small:
    """Decorates a function whose first argument is static. Threads share one compilation per shape."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = jax.jit(function, static_argnums=0)
        self._lock = threading.Lock()
        self.compiled: dict[Hashable, Any] = {}

    def __call__(self, static: Hashable, *arguments: Any) -> Any:
        key = static, signature(arguments)
        with self._lock:
            if key not in self.compiled:
                self.compiled[key] = compile_small(self._function.lower(static, *arguments))
        return self.compiled[key](*arguments)
