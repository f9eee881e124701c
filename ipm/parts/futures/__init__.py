"""Projecting a fitted population into the future, in the same way for every model.

A projection simulates many paths. A path is one possible future, under the parameters of one posterior draw. Path
number i meets the same random numbers in every scenario (common random numbers), so that two scenarios differ by what
they change and hardly by luck.

To project, a model does four things:

1. It makes its config's scenario a subclass of `scenario.CommonScenario`, which has the keys that all models share.
2. It writes its yearly step as a subclass of `dynamics.Dynamics`. The step must take out the year's `removals`, and
   leave alive only the share `spared` by any catastrophe.
3. It states each scenario as `dynamics.ScenarioInputs`, whose `deaths` come from `deaths.extra_deaths`.
4. It calls `driver.follow` for each scenario, and labels the results with `paths.trajectories`.

This file imports nothing, because configs import `scenario`, and reading a config must not wait for JAX.
"""
