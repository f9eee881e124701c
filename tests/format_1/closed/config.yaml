# The whole config of this run, with every default filled in.
name: closed
description: ''
model:
  kind: closed
  trend_years: 10
  growth_between: []
  pbr:
    max_growth: 0.04
    recovery_factor: 0.1
  detection: ~ mixture + marked
  tsm_breaks:
  - 0.0
  - 1.0
  fixed: []
  grid_nodes: 31
  last_year: null
  recapture: detection
data:
  read:
    histories:
      encoding: null
      delimiter: null
      decimal: null
      sheet: null
      columns: {}
      where: {}
      ignore: []
      series_columns: []
      cv_file: null
      repeats: null
      split_year: null
      cv: null
      date_order: null
      header: null
      id_column: null
      occasions: null
      cells: null
      m_array: null
      empty_cells: null
      empty_years: none_seen
      ignore_ids: null
      groups: null
  human_deaths: null
  histories: inputs/histories.csv
  first_year: 2001
  year_start: null
  groups: []
  intervals: null
  time_unit: year
  secondary: null
  occasion: null
  seasons:
  - 03-01
  - 06-01
  - 09-01
  - 12-01
  covariates:
    time: {}
    individual: []
simulated:
  histories: By 'ipm simulate', with seed 1.
assumed: {}
accept: {}
priors:
  detection:
    dist: uniform
    lower: 0.0
    upper: 1.0
  detection_coefficients:
    dist: logistic
    location: 0.0
    scale: 1.0
  detection_time_sd:
    dist: half_normal
    sd: 1.5
  detection_id_sd:
    dist: half_normal
    sd: 2.5
  recapture:
    dist: uniform
    lower: 0.0
    upper: 1.0
  recapture_coefficients:
    dist: logistic
    location: 0.0
    scale: 1.0
  recapture_time_sd:
    dist: half_normal
    sd: 1.5
  recapture_id_sd:
    dist: half_normal
    sd: 2.5
  mixture_share:
    dist: uniform
    lower: 0.0
    upper: 1.0
sampler:
  method: nuts
  chains: 2
  warmup: 40
  draws: 20
  max_draws: 5000
  seed: 1
  target_accept: 0.85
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
  recovery_target: null
  seed: null
  scenarios: {}
  goal: null
  solve_for: null
simulate:
  first_year: 2001
  detection: 0.25
  groups: {}
  effects:
    detection:mixture2: 2.5
    detection:marked: 0.4
  mixture_share: 0.5
  occasions: 10
  abundance: 200
  recapture: 0.5
study:
  datasets: 20
  calibrate: false
  designs: {}
  fits: {}
