"""Compile programs with the options that suit small arrays, and keep the executables on disk.

A `Lowered` is JAX's name for a program that has been traced but not compiled.
"""

import contextlib
import ctypes
import functools
import platform
import uuid
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import serialize_executable
from jax.stages import Compiled, Lowered

from ipm.arrays import Array
from ipm.compute.compiling import store
from ipm.compute.compiling.processor import describe_processor
from ipm.compute.jax_setup import default_device, xla_flags

# For programs of many small operations, XLA's older code generator compiles and runs faster than the newer one,
# and LLVM's higher optimisations and calls into the YNNPACK library cost more than they save.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_prefer_vector_width": 512,  # where the processor has it
}


def compile_small(lowered: Lowered) -> Compiled:
    """Compile a program for the default device, with the options that suit small arrays. Nothing is cached."""
    return lowered.compile(_accepted_options(default_device().platform))


def in_parts(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Wrap a long function from a vector to a number, so that a loop which calls it is quicker to compile.

    XLA usually compiles a whole loop as one piece of machine code (see `ipm.compute.jax_setup`). The time for that
    grows as the square of the loop's body, and cannot be shared among cores. XLA has no option to exempt one loop, but
    it does exempt any that contains a sort. So the wrapper sorts the pair (|vector[0]|, 0) and adds the lesser, which
    is zero. The value and the gradient are unchanged, and loops inside the function are still compiled whole.
    """

    def with_a_sort(vector: Array) -> Array:
        magnitude = jnp.abs(jax.lax.stop_gradient(vector[0]))[None]
        value = function(vector)
        zero = jnp.sort(jnp.pad(magnitude, (0, 1)))[0]
        return value + zero

    return with_a_sort


def apart(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Wrap a function from a vector to a number, so that its gradient is compiled apart from the loop that calls it.

    This lies between compiling that loop whole and `in_parts`. The gradient is still one piece of machine code, and as
    quick as before, but the rest of the loop is compiled beside it on another core. Each pass of the loop then costs
    some ten microseconds more, so this suits a gradient that takes far longer than that.

    XLA makes one piece only of a loop, so the gradient is put into a loop of one pass. XLA would remove a loop that it
    knew to have one pass, or whose body did not depend on the pass, so both facts are hidden from it. The
    second pass, which only an infinite position gets, repeats the first.
    """
    value_and_gradient = jax.jit(jax.value_and_grad(function))

    def forward(vector: Array) -> tuple[Array, Array]:
        passes = jnp.where(vector[0] == jnp.inf, 2, 1)
        nothing_yet = (jnp.zeros((), vector.dtype), jnp.zeros_like(vector))

        def one_pass(index: Array, _: object) -> tuple[Array, Array]:
            zero = index // 2
            return value_and_gradient(vector + zero)

        return jax.lax.fori_loop(0, passes, one_pass, nothing_yet)

    def backward(gradient: Array, weight: Array) -> tuple[Array]:
        return (weight * gradient,)

    in_one_piece = jax.custom_vjp(lambda vector: function(vector))
    in_one_piece.defvjp(forward, backward)
    return in_parts(in_one_piece)


@functools.cache
def _accepted_options(device_kind: str) -> dict[str, Any]:
    """Return those of our options that this version of XLA knows, by trying each on a trivial program."""
    accepted = {}
    for name, value in _wanted_options(device_kind).items():
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda x: x).lower(0.0).compile({name: value})
            accepted[name] = value
    return accepted


def _wanted_options(device_kind: str) -> dict[str, Any]:
    return _CPU_OPTIONS if device_kind == "cpu" else {}


def describe_compiler() -> tuple[object, ...]:
    """Return all that decides an executable besides its program, since unlike machines may share a cache."""
    import jaxlib

    device = default_device()
    options = _wanted_options(device.platform)
    software = (jax.__version__, jaxlib.__version__, platform.python_version(), xla_flags(), options)
    target = (device.platform, device.id, device.device_kind, device.client.platform_version)
    return software, target, describe_processor()


def content(lowered: Lowered) -> object:
    """Return what tells a program from all others: its text, and the constant arrays that it uses.

    From JAX 0.12 on, the text leaves those arrays out. If a later JAX keeps them where they cannot be found, the
    result is a random value, so that the program is never mistaken for another.
    """
    constants = getattr(lowered._lowering, "const_args", None)
    if constants is None:
        return uuid.uuid4()
    return lowered.as_text(), [np.asarray(constant).tobytes() for constant in constants]


def load(key: str) -> Compiled | None:
    """Return the executable that is stored under this key, or None if there is none that can be loaded."""
    entry = store.read(key)
    if entry is None:
        return None
    executable, argument_layout, result_layout = entry
    if b"lapack_" in executable:
        _link_lapack()
    device = default_device()
    try:
        loaded = serialize_executable.deserialize_and_load(
            executable, argument_layout, result_layout, backend=device.client, execution_devices=[device]
        )
    except Exception:  # whatever this JAX cannot load is compiled again
        return None
    _return_free_memory()
    return loaded


def _return_free_memory() -> None:
    """Give back to the system the memory that XLA has finished with, which may be a fifth of all that a fit holds.

    The C library of Linux would keep it for the threads that used it, and the draws would then come on top of it.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def _link_lapack() -> None:
    """Make LAPACK available to a loaded executable. JAX links that library only when it lowers a call to it."""
    jax.jit(jnp.linalg.cholesky).lower(np.eye(2))


def load_or_compile(key: str, lowered: Lowered) -> Compiled:
    """Return the executable that is stored under this key, or else compile the program and store the result."""
    compiled = load(key)
    if compiled is not None:
        return compiled
    compiled = compile_small(lowered)
    # If JAX's own cache is on, the executable may have come from there, and JAX does not write such a one out whole.
    if store.is_on() and not jax.config.values["jax_compilation_cache_dir"]:
        with contextlib.suppress(Exception):  # not every program can be written out
            store.write(key, serialize_executable.serialize(compiled))
    _return_free_memory()
    return compiled
