"""Start JAX: 64-bit floats, the device, and the persistent compilation cache."""

import contextlib
import functools
import os
from collections.abc import Hashable
from typing import Any

from ipm.errors import InputError
from ipm.files import cache_dir

# XLA dispatches each operation of a loop separately unless the loop is "small". Raising that limit compiles a
# whole NUTS trajectory as one function, which is several times quicker for arrays of our size.
_XLA_FLAGS = ("--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=20000000",)


# For programs of many small operations, XLA's older code generator compiles and runs faster than the newer one,
# and LLVM's higher optimisations and calls into the YNNPACK library cost more than they save. These are hints:
# any that XLA rejects is dropped.
_SMALL_PROGRAM_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    "xla_cpu_experimental_ynn_fusion_type": "",
}


@functools.cache
def _accepted_options() -> dict[str, Any]:
    import jax

    accepted = {}
    for name, value in _SMALL_PROGRAM_OPTIONS.items():
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda x: x).lower(0.0).compile({name: value})
            accepted[name] = value
    return accepted


def default_device() -> Any:
    import jax

    return jax.config.values["jax_default_device"] or jax.devices()[0]


def signature(arguments: Any) -> Hashable:
    """What a compiled function needs its arguments to share: structure, shapes, types and device."""
    import jax

    leaves, structure = jax.tree.flatten(arguments)
    return structure, tuple(map(jax.typeof, leaves)), default_device()


def compile_small(lowered: Any) -> Any:
    """Compile a lowered function that works on small arrays."""
    return lowered.compile(_accepted_options())


def start_jax(device: str = "auto") -> str:
    """Make `device` (auto, cpu or gpu) the default, and return which kind it is. Call before any JAX work."""
    flags = os.environ.get("XLA_FLAGS", "")
    added = [flag for flag in _XLA_FLAGS if flag.split("=")[0] not in flags]
    os.environ["XLA_FLAGS"] = " ".join([flags, *added]).strip()
    import jax

    jax.config.update("jax_enable_x64", True)
    if jax.config.values["jax_compilation_cache_dir"] is None:
        jax.config.update("jax_compilation_cache_dir", str(cache_dir() / "compiled"))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    try:
        chosen = jax.devices(None if device == "auto" else device)[0]
    except RuntimeError:
        raise InputError(
            f"JAX finds no {device.upper()} on this machine",
            f"--device {device}",
            "Use --device cpu, or install the cuda extra on a machine with an NVIDIA GPU.",
        ) from None
    jax.config.update("jax_default_device", chosen)
    return "cpu" if chosen.platform == "cpu" else "gpu"
