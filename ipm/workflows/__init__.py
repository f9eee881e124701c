"""Whole jobs, from a config or a run to a folder of results. The public ones are exported by `ipm`."""
