"""Projecting a fitted population into the future, in the same way for every model.

A projection simulates many paths. A path is one possible future, under the parameters of one posterior draw. Path
number i meets the same random numbers in every scenario (common random numbers), so that two scenarios differ by what
they change and hardly by luck.

To project, a model does three things:

1. It writes its yearly step as a subclass of `dynamics.Dynamics`.
2. It states each scenario as `dynamics.ScenarioInputs`, with any removals and catastrophes as `deaths.ExtraDeaths`.
3. It calls `driver.follow` for each scenario, and labels the results with `paths.trajectories`.

This file imports nothing, because configs import `catastrophes`, and reading a config must not wait for JAX.
"""
