"""Compile a JAX function once, for this process and for every later one."""

from ipm.compute.compiling.chores import do_chores, if_idle
from ipm.compute.compiling.jit import jit_small
from ipm.compute.compiling.programs import compile_small, in_parts

__all__ = ["compile_small", "do_chores", "if_idle", "in_parts", "jit_small"]
