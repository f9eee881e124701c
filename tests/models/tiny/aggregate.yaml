name: tiny_aggregate
model: {kind: aggregate, dynamics: logistic, anchor_year: 2004}
priors:
  process_variance: {dist: uniform, lower: 0.0001, upper: 0.001}
simulate:
  survey_years: [2004, 2008, 2010]
  index_years: [2003, 2005, 2007, 2009]
  removals: [{first_year: 1995, last_year: 2000, low: 100, high: 150}]
sampler: {chains: 2, warmup: 60, draws: 60}
projection:
  scenarios:
    base: {removals: 5, catastrophe: {probability: 0.05, mortality: 0.2}}
    nearly: {removals: 4.99, catastrophe: {probability: 0.05, mortality: 0.2}}
