"""Compile a JAX function once, for this process and for every later one."""

from ipm.models.shared.compiling.jit import jit_small
from ipm.models.shared.compiling.programs import compile_small

__all__ = ["compile_small", "jit_small"]
