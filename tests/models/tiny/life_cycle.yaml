name: tiny_life_cycle
model:
  kind: life_cycle
  years: [2001, 2008]
  stages: [young, adults]
  start: {young: poisson(20), adults: poisson(180)}
  year:
    N: young + adults
  next:
    young: poisson(adults * calving)
    adults: binomial(N, survival)
  observe:
    counts:
      animals: poisson(N)
priors:
  survival: beta(90, 10)
  calving: beta(12, 88)
simulate:
  tables: {counts: {year: all}}
sampler: {chains: 2, warmup: 60, draws: 60, max_tree_depth: 6}
projection:
  scenarios:
    base: {removals: 1, catastrophe: {probability: 0.05, mortality: 0.2}}
    nearly: {removals: 0.99, catastrophe: {probability: 0.05, mortality: 0.2}}
