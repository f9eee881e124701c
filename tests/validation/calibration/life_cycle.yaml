# A random effect on survival, which counts and marked animals both inform, and counts small enough to be noisy.
name: life_cycle_calibration
model:
  kind: life_cycle
  years: [2001, 2008]
  stages: [young, adults]
  start: {young: poisson(10), adults: poisson(60)}
  year:
    N: young + adults
    survival: logit_normal(logit(mean_survival), sd_survival)
  next:
    young: poisson(adults * calving)
    adults: binomial(N, survival)
  observe:
    counts: {animals: poisson(N)}
    calves: {seen: poisson(young)}
  marks:
    first: {tagged: alive}
    states:
      alive: {to: {alive: survival}, seen: detection}
priors:
  mean_survival: beta(34, 6)
  sd_survival: half_normal(0.5)
  calving: uniform(0.1, 0.3)
  detection: uniform(0.4, 0.8)
simulate:
  tables:
    counts: {year: all}
    calves: {year: [2003, 2006]}
  releases: {tagged: 15}
sampler: {chains: 2, warmup: 200, draws: auto, target_accept: 0.9}
study: {calibrate: true, datasets: 100}
