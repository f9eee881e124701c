# The whole config of this run, with every default filled in.
name: live_dead
description: ''
model:
  kind: live_dead
  survival: ~ tsm
  detection: constant
  tsm_breaks:
  - 0.0
  - 1.0
  fixed: []
  grid_nodes: 31
  last_year: null
  recovery: constant
  fidelity: constant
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
      ignore_ids: null
      groups: null
  histories: inputs/histories.csv
  first_year: 2001
  year_start: null
  groups: []
  intervals: 1.0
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
  survival:
    dist: uniform
    lower: 0.0
    upper: 1.0
  survival_coefficients:
    dist: logistic
    location: 0.0
    scale: 1.0
  survival_time_sd:
    dist: half_normal
    sd: 1.5
  survival_id_sd:
    dist: half_normal
    sd: 2.5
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
  recovery:
    dist: uniform
    lower: 0.0
    upper: 1.0
  recovery_coefficients:
    dist: logistic
    location: 0.0
    scale: 1.0
  recovery_time_sd:
    dist: half_normal
    sd: 1.5
  recovery_id_sd:
    dist: half_normal
    sd: 2.5
  fidelity:
    dist: uniform
    lower: 0.0
    upper: 1.0
  fidelity_coefficients:
    dist: logistic
    location: 0.0
    scale: 1.0
  fidelity_time_sd:
    dist: half_normal
    sd: 1.5
  fidelity_id_sd:
    dist: half_normal
    sd: 2.5
sampler:
  method: nuts
  chains: 2
  warmup: 40
  draws: 10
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
  years: 5
  survival: 0.9
  detection: 0.5
  groups: {}
  effects: {}
  marked: 15
  recovery: 0.3
  fidelity: 0.9
study:
  datasets: 20
  calibrate: false
  designs: {}
  fits: {}
