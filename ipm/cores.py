"""How many cores there are to use."""

import os


def available_cores() -> int:
    """Those that this process may run on, unless IPM_THREADS sets a number."""
    if (limit := os.environ.get("IPM_THREADS", "")).isdecimal():
        return max(1, int(limit))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
