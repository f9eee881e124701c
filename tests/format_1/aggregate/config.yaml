# The whole config of this run, with every default filled in.
name: aggregate
description: ''
model:
  kind: aggregate
  trend_years: 10
  growth_between: []
  pbr:
    max_growth: 0.04
    recovery_factor: 0.1
  dynamics: trend
  growth: independent
  anchor_year: null
  last_year: null
  floor: 1.0
  max_K: null
  log_offset:
    surveys: 0.0
    indices: 0.0
  thresholds: null
data:
  read: {}
  surveys: inputs/surveys.csv
  indices: inputs/indices.csv
  index_covariance: null
  counts: inputs/counts.csv
  removals: inputs/removals.csv
simulated:
  surveys: By 'ipm simulate', with seed 1.
  indices: By 'ipm simulate', with seed 1.
  counts: By 'ipm simulate', with seed 1.
  removals: By 'ipm simulate', with seed 1.
assumed: {}
accept: {}
priors:
  r_max:
    dist: lognormal
    meanlog: -2.8
    sdlog: 0.6
  MNPL_fraction:
    dist: fixed
    value: 0.6
  process_variance:
    dist: fixed
    value: 0.0
  N_anchor: null
  K: null
  N_first: null
  growth_mean:
    dist: normal
    mean: 0.0
    sd: 1.0
  growth_sd:
    dist: lognormal
    meanlog: 0.0
    sdlog: 1.0
  rho:
    dist: beta
    a: 2.0
    b: 2.0
  u:
    dist: uniform
    lower: 0.0
    upper: 1.0
  loss_removals:
    dist: fixed
    value: 1.0
  extra_cv_surveys:
    dist: fixed
    value: 0.0
  extra_cv_index:
    dist: fixed
    value: 0.0
  extra_cv_counts:
    dist: half_normal
    sd: 0.5
sampler:
  method: nuts
  chains: 2
  warmup: 40
  draws: 10
  max_draws: 5000
  seed: 1
  target_accept: 0.95
  max_tree_depth: 6
  chain_method: auto
  wall_softness: 1.0
projection:
  horizons:
  - 10
  - 25
  - 50
  - 100
  paths: 4000
  quasi_extinction: 50.0
  recovery_target: null
  seed: null
  scenarios:
    baseline:
      description: The fitted dynamics continue, with no removals.
      removals: 0.0
      removal_rate: 0.0
      pbr_multiple: 0.0
      K_scale: 1.0
      catastrophe: null
  goal: null
  solve_for: null
simulate:
  truth: {}
  survey_years:
  - 2001
  - 2004
  - 2008
  - 2010
  survey_cv: 0.15
  index_years:
  - 2003
  - 2005
  - 2007
  - 2009
  index_cv: 0.15
  index_correlation: 0.0
  count_years:
  - 2002
  - 2006
  - 2010
  removals:
  - first_year: 2002
    last_year: 2005
    low: 10.0
    high: 15.0
study:
  datasets: 20
  calibrate: false
  designs: {}
  fits: {}
