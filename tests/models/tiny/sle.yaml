# The smallest St. Lawrence model that goes through every command.
name: tiny
model:
  kind: sle
  first_year: 2000
  change_year: 2008
  ages: {starts: [0, 1, 2, 6, 10], adult: 6, harvest_risk: [0.5, 1, 1, 1, 1], fertility: [0, 0, 0, 1, 0.8]}
  mortality_ratio: null
priors:
  N_initial: {dist: lognormal, meanlog: 7.6, sdlog: 0.2}
  gamma_1: 3
  gamma_2: 1
  gamma_3: 0
  gamma_Z: 5.5
  gamma_H: {dist: normal, mean: 6, sd: 0.3}
  delta: 0.3
  omega: 0.2
  sigma_D: 0.2
  sigma_A: 0.2
  sigma_Z: 0.2
  sigma_H: 0.3
  theta: 0.2
  alpha: 0.05
  eta: -1.7
  rho: 0.5
simulate:
  truth:
    {N_initial: 2000, gamma_1: 3, gamma_2: 1, gamma_3: 0, delta: 0.3, omega: 0.2, sigma_D: 0.2, sigma_A: 0.2, sigma_H: 0.3}
  last_year: 2016
  abundance_at_change: null
  photo_years: []
  visual_years: [2004, 2008, 2011, 2014, 2016]
  carcass_period: null
  grey_period: null
  hunted_years: []
  covariate: null
sampler: {chains: 2, warmup: 60, draws: 60, target_accept: 0.8}
projection:
  paths: 250
  horizons: [10]
  generation: 10
  scenarios:
    base: {}
    nearly: {baseline_hazard: 0.999}
