"""`jax.jit` for loops of many small operations, with a cache on disk that spares tracing as well as compiling."""

import contextlib
import functools
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np
from jax.stages import Compiled, Lowered

from ipm.arrays import Array, Tree
from ipm.compute.compiling import programs, store, structure
from ipm.compute.jax_setup import default_device
from ipm.config import Prior
from ipm.priors.numbers import Watched, has_readings, numbers_of

_MOST_KEPT = 32
_TRACING_SETTINGS = ("jax_enable_x64", "jax_threefry_partitionable", "jax_default_matmul_precision")

_one_at_a_time = threading.RLock()  # NumPyro keeps one stack of handlers for all threads
_this_thread = threading.local()
_background = ThreadPoolExecutor(2, thread_name_prefix="compiling")


class _Trace(NamedTuple):
    """readings: for each prior, what the function read of it as a constant. The program holds for those values."""

    readings: list[dict[str, object]]
    program: str
    layout: jax.tree_util.PyTreeDef
    shapes: list[tuple[int, ...]]


class Prepared(NamedTuple):
    """A function that is ready for one static argument, or soon will be."""

    trace: _Trace
    numbers: np.ndarray
    executable: Future[Compiled]


class jit_small:
    """Decorates a function whose first argument is static and hashable.

    One compilation serves all arguments of the same shapes, and all numbers of any priors in the static one.
    """

    def __init__(self, function: Callable[..., Tree]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self.compiled: dict[Hashable, Prepared] = {}

    def __call__(self, static: Hashable, *arguments: Tree) -> Tree:
        leaves = jax.tree.leaves(arguments)
        if getattr(_this_thread, "tracing", False) or any(isinstance(x, jax.core.Tracer) for x in leaves):
            return self._function(static, *arguments)
        trace, numbers, executable = self.prepare(static, *arguments)
        return trace.layout.unflatten(executable.result()(numbers, *leaves))

    def prepare(self, static: Hashable, *arguments: Tree) -> Prepared:
        """Trace if need be, and leave XLA to compile while the caller does something else."""
        leaves, layout = jax.tree.flatten(arguments)
        key = static, layout, _types(leaves), default_device()
        with _one_at_a_time:
            if key not in self.compiled:
                if len(self.compiled) >= _MOST_KEPT:
                    del self.compiled[next(iter(self.compiled))]
                self.compiled[key] = self._find_or_trace(static, layout, leaves)
            return self.compiled[key]

    def _find_or_trace(
        self, static: Hashable, layout: jax.tree_util.PyTreeDef, leaves: list[Array]
    ) -> Prepared:
        priors = list(structure.priors_in(static))
        numbers, key = np.array([numbers_of(prior) for prior in priors]), self._key(static, layout, leaves)
        known: list[_Trace] = (store.read(key) if key else None) or []
        for trace in known:
            if all(map(has_readings, priors, trace.readings)) and (loaded := programs.load(trace.program)):
                return Prepared(trace, numbers, _background.submit(lambda ready: ready, loaded))
        try:
            trace, lowered = self._trace(static, priors, numbers, layout, leaves, constant_limits=False)
        except jax.errors.JAXTypeError:  # the function branches on a prior's bound
            trace, lowered = self._trace(static, priors, numbers, layout, leaves, constant_limits=True)
        if key and key == self._key(static, layout, leaves):
            with contextlib.suppress(structure.Unnamed):
                structure.spelt(trace.layout)
                others = [other for other in known if other.readings != trace.readings]
                store.write(key, [trace, *others][:_MOST_KEPT])
        return Prepared(trace, numbers, _background.submit(programs.load_or_compile, trace.program, lowered))

    def _key(self, static: Hashable, layout: jax.tree_util.PyTreeDef, leaves: list[Array]) -> str | None:
        settings = [jax.config.values.get(name) for name in _TRACING_SETTINGS]
        try:
            names = structure.source(), structure.spelt((self._function, static, layout))
        except structure.Unnamed:
            return None
        return store.key_of(names, _types(leaves), settings, programs.compiler())

    def _trace(
        self,
        static: Hashable,
        priors: list[Prior],
        numbers: np.ndarray,
        layout: jax.tree_util.PyTreeDef,
        leaves: list[Array],
        *,
        constant_limits: bool,
    ) -> tuple[_Trace, Lowered]:
        watched: list[Watched] = []
        layouts = []

        def program(numbers: Array, *leaves: Array) -> list[Array]:
            watched.extend(Watched(prior, numbers, i, constant_limits) for i, prior in enumerate(priors))
            result = self._function(structure.with_priors(static, iter(watched)), *layout.unflatten(leaves))
            layouts.append(jax.tree.structure(result))
            return jax.tree.leaves(result)

        _this_thread.tracing = True
        try:
            lowered = jax.jit(program, keep_unused=True).lower(numbers, *leaves)
        finally:
            _this_thread.tracing = False
        name = store.key_of(programs.content(lowered), _types(leaves), programs.compiler())
        shapes = [output.shape for output in lowered.out_info]
        return _Trace([prior.readings for prior in watched], name, layouts[0], shapes), lowered


def _types(leaves: list[Array]) -> tuple[Hashable, ...]:
    kinds = (leaf if isinstance(leaf, np.ndarray) else jax.typeof(leaf) for leaf in leaves)  # typeof is slow
    return tuple((kind.shape, kind.dtype, getattr(kind, "weak_type", False)) for kind in kinds)
