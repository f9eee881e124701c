"""XLA's executables: made with the options that suit us, and stored under the text of their program."""

import contextlib
import functools
import platform
import uuid
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable
from jax.stages import Compiled, Lowered

from ipm.arrays import Array
from ipm.compute.compiling import store
from ipm.compute.jax_setup import default_device, xla_flags

# For programs of many small operations, XLA's older code generator compiles and runs faster than the newer one,
# and LLVM's higher optimisations and calls into the YNNPACK library cost more than they save.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_prefer_vector_width": 512,  # where the processor has it
}
_GPU_OPTIONS: dict[str, Any] = {"xla_gpu_deterministic_ops": True}


def compile_small(lowered: Lowered) -> Compiled:
    """Compile a lowered function that works on small arrays."""
    return lowered.compile(_accepted_options(default_device().platform))


def in_parts(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The same number from a vector, but no loop around it is compiled as one function. Loops within it still are.

    LLVM's time grows as the square of a loop's body, and one function cannot be shared among cores. XLA has no
    option for a single loop, but leaves alone any that sorts. So this adds the lesser of 0 and a magnitude.
    """

    def with_a_sort(vector: Array) -> Array:
        pair = jax.numpy.abs(jax.lax.stop_gradient(vector[0]))[None]
        return function(vector) + jax.numpy.sort(jax.numpy.pad(pair, (0, 1)))[0]

    return with_a_sort


@functools.cache
def _accepted_options(kind: str) -> dict[str, Any]:
    """The options are hints: any that this XLA rejects is dropped."""
    accepted = {}
    for name, value in _options(kind).items():
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda x: x).lower(0.0).compile({name: value})
            accepted[name] = value
    return accepted


def _options(kind: str) -> dict[str, Any]:
    return _CPU_OPTIONS if kind == "cpu" else _GPU_OPTIONS


def compiler() -> tuple[object, ...]:
    """All that decides an executable, besides its program. A cache may be shared by unlike machines."""
    import jaxlib
    from numpy._core._multiarray_umath import __cpu_features__

    device = default_device()
    return (
        (
            jax.__version__,
            jaxlib.__version__,
            platform.python_version(),
            xla_flags(),
            _options(device.platform),
        ),
        (device.platform, device.id, device.device_kind, device.client.platform_version),
        (platform.system(), platform.machine(), platform.processor(), __cpu_features__),
    )


def content(lowered: Lowered) -> object:
    """The whole of a program. From JAX 0.12 on, its text leaves out the arrays that it closes over."""
    constants = getattr(lowered._lowering, "const_args", None)
    if constants is None:
        return uuid.uuid4()  # a JAX that keeps them elsewhere: never take this program for another
    return lowered.as_text(), [np.asarray(constant).tobytes() for constant in constants]


def load(key: str) -> Compiled | None:
    if (entry := store.read(key)) is None:
        return None
    executable, arguments, results = entry
    if b"lapack_" in executable:
        jax.jit(jax.numpy.linalg.cholesky).lower(
            np.eye(2)
        )  # JAX links LAPACK only when it lowers a call to it
    device = default_device()
    try:
        return serialize_executable.deserialize_and_load(
            executable, arguments, results, backend=device.client, execution_devices=[device]
        )
    except Exception:  # whatever this JAX cannot load is compiled again
        return None


def load_or_compile(key: str, lowered: Lowered) -> Compiled:
    if (compiled := load(key)) is not None:
        return compiled
    compiled = compile_small(lowered)
    # With JAX's own cache on, this may have come from there, and such an executable is not written out whole.
    if not jax.config.values["jax_compilation_cache_dir"]:
        with contextlib.suppress(Exception):  # not every program can be written out
            store.write(key, serialize_executable.serialize(compiled))
    return compiled
