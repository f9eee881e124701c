"""`jit_small`, which stands in for `jax.jit`, and its cache of traces. The package's docstring explains the design.

As in JAX, the arguments of a call are split into their *leaves*, a flat list of arrays, and their *layout*, the tuples
and dicts in which those were nested.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np
from jax.stages import Compiled, Lowered
from jax.tree_util import PyTreeDef

from ipm.arrays import Array, Tree
from ipm.compute.compiling import programs, store, structure
from ipm.compute.jax_setup import default_device
from ipm.config import Prior
from ipm.priors.numbers import TracedPrior, has_attributes, numbers_of

_MOST_KEPT = 32  # executables in memory for one function, and traces on disk under one key
_TRACING_SETTINGS = ("jax_enable_x64", "jax_threefry_partitionable", "jax_default_matmul_precision")

_tracing_lock = threading.RLock()  # NumPyro keeps one stack of handlers for all threads
_this_thread = threading.local()
_background = ThreadPoolExecutor(2, thread_name_prefix="compiling")


class TraceRecord(NamedTuple):
    """What is remembered of tracing a function, so that it need not be traced again.

    attributes_read: for each prior, the attributes that the function read directly, with their values. These are
        constants of the program, which is right only for priors that have the same.
    executable_key: the key of the program in the cache of executables.
    result_layout, result_shapes: how the results are nested, and the shape of each of their arrays.
    """

    attributes_read: list[dict[str, object]]
    executable_key: str
    result_layout: PyTreeDef
    result_shapes: list[tuple[int, ...]]

    def serves(self, priors: list[Prior]) -> bool:
        """Say whether these priors agree with every constant that the program took from the priors of its trace."""
        return all(map(has_attributes, priors, self.attributes_read))


class Prepared(NamedTuple):
    """A function that has been traced for one static argument, and is compiled or being compiled.

    prior_numbers: the executable's first argument, with a row for each prior in the static argument.
    """

    trace: TraceRecord
    prior_numbers: np.ndarray
    executable: Future[Compiled]


class jit_small:
    """A decorator that compiles a function with the options that suit small arrays, and caches the result on disk.

    The function's first argument is static: it is hashable, and the function may branch on it. The others are arrays,
    nested in any way. One compilation serves all arrays of the same shapes and types, and all numbers of any priors in
    the static argument. A call from within another traced function is simply traced as a part of that one.
    """

    def __init__(self, function: Callable[..., Tree]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self.compiled: dict[Hashable, Prepared] = {}

    def __call__(self, static: Hashable, *arguments: Tree) -> Tree:
        leaves = jax.tree.leaves(arguments)
        if _is_being_traced(leaves):
            return self._function(static, *arguments)
        prepared = self.prepare(static, *arguments)
        executable = prepared.executable.result()
        results = executable(prepared.prior_numbers, *leaves)
        return prepared.trace.result_layout.unflatten(results)

    def with_arguments(self, static: Hashable, *arguments: Tree, last: Array) -> Callable[[Array], Tree]:
        """Return the function of its last argument alone, which must be an array with the shape and type of `last`.

        That spares looking up the executable at each of many quick calls, as an optimiser makes.
        """
        prepared = self.prepare(static, *arguments, last)
        executable = prepared.executable.result()
        leaves = jax.device_put([prepared.prior_numbers, *jax.tree.leaves(arguments)])
        return lambda array: prepared.trace.result_layout.unflatten(executable(*leaves, array))

    def prepare(self, static: Hashable, *arguments: Tree) -> Prepared:
        """Get ready for a call with arguments of these shapes and types, without making the call.

        This returns as soon as the function is traced. XLA compiles in another thread, while the caller goes on.
        """
        leaves, layout = jax.tree.flatten(arguments)
        key = (static, layout, _array_types(leaves), default_device())
        with _tracing_lock:
            if key not in self.compiled:
                if len(self.compiled) >= _MOST_KEPT:
                    oldest = next(iter(self.compiled))
                    del self.compiled[oldest]
                self.compiled[key] = self._load_or_trace(static, layout, leaves)
            return self.compiled[key]

    def _load_or_trace(self, static: Hashable, layout: PyTreeDef, leaves: list[Array]) -> Prepared:
        """Take the trace and its executable from disk if both are there. Otherwise trace, and store the record."""
        priors = list(structure.priors_in(static))
        numbers = np.array([numbers_of(prior) for prior in priors])
        key = self._trace_key(static, layout, leaves)
        stored: list[TraceRecord] = []
        if key is not None:
            stored = store.read(key) or []
        for trace in stored:
            if not trace.serves(priors):
                continue
            loaded = programs.load(trace.executable_key)
            if loaded is not None:
                return Prepared(trace, numbers, _background.submit(lambda ready: ready, loaded))

        try:
            trace, lowered = self._trace(static, priors, numbers, layout, leaves, constant_limits=False)
        except (
            jax.errors.JAXTypeError
        ):  # the function needs a prior's bound as a Python number, as for an `if`
            trace, lowered = self._trace(static, priors, numbers, layout, leaves, constant_limits=True)
        # Tracing can import modules, so the key is made again, in case the source was edited meanwhile.
        if key is not None and key == self._trace_key(static, layout, leaves):
            _store_trace(key, trace, stored)
        executable = _background.submit(programs.load_or_compile, trace.executable_key, lowered)
        return Prepared(trace, numbers, executable)

    def _trace_key(self, static: Hashable, layout: PyTreeDef, leaves: list[Array]) -> str | None:
        """Return the key of this call in the cache of traces, or None if another process could not recognise it."""
        settings = [jax.config.values.get(name) for name in _TRACING_SETTINGS]
        try:
            source = structure.describe_code()
            call = structure.describe((self._function, static, layout))
        except structure.Uncacheable:
            return None
        return store.key_of(source, call, _array_types(leaves), settings, programs.describe_compiler())

    def _trace(
        self,
        static: Hashable,
        priors: list[Prior],
        numbers: np.ndarray,
        layout: PyTreeDef,
        leaves: list[Array],
        *,
        constant_limits: bool,
    ) -> tuple[TraceRecord, Lowered]:
        """Trace the function with a `TracedPrior` in place of each prior, and return the record and the program.

        With `constant_limits`, the priors' bounds are constants of the program, and only their other numbers are
        arguments.
        """
        stand_ins: list[TracedPrior] = []
        result_layouts = []

        def program(numbers: Array, *leaves: Array) -> list[Array]:
            for row, prior in enumerate(priors):
                stand_ins.append(TracedPrior(prior, numbers, row, constant_limits))
            traced_static = structure.with_priors(static, iter(stand_ins))
            result = self._function(traced_static, *layout.unflatten(leaves))
            result_layouts.append(jax.tree.structure(result))
            return jax.tree.leaves(result)

        _this_thread.tracing = True
        try:
            lowered = jax.jit(program, keep_unused=True).lower(numbers, *leaves)
        finally:
            _this_thread.tracing = False
        key = store.key_of(programs.content(lowered), _array_types(leaves), programs.describe_compiler())
        record = TraceRecord(
            attributes_read=[prior.attributes_read for prior in stand_ins],
            executable_key=key,
            result_layout=result_layouts[0],
            result_shapes=[output.shape for output in lowered.out_info],
        )
        return record, lowered


def _is_being_traced(leaves: list[Array]) -> bool:
    """Say whether a call with these arguments comes from a function that is itself being traced."""
    if getattr(_this_thread, "tracing", False):
        return True
    return any(isinstance(leaf, jax.core.Tracer) for leaf in leaves)


def _store_trace(key: str, trace: TraceRecord, stored: list[TraceRecord]) -> None:
    """Put a trace at the head of those stored under its key, which differ in what they read of the priors.

    It is not stored if its results are nested in a class that another process could not recognise.
    """
    with contextlib.suppress(structure.Uncacheable):
        structure.describe(trace.result_layout)
        others = [other for other in stored if other.attributes_read != trace.attributes_read]
        store.write(key, [trace, *others][:_MOST_KEPT])


def _array_types(leaves: list[Array]) -> tuple[Hashable, ...]:
    """Return all that a trace knows of each array: its shape, its dtype, and whether that is weak, as a float's is."""
    types = []
    for leaf in leaves:
        typed = leaf if isinstance(leaf, np.ndarray) else jax.typeof(leaf)  # typeof is slow
        types.append((typed.shape, typed.dtype, getattr(typed, "weak_type", False)))
    return tuple(types)
