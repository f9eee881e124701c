# The whole config of this run, with every default filled in.
name: cibw
description: ''
model:
  kind: cibw
  first_year: 1990
  last_year: null
  juvenile_age: 5
  adult_age: 9
  max_age: 70
  equilibrium: printed
  hunt_curve:
    first_year: 1990
    last_year: 1998
  trend_years: 10
  pbr:
    max_growth: 0.04
    recovery_factor: 0.1
data:
  read:
    histories:
      encoding: null
      delimiter: null
      decimal: null
      sheet: null
      columns: {}
      cv: null
      date_order: null
      header: null
      id_column: null
      occasions: null
      empty_cells: null
      empty_years: none_seen
      groups: null
  histories: inputs/histories.csv
  first_year: null
  year_start: null
  surveys: inputs/surveys.csv
  hunt: inputs/hunt.csv
  survival_estimate: null
  exclude_surveys: []
simulated:
  surveys: By 'ipm simulate', with seed 1.
  hunt: By 'ipm simulate', with seed 1.
  histories: By 'ipm simulate', with seed 1.
assumed: {}
priors:
  S2:
    dist: uniform
    lower: 0.9
    upper: 1.0
  S1:
    dist: uniform
    lower: 0.8
    upper: S2
  S0:
    dist: uniform
    lower: 0.7
    upper: S1
  f_max:
    dist: beta
    a: 2.0
    b: 6.82
    min: 0.125
    max: 0.5
    lower: f0
  K:
    dist: uniform
    lower: 750.0
    upper: 2000.0
  P:
    dist: normal
    mean: 3.0
    sd: 1.4832396974191326
    lower: 0.0
  hunt_intercept:
    dist: normal
    mean: 3.0
    sd: 1.0
  hunt_slope:
    dist: normal
    mean: 0.0
    sd: 0.2
  p_doc:
    dist: uniform
    lower: 0.1
    upper: 1.0
  p_obs:
    dist: beta
    a: 15.35
    b: 1.51
  p_cap:
    dist: uniform
    lower: 0.0
    upper: 1.0
sampler:
  method: nuts
  chains: 2
  warmup: 40
  draws: 10
  seed: 1
  target_accept: 0.98
  max_tree_depth: 6
  chain_method: auto
projection:
  horizons:
  - 10
  - 25
  - 50
  - 100
  paths: 4000
  quasi_extinction: 50.0
  recovery_target: 780.0
  seed: null
  scenarios:
    baseline:
      description: The fitted rates continue, with no removals.
      removals: 0.0
      mortality_scale: 1.0
      survival_change: 0.0
      fecundity_scale: 1.0
      K_scale: 1.0
      catastrophe: null
simulate:
  S0: 0.8
  S1: 0.9
  S2: 0.93
  f_max: 0.23
  K: 1664.0
  P: 3.0
  hunt_intercept: 3.0
  hunt_slope: 0.072
  survey_years:
  - 1994
  - 1995
  - 1996
  - 1997
  - 1998
  - 1999
  - 2000
  - 2001
  - 2002
  - 2003
  - 2004
  - 2005
  - 2006
  - 2007
  - 2008
  - 2009
  - 2010
  - 2012
  - 2014
  - 2016
  survey_se: 40.0
  reported_years:
  - 1987
  - 1988
  - 1989
  - 1990
  - 1991
  - 1992
  - 1993
  - 1994
  - 1995
  - 1996
  - 1997
  - 1998
  photo_first_year: 2005
  photo_years: 12
  photo_animals: 40
study:
  datasets: 20
  designs: {}
  fits: {}
