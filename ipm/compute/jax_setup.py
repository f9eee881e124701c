"""Start JAX with 64-bit floats on one device, and leave a Python caller's JAX as it was."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ipm.errors import InputError

if TYPE_CHECKING:
    import jax

# XLA dispatches each operation of a loop separately unless the loop is "small". Raising that limit compiles a
# whole NUTS trajectory as one function, which is several times quicker for arrays of our size. XLA takes this
# only from the environment, and only as it starts.
_SMALL_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=20000000"

_SETTINGS = {
    "jax_enable_x64": True,
    "jax_default_prng_impl": "threefry2x32",
    "jax_numpy_dtype_promotion": "standard",
    "jax_numpy_rank_promotion": "allow",
    "jax_debug_nans": False,
    "jax_debug_infs": False,
}

_is_own_process = False
_borrowings: list[dict[str, object]] = []
"""For each call of the Python interface that is under way, the caller's settings that have been displaced."""


def start_jax(device: str = "auto") -> str:
    """Make `device` (auto, cpu or gpu) the default, and return which kind it is. Call before any JAX work."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    if xla_flags() is None:
        warnings.warn(
            "JAX was started before ipm could set it up. Results are as valid, but sampling is slower, and the "
            "draws differ from those that the command line gives for the same seed. To avoid that, call ipm "
            f"before any other use of JAX, or start Python with XLA_FLAGS={_SMALL_LOOPS}",
            stacklevel=2,
        )
    import jax

    if device == "cpu" and (_is_own_process or not _borrowings) and not _has_started():
        jax.config.update("jax_platforms", "cpu")  # which cannot be undone
    try:
        chosen = jax.devices(None if device == "auto" else device)[0]
    except RuntimeError:
        raise InputError(
            f"JAX finds no {device.upper()} on this machine",
            f"--device {device}",
            "Use --device cpu, or install the cuda extra on a machine with an NVIDIA GPU.",
        ) from None
    for name, value in (_SETTINGS | {"jax_default_device": chosen}).items():
        if _borrowings:
            _borrowings[0].setdefault(name, jax.config.values[name])
        jax.config.update(name, value)
    return "cpu" if chosen.platform == "cpu" else "gpu"


def own_process() -> None:
    """Declare that nothing but ipm will use JAX here, so that work on the CPU need never start a GPU."""
    global _is_own_process
    _is_own_process = True


@contextlib.contextmanager
def borrowed_jax() -> Iterator[None]:
    """Whatever `start_jax` sets within is put back afterwards."""
    _borrowings.append({})
    try:
        yield
    finally:
        for name, value in _borrowings.pop().items():
            sys.modules["jax"].config.update(name, value)


@functools.cache
def xla_flags() -> str | None:
    """The flags that XLA runs with, ours among them; None if it was started without ours."""
    flags = os.environ.get("XLA_FLAGS", "")
    if _SMALL_LOOPS.split("=")[0] in flags:
        return flags
    if _has_started():
        return None
    os.environ["XLA_FLAGS"] = f"{flags} {_SMALL_LOOPS}".strip()
    return os.environ["XLA_FLAGS"]


def _has_started() -> bool:
    bridge = sys.modules.get("jax._src.xla_bridge")
    return bridge is not None and getattr(bridge, "backends_are_initialized", lambda: True)()


def default_device() -> jax.Device:
    import jax

    return jax.config.values["jax_default_device"] or jax.devices()[0]


def gpu_names() -> list[str]:
    """The GPUs that this process may use, each as CUDA_VISIBLE_DEVICES would name it alone."""
    import jax

    count, visible = len(jax.devices("gpu")), os.environ.get("CUDA_VISIBLE_DEVICES")
    return [name.strip() for name in visible.split(",")][:count] if visible else list(map(str, range(count)))
