"""Compile a JAX function once, for this process and for every later one."""

from ipm.models.shared.compiling.chores import do_chores, if_idle
from ipm.models.shared.compiling.jit import jit_small
from ipm.models.shared.compiling.programs import compile_small, in_parts

__all__ = ["compile_small", "do_chores", "if_idle", "in_parts", "jit_small"]
