# The whole config of this run, with every default filled in.
name: cjs
description: ''
model:
  kind: cjs
  survival: constant
  detection: year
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
simulated:
  histories: By 'ipm simulate', with seed 1.
assumed: {}
priors:
  survival:
    dist: uniform
    lower: 0.0
    upper: 1.0
  detection:
    dist: uniform
    lower: 0.0
    upper: 1.0
sampler:
  method: nuts
  chains: 2
  warmup: 40
  draws: 10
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
simulate:
  first_year: 2001
  years: 6
  marked: 10
  survival: 0.9
  detection: 0.5
study:
  datasets: 20
  designs: {}
  fits: {}
